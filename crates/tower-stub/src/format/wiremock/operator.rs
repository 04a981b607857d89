//! Reads a matcher, such as `{"equalTo": "a"}`, as a pattern.

use super::date_matcher::DateTest;
use super::json_path::{JsonPath, JsonPathError};
use super::json_unit;
use super::keys::{is_set, known_keys, required};
use super::pattern::{Pattern, Patterns};
use super::regex::{JavaRegex, RegexError};
use crate::error::{Error, Problem};
use crate::format::Batch;
use crate::format::document::{Document, Node};
use crate::matcher::json::JsonTest;
use std::cmp::Ordering;

const OPERATORS: &[&str] = &[
    "equalTo",
    "binaryEqualTo",
    "contains",
    "doesNotContain",
    "matches",
    "doesNotMatch",
    "equalToJson",
    "matchesJsonPath",
    "matchesJsonSchema",
    "equalToXml",
    "matchesXPath",
    "before",
    "after",
    "equalToDateTime",
    "absent",
    "anything",
    "and",
    "or",
    "not",
];

/// The keys that mean something beside `operator`.
fn options_of(operator: &str) -> &'static [&'static str] {
    match operator {
        "equalTo" => &["caseInsensitive"],
        "equalToJson" => &["ignoreArrayOrder", "ignoreExtraElements"],
        "matchesJsonSchema" => &["schemaVersion"],
        "matchesXPath" => &["xPathNamespaces"],
        "before" | "after" | "equalToDateTime" => &DateTest::OPTIONS,
        "equalToXml" => &[
            "enablePlaceholders",
            "placeholderOpeningDelimiterRegex",
            "placeholderClosingDelimiterRegex",
            "exemptedComparisons",
            "ignoreOrderOfSameNode",
            "namespaceAwareness",
        ],
        _ => &[],
    }
}

