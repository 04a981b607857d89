//! A JSON document as a tree.

use super::{Fields, Number};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use std::fmt;
use std::io::Write as _;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Number(Number),
    String(String),
    Array(Vec<Value>),
    Object(Fields),
}

impl Value {
    /// serde_json does the parsing. It is given each number's index in place of the number.
    pub(crate) fn parse(text: &[u8]) -> Option<Self> {
        let (mut indexed, mut numbers) = (Vec::with_capacity(text.len()), Vec::new());
        let mut rest = text;
        while let Some(&first) = rest.first() {
            let length = match first {
                b'"' => string_length(rest)?,
                b'-' | b'0'..=b'9' => {
                    rest.iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count()
                }
                _ => 1,
            };
            let token;
            (token, rest) = rest.split_at(length);
            if matches!(first, b'-' | b'0'..=b'9') {
                write!(indexed, "{}", numbers.len()).ok()?;
                numbers.push(Some(Number::parse(std::str::from_utf8(token).ok()?)?));
            } else {
                indexed.extend_from_slice(token);
            }
        }
        let mut parser = serde_json::Deserializer::from_slice(&indexed);
        let value = Builder(&mut numbers).deserialize(&mut parser).ok()?;
        parser.end().ok().map(|()| value)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Self> {
        match self {
            Self::Object(fields) => fields.get(name),
            _ => None,
        }
    }

    pub(crate) fn as_array(&self) -> Option<&Vec<Self>> {
        match self {
            Self::Array(items) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number.as_f64()),
            _ => None,
        }
    }

    #[cfg(any(feature = "har", feature = "wiremock"))]
    pub(crate) fn is_object(&self) -> bool {
        matches!(self, Self::Object(_))
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn is_array(&self) -> bool {
        matches!(self, Self::Array(_))
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn is_string(&self) -> bool {
        matches!(self, Self::String(_))
    }
}

/// Builds a value, and puts each number back in the place of its index.
struct Builder<'n>(&'n mut [Option<Number>]);

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_u64<E: de::Error>(self, index: u64) -> Result<Value, E> {
        let number = self.0.get_mut(index as usize).and_then(Option::take);
        number.map(Value::Number).ok_or_else(|| E::custom("no such number"))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::String(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = source.next_element_seed(Builder(self.0))? {
            items.push(item);
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut fields = Fields::default();
        while let Some(name) = source.next_key()? {
            fields.insert(name, source.next_value_seed(Builder(self.0))?);
        }
        Ok(Value::Object(fields))
    }
}

/// The length of the string that `text` begins with, quotes included.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Number::parse(&count.to_string()).map_or(Self::Null, Self::Number)
    }
}

/// Null if it is not finite.
impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Number::parse(&format!("{number:?}")).map_or(Self::Null, Self::Number)
    }
}

impl Value {
    /// `depth` is how far its line is indented, if there are lines.
    fn write(&self, f: &mut fmt::Formatter<'_>, depth: Option<usize>) -> fmt::Result {
        let quoted = |text: &str| serde_json::to_string(text).map_err(|_| fmt::Error);
        let new_line = |f: &mut fmt::Formatter<'_>, depth: Option<usize>| {
            depth.map_or(Ok(()), |depth| write!(f, "\n{:1$}", "", 2 * depth))
        };
        let (brackets, members): (_, Vec<_>) = match self {
            Self::Null => return f.write_str("null"),
            Self::Bool(flag) => return write!(f, "{flag}"),
            Self::Number(number) => return write!(f, "{number}"),
            Self::String(text) => return f.write_str(&quoted(text)?),
            Self::Array(items) => (["[", "]"], items.iter().map(|item| (None, item)).collect()),
            Self::Object(fields) => {
                (["{", "}"], fields.iter().map(|(name, field)| (Some(name), field)).collect())
            }
        };
        let inner = depth.map(|depth| depth + 1);
        f.write_str(brackets[0])?;
        for (at, (name, member)) in members.iter().enumerate() {
            f.write_str(if at > 0 { "," } else { "" })?;
            new_line(f, inner)?;
            if let Some(name) = name {
                write!(f, "{}:{}", quoted(name)?, if depth.is_some() { " " } else { "" })?;
            }
            member.write(f, inner)?;
        }
        new_line(f, depth.filter(|_| !members.is_empty()))?;
        f.write_str(brackets[1])
    }
}

