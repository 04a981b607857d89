//! The lines of a report on a request that missed a stub.

use crate::secret::{HIDDEN, Secrets, text};
use std::fmt;

/// One way in which a request missed a stub: a line of a report, or one for each place in a value.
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

    pub(crate) fn inside(field: impl fmt::Display, differences: impl Into<Differences>) -> Self {
        let Differences { listed, more } = differences.into();
        let lines = listed.into_iter().map(|Difference { path, expected, got }| {
            Self::new(format!("{field} {path}").trim_end(), expected, got).0
        });
        let more = (more > 0).then(|| format!("{field}: {}", text::count(more, "more difference")));
        Self(lines.chain(more).collect::<Vec<_>>().join("\n  "))
    }
}

/// A place inside a value, with what should be there and what is, in words.
pub(crate) struct Difference {
    pub(crate) path: String,
    pub(crate) expected: String,
    pub(crate) got: String,
}

/// The first few places where a value differs, and how many others there are.
pub(crate) struct Differences {
    pub(crate) listed: Vec<Difference>,
    pub(crate) more: usize,
}

impl From<Difference> for Differences {
    fn from(difference: Difference) -> Self {
        Self { listed: vec![difference], more: 0 }
    }
}
