//! One vocabulary of tests for the value of any request field.
//!
//! Wherever a [`Stub`](crate::Stub) takes an `impl Into<Matcher>`, text, bytes,
//! numbers and booleans mean [`equals`].
//!
//! A field can have several values, as a repeated header does, or none. A test
//! such as [`contains`] passes if any one value passes. [`not`], [`Matcher::and`]
//! and [`Matcher::or`] combine those verdicts, so `not(equals("a"))` passes when
//! no value is `a`, even if there is no value at all.
//!
//! ```
//! use tower_stub::Stub;
//! use tower_stub::matcher::{absent, contains, custom, equals, exactly, not, prefix};
//!
//! let even = custom("an even number", |value| value.parse().is_ok_and(|n: u32| n % 2 == 0));
//!
//! Stub::get("/search")
//!     .query("page", even.or(absent()))
//!     .query("sort", equals("name").or("age"))
//!     .header("user-agent", prefix("my-app/").and(not(contains("debug"))))
//!     .header("x-tag", exactly(["a", "b"]));
//! ```

mod condition;
mod evaluate;
pub(crate) mod field;
pub(crate) mod json;
pub(crate) mod key;
mod memo;
mod miss;
mod pairing;
mod verdict;
#[cfg(feature = "xml")]
pub(crate) mod xml;
#[cfg(feature = "xml")]
pub(crate) mod xpath;

pub(crate) use self::condition::{Closure, Condition, FieldIs};
pub use self::evaluate::Matcher;
pub(crate) use self::evaluate::Test;
#[cfg(any(feature = "wiremock", feature = "xml"))]
pub(crate) use self::evaluate::describe_path;
pub(crate) use self::memo::Memo;
pub(crate) use self::miss::{Difference, Differences, Miss};
pub(crate) use self::verdict::Verdict;
#[cfg(feature = "xml")]
pub use self::{
    xml::xml,
    xpath::{xpath, xpath_text},
};

use self::evaluate::{Custom, Kind, Place};
use self::json::JsonTest;
use crate::content::json::{Json, Value, json_text};
use crate::error::or_panic;
use bytes::Bytes;
use http::{HeaderName, HeaderValue, Method, Uri};
use serde::Serialize;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

/// A value is exactly `expected`.
pub fn equals(expected: impl AsRef<[u8]>) -> Matcher {
    Place::Whole.of(expected.as_ref())
}

/// A value has `part` somewhere in it.
pub fn contains(part: impl AsRef<[u8]>) -> Matcher {
    Place::Anywhere.of(part.as_ref())
}

/// A value begins with `start`.
pub fn prefix(start: impl AsRef<[u8]>) -> Matcher {
    Place::Start.of(start.as_ref())
}

/// A value ends with `end`.
pub fn suffix(end: impl AsRef<[u8]>) -> Matcher {
    Place::End.of(end.as_ref())
}

/// The [`regex`] pattern is found in a value. Anchor it with `^` and `$` to test the whole value.
///
/// Needs the feature `regex`.
///
/// [`regex`]: https://docs.rs/regex
///
/// # Panics
///
/// If the pattern is invalid.
#[cfg(feature = "regex")]
#[track_caller]
pub fn regex(pattern: &str) -> Matcher {
    let invalid = |why| format!("invalid regex {pattern:?}: {why}");
    let regex = or_panic(regex::bytes::Regex::new(pattern).map_err(invalid));
    Matcher::described(format!("a match for /{pattern}/"), move |values| {
        values.iter().any(|value| regex.is_match(value))
    })
}

/// The field has a value. For a body, that is at least one byte.
pub fn present() -> Matcher {
    Matcher(Kind::Present)
}

/// The field has no value. For a body, that is no bytes.
pub fn absent() -> Matcher {
    not(present())
}

/// `matcher` does not pass.
pub fn not(matcher: impl Into<Matcher>) -> Matcher {
    Matcher(Kind::Not(Box::new(matcher.into())))
}

