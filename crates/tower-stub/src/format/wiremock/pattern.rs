//! WireMock's value patterns.
//!
//! They differ from our own matchers in one way: a whole pattern, with its
//! `and`, `or` and `not`, tests one value at a time, or the lack of one.

use super::date_matcher::DateTest;
use super::json_path::{Evaluated, JsonPath};
use super::regex::JavaRegex;
use crate::content::json::{Number, Value};
#[cfg(feature = "xml")]
use crate::content::xml::{Found, Selected, XPath};
use crate::error::Problem;
use crate::format::Batch;
use crate::format::document::Node;
use crate::matcher::field::{self, FieldKind};
use crate::matcher::json::{JsonTest, each_leaf};
use crate::matcher::key::{IndexHint, KeyFinder, Keys, hash};
#[cfg(feature = "xml")]
use crate::matcher::xpath::{path_hints, test_found};
use crate::matcher::{Differences, Matcher, Memo, Test, Verdict, describe_path, equals};
use crate::secret::{Secrets, text};
use crate::stub::Stub;

pub(super) enum Pattern {
    Anything,
    Absent,
    Binary(Vec<u8>),
    Equal(String),
    /// In lower case.
    EqualInAnyCase(String),
    Contains(String),
    Matches(String, JavaRegex),
    Json(JsonTest),
    Path(JsonPath, Option<Box<Pattern>>),
    Not(Box<Pattern>),
    All(Vec<Pattern>),
    Any(Vec<Pattern>),
    Date(Box<DateTest>),
    #[cfg(feature = "json-schema")]
    Schema(Box<super::schema::Schema>),
    #[cfg(feature = "xml")]
    Xml(Box<crate::matcher::xml::XmlTest>),
    #[cfg(feature = "xml")]
    XPath(XPath, Option<Box<Pattern>>),
    /// It gives no verdict on any value, for this reason.
    Unsupported(Problem),
}

impl Pattern {
    pub(super) fn accepts(&self, value: Option<&[u8]>, memo: &Memo) -> Verdict {
        let lossy = String::from_utf8_lossy;
        match (self, value) {
            (Self::Not(pattern), _) => !pattern.accepts(value, memo),
            (Self::All(patterns), _) => Verdict::all(patterns, |each| each.accepts(value, memo)),
            (Self::Any(patterns), _) => Verdict::any(patterns, |each| each.accepts(value, memo)),
            (Self::Anything, _) | (Self::Absent, None) => true.into(),
            (Self::Absent, _) | (_, None) => false.into(),
            (Self::Binary(expected), Some(value)) => (value == expected).into(),
            (Self::Equal(expected), Some(value)) => (lossy(value) == *expected).into(),
            (Self::EqualInAnyCase(expected), Some(value)) => {
                (lossy(value).to_lowercase() == *expected).into()
            }
            (Self::Contains(part), Some(value)) => lossy(value).contains(part).into(),
            (Self::Matches(_, regex), Some(value)) => regex.is_match(&lossy(value)).into(),
            (Self::Json(test), Some(value)) => test.passes(&[value], memo),
            (Self::Path(path, test), Some(value)) => {
                accepts_in_json(path, test.as_deref(), value, memo)
            }
            (Self::Date(test), Some(value)) => test.accepts(&lossy(value)).into(),
            #[cfg(feature = "json-schema")]
            (Self::Schema(schema), Some(value)) => schema.accepts(&lossy(value)).into(),
            #[cfg(feature = "xml")]
            (Self::Xml(test), Some(value)) => test.passes(&[value], memo),
            #[cfg(feature = "xml")]
            (Self::XPath(path, test), Some(value)) => {
                accepts_in_xml(path, test.as_deref(), value, memo)
            }
            (Self::Unsupported(why), Some(_)) => Verdict::undecided(why.clone()),
        }
    }

