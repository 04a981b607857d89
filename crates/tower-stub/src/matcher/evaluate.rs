//! How a matcher tests values, and how it describes itself.

use super::key::IndexHint;
use super::{Difference, Differences, Memo, Verdict};
#[cfg(any(feature = "wiremock", feature = "xml"))]
use crate::secret::HIDDEN;
use crate::secret::{Secrets, text};
use bytes::Bytes;
use std::sync::Arc;

/// A test of a field's values. See the [module](super).
///
/// ```
/// use tower_stub::{Stub, matcher::{Matcher, absent, prefix}};
///
/// let json: Matcher = prefix("application/json").or(absent());
/// Stub::get("/cat").header("accept", json);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Matcher(pub(super) Kind);

#[derive(Clone)]
pub(super) enum Kind {
    Bytes(Place, Bytes),
    Present,
    Not(Box<Matcher>),
    And(Box<[Matcher; 2]>),
    Or(Box<[Matcher; 2]>),
    Exactly(Vec<Matcher>),
    Test(Arc<dyn Test>),
}

/// Where in a value the expected bytes must be.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Whole,
    Anywhere,
    Start,
    End,
}

impl Place {
    pub(super) fn of(self, bytes: &[u8]) -> Matcher {
        Matcher(Kind::Bytes(self, Bytes::copy_from_slice(bytes)))
    }

    fn has(self, value: &[u8], bytes: &[u8]) -> bool {
        match self {
            Self::Whole => value == bytes,
            Self::Anywhere => memchr::memmem::find(value, bytes).is_some(),
            Self::Start => value.starts_with(bytes),
            Self::End => value.ends_with(bytes),
        }
    }
}

pub(crate) trait Test: Send + Sync + 'static {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict;

    /// Completes "expected ...".
    fn describe(&self, secrets: &Secrets) -> String;

    /// Where inside `value` the test fails, if it can say.
    fn differences(&self, _value: &[u8], _secrets: &Secrets) -> Option<Differences> {
        None
    }

    fn is_user_code(&self) -> bool {
        false
    }

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        Vec::new()
    }
}

pub(super) struct Custom<F> {
    pub(super) description: String,
    pub(super) test: F,
    pub(super) is_user_code: bool,
}

impl<F: Fn(&[&[u8]]) -> bool + Send + Sync + 'static> Test for Custom<F> {
    fn passes(&self, values: &[&[u8]], _: &Memo) -> Verdict {
        (self.test)(values).into()
    }

    fn describe(&self, secrets: &Secrets) -> String {
        text::line(&self.description, secrets)
    }

    fn is_user_code(&self) -> bool {
        self.is_user_code
    }
}

/// Whether a field is there. Its values cannot tell, since an empty body equals `""` and is absent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Presence {
    Present,
    Absent,
}

impl Matcher {
    pub(super) fn passes(&self, values: &[&[u8]], presence: Presence, memo: &Memo) -> Verdict {
        let passes = |inner: &Self| inner.passes(values, presence, memo);
        match &self.0 {
            Kind::Bytes(place, bytes) => values.iter().any(|value| place.has(value, bytes)).into(),
            Kind::Present => (presence == Presence::Present).into(),
            Kind::Not(inner) => !passes(inner),
            Kind::And(both) => Verdict::all(&**both, passes),
            Kind::Or(both) => Verdict::any(&**both, passes),
            Kind::Exactly(list) if list.len() != values.len() => false.into(),
            Kind::Exactly(list) => {
                Verdict::all(list.iter().zip(values), |(each, value)| each.accepts(&[value], memo))
            }
            Kind::Test(test) => test.passes(values, memo),
        }
    }

    /// For a field that is absent only if it has no value.
    pub(crate) fn accepts(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        let presence = if values.is_empty() { Presence::Absent } else { Presence::Present };
        self.passes(values, presence, memo)
    }

    pub(crate) fn is_user_code(&self) -> bool {
        match &self.0 {
            Kind::Bytes(..) | Kind::Present => false,
            Kind::Not(inner) => inner.is_user_code(),
            Kind::And(both) | Kind::Or(both) => both.iter().any(Self::is_user_code),
            Kind::Exactly(list) => list.iter().any(Self::is_user_code),
            Kind::Test(test) => test.is_user_code(),
        }
    }

    pub(crate) fn index_hints(&self) -> Vec<IndexHint<'_>> {
        match &self.0 {
            Kind::Bytes(Place::Whole, bytes) => vec![IndexHint::Equals(bytes)],
            Kind::Bytes(_, bytes) => vec![IndexHint::Contains(bytes)],
            Kind::And(both) => both.iter().flat_map(Self::index_hints).collect(),
            Kind::Exactly(list) => list.iter().flat_map(Self::index_hints).collect(),
            Kind::Test(test) => test.index_hints(),
            Kind::Present | Kind::Not(_) | Kind::Or(_) => Vec::new(),
        }
    }

    /// Whether it tests only presence, so that its description holds no secret.
    pub(super) fn is_about_presence(&self) -> bool {
        match &self.0 {
            Kind::Present => true,
            Kind::Not(inner) => inner.is_about_presence(),
            _ => false,
        }
    }

    pub(crate) fn describe(&self, secrets: &Secrets) -> String {
        let operand = |side: &Self| match side.0 {
            Kind::And(_) | Kind::Or(_) => format!("({})", side.describe(secrets)),
            _ => side.describe(secrets),
        };
        match &self.0 {
            Kind::Bytes(place, bytes) => {
                let lead = match place {
                    Place::Whole => "",
                    Place::Anywhere => "to contain ",
                    Place::Start => "to start with ",
                    Place::End => "to end with ",
                };
                format!("{lead}{}", text::value(bytes, secrets))
            }
            Kind::Present => "any value".to_owned(),
            Kind::Not(inner) if matches!(inner.0, Kind::Present) => "nothing".to_owned(),
            Kind::Not(inner) => format!("not {}", operand(inner)),
            Kind::And(both) => format!("{} and {}", operand(&both[0]), operand(&both[1])),
            Kind::Or(both) => format!("{} or {}", operand(&both[0]), operand(&both[1])),
            Kind::Exactly(list) => format!("exactly [{}]", text::list(list.iter().map(operand))),
            Kind::Test(test) => test.describe(secrets),
        }
    }

    pub(crate) fn differences(&self, value: &[u8], secrets: &Secrets) -> Option<Differences> {
        match &self.0 {
            Kind::Bytes(Place::Whole, bytes) if bytes != value => {
                let (expected, got) = text::differing(bytes, value, secrets);
                Some(Difference { path: String::new(), expected, got }.into())
            }
            Kind::Test(test) => test.differences(value, secrets),
            _ => None,
        }
    }
}

/// Describes a test of what a JSONPath or an XPath finds. `what` is left out if the path has a secret's name in it.
#[cfg(any(feature = "wiremock", feature = "xml"))]
pub(crate) fn describe_path(path: &str, what: Option<String>, secrets: &Secrets) -> String {
    let is_secret = path
        .split(|c: char| !c.is_alphanumeric() && !"-_".contains(c))
        .any(|name| secrets.is_secret_name(name));
    match what {
        None if is_secret && path.contains(['"', '\'']) => format!("something at a {HIDDEN} path"),
        None => format!("something at {}", text::line(path, secrets)),
        Some(what) => {
            format!("{} at {}", if is_secret { HIDDEN } else { &what }, text::line(path, secrets))
        }
    }
}
