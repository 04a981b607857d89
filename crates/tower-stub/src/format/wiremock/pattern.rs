//! WireMock's value patterns.
//!
//! They differ from our own matchers in one way: a whole pattern, with its
//! `and`, `or` and `not`, judges one value at a time, or the lack of one.

use super::json_path::JsonPath;
use super::regex::WholeRegex;
use super::{known_keys, required};
use crate::error::Error;
use crate::format::document::{Document, Node};
use crate::json::Value;
use crate::matcher::json::{Difference, JsonTest, Placeholders};
use crate::matcher::{Matcher, Memo, Test, equals};
use crate::secret::{HIDDEN, Secrets};
use crate::text;
use std::collections::HashMap;
use std::sync::Arc;

pub(super) enum Pattern {
    Anything,
    Absent,
    Binary(Vec<u8>),
    Equal(String),
    /// In lower case.
    EqualInAnyCase(String),
    Contains(String),
    Matches(String, WholeRegex),
    Json(JsonTest),
    Path(JsonPath, Option<Box<Pattern>>),
    Not(Box<Pattern>),
    All(Vec<Pattern>),
    Any(Vec<Pattern>),
}

const OPERATORS: &[&str] = &[
    "equalTo",
    "binaryEqualTo",
    "contains",
    "doesNotContain",
    "matches",
    "doesNotMatch",
    "equalToJson",
    "matchesJsonPath",
    "absent",
    "anything",
    "and",
    "or",
    "not",
];
const FLAGS: &[&str] = &["caseInsensitive", "ignoreArrayOrder", "ignoreExtraElements"];

impl Pattern {
    pub(super) fn read(node: Node<'_>) -> Result<Self, Error> {
        Self::read_beside(node, "")
    }

    /// `other` is a key that belongs to the caller.
    fn read_beside(node: Node<'_>, other: &str) -> Result<Self, Error> {
        let mut fields = node.fields()?;
        fields.retain(|(key, _)| *key != other && !FLAGS.contains(key));
        if let Some((_, value)) = fields.iter().find(|(key, _)| !OPERATORS.contains(key)) {
            return Err(value.error(format_args!(
                "this matcher is not supported; these are: {}",
                OPERATORS.join(", ")
            )));
        }
        let [(operator, operand)] = fields[..] else {
            return Err(node.error(
                "expected exactly one matcher, such as `equalTo`; combine several with `and`",
            ));
        };
        let flag = |key| node.get(key).map_or(Ok(false), |flag| flag.parse("true or false"));
        let not = |pattern| Self::Not(Box::new(pattern));
        Ok(match operator {
            "equalTo" if flag("caseInsensitive")? => {
                Self::EqualInAnyCase(operand.text()?.to_lowercase())
            }
            "equalTo" => Self::Equal(operand.text()?.into()),
            "binaryEqualTo" if operand.text()?.is_empty() => {
                Self::Any(vec![Self::Absent, Self::Binary(Vec::new())])
            }
            "binaryEqualTo" => Self::Binary(operand.base64()?),
            "contains" => Self::Contains(operand.text()?.into()),
            "doesNotContain" => not(Self::Contains(operand.text()?.into())),
            "matches" => Self::regex(operand)?,
            "doesNotMatch" => not(Self::regex(operand)?),
            "equalToJson" => Self::Json(JsonTest {
                any_order: flag("ignoreArrayOrder")?,
                more_fields: flag("ignoreExtraElements")?,
                more_items: flag("ignoreExtraElements")?,
                ..json_test(operand)?
            }),
            "matchesJsonPath" => Self::json_path(operand)?,
            // WireMock goes by the key alone, even for `"absent": false`.
            "absent" => Self::Absent,
            "anything" => Self::Anything,
            "and" => Self::All(Self::list(operand)?),
            "or" => Self::Any(Self::list(operand)?),
            _ => not(Self::read(operand)?),
        })
    }

    pub(super) fn list(node: Node<'_>) -> Result<Vec<Self>, Error> {
        node.items()?.into_iter().map(Self::read).collect()
    }

    pub(super) fn regex(node: Node<'_>) -> Result<Self, Error> {
        let source = node.text()?;
        Ok(Self::Matches(
            source.to_owned(),
            WholeRegex::new(source, "s").map_err(|why| node.error(why))?,
        ))
    }

    fn json_path(node: Node<'_>) -> Result<Self, Error> {
        let expression = if node.is_object() { required(node, "expression")? } else { node };
        let path = JsonPath::parse(expression.text()?).map_err(|why| expression.error(why))?;
        let has_test = node.is_object() && node.fields()?.len() > 1;
        let test = has_test.then(|| Self::read_beside(node, "expression")).transpose()?;
        Ok(Self::Path(path, test.map(Box::new)))
    }

