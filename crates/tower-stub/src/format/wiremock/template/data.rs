//! The values that a template works with. They print and compare as Java's would.

use crate::content::json::Value;
use jiff::ZonedDateTime;
use std::fmt;
use std::rc::Rc;

#[derive(Clone, Default, PartialEq)]
pub(super) enum Data {
    #[default]
    Null,
    Bool(bool),
    /// As it is printed.
    Number(Rc<str>),
    Text(Rc<str>),
    List(Rc<[Data]>),
    Map(Rc<[(Rc<str>, Data)]>),
    /// A header or a parameter. It prints as its first value.
    Values(Rc<[Data]>),
    /// Printed as the text, and looked into as the data.
    Shown(Rc<str>, Rc<Data>),
    Date(Rc<ZonedDateTime>),
}

impl Data {
    pub(super) fn map<K: Into<Rc<str>>>(fields: impl IntoIterator<Item = (K, Self)>) -> Self {
        Self::Map(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// A map in which a name may come several times.
    pub(super) fn grouped(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let (mut groups, mut places) =
            (Vec::<(String, Vec<Self>)>::new(), std::collections::HashMap::new());
        for (name, value) in pairs {
            let at = *places.entry(name.clone()).or_insert_with(|| {
                groups.push((name, Vec::new()));
                groups.len() - 1
            });
            groups[at].1.push(value.into());
        }
        Self::map(groups.into_iter().map(|(name, values)| (name, Self::Values(values.into()))))
    }

    pub(super) fn number(number: impl fmt::Display) -> Self {
        Self::Number(number.to_string().into())
    }

    pub(super) fn shown(self, text: impl Into<Rc<str>>) -> Self {
        Self::Shown(text.into(), Rc::new(self))
    }

    pub(super) fn inner(&self) -> &Self {
        match self {
            Self::Shown(_, inner) => inner.inner(),
            other => other,
        }
    }

    pub(super) fn items(&self) -> Option<&[Self]> {
        match self.inner() {
            Self::List(items) | Self::Values(items) => Some(items),
            _ => None,
        }
    }

    pub(super) fn len(&self) -> Option<usize> {
        match self.inner() {
            Self::Map(fields) => Some(fields.len()),
            Self::Text(text) => Some(text.encode_utf16().count()),
            other => other.items().map(<[Self]>::len),
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<Self> {
        match (self.inner(), name) {
            (Self::Map(fields), _) => {
                Some(fields.iter().find(|(key, _)| **key == *name)?.1.clone())
            }
            (Self::Values(values), "first") => values.first().cloned(),
            (Self::Values(values), "last") => values.last().cloned(),
            // In WireMock, -1 is the last but one.
            (Self::Values(values), _) if name.starts_with('-') => {
                values.iter().nth_back(name[1..].parse().ok()?).cloned()
            }
            (Self::Text(_), "length") | (Self::List(_) | Self::Values(_), "size" | "length") => {
                self.len().map(Self::number)
            }
            _ => self.items()?.get(name.parse::<usize>().ok()?).cloned(),
        }
    }

    pub(super) fn is_true(&self) -> bool {
        match self.inner() {
            Self::Null => false,
            Self::Bool(flag) => *flag,
            Self::Number(number) => number.parse() != Ok(0.0),
            Self::Text(text) => !text.is_empty(),
            other => other.items().is_none_or(|items| !items.is_empty()),
        }
    }

    /// What it prints as, without a copy where it is text already.
    pub(super) fn text(&self) -> Rc<str> {
        match self {
            Self::Text(text) | Self::Number(text) | Self::Shown(text, _) => text.clone(),
            other => other.to_string().into(),
        }
    }

    /// About how many bytes it takes to print. What is shared counts each time.
    pub(super) fn weight(&self) -> usize {
        1 + match self {
            Self::Text(text) | Self::Number(text) | Self::Shown(text, _) => text.len(),
            Self::List(items) | Self::Values(items) => items.iter().map(Self::weight).sum(),
            Self::Map(fields) => {
                fields.iter().map(|(name, field)| name.len() + field.weight()).sum()
            }
            _ => 0,
        }
    }

    pub(super) fn depth(&self) -> usize {
        1 + match self.inner() {
            Self::Map(fields) => fields.iter().map(|(_, field)| field.depth()).max(),
            other => other.items().and_then(|items| items.iter().map(Self::depth).max()),
        }
        .unwrap_or(0)
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inside = |data: &Self| if *data == Self::Null { "null".into() } else { data.text() };
        match self {
            Self::Null => Ok(()),
            Self::Bool(flag) => flag.fmt(f),
            Self::Text(text) | Self::Number(text) | Self::Shown(text, _) => f.write_str(text),
            Self::Values(values) => values.iter().take(1).try_for_each(|first| first.fmt(f)),
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(inside).collect::<Vec<_>>().join(", "))
            }
            Self::Map(fields) => {
                let fields: Vec<_> = fields
                    .iter()
                    .map(|(name, field)| format!("{name}={}", inside(field)))
                    .collect();
                write!(f, "{{{}}}", fields.join(", "))
            }
            Self::Date(date) if date.offset().is_zero() => {
                date.strftime("%Y-%m-%dT%H:%M:%SZ").fmt(f)
            }
            Self::Date(date) => date.strftime("%Y-%m-%dT%H:%M:%S%:z").fmt(f),
        }
    }
}

impl From<&str> for Data {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Data {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<&Value> for Data {
    fn from(value: &Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(flag) => Self::Bool(*flag),
            Value::Number(number) => Self::number(number.as_written()),
            Value::String(text) => text.as_str().into(),
            Value::Array(items) => Self::List(items.iter().map(Self::from).collect()),
            Value::Object(fields) => {
                Self::map(fields.as_written().map(|(name, field)| (&**name, field.into())))
            }
        }
    }
}
