//! `equalToXml` and `matchesXPath`.

use super::date::{Moment, parse_with};
use super::keys::is_set;
use super::regex::JavaRegex;
use crate::content::xml::{Element, XPath};
use crate::error::{Problem, problem};
use crate::format::document::Node;
use crate::matcher::Verdict;
use crate::matcher::xml::{Namespaces, Placeholders, XmlTest};
use std::collections::HashMap;

/// Comparisons that are never made here, so that exempting one changes nothing.
const NEVER_COMPARED: [&str; 7] = [
    "NAMESPACE_PREFIX",
    "SCHEMA_LOCATION",
    "NO_NAMESPACE_SCHEMA_LOCATION",
    "NODE_TYPE",
    "XML_ENCODING",
    "PROCESSING_INSTRUCTION_TARGET",
    "PROCESSING_INSTRUCTION_DATA",
];

enum Placeholder {
    Ignore,
    Number,
    Regex(JavaRegex),
    Date(Option<String>),
}

/// `options` is the matcher's object.
pub(super) fn equality(expected: Element, options: Node<'_>) -> Result<XmlTest, Problem> {
    let mut test =
        XmlTest { any_order: is_set(options, "ignoreOrderOfSameNode"), ..XmlTest::equal(expected) };
    if options
        .get("namespaceAwareness")
        .is_some_and(|mode| mode.text().is_ok_and(|mode| mode != "LEGACY"))
    {
        test.namespaces = Namespaces::Exact;
    }
    for exempted in options.get("exemptedComparisons").into_iter().flat_map(Node::one_or_many) {
        match exempted.text().unwrap_or_default() {
            "NAMESPACE_URI" => test.namespaces = Namespaces::Ignored,
            "TEXT_VALUE" => test.ignores_text = true,
            "ATTR_VALUE" => test.ignores_attribute_values = true,
            other if NEVER_COMPARED.contains(&other) => {}
            other => return Err(problem!("exempting {other:?} is not supported")),
        }
    }
    if is_set(options, "enablePlaceholders") {
        test.placeholders = Some(placeholders(&test.expected, options)?);
    }
    Ok(test)
}

fn placeholders(expected: &Element, options: Node<'_>) -> Result<Placeholders, Problem> {
    let delimiter =
        |key, usual| options.get(key).and_then(|regex| regex.text().ok()).unwrap_or(usual);
    let (open, close) = (
        delimiter("placeholderOpeningDelimiterRegex", r"\$\{"),
        delimiter("placeholderClosingDelimiterRegex", r"\}"),
    );
    let syntax = format!(r"\s*(?:{open})\s*xmlunit\.(\w+)(?:\((.*)\))?\s*(?:{close})\s*");
    let syntax = JavaRegex::whole(&syntax, "s").map_err(Problem::new)?;
    let (mut known, mut elements) = (HashMap::new(), vec![expected]);
    while let Some(element) = elements.pop() {
        elements.extend(element.elements());
        for text in
            element.attributes.iter().map(|(_, value)| value.clone()).chain([element.own_text()])
        {
            let placeholder = match syntax.matches(&text).next().transpose()?.as_deref() {
                None => continue,
                Some([.., "ignore", _]) => Placeholder::Ignore,
                Some([.., "isNumber", _]) => Placeholder::Number,
                Some([.., "isDateTime", ""]) => Placeholder::Date(None),
                Some([.., "isDateTime", pattern]) => Placeholder::Date(Some((*pattern).into())),
                Some([.., "matchesRegex", regex]) => {
                    Placeholder::Regex(JavaRegex::anywhere(regex).map_err(Problem::new)?)
                }
                Some(_) => return Err(problem!("the placeholder {text:?} is not supported")),
            };
            known.insert(text, placeholder);
        }
    }
    Ok(Box::new(move |text, got| {
        Some(Verdict::from(match (known.get(text)?, got) {
            (Placeholder::Ignore, _) => true,
            (_, None) => false,
            (Placeholder::Number, Some(got)) => got.trim().parse().is_ok_and(f64::is_finite),
            (Placeholder::Regex(regex), Some(got)) => {
                return Some(regex.is_match(got.trim()).into());
            }
            (Placeholder::Date(None), Some(got)) => Moment::parse(got).is_some(),
            (Placeholder::Date(Some(pattern)), Some(got)) => parse_with(pattern, got).is_some(),
        }))
    }))
}

