//! Reading values out of a document.

use crate::content::base64;
use crate::content::json::push_field;
use crate::error::{Error, Problem, problem};
use crate::format::Warning;
use crate::format::file::error_in;
use crate::secret;
use crate::secret::text::line;
use crate::stub::Site;
use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use std::collections::HashSet;
use std::fmt::Display;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

/// The part of a document that was parsed.
pub(super) struct Piece<'a> {
    /// The whole document's name and text.
    pub(super) name: &'a Arc<str>,
    pub(super) text: &'a str,
    pub(super) start: usize,
    /// What was left out of it.
    pub(super) hole: Range<usize>,
    pub(super) line: usize,
    /// The path of its list, and its place there.
    pub(super) item: Option<(&'static str, usize)>,
}

impl Piece<'_> {
    pub(super) fn error(&self, why: Problem) -> Error {
        let offset = self.start + why.offset.unwrap_or_default();
        let offset = offset + if offset >= self.hole.start { self.hole.len() } else { 0 };
        error_in(self.name, self.text.as_bytes(), why.at(offset))
    }
}

/// A JSON value with its position. The accessors accept a number in quotes, and the reverse.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub(super) value: &'a Value<'a>,
    pub(super) root: &'a Value<'a>,
    pub(super) piece: &'a Piece<'a>,
}

impl<'a> Node<'a> {
    fn child(self, value: &'a Value<'a>) -> Self {
        Self { value, ..self }
    }

    /// A field that is there and not null. Of two with one name, the last counts.
    pub(crate) fn get(self, key: &str) -> Option<Self> {
        let field =
            self.value.as_object()?.properties.iter().rfind(|field| field.name.as_str() == key)?;
        field.value.as_null_keyword().is_none().then(|| self.child(&field.value))
    }

    /// Whether the field is there, even if it is null.
    #[cfg(feature = "har")]
    pub(crate) fn has(self, key: &str) -> bool {
        self.value.as_object().is_some_and(|object| object.get(key).is_some())
    }

    /// The fields that [`Self::get`] would find, in order.
    pub(crate) fn fields(self) -> Result<Vec<(&'a str, Self)>, Error> {
        let object = self.value.as_object().ok_or_else(|| self.expected("an object"))?;
        let mut seen = HashSet::new();
        let last = object.properties.iter().rev().filter(|field| seen.insert(field.name.as_str()));
        let set = last.filter(|field| field.value.as_null_keyword().is_none());
        let mut fields: Vec<_> =
            set.map(|field| (field.name.as_str(), self.child(&field.value))).collect();
        fields.reverse();
        Ok(fields)
    }

    pub(crate) fn items(self) -> Result<Vec<Self>, Error> {
        let array = self.value.as_array().ok_or_else(|| self.expected("an array"))?;
        Ok(array.elements.iter().map(|item| self.child(item)).collect())
    }

    /// The items of a field, and none if it is missing.
    pub(crate) fn items_of(self, key: &str) -> Result<Vec<Self>, Error> {
        self.get(key).map_or(Ok(Vec::new()), Self::items)
    }

