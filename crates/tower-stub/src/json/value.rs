//! A JSON document as a tree.

use super::Number;
use std::collections::BTreeMap;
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
    Object(BTreeMap<String, Value>),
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
        Self::with_numbers(serde_json::from_slice(&indexed).ok()?, &mut numbers)
    }

    fn with_numbers(value: serde_json::Value, numbers: &mut [Option<Number>]) -> Option<Self> {
        use serde_json::Value as Parsed;
        Some(match value {
            Parsed::Null => Self::Null,
            Parsed::Bool(flag) => Self::Bool(flag),
            Parsed::Number(index) => {
                Self::Number(numbers.get_mut(index.as_u64()? as usize)?.take()?)
            }
            Parsed::String(text) => Self::String(text),
            Parsed::Array(items) => Self::Array(
                items
                    .into_iter()
                    .map(|item| Self::with_numbers(item, numbers))
                    .collect::<Option<_>>()?,
            ),
            Parsed::Object(fields) => {
                let convert = |(name, field)| Some((name, Self::with_numbers(field, numbers)?));
                Self::Object(fields.into_iter().map(convert).collect::<Option<_>>()?)
            }
        })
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