impl Pattern {
    pub(super) fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        Self::read_beside(batch, node, &[])
    }

    /// `others` are keys that belong to the caller.
    fn read_beside(batch: &mut Batch, node: Node<'_>, others: &[&str]) -> Result<Self, Error> {
        let fields = node.fields()?;
        let Some(&(operator, operand)) = fields.iter().find(|(key, _)| OPERATORS.contains(key))
        else {
            return Err(
                node.error(format_args!("expected one of the matchers {}", OPERATORS.join(", ")))
            );
        };
        for (key, value) in fields {
            let is_used =
                key == operator || options_of(operator).contains(&key) || others.contains(&key);
            // An option that is off would change nothing, and recorded files are full of them.
            if !is_used && value.to_json() != "false" {
                batch.warn(
                    value.note(format_args!("this is ignored beside `{operator}`, as in WireMock")),
                );
            }
        }
        let not = |pattern| Self::Not(Box::new(pattern));
        let date = |order| {
            let test = DateTest::new(order, operand.text()?, node, batch.now);
            Ok::<_, Error>(test.map(Box::new).map(Self::Date))
        };
        let pattern = match operator {
            "equalTo" if is_set(node, "caseInsensitive") => {
                Ok(Self::EqualInAnyCase(operand.text()?.to_lowercase()))
            }
            "equalTo" => Ok(Self::Equal(operand.text()?.into())),
            "binaryEqualTo" if operand.text()?.is_empty() => {
                Ok(Self::Any(vec![Self::Absent, Self::Binary(Vec::new())]))
            }
            "binaryEqualTo" => Ok(Self::Binary(operand.base64()?)),
            "contains" => Ok(Self::Contains(operand.text()?.into())),
            "doesNotContain" => Ok(not(Self::Contains(operand.text()?.into()))),
            "matches" => Ok(Self::regex(batch, operand)?),
            "doesNotMatch" => Ok(not(Self::regex(batch, operand)?)),
            "equalToJson" => json_unit::test(json_of(operand)?).map(|test| {
                let extra = is_set(node, "ignoreExtraElements");
                Self::Json(JsonTest {
                    any_order: is_set(node, "ignoreArrayOrder"),
                    more_fields: extra,
                    more_items: extra,
                    ..test
                })
            }),
            "matchesJsonPath" => {
                let (expression, test) = Self::nested(batch, operand)?;
                match JsonPath::parse(expression) {
                    // As with JSON that is nested too deeply, the file is taken to be broken.
                    Err(why @ JsonPathError::TooDeep) => return Err(operand.error(why)),
                    path => path.map(|path| Self::Path(path, test)).map_err(Problem::new),
                }
            }
            #[cfg(feature = "json-schema")]
            "matchesJsonSchema" => super::schema::Schema::new(&json_of(operand)?.to_string(), node)
                .map(|schema| Self::Schema(Box::new(schema))),
            #[cfg(not(feature = "json-schema"))]
            "matchesJsonSchema" => Err(super::keys::needs("json-schema")),
            #[cfg(feature = "xml")]
            "equalToXml" => match crate::content::xml::Element::parse(operand.text()?.as_bytes()) {
                Ok(expected) => {
                    super::xml::equality(expected, node).map(|test| Self::Xml(Box::new(test)))
                }
                Err(why) => Err(Problem::new(why)),
            },
            #[cfg(feature = "xml")]
            "matchesXPath" => {
                let (expression, test) = Self::nested(batch, operand)?;
                let namespaces = node.get("xPathNamespaces").or(operand.get("xPathNamespaces"));
                super::xml::path(expression, namespaces).map(|path| Self::XPath(path, test))
            }
            #[cfg(not(feature = "xml"))]
            "equalToXml" | "matchesXPath" => Err(super::keys::needs("xml")),
            "before" => date(Ordering::Less)?,
            "equalToDateTime" => date(Ordering::Equal)?,
            "after" => date(Ordering::Greater)?,
            // WireMock goes by the key alone, even for `"absent": false`.
            "absent" => Ok(Self::Absent),
            "anything" => Ok(Self::Anything),
            "and" => Ok(Self::All(Self::list(batch, operand)?)),
            "or" => Ok(Self::Any(Self::list(batch, operand)?)),
            _ => Ok(not(Self::read(batch, operand)?)),
        };
        Ok(pattern.unwrap_or_else(|why| Self::Unsupported(batch.unsupported(operand, why))))
    }

    pub(super) fn list(batch: &mut Batch, node: Node<'_>) -> Result<Vec<Self>, Error> {
        node.items()?.into_iter().map(|item| Self::read(batch, item)).collect()
    }

    pub(super) fn regex(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        let source = node.text()?;
        match JavaRegex::whole(source, "s") {
            Ok(regex) => Ok(Self::Matches(source.to_owned(), regex)),
            Err(why @ RegexError::Invalid(_)) => Err(node.error(why)),
            Err(why) => Ok(Self::Unsupported(batch.unsupported(node, Problem::new(why)))),
        }
    }

    /// A path's expression, and the matcher for what it finds.
    fn nested<'a>(
        batch: &mut Batch,
        node: Node<'a>,
    ) -> Result<(&'a str, Option<Box<Self>>), Error> {
        const OWN_KEYS: &[&str] = &["expression", "xPathNamespaces"];
        if !node.is_object() {
            return Ok((node.text()?, None));
        }
        let has_test = node.fields()?.iter().any(|(key, _)| !OWN_KEYS.contains(key));
        let test = has_test.then(|| Self::read_beside(batch, node, OWN_KEYS)).transpose()?;
        Ok((required(node, "expression")?.text()?, test.map(Box::new)))
    }
}

/// JSON that is given as itself, or in a string.
fn json_of(node: Node<'_>) -> Result<crate::content::json::Value, Error> {
    match node.is_string() {
        true => Document::whole_value("its JSON", node.text()?).map_err(|why| node.error(why)),
        false => node.to_exact(),
    }
}

impl Patterns {
    pub(super) fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        for (key, exact) in [("hasExactly", true), ("includes", false)] {
            if let Some(list) = node.get(key) {
                known_keys(node, &[key])?;
                return Ok(Self::Each { patterns: Pattern::list(batch, list)?, exact });
            }
        }
        Pattern::read(batch, node).map(Self::One)
    }
}
