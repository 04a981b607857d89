//! `urlPathTemplate`, and its `pathParameters`.

use super::pattern::{Pattern, unsupported};
use super::regex::JavaRegex;
use crate::error::{Error, Problem};
use crate::format::Batch;
use crate::format::document::Node;
use crate::matcher::field::PATH;
use crate::matcher::key::{IndexHint, Keys, Probe};
use crate::matcher::{Condition, Matcher, Memo, Miss, Test, Verdict};
use crate::request::RecordedRequest;
use crate::secret::{HIDDEN, Secrets, text};
use crate::stub::Stub;
use std::sync::Arc;

pub(super) struct Template {
    source: String,
    /// Of its parameters, in order.
    pub(super) names: Vec<String>,
    /// None where each parameter is a whole segment, since a regex takes many kilobytes.
    regex: Option<JavaRegex>,
}

pub(super) fn require(
    batch: &mut Batch,
    mut stub: Stub,
    node: Node<'_>,
    params: Option<Node<'_>>,
) -> Result<Stub, Error> {
    let template = match Template::parse(node.text()?) {
        Ok(parsed) => parsed,
        Err(why) => return Ok(unsupported(batch, stub, node, why)),
    };
    let template = Arc::new(template);
    stub = stub.path(Matcher::of(template.clone()));
    for (name, test) in params.map_or(Ok(Vec::new()), Node::fields)? {
        let Some(at) = template.names.iter().position(|known| known == name) else {
            stub = unsupported(batch, stub, test, "the template has no such parameter");
            continue;
        };
        let test = Pattern::read(batch, test)?;
        stub = stub.condition(Parameter { template: template.clone(), at, test });
    }
    Ok(stub)
}

impl Template {
    pub(super) fn parse(source: &str) -> Result<Self, Problem> {
        let (mut pattern, mut names, mut rest) = (String::new(), Vec::new(), source);
        let mut by_segments = !source.contains("**");
        let literal =
            |text: &str| text.split("**").map(fancy_regex::escape).collect::<Vec<_>>().join(".*?");
        while let Some((before, opened)) = rest.split_once('{') {
            let Some((name, after)) = opened.split_once('}') else {
                by_segments = false;
                break;
            };
            pattern += &(literal(before) + "([^/]+)");
            by_segments &= before.ends_with('/')
                && !name.contains('/')
                && (after.is_empty() || after.starts_with('/'));
            names.push(name.to_owned());
            rest = after;
        }
        let regex = (!by_segments)
            .then(|| JavaRegex::whole(&(pattern + &literal(rest)), ""))
            .transpose()
            .map_err(Problem::new)?;
        Ok(Self { source: source.to_owned(), names, regex })
    }

    /// The value of each parameter, if the path fits.
    pub(super) fn captures<'p>(&self, path: &'p str) -> Option<Vec<&'p str>> {
        if let Some(regex) = &self.regex {
            return Some(regex.matches(path).next()?.ok()?.split_off(1));
        }
        let (mut segments, mut values) = (path.split('/'), Vec::new());
        for wanted in self.source.split('/') {
            match segments.next()? {
                segment if wanted.starts_with('{') && !segment.is_empty() => values.push(segment),
                segment if segment == wanted => {}
                _ => return None,
            }
        }
        segments.next().is_none().then_some(values)
    }
}

impl Test for Arc<Template> {
    fn passes(&self, paths: &[&[u8]], _: &Memo) -> Verdict {
        paths.iter().any(|path| self.captures(&String::from_utf8_lossy(path)).is_some()).into()
    }

    fn describe(&self, secrets: &Secrets) -> String {
        format!("to fit {}", text::line(&self.source, secrets))
    }

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        let literals = self.regex.iter().flat_map(JavaRegex::literals).map(String::as_str);
        let segments = self
            .source
            .split('/')
            .filter(|segment| self.regex.is_none() && !segment.starts_with('{'));
        literals.chain(segments).map(|text| IndexHint::Contains(text.as_bytes())).collect()
    }
}

/// One of `pathParameters`.
struct Parameter {
    template: Arc<Template>,
    at: usize,
    test: Pattern,
}

impl Parameter {
    fn name(&self) -> &str {
        &self.template.names[self.at]
    }

