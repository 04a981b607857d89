//! Reading the keys of a mapping's objects, as WireMock does.

use super::super::document::Node;
use crate::error::Error;
#[cfg(not(all(feature = "json-schema", feature = "templates", feature = "xml")))]
use crate::error::{Problem, problem};

pub(super) fn known_keys(node: Node<'_>, known: &[&str]) -> Result<(), Error> {
    let Some((key, value)) = node.fields()?.into_iter().find(|(key, _)| !known.contains(key))
    else {
        return Ok(());
    };
    Err(match known.iter().find(|known| known.eq_ignore_ascii_case(key.trim())) {
        Some(meant) => value.error(format_args!("unknown key; did you mean `{meant}`?")),
        None => value.error(format_args!("unknown key; expected one of {}", known.join(", "))),
    })
}

pub(super) fn required<'a>(node: Node<'a>, key: &str) -> Result<Node<'a>, Error> {
    node.get(key).ok_or_else(|| node.error(format_args!("`{key}` is missing")))
}

pub(super) fn is_empty(node: Node<'_>) -> bool {
    matches!(node.to_json().as_str(), "[]" | "{}")
}

/// Whether an option of a matcher is on. WireMock takes anything but `true` as off.
pub(super) fn is_set(matcher: Node<'_>, option: &str) -> bool {
    matcher.get(option).is_some_and(|flag| flag.parse("true or false").unwrap_or(false))
}

#[cfg(not(all(feature = "json-schema", feature = "templates", feature = "xml")))]
pub(super) fn needs(feature: &str) -> Problem {
    problem!("this needs tower-stub's `{feature}` feature")
}