/// The field has these values, in this order, and no others.
pub fn exactly<M: Into<Matcher>>(values: impl IntoIterator<Item = M>) -> Matcher {
    Matcher(Kind::Exactly(values.into_iter().map(Into::into).collect()))
}

/// A value is JSON equal to `expected`. Key order and spacing do not count, and `1` equals `1.0`.
/// Numbers are compared exactly, however long.
///
/// # Panics
///
/// If `expected` cannot be written as JSON.
#[track_caller]
pub fn json<T: Serialize + ?Sized>(mut expected: impl Json<T>) -> Matcher {
    Matcher::of(JsonTest::equal(to_value(expected.value())))
}

/// As [`json`](json()), but objects at any depth may have further fields.
/// Arrays still need the same length and order.
///
/// # Panics
///
/// If `expected` cannot be written as JSON.
#[track_caller]
pub fn json_includes<T: Serialize + ?Sized>(mut expected: impl Json<T>) -> Matcher {
    Matcher::of(JsonTest { more_fields: true, ..JsonTest::equal(to_value(expected.value())) })
}

/// Your own test of a text value. Reports show it as "expected `description`".
pub fn custom(
    description: impl Into<String>,
    test: impl Fn(&str) -> bool + Send + Sync + 'static,
) -> Matcher {
    custom_raw(description, move |values| {
        values.iter().any(|value| std::str::from_utf8(value).is_ok_and(&test))
    })
}

/// Your own test of all of a field's values at once, as bytes.
pub fn custom_raw(
    description: impl Into<String>,
    test: impl Fn(&[&[u8]]) -> bool + Send + Sync + 'static,
) -> Matcher {
    Matcher::of(Custom { description: description.into(), test, is_user_code: true })
}

impl Matcher {
    /// Both tests pass.
    pub fn and(self, other: impl Into<Self>) -> Self {
        Self(Kind::And(Box::new([self, other.into()])))
    }

    /// Either test passes.
    pub fn or(self, other: impl Into<Self>) -> Self {
        Self(Kind::Or(Box::new([self, other.into()])))
    }

    pub(crate) fn of(test: impl Test) -> Self {
        Self(Kind::Test(Arc::new(test)))
    }

    /// A test of ours, which unlike a user's is safe to run on any value.
    pub(crate) fn described(
        description: String,
        test: impl Fn(&[&[u8]]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::of(Custom { description, test, is_user_code: false })
    }
}

#[track_caller]
fn to_value<T: Serialize + ?Sized>(value: &T) -> Value {
    // By way of text, so that an `f32` has the digits that a client would send.
    let text = json_text(value);
    or_panic(Value::parse(&text).ok_or("invalid JSON: it is nested more than 128 levels deep"))
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matcher({})", self.describe(&crate::secret::DEFAULT))
    }
}

macro_rules! equal_to {
    ($convert:expr; $($source:ty),*) => {$(
        impl From<$source> for Matcher {
            fn from(expected: $source) -> Self {
                equals($convert(&expected))
            }
        }
    )*};
}
equal_to!(std::convert::identity; &str, String, &String, &[u8], Vec<u8>, &Vec<u8>, Bytes, &Bytes, &&str);
equal_to!(ToString::to_string; i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, f32, f64);
equal_to!(ToString::to_string; bool, char, Box<str>, Cow<'_, str>, Uri, &Uri, Method, &Method, HeaderName, &HeaderName);

impl<const N: usize> From<&[u8; N]> for Matcher {
    fn from(expected: &[u8; N]) -> Self {
        equals(expected)
    }
}

/// A value that is marked sensitive stays out of reports.
impl From<HeaderValue> for Matcher {
    fn from(expected: HeaderValue) -> Self {
        if !expected.is_sensitive() {
            return equals(expected);
        }
        Self::described(crate::secret::HIDDEN.to_owned(), move |values| {
            values.contains(&expected.as_bytes())
        })
    }
}

impl From<&HeaderValue> for Matcher {
    fn from(expected: &HeaderValue) -> Self {
        expected.clone().into()
    }
}