pub(super) fn path(expression: &str, namespaces: Option<Node<'_>>) -> Result<XPath, Problem> {
    let pairs = namespaces.and_then(|namespaces| namespaces.fields().ok()).unwrap_or_default();
    let pairs = pairs
        .into_iter()
        .map(|(prefix, uri)| (prefix.to_owned(), uri.text().unwrap_or_default().to_owned()));
    XPath::new(expression, pairs.collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::document::Document;

    /// Whether `got` fits the placeholder `text`. `None` if that is no placeholder.
    fn verdict(options: &str, text: &str, got: Option<&str>) -> Result<Option<bool>, String> {
        let expected = Element::parse(format!("<a><b>{text}</b></a>").as_bytes()).ok().unwrap();
        let options = Document::new("options", options.into()).unwrap();
        let known = options.with_root(|options| Ok(placeholders(&expected, options))).unwrap();
        let decided = |verdict: Verdict| verdict.decided().unwrap();
        known.map(|known| known(text, got).map(decided)).map_err(|why| why.to_string())
    }

    fn fits(text: &str, got: &str) -> bool {
        verdict("{}", text, Some(got)).unwrap().unwrap()
    }

    #[test]
    fn ignore_accepts_a_missing_value() {
        assert_eq!(verdict("{}", "${xmlunit.ignore}", None), Ok(Some(true)));
    }

    #[test]
    fn another_placeholder_needs_a_value() {
        assert_eq!(verdict("{}", "${xmlunit.isNumber}", None), Ok(Some(false)));
    }

    #[test]
    fn spaces_inside_the_delimiters_are_ignored() {
        assert!(fits("${ xmlunit.ignore }", "x"));
    }

    #[test]
    fn is_number_accepts_only_a_finite_number() {
        assert!(fits("${xmlunit.isNumber}", " -1.5e3 "));
        assert!(!fits("${xmlunit.isNumber}", "inf"));
    }

    #[test]
    fn is_date_time_reads_iso_dates_by_default() {
        assert!(fits("${xmlunit.isDateTime}", "2021-03-07"));
        assert!(!fits("${xmlunit.isDateTime}", "07.03.2021"));
    }

    #[test]
    fn is_date_time_takes_a_pattern() {
        assert!(fits("${xmlunit.isDateTime(dd.MM.yyyy)}", "07.03.2021"));
    }

    #[test]
    fn a_regex_may_hold_parentheses_and_braces() {
        assert!(fits("${xmlunit.matchesRegex(^(ab){2}$)}", "abab"));
        assert!(!fits("${xmlunit.matchesRegex(^(ab){2}$)}", "ab"));
    }

    #[test]
    fn a_placeholder_after_other_text_is_literal() {
        assert_eq!(verdict("{}", "x${xmlunit.ignore}", Some("x")), Ok(None));
    }

    #[test]
    fn the_delimiters_may_be_changed() {
        let options = r#"{"placeholderOpeningDelimiterRegex": "(\\[)", "placeholderClosingDelimiterRegex": "]"}"#;
        assert_eq!(verdict(options, "[xmlunit.isNumber]", Some("1")), Ok(Some(true)));
    }

    #[test]
    fn an_unknown_placeholder_is_refused() {
        assert_eq!(
            verdict("{}", "${xmlunit.isCat}", None).unwrap_err(),
            r#"the placeholder "${xmlunit.isCat}" is not supported"#
        );
    }
}
