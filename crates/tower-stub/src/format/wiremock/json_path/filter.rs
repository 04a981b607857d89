//! What stands in `[?(...)]`.

use super::{Path, Stop, found, is_container};
use crate::format::wiremock::regex::JavaRegex;
use crate::json::{Number, Value};
use std::cmp::Ordering;

pub(super) enum Filter {
    Exists(Path),
    Compare(Operand, Operator, Operand),
    Matches(Operand, JavaRegex),
    Not(Box<Filter>),
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

pub(super) enum Operand {
    Path(Path),
    Literal(Value),
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    /// `===`, which also asks for the same type.
    Identical,
    NotIdentical,
    /// The orderings that satisfy it.
    Order(&'static [Ordering]),
    In,
    NotIn,
    SubsetOf,
    AnyOf,
    NoneOf,
    Contains,
    Size,
    Empty,
}

impl Filter {
    pub(super) fn keeps(&self, root: &Value, value: &Value) -> Result<bool, Stop> {
        match self.holds(root, value) {
            Err(Stop::WrongType) => Ok(false),
            verdict => verdict,
        }
    }

    /// Strings, numbers and booleans that the document must hold, for the filter to keep anything.
    pub(super) fn required(&self) -> Vec<&Value> {
        match self {
            Self::Compare(
                Operand::Path(path),
                Operator::Equal | Operator::Identical,
                Operand::Literal(value),
            ) if path.function.is_none() && !is_container(value) && *value != Value::Null => {
                vec![value]
            }
            Self::All(filters) => filters.iter().flat_map(Self::required).collect(),
            Self::Any(filters) if filters.len() == 1 => filters[0].required(),
            _ => Vec::new(),
        }
    }

    fn holds(&self, root: &Value, current: &Value) -> Result<bool, Stop> {
        let read = |operand: &Operand| match operand {
            Operand::Path(path) => found(path.read(root, current)),
            Operand::Literal(value) => Ok(Some(value.clone())),
        };
        // The filters after the one that decides are not run, and so cannot fail.
        let any_gives = |filters: &[Self], verdict: bool| {
            let mut verdicts = filters.iter().map(|filter| filter.holds(root, current));
            verdicts.find(|got| *got != Ok(!verdict)).transpose().map(|found| found.is_some())
        };
        Ok(match self {
            Self::Exists(path) => path.exists(root, current)?,
            Self::Compare(left, operator, right) => match (read(left)?, read(right)?) {
                (left, _)
                    if operator.compares_sets() && !left.as_ref().is_some_and(is_container) =>
                {
                    return Err(Stop::WrongType);
                }
                (Some(left), Some(right)) => operator.holds(&left, &right),
                _ => matches!(
                    operator,
                    Operator::NotEqual | Operator::NotIdentical | Operator::NotIn
                ),
            },
            Self::Matches(operand, regex) => {
                let matches = |value: &Value| match value {
                    Value::String(text) => regex.is_match(text),
                    Value::Number(_) | Value::Bool(_) => regex.is_match(&value.to_string()),
                    _ => regex.is_match(""),
                };
                match read(operand)?.unwrap_or_default() {
                    Value::Array(items) => items.iter().any(matches),
                    value => matches(&value),
                }
            }
            Self::Not(filter) => !filter.holds(root, current)?,
            Self::All(filters) => !any_gives(filters, false)?,
            Self::Any(filters) => any_gives(filters, true)?,
        })
    }
}

/// Jayway finds `1` equal to `'1'`.
fn equal(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(number), Value::String(text)) => {
            Number::parse(text).is_some_and(|other| *number == other)
        }
        (Value::String(text), Value::Number(number)) => *text == number.to_string(),
        _ => a == b,
    }
}

impl Operator {
    fn compares_sets(self) -> bool {
        matches!(self, Self::SubsetOf | Self::AnyOf | Self::NoneOf)
    }

    fn holds(self, left: &Value, right: &Value) -> bool {
        let within = |list: &[Value], value| list.iter().any(|item| equal(value, item));
        let size = match left {
            Value::String(text) => Some(text.encode_utf16().count()),
            other => other.as_array().map(Vec::len),
        };
        match (self, left, right) {
            (Self::Equal, ..) => equal(left, right),
            (Self::NotEqual, ..) => !equal(left, right),
            (Self::Identical, ..) => left.is_string() == right.is_string() && equal(left, right),
            (Self::NotIdentical, ..) => !Self::Identical.holds(left, right),
            (Self::Order(wanted), Value::String(a), Value::String(b)) => wanted.contains(&a.cmp(b)),
            (Self::Order(wanted), Value::Number(a), Value::Number(b)) => wanted.contains(&a.cmp(b)),
            (Self::In, _, Value::Array(list)) => within(list, left),
            (Self::NotIn, ..) => !Self::In.holds(left, right),
            (Self::SubsetOf, Value::Array(items), Value::Array(list)) => {
                items.iter().all(|item| within(list, item))
            }
            (Self::AnyOf, Value::Array(items), Value::Array(list)) => {
                items.iter().any(|item| within(list, item))
            }
            (Self::NoneOf, Value::Array(items), Value::Array(list)) => {
                !items.iter().any(|item| within(list, item))
            }
            (Self::Contains, Value::String(text), Value::String(part)) => text.contains(part),
            (Self::Contains, Value::Array(list), _) => within(list, right),
            (Self::Size, ..) => size.is_some_and(|size| Value::from(size) == *right),
            (Self::Empty, _, Value::Bool(empty)) => size.is_some_and(|size| (size == 0) == *empty),
            _ => false,
        }
    }
}
