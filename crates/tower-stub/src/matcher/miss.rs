//! One line of a report on a request that missed a stub.

use crate::secret::{HIDDEN, Secrets, text};
use std::fmt;

/// One way in which a request missed a stub: a line of a report.
pub(crate) struct Miss(pub(crate) String);

impl Miss {
    pub(crate) fn new(
        field: impl fmt::Display,
        expected: impl fmt::Display,
        got: impl fmt::Display,
    ) -> Self {
        Self(format!("{field}: expected {expected}, got {got}"))
    }

    /// A name in a query or a form, whose values differ.
    pub(crate) fn pair(
        kind: &str,
        name: &[u8],
        ours: &[Vec<u8>],
        theirs: &[Vec<u8>],
        secrets: &Secrets,
    ) -> Self {
        let name = String::from_utf8_lossy(name);
        let show = |values: &[Vec<u8>]| match values {
            [] => "nothing".to_owned(),
            _ if secrets.is_secret_name(&name) => HIDDEN.to_owned(),
            _ => text::list(values.iter().map(|value| text::value(value, secrets))),
        };
        Self::new(format_args!("{kind} {}", text::line(&name, secrets)), show(ours), show(theirs))
    }

    pub(crate) fn inside(field: impl fmt::Display, difference: Difference) -> Self {
        let place = format!("{field} {}", difference.path);
        Self::new(place.trim_end(), difference.expected, difference.got)
    }
}

/// A place inside a value, with what should be there and what is, in words.
pub(crate) struct Difference {
    pub(crate) path: String,
    pub(crate) expected: String,
    pub(crate) got: String,
}
