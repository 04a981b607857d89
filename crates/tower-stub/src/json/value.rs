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

    pub(crate) fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number.as_f64()),
            _ => None,
        }
    }

    pub(crate) fn is_object(&self) -> bool {
        matches!(self, Self::Object(_))
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self, Self::Array(_))
    }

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

/// Without spaces, and with sorted keys.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| serde_json::to_string(text).map_err(|_| fmt::Error);
        let comma = |at| if at > 0 { "," } else { "" };
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::String(text) => f.write_str(&quoted(text)?),
            Self::Array(items) => {
                f.write_str("[")?;
                items
                    .iter()
                    .enumerate()
                    .try_for_each(|(at, item)| write!(f, "{}{item}", comma(at)))?;
                f.write_str("]")
            }
            Self::Object(fields) => {
                f.write_str("{")?;
                for (at, (name, field)) in fields.iter().enumerate() {
                    write!(f, "{}{}:{field}", comma(at), quoted(name)?)?;
                }
                f.write_str("}")
            }
        }
    }
}