    fn value<'r>(&self, request: &'r RecordedRequest) -> Option<&'r str> {
        Some(self.template.captures(request.uri().path())?[self.at])
    }
}

impl Condition for Parameter {
    /// If the path does not fit the template, another condition has said so.
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> Verdict {
        Verdict::all(self.value(request), |value| self.test.accepts(Some(value.as_bytes()), memo))
    }

    fn reads_body(&self) -> bool {
        false
    }

    fn probes(&self) -> Vec<(Probe, Keys)> {
        PATH.field().probes_within(self.test.index_hints())
    }

    fn explain(&self, request: &RecordedRequest) -> Miss {
        let (field, secrets) = (format!("path parameter {}", self.name()), request.secrets());
        if secrets.is_secret_name(self.name()) {
            return Miss::new(field, HIDDEN, format_args!("another {HIDDEN} value"));
        }
        let got = text::value(self.value(request).unwrap_or_default().as_bytes(), secrets);
        Miss::new(field, self.test.describe(secrets), got)
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let is_secret = secrets.is_secret_name(self.name());
        let expected = if is_secret { HIDDEN.to_owned() } else { self.test.describe(secrets) };
        format!("path parameter {}: {expected}", self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn template(source: &str) -> Template {
        Template::parse(source).ok().unwrap()
    }

    fn values<'p>(source: &str, path: &'p str) -> Option<Vec<&'p str>> {
        template(source).captures(path)
    }

    #[test]
    fn parameters_are_named_in_order() {
        assert_eq!(template("/{owner}/cats/{id}.json").names, ["owner", "id"]);
    }

    #[test]
    fn each_parameter_takes_its_segment() {
        assert_eq!(values("/{owner}/cats/{id}", "/ann/cats/7"), Some(vec!["ann", "7"]));
    }

    #[test]
    fn whole_segments_need_no_regex() {
        assert!(template("/cats/{id}").regex.is_none());
    }

    #[test]
    fn a_template_without_parameters_fits_itself() {
        assert_eq!(values("/cats", "/cats"), Some(vec![]));
    }

    #[test]
    fn another_literal_segment_does_not_fit() {
        assert_eq!(values("/cats/{id}", "/dogs/7"), None);
    }

    #[test]
    fn an_empty_segment_does_not_fit_a_parameter() {
        assert_eq!(values("/cats/{id}", "/cats/"), None);
    }

    #[test]
    fn a_shorter_path_does_not_fit() {
        assert_eq!(values("/cats/{id}", "/cats"), None);
    }

    #[test]
    fn a_longer_path_does_not_fit() {
        assert_eq!(values("/cats/{id}", "/cats/7/toys"), None);
    }

    #[test]
    fn a_trailing_slash_does_not_fit() {
        assert_eq!(values("/cats/{id}", "/cats/7/"), None);
    }

    #[test]
    fn a_value_is_not_decoded() {
        assert_eq!(values("/{name}", "/a%20b"), Some(vec!["a%20b"]));
    }

    #[test]
    fn a_parameter_may_be_part_of_a_segment() {
        assert_eq!(values("/v{major}.{minor}", "/v1.20"), Some(vec!["1", "20"]));
    }

    #[test]
    fn a_parameter_within_a_segment_takes_no_slash() {
        assert_eq!(values("/{name}.json", "/a/b.json"), None);
    }

    #[test]
    fn a_dot_is_literal() {
        assert_eq!(values("/{name}.json", "/a-json"), None);
    }

    #[test]
    fn regex_syntax_is_literal() {
        assert_eq!(values("/a+(b)$/x{id}", "/a+(b)$/x7"), Some(vec!["7"]));
    }

    #[test]
    fn text_outside_ascii_is_literal() {
        assert_eq!(values("/é{id}", "/é7"), Some(vec!["7"]));
    }

    #[test]
    fn two_stars_span_segments() {
        assert_eq!(values("/files/**/{name}", "/files/a/b/c"), Some(vec!["c"]));
    }

    #[test]
    fn one_star_is_literal() {
        assert_eq!(values("/files/*", "/files/a"), None);
    }

    #[test]
    fn an_unclosed_brace_is_literal() {
        assert_eq!(values("/{id", "/{id"), Some(vec![]));
        assert_eq!(values("/{id", "/7"), None);
    }
}
