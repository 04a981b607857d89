//! A secret that has been found.

use std::ops::Range;
use std::sync::Arc;

/// A secret in a text.
#[derive(Clone)]
pub(crate) struct Finding {
    pub(super) range: Range<usize>,
    /// What it was found under, or a description such as "a JWT".
    pub(crate) name: Arc<str>,
    /// With its escapes undone.
    pub(super) value: Vec<u8>,
    pub(super) form: Form,
    /// It is masked only because of what surrounds it, so it is not sought elsewhere.
    pub(super) in_doubt: bool,
}

/// What the text around a secret demands of its stand-in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Text,
    /// A JSON number.
    Number,
    /// A JSON number in a document that is itself escaped.
    EscapedNumber,
    Base64,
}

impl Finding {
    pub(super) fn new(name: &str, text: &[u8], range: Range<usize>) -> Self {
        Self {
            value: text[range.clone()].to_vec(),
            range,
            name: name.into(),
            form: Form::Text,
            in_doubt: false,
        }
    }
}
