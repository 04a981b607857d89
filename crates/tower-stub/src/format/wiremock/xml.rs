//! `equalToXml` and `matchesXPath`.

use super::date::{Moment, parse_with};
use super::pattern::{Pattern, is_set};
use super::regex::JavaRegex;
use crate::format::document::Node;
use crate::matcher::Memo;
use crate::matcher::xml::{Namespaces, Placeholders, XmlTest};
use crate::matcher::xpath::test_found;
use crate::xml::{Element, Found, Selected, XPath};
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
pub(super) fn equality(expected: Element, options: Node<'_>) -> Result<XmlTest, String> {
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
            other => return Err(format!("exempting {other:?} is not supported")),
        }
    }
    if is_set(options, "enablePlaceholders") {
        test.placeholders = Some(placeholders(&test.expected, options)?);
    }
    Ok(test)
}

fn placeholders(expected: &Element, options: Node<'_>) -> Result<Placeholders, String> {
    let delimiter =
        |key, usual| options.get(key).and_then(|regex| regex.text().ok()).unwrap_or(usual);
    let (open, close) = (
        delimiter("placeholderOpeningDelimiterRegex", r"\$\{"),
        delimiter("placeholderClosingDelimiterRegex", r"\}"),
    );
    let syntax = format!(r"\s*(?:{open})\s*xmlunit\.(\w+)(?:\((.*)\))?\s*(?:{close})\s*");
    let syntax = JavaRegex::whole(&syntax, "s").map_err(|why| why.to_string())?;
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
                    Placeholder::Regex(JavaRegex::anywhere(regex).map_err(|why| why.to_string())?)
                }
                Some(_) => return Err(format!("the placeholder {text:?} is not supported")),
            };
            known.insert(text, placeholder);
        }
    }
    Ok(Box::new(move |text, got| {
        Some(match (known.get(text)?, got) {
            (Placeholder::Ignore, _) => true,
            (_, None) => false,
            (Placeholder::Number, Some(got)) => got.trim().parse().is_ok_and(f64::is_finite),
            (Placeholder::Regex(regex), Some(got)) => regex.is_match(got.trim()),
            (Placeholder::Date(None), Some(got)) => Moment::parse(got).is_some(),
            (Placeholder::Date(Some(pattern)), Some(got)) => parse_with(pattern, got).is_some(),
        })
    }))
}

pub(super) fn path(expression: &str, namespaces: Option<Node<'_>>) -> Result<XPath, String> {
    let pairs = namespaces.and_then(|namespaces| namespaces.fields().ok()).unwrap_or_default();
    let pairs = pairs
        .into_iter()
        .map(|(prefix, uri)| (prefix.to_owned(), uri.text().unwrap_or_default().to_owned()));
    XPath::new(expression, pairs.collect())
}

/// As in WireMock, any result that is not a list of nodes counts as found, even `false`, and a
/// nested matcher sees an element as XML.
pub(super) fn accepts(path: &XPath, test: Option<&Pattern>, value: &[u8], memo: &Memo) -> bool {
    let accepts =
        |text: &str| test.is_none_or(|test| test.accepts(Some(text.as_bytes()), &Memo::default()));
    test_found(path, value, memo, |found| match found {
        Found::Scalar(text, _) => accepts(&text),
        Found::Nodes(nodes) => nodes.iter().any(|node| match node {
            Selected::Element(element) => test.is_none() || accepts(&element.to_string()),
            Selected::Text(text) => accepts(text),
        }),
    })
}
