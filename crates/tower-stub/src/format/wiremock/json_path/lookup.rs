//! Looking inside one value, and the ways in which that stops a path.

use crate::content::json::Value;

/// Where Jayway throws. Each kind is caught at another level.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stop {
    /// The path leads nowhere, which is not the same as finding an empty list.
    NotFound,
    /// A value is of the wrong type, and the nearest filter around it keeps nothing.
    WrongType,
    /// Such as the sum of no numbers. No pattern matches.
    Failed,
}

pub(super) fn found<T>(read: Result<T, Stop>) -> Result<Option<T>, Stop> {
    read.map(Some).or_else(|stop| if stop == Stop::NotFound { Ok(None) } else { Err(stop) })
}

pub(super) fn is_container(value: &Value) -> bool {
    value.is_array() || value.is_object()
}

pub(super) fn children(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(items) => items.iter().collect(),
        Value::Object(fields) => fields.as_written().map(|(_, field)| field).collect(),
        _ => Vec::new(),
    }
}

pub(super) fn from_start(items: &[Value], at: i64) -> i64 {
    if at < 0 { at + items.len() as i64 } else { at }
}

pub(super) fn item(items: &[Value], at: i64) -> Option<&Value> {
    items.get(usize::try_from(from_start(items, at)).ok()?)
}