    pub(super) fn accepts(&self, value: Option<&[u8]>, memo: &Memo) -> bool {
        let text = || value.map(String::from_utf8_lossy);
        match self {
            Self::Anything => true,
            Self::Absent => value.is_none(),
            Self::Binary(expected) => value == Some(expected),
            Self::Equal(expected) => text().is_some_and(|text| text == *expected),
            Self::EqualInAnyCase(expected) => {
                text().is_some_and(|text| text.to_lowercase() == *expected)
            }
            Self::Contains(part) => text().is_some_and(|text| text.contains(part)),
            Self::Matches(_, regex) => text().is_some_and(|text| regex.is_match(&text)),
            Self::Json(test) => test.passes(value.as_slice(), memo),
            Self::Path(path, test) => {
                // Jayway reads other text as one string, in which every field is absent.
                let bare = || {
                    text()
                        .filter(|text| !text.trim_start().starts_with(['{', '[', '<']))
                        .map(|text| Value::String(text.into()))
                };
                let accepts = |document: &Value| {
                    path.read(document).is_some_and(|found| accepts_found(found, test.as_deref()))
                };
                value.is_some_and(|value| match &memo.parse(value).json {
                    Some(document) => accepts(document),
                    None => bare().as_ref().is_some_and(accepts),
                })
            }
            Self::Not(pattern) => !pattern.accepts(value, memo),
            Self::All(patterns) => patterns.iter().all(|pattern| pattern.accepts(value, memo)),
            Self::Any(patterns) => patterns.iter().any(|pattern| pattern.accepts(value, memo)),
        }
    }

    pub(super) fn accepts_any(&self, values: &[&[u8]], memo: &Memo) -> bool {
        match values {
            [] => self.accepts(None, memo),
            _ => values.iter().any(|value| self.accepts(Some(value), memo)),
        }
    }

    pub(super) fn describe(&self, secrets: &Secrets) -> String {
        let join = |patterns: &[Self], word| {
            let each: Vec<_> = patterns.iter().map(|pattern| pattern.describe(secrets)).collect();
            format!("({})", each.join(word))
        };
        match self {
            Self::Anything => "anything".to_owned(),
            Self::Absent => "nothing".to_owned(),
            Self::Binary(expected) => text::value(expected, secrets),
            Self::Equal(expected) => text::value(expected.as_bytes(), secrets),
            Self::EqualInAnyCase(expected) => {
                format!("{} in any case", text::value(expected.as_bytes(), secrets))
            }
            Self::Contains(part) => format!("to contain {}", text::value(part.as_bytes(), secrets)),
            Self::Matches(source, _) => format!("to match /{}/", text::line(source, secrets)),
            Self::Json(test) => test.describe(secrets),
            Self::Path(path, test) => {
                let secret = path.source().split(['.', '[', ']']).any(|name| secrets.covers(name));
                let test = test
                    .as_ref()
                    .map(|test| if secret { HIDDEN.to_owned() } else { test.describe(secrets) });
                format!(
                    "{} at {}",
                    test.as_deref().unwrap_or("something"),
                    text::line(path.source(), secrets)
                )
            }
            Self::Not(pattern) => format!("not {}", pattern.describe(secrets)),
            Self::All(patterns) => join(patterns, " and "),
            Self::Any(patterns) => join(patterns, " or "),
        }
    }
}

/// Judges what a JSONPath found, as WireMock does.
fn accepts_found(found: Value, test: Option<&Pattern>) -> bool {
    let as_text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let accepts = |test: &Pattern, value: &Value| {
        test.accepts(Some(as_text(value).as_bytes()), &Memo::default())
    };
    match (found, test) {
        (Value::Array(items), None) => !items.is_empty(),
        (Value::Object(fields), None) => !fields.is_empty(),
        (value, None) => value != Value::Null,
        (Value::Null, Some(test)) => matches!(test, Pattern::Absent),
        (Value::Array(items), Some(Pattern::Absent)) => items.is_empty(),
        (Value::Array(items), Some(test)) if !matches!(test, Pattern::Json(_)) => {
            items.iter().any(|item| accepts(test, item))
        }
        (value, Some(test)) => accepts(test, &value),
    }
}

