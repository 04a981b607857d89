//! `urlPathTemplate`, and its `pathParameters`.

use super::pattern::Pattern;
use super::regex::WholeRegex;
use crate::error::Error;
use crate::format::document::Node;
use crate::matcher::{Matcher, Memo};
use crate::stub::Stub;
use crate::{secret, text};
use std::sync::Arc;

struct Template {
    source: String,
    /// None where each parameter is a whole segment, since a regex takes many kilobytes.
    regex: Option<WholeRegex>,
}

pub(super) fn require(
    mut stub: Stub,
    node: Node<'_>,
    params: Option<Node<'_>>,
) -> Result<Stub, Error> {
    let (template, names) = Template::parse(node.text()?).map_err(|why| node.error(why))?;
    let template = Arc::new(template);
    let description = format!("to fit {}", text::line(&template.source, &secret::DEFAULT));
    stub = stub.path(template.matcher(description, |values| values.is_some()));
    for (name, test) in params.map_or(Ok(Vec::new()), Node::fields)? {
        let at = names.iter().position(|known| *known == name);
        let at = at.ok_or_else(|| test.error("the template has no such parameter"))?;
        let test = Pattern::read(test)?;
        let description = format!("{{{name}}}: {}", test.describe(&secret::DEFAULT));
        // If the path does not fit the template, the condition above has said so.
        let passes = move |values: Option<&[&str]>| {
            values.is_none_or(|values| test.accepts(Some(values[at].as_bytes()), &Memo::default()))
        };
        stub = stub.path(template.matcher(description, passes));
    }
    Ok(stub)
}

impl Template {
    /// The template, and the names of its parameters.
    fn parse(source: &str) -> Result<(Self, Vec<&str>), String> {
        let (mut pattern, mut names, mut rest) = (String::new(), Vec::new(), source);
        let mut by_segments = !source.contains("**");
        let literal =
            |text: &str| text.split("**").map(fancy_regex::escape).collect::<Vec<_>>().join(".*?");
        while let Some((before, opened)) = rest.split_once('{') {
            let (name, after) = opened.split_once('}').ok_or("a `{` is not closed")?;
            pattern += &(literal(before) + "([^/]+)");
            by_segments &= before.ends_with('/')
                && !name.contains('/')
                && (after.is_empty() || after.starts_with('/'));
            names.push(name);
            rest = after;
        }
        let regex =
            (!by_segments).then(|| WholeRegex::new(&(pattern + &literal(rest)), "")).transpose()?;
        Ok((Self { source: source.to_owned(), regex }, names))
    }

    /// Tests a path by its [`Self::captures`].
    fn matcher(
        self: &Arc<Self>,
        description: String,
        test: impl Fn(Option<&[&str]>) -> bool + Send + Sync + 'static,
    ) -> Matcher {
        let template = self.clone();
        Matcher::described(description, move |paths| {
            let path = paths.first().and_then(|path| std::str::from_utf8(path).ok());
            test(path.and_then(|path| template.captures(path)).as_deref())
        })
    }

    /// The value of each parameter, if the path fits.
    fn captures<'p>(&self, path: &'p str) -> Option<Vec<&'p str>> {
        if let Some(regex) = &self.regex {
            return regex.groups(path);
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