    pub(crate) fn text_of(self, key: &str) -> Result<Option<&'a str>, Error> {
        self.get(key).map(Self::text).transpose()
    }

    /// A number in a field, and zero if it is missing.
    pub(crate) fn number_of<T: FromStr + Default>(self, key: &str, what: &str) -> Result<T, Error> {
        self.get(key).map_or(Ok(T::default()), |field| field.parse(what))
    }

    /// The items of an array, or else the value itself.
    pub(crate) fn one_or_many(self) -> Vec<Self> {
        match self.value {
            Value::Array(array) => array.elements.iter().map(|item| self.child(item)).collect(),
            _ => vec![self],
        }
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn is_object(self) -> bool {
        self.value.as_object().is_some()
    }

    pub(crate) fn text(self) -> Result<&'a str, Error> {
        match self.value {
            Value::StringLit(text) => Ok(&text.value),
            Value::NumberLit(number) => Ok(number.value),
            Value::BooleanLit(flag) => Ok(if flag.value { "true" } else { "false" }),
            _ => Err(self.expected("a string")),
        }
    }

    /// `what` completes "expected ...".
    pub(crate) fn parse<T: FromStr>(self, what: &str) -> Result<T, Error> {
        let text = self.text().map_err(|_| self.expected(what))?.trim().to_ascii_lowercase();
        let whole = text.strip_suffix(".0").unwrap_or(&text);
        whole.parse().map_err(|_| self.expected(what))
    }

    pub(crate) fn base64(self) -> Result<Vec<u8>, Error> {
        base64::decode_lines(self.text()?).ok_or_else(|| self.error("this is not base64"))
    }

    pub(crate) fn to_value(self) -> serde_json::Value {
        self.value.clone().into()
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn to_exact(self) -> Result<crate::content::json::Value, Error> {
        crate::content::json::Value::parse(self.to_json().as_bytes())
            .ok_or_else(|| self.error("this is not JSON"))
    }

    /// Strict JSON without spaces, with keys in their order and numbers as they were written.
    #[cfg(any(test, feature = "wiremock"))]
    pub(crate) fn to_json(self) -> String {
        let quote = |text: &str| serde_json::Value::from(text).to_string();
        match self.value {
            Value::Object(object) => {
                let fields = object.properties.iter();
                let fields = fields.map(|f| {
                    format!("{}:{}", quote(f.name.as_str()), self.child(&f.value).to_json())
                });
                format!("{{{}}}", fields.collect::<Vec<_>>().join(","))
            }
            Value::Array(_) => {
                let items = self.one_or_many().into_iter().map(Self::to_json);
                format!("[{}]", items.collect::<Vec<_>>().join(","))
            }
            Value::StringLit(text) => quote(&text.value),
            _ => self.text().unwrap_or("null").to_owned(),
        }
    }

    pub(crate) fn is_string(self) -> bool {
        self.value.as_string_lit().is_some()
    }

    /// The file and line of the item that this belongs to.
    pub(crate) fn site(self) -> Site {
        Site::File(self.piece.name.clone(), self.piece.line)
    }

    /// The file, the item's line, and the key. Unlike an error, it does not scan the file.
    pub(crate) fn note(self, what: impl Display) -> Warning {
        let Piece { name, line, .. } = self.piece;
        Warning { line: Some(*line), key: self.key(), ..Warning::about(name, what) }
    }

    pub(crate) fn error(self, why: impl Display) -> Error {
        let key = self.key();
        let colon = if key.is_empty() { "" } else { ": " };
        self.piece.error(problem!("{key}{colon}{why}").at(self.value.start()))
    }

    fn expected(self, what: &str) -> Error {
        let found = match self.value {
            Value::Object(_) => "an object".to_owned(),
            Value::Array(_) => "an array".to_owned(),
            _ => line(&self.to_value().to_string(), &secret::DEFAULT),
        };
        self.error(format_args!("expected {what}, found {found}"))
    }

    /// The path to this value, searched from the root only when an error needs it.
    fn key(self) -> String {
        let mut path =
            self.piece.item.map_or_else(String::new, |(list, index)| format!("{list}[{index}]"));
        let holds = |outer: &Value<'_>| (outer.start()..outer.end()).contains(&self.value.start());
        let mut at = Some(self.root);
        while let Some(value) = at.filter(|value| !std::ptr::eq(*value, self.value)) {
            at = match value {
                Value::Object(object) => {
                    object.properties.iter().find(|field| holds(&field.value)).map(|field| {
                        push_field(&mut path, field.name.as_str());
                        &field.value
                    })
                }
                Value::Array(array) => array.elements.iter().position(holds).map(|index| {
                    path += &format!("[{index}]");
                    &array.elements[index]
                }),
                _ => None,
            };
        }
        line(path.trim_start_matches('.'), &secret::DEFAULT)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Document;
    use super::*;

    /// Reads the field `a` of a document.
    fn field<T>(text: &str, read: impl FnOnce(Node<'_>) -> Result<T, Error>) -> Result<T, String> {
        let document = Document::new("f", text.into()).unwrap();
        document.with_root(|root| read(root.get("a").unwrap())).map_err(|why| why.to_string())
    }

    fn count(text: &str) -> Result<u8, String> {
        field(text, |node| node.parse("a count"))
    }

    #[test]
    fn a_number_may_be_in_quotes() {
        assert_eq!(count(r#"{"a": " 7 "}"#), Ok(7));
    }

    #[test]
    fn a_whole_number_may_end_in_point_zero() {
        assert_eq!(count(r#"{"a": 7.0}"#), Ok(7));
    }

    #[test]
    fn of_two_fields_with_one_name_the_last_counts() {
        assert_eq!(count(r#"{"a": 1, "a": 2}"#), Ok(2));
    }

    #[test]
    fn a_boolean_may_be_in_capitals() {
        assert_eq!(field(r#"{"a": "TRUE"}"#, |node| node.parse("a boolean")), Ok(true));
    }

    #[test]
    fn a_fraction_is_refused_as_a_whole_number() {
        assert_eq!(count(r#"{"a": 7.5}"#).unwrap_err(), "f:1:7: a: expected a count, found 7.5");
    }

    #[test]
    fn an_array_is_refused_as_a_number() {
        assert_eq!(
            count(r#"{"a": [7]}"#).unwrap_err(),
            "f:1:7: a: expected a count, found an array"
        );
    }

    #[test]
    fn an_error_names_the_path_to_its_value() {
        let read = field(r#"{"a": [0, {"b": 1}]}"#, |node| {
            node.items()?[1].get("b").unwrap().items().map(drop)
        });
        assert_eq!(read.unwrap_err(), "f:1:17: a[1].b: expected an array, found 1");
    }

    #[test]
    fn strict_json_keeps_the_order_of_keys_and_the_spelling_of_numbers() {
        assert_eq!(
            field("{a: {z: 1.50, 'b': [null,],}}", |node| Ok(node.to_json())).unwrap(),
            r#"{"z":1.50,"b":[null]}"#
        );
    }
}