/// A pattern for a field that may be repeated: a header, or a query or form parameter.
pub(super) enum Patterns {
    One(Pattern),
    /// Each pattern needs a value that it accepts. If `exact`, there are as many values as patterns.
    Each {
        patterns: Vec<Pattern>,
        exact: bool,
    },
    /// For a body, where no bytes are no value.
    Body(Pattern),
    /// For a cookie, whose absence satisfies only `absent`.
    Cookie(Pattern),
}

impl Patterns {
    pub(super) fn read(node: Node<'_>) -> Result<Self, Error> {
        for (key, exact) in [("hasExactly", true), ("includes", false)] {
            if let Some(list) = node.get(key) {
                known_keys(node, &[key])?;
                return Ok(Self::Each { patterns: Pattern::list(list)?, exact });
            }
        }
        Pattern::read(node).map(Self::One)
    }
}

impl Test for Patterns {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> bool {
        match (self, values) {
            (Self::Each { .. }, []) => false,
            (Self::Each { patterns, exact }, _) => {
                (!exact || patterns.len() == values.len())
                    && patterns.iter().all(|each| each.accepts_any(values, memo))
            }
            (Self::Body(pattern), [b"", _]) => pattern.accepts(None, memo),
            (Self::Body(pattern @ Pattern::Binary(_)), [bytes, _])
            | (Self::Body(pattern), [_, bytes]) => pattern.accepts(Some(bytes), memo),
            (Self::Cookie(pattern), []) => matches!(pattern, Pattern::Absent),
            (Self::One(pattern) | Self::Body(pattern) | Self::Cookie(pattern), _) => {
                pattern.accepts_any(values, memo)
            }
        }
    }

    fn describe(&self, secrets: &Secrets) -> String {
        match self {
            Self::Each { patterns, exact } => {
                let list = text::list(patterns.iter().map(|pattern| pattern.describe(secrets)));
                format!("{} [{list}]", if *exact { "exactly" } else { "at least" })
            }
            Self::One(pattern) | Self::Body(pattern) | Self::Cookie(pattern) => {
                pattern.describe(secrets)
            }
        }
    }

    fn difference(&self, value: &[u8], secrets: &Secrets) -> Option<Difference> {
        match self {
            Self::Body(Pattern::Json(test)) => test.difference(value, secrets),
            Self::Body(Pattern::Binary(bytes)) => equals(bytes).difference(value, secrets),
            Self::Body(Pattern::Equal(text)) => equals(text).difference(value, secrets),
            _ => None,
        }
    }
}

impl From<Patterns> for Matcher {
    fn from(patterns: Patterns) -> Self {
        Self::of(patterns)
    }
}

fn json_test(node: Node<'_>) -> Result<JsonTest, Error> {
    let expected = match node.is_string() {
        true => Document::whole_value("its JSON", node.text()?).map_err(|why| node.error(why))?,
        false => node.to_exact()?,
    };
    let mut regexes = HashMap::new();
    compile_placeholders(&expected, &mut regexes).map_err(|why| node.error(why))?;
    let placeholders: Placeholders = Arc::new(move |text, got| {
        Some(match placeholder(text)? {
            ("ignore-element", "") => true,
            ("ignore", "") => got.is_some(),
            ("any-string", "") => got.is_some_and(Value::is_string),
            ("any-number", "") => matches!(got, Some(Value::Number(_))),
            ("any-boolean", "") => matches!(got, Some(Value::Bool(_))),
            (_, source) => got
                .and_then(Value::as_str)
                .zip(regexes.get(source))
                .is_some_and(|(got, regex)| regex.is_match(got)),
        })
    });
    Ok(JsonTest { placeholders: Some(placeholders), ..JsonTest::equal(expected) })
}

/// Splits `${json-unit.name}rest`.
fn placeholder(text: &str) -> Option<(&str, &str)> {
    text.strip_prefix(['$', '#'])?.strip_prefix("{json-unit.")?.split_once('}')
}

fn compile_placeholders(
    value: &Value,
    regexes: &mut HashMap<String, WholeRegex>,
) -> Result<(), String> {
    match value {
        Value::Array(items) => {
            items.iter().try_for_each(|item| compile_placeholders(item, regexes))
        }
        Value::Object(fields) => {
            fields.values().try_for_each(|field| compile_placeholders(field, regexes))
        }
        other => match other.as_str().and_then(placeholder) {
            None
            | Some((
                "ignore" | "ignore-element" | "any-string" | "any-number" | "any-boolean",
                "",
            )) => Ok(()),
            Some(("regex", source)) => {
                WholeRegex::new(source, "").map(|regex| drop(regexes.insert(source.into(), regex)))
            }
            Some(_) => Err(format!("the placeholder {other} is not supported")),
        },
    }
}