    pub(super) fn index_hints(&self) -> Vec<IndexHint<'_>> {
        // Bytes that are not UTF-8 are compared as U+FFFD.
        let is_plain = |text: &str| !text.contains(char::REPLACEMENT_CHARACTER);
        match self {
            Self::Equal(text) if is_plain(text) => vec![IndexHint::Equals(text.as_bytes())],
            Self::Contains(text) if is_plain(text) => vec![IndexHint::Contains(text.as_bytes())],
            Self::Binary(bytes) => vec![IndexHint::Equals(bytes)],
            Self::Matches(_, regex) => {
                let literals = regex.literals().iter().filter(|text| is_plain(text));
                literals.map(|text| IndexHint::Contains(text.as_bytes())).collect()
            }
            Self::Json(test) => test.index_hints(),
            Self::Path(path, _) if path.has_function() => Vec::new(),
            Self::Path(path, test) => match test.as_deref() {
                None => vec![IndexHint::Has(
                    &JSON_TEXTS,
                    path.required().map(|value| text_key(&as_text(value))).collect(),
                )],
                Some(Self::Equal(text)) if !text.starts_with(['[', '{']) => {
                    vec![IndexHint::Has(&JSON_TEXTS, [text_key(text)].into_iter().collect())]
                }
                Some(_) => Vec::new(),
            },
            #[cfg(feature = "xml")]
            Self::XPath(path, test) => {
                // A nested matcher sees an element as XML, which is not among its texts.
                let is_text = |hint: &IndexHint<'_>| matches!(hint, IndexHint::Equals(text) if !text.starts_with(b"<"));
                let hints = test.iter().flat_map(|test| test.index_hints());
                path_hints(path, hints.filter(is_text).collect())
            }
            #[cfg(feature = "xml")]
            Self::Xml(test) => test.index_hints(),
            Self::All(patterns) => patterns.iter().flat_map(Self::index_hints).collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn accepts_any(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        match values {
            [] => self.accepts(None, memo),
            _ => Verdict::any(values, |value| self.accepts(Some(value), memo)),
        }
    }

    pub(super) fn describe(&self, secrets: &Secrets) -> String {
        let join = |patterns: &[Self], word| {
            let each: Vec<_> = patterns.iter().map(|pattern| pattern.describe(secrets)).collect();
            format!("({})", each.join(word))
        };
        let at = |path, test: &Option<Box<Self>>| {
            describe_path(path, test.as_ref().map(|test| test.describe(secrets)), secrets)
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
            Self::Path(path, test) => at(path.source(), test),
            Self::Date(test) => test.to_string(),
            #[cfg(feature = "json-schema")]
            Self::Schema(_) => "JSON that fits its schema".to_owned(),
            #[cfg(feature = "xml")]
            Self::Xml(test) => test.describe(secrets),
            #[cfg(feature = "xml")]
            Self::XPath(path, test) => at(path.source(), test),
            Self::Unsupported(_) => "what an unsupported matcher accepts".to_owned(),
            Self::Not(pattern) => format!("not {}", pattern.describe(secrets)),
            Self::All(patterns) => join(patterns, " and "),
            Self::Any(patterns) => join(patterns, " or "),
        }
    }
}

fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Jayway finds `1` equal to `'1.0'`, so all spellings of a number have one key.
fn text_key(text: &str) -> u64 {
    Number::parse(text).map_or_else(|| hash(text), hash)
}

/// Each string, number, boolean and null in a document, as a nested matcher sees it.
static JSON_TEXTS: KeyFinder = KeyFinder(|value, memo| {
    let (parsed, mut keys) = (memo.json(value), Keys::new());
    each_leaf(parsed.value.as_ref()?, 0, &mut |_, leaf| keys.push(text_key(&as_text(leaf))));
    Some(keys)
});

fn accepts_in_json(path: &JsonPath, test: Option<&Pattern>, value: &[u8], memo: &Memo) -> Verdict {
    let accepts = |document: &Value| {
        let Evaluated { found, gave_up } = path.read(document);
        Verdict::any(found, |found| accepts_found(found, test)).undecided_if(gave_up)
    };
    match &memo.json(value).value {
        Some(document) => accepts(document),
        // Jayway reads other text as one string, in which every field is absent.
        None => match String::from_utf8_lossy(value) {
            text if text.trim_start().starts_with(['{', '[', '<']) => false.into(),
            text => accepts(&Value::String(text.into())),
        },
    }
}

/// Tests what a JSONPath found, as WireMock does.
fn accepts_found(found: Value, test: Option<&Pattern>) -> Verdict {
    let accepts = |test: &Pattern, value: &Value| {
        test.accepts(Some(as_text(value).as_bytes()), &Memo::default())
    };
    match (found, test) {
        (Value::Array(items), None) => (!items.is_empty()).into(),
        (Value::Object(fields), None) => (!fields.is_empty()).into(),
        (value, None) => (value != Value::Null).into(),
        (Value::Null, Some(test)) => matches!(test, Pattern::Absent).into(),
        (Value::Array(items), Some(Pattern::Absent)) => items.is_empty().into(),
        (Value::Array(items), Some(test)) if !matches!(test, Pattern::Json(_)) => {
            Verdict::any(&items, |item| accepts(test, item))
        }
        (value, Some(test)) => accepts(test, &value),
    }
}

/// As in WireMock, any result that is not a list of nodes counts as found, even `false`, and a
/// nested matcher sees an element as XML.
#[cfg(feature = "xml")]
fn accepts_in_xml(path: &XPath, test: Option<&Pattern>, value: &[u8], memo: &Memo) -> Verdict {
    let accepts = |text: &str| {
        Verdict::all(test, |test| test.accepts(Some(text.as_bytes()), &Memo::default()))
    };
    test_found(path, value, memo, |found| match found {
        Found::Scalar(text, _) => accepts(&text),
        Found::Nodes(nodes) => Verdict::any(&nodes, |node| match node {
            _ if test.is_none() => true.into(),
            Selected::Element(element) => accepts(&element.to_string()),
            Selected::Text(text) => accepts(text),
        }),
    })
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

impl Test for Patterns {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        match (self, values) {
            (Self::Each { .. }, []) => false.into(),
            (Self::Each { patterns, exact: true }, _) if patterns.len() != values.len() => {
                false.into()
            }
            (Self::Each { patterns, .. }, _) => {
                Verdict::all(patterns, |each| each.accepts_any(values, memo))
            }
            (Self::Body(pattern), [b"", _]) => pattern.accepts(None, memo),
            (Self::Body(pattern @ Pattern::Binary(_)), [bytes, _])
            | (Self::Body(pattern), [_, bytes]) => pattern.accepts(Some(bytes), memo),
            (Self::Cookie(pattern), []) => matches!(pattern, Pattern::Absent).into(),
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

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        match self {
            Self::Each { patterns, .. } => patterns.iter().flat_map(Pattern::index_hints).collect(),
            Self::One(pattern) | Self::Body(pattern) | Self::Cookie(pattern) => {
                pattern.index_hints()
            }
        }
    }

    fn differences(&self, value: &[u8], secrets: &Secrets) -> Option<Differences> {
        match self {
            Self::Body(Pattern::Json(test)) => test.differences(value, secrets),
            #[cfg(feature = "xml")]
            Self::Body(Pattern::Xml(test)) => test.differences(value, secrets),
            Self::Body(Pattern::Binary(bytes)) => equals(bytes).differences(value, secrets),
            Self::Body(Pattern::Equal(text)) => equals(text).differences(value, secrets),
            _ => None,
        }
    }
}

impl From<Patterns> for Matcher {
    fn from(patterns: Patterns) -> Self {
        Self::of(patterns)
    }
}

pub(super) static METHOD: FieldKind =
    FieldKind::new("method", |request, _| field::borrowed([request.method().as_str().as_bytes()]));

/// Makes the stub fail each request that its other conditions accept.
pub(super) fn unsupported(
    batch: &mut Batch,
    stub: Stub,
    node: Node<'_>,
    why: impl Into<Problem>,
) -> Stub {
    let pattern = Pattern::Unsupported(batch.unsupported(node, why.into()));
    stub.field(METHOD.field(), Patterns::One(pattern))
}