/// With sorted keys. It has no spaces, and with `#` is indented.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, f.alternate().then_some(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(text: impl AsRef<[u8]>) -> Option<String> {
        Value::parse(text.as_ref()).map(|value| value.to_string())
    }

    fn nested(depth: usize) -> String {
        "[".repeat(depth) + &"]".repeat(depth)
    }

    #[test]
    fn space_is_dropped_and_keys_are_sorted() {
        assert_eq!(
            rewritten(r#" { "b": [true, null], "a": {} } "#).unwrap(),
            r#"{"a":{},"b":[true,null]}"#
        );
    }

    #[test]
    fn a_document_may_be_one_number() {
        assert_eq!(rewritten("-7").unwrap(), "-7");
    }

    #[test]
    fn each_number_returns_to_its_own_place() {
        assert_eq!(rewritten(r#"{"b":[30,-2.5],"a":10}"#).unwrap(), r#"{"a":10,"b":[30,-2.5]}"#);
    }

    #[test]
    fn a_long_integer_keeps_every_digit() {
        assert_eq!(
            rewritten("[123456789012345678901234567890]").unwrap(),
            "[123456789012345678901234567890]"
        );
    }

    #[test]
    fn digits_in_a_string_are_left_alone() {
        assert_eq!(rewritten(r#"["007 -1",5]"#).unwrap(), r#"["007 -1",5]"#);
    }

    #[test]
    fn an_escaped_quote_does_not_end_a_string() {
        assert_eq!(rewritten(r#"["a\"7",5]"#).unwrap(), r#"["a\"7",5]"#);
    }

    #[test]
    fn a_quote_after_an_escaped_backslash_ends_a_string() {
        assert_eq!(rewritten(r#"["a\\",5]"#).unwrap(), r#"["a\\",5]"#);
    }

    #[test]
    fn unicode_escapes_are_undone() {
        assert_eq!(rewritten(r#""\u00e9""#).unwrap(), "\"é\"");
    }

    #[test]
    fn the_last_of_two_equal_keys_counts() {
        assert_eq!(rewritten(r#"{"a":1,"a":2}"#).unwrap(), r#"{"a":2}"#);
    }

    #[test]
    fn empty_text_is_refused() {
        assert_eq!(rewritten(""), None);
    }

    #[test]
    fn an_unclosed_string_is_refused() {
        assert_eq!(rewritten("\"a"), None);
    }

    #[test]
    fn a_string_cut_after_a_backslash_is_refused() {
        assert_eq!(rewritten("\"a\\"), None);
    }

    #[test]
    fn an_invalid_number_is_refused() {
        assert_eq!(rewritten("[01]"), None);
    }

    #[test]
    fn a_number_as_a_key_is_refused() {
        assert_eq!(rewritten("{1:2}"), None);
    }

    #[test]
    fn a_trailing_comma_is_refused() {
        assert_eq!(rewritten("[1,]"), None);
    }

    #[test]
    fn a_second_document_is_refused() {
        assert_eq!(rewritten("1 2"), None);
    }

    #[test]
    fn a_string_that_is_not_utf8_is_refused() {
        assert_eq!(rewritten(b"\"\xff\""), None);
    }

    #[test]
    fn a_hundred_levels_are_read() {
        assert_eq!(rewritten(nested(100)), Some(nested(100)));
    }

    #[test]
    fn more_than_128_levels_are_refused() {
        assert_eq!(rewritten(nested(129)), None);
    }
}
