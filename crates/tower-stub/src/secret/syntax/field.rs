//! The names and values that the readers find.

use super::super::decode::Escapes;
use std::ops::Range;

/// Deeper structure is read as if it began afresh.
pub(in crate::secret) const MAX_DEPTH: usize = 64;

pub(in crate::secret) enum Node {
    Value(Value),
    /// Fields that belong together. The items of a list, and an element's text, have no name.
    Group(Vec<Field>),
}

pub(in crate::secret) struct Field {
    pub(in crate::secret) name: String,
    pub(in crate::secret) node: Node,
}

pub(in crate::secret) struct Value {
    /// Without its quotes.
    pub(in crate::secret) range: Range<usize>,
    pub(in crate::secret) escapes: Escapes,
    pub(in crate::secret) style: Style,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::secret) enum Style {
    /// Its syntax marks both of its ends.
    Delimited,
    /// In a URL or a form.
    Parameter,
    JsonNumber,
    /// Unquoted in a line of settings, where it may refer to a variable.
    Bare,
    /// Unquoted after a colon in running text, where it may be the next word of a sentence.
    /// The reader goes on from its start.
    Prose,
    /// It does not belong to any name, but may hold names and values of its own.
    Unnamed,
}

impl Field {
    pub(in crate::secret) fn value(
        name: impl Into<String>,
        range: Range<usize>,
        escapes: Escapes,
        style: Style,
    ) -> Self {
        Self { name: name.into(), node: Node::Value(Value { range, escapes, style }) }
    }

    pub(super) fn group(name: impl Into<String>, fields: Vec<Self>) -> Self {
        Self { name: name.into(), node: Node::Group(fields) }
    }
}
