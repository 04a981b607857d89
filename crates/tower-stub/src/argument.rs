//! What some parameters accept. Users cannot name these traits. They widen a parameter without
//! breaking a caller, or make the compiler say what to write.
#![allow(unreachable_pub, reason = "they are bounds of public functions")]

use crate::body::Body;
use crate::error::BoxError;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use serde_json::Value;
use std::borrow::Cow;
use std::fmt;

/// Bytes that are owned, static or borrowed. `Kind` is inferred, and keeps the cases from overlapping.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a body",
    label = "expected text or bytes",
    note = "for JSON, write `Reply::json(&value)`"
)]
pub trait IntoBytes<Kind> {
    /// The bytes, copied if they are borrowed.
    fn into_bytes(self) -> Bytes;
}

#[derive(Debug)]
pub struct Owned;
#[derive(Debug)]
pub struct Borrowed;

#[diagnostic::do_not_recommend]
impl<T: Into<Bytes>> IntoBytes<Owned> for T {
    fn into_bytes(self) -> Bytes {
        self.into()
    }
}

macro_rules! copied {
    ($([$($generics:tt)*] $source:ty),*) => {$(
        impl<$($generics)*> IntoBytes<Borrowed> for $source {
            fn into_bytes(self) -> Bytes {
                let bytes: &[u8] = self[..].as_ref();
                Bytes::copy_from_slice(bytes)
            }
        }
    )*};
}
copied!([] &String, [] &Vec<u8>, [] &Bytes, [] Cow<'_, str>, [] Cow<'_, [u8]>, [const N: usize] &[u8; N], [const N: usize] [u8; N]);

/// A reference to anything that serde can write, or what `json!` or `vec!` gives.
pub trait Json<T: ?Sized> {
    /// The value to write. With `&self`, clippy would call every `&json!(..)` a needless borrow.
    fn value(&mut self) -> &T;
}

impl<T: ?Sized> Json<T> for &T {
    fn value(&mut self) -> &T {
        self
    }
}

impl<T: ?Sized> Json<T> for &mut T {
    fn value(&mut self) -> &T {
        self
    }
}

impl Json<Value> for Value {
    fn value(&mut self) -> &Value {
        self
    }
}

impl<T> Json<Vec<T>> for Vec<T> {
    fn value(&mut self) -> &Vec<T> {
        self
    }
}

/// What a closure returns that computes a `T` at once.
#[diagnostic::on_unimplemented(
    message = "this closure must return a `{T}`, and returns `{Self}`",
    note = "a closure with an `async` block goes to `Reply::from_fn`"
)]
pub trait Returns<T> {
    /// The value itself.
    fn into_value(self) -> T;
}

#[diagnostic::do_not_recommend]
impl<T> Returns<T> for T {
    fn into_value(self) -> T {
        self
    }
}

/// What an asynchronous closure returns that computes a `T`.
#[diagnostic::on_unimplemented(
    message = "this closure must return a future of a `{T}`, and returns `{Self}`",
    note = "write `|request| async move {{ .. }}`, or pass a plain closure to `Reply::from_request`"
)]
pub trait FutureOf<T> {
    /// The future, boxed.
    fn boxed(self) -> BoxFuture<'static, T>;
}

#[diagnostic::do_not_recommend]
impl<T, F: Future<Output = T> + Send + 'static> FutureOf<T> for F {
    fn boxed(self) -> BoxFuture<'static, T> {
        Box::pin(self)
    }
}

/// An error that a reply fails with.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a reply's error",
    note = "return text, or a type that is `std::error::Error + Send + Sync`",
    note = "for a network failure, write `Reply::fault(Fault::Reset)`"
)]
pub trait IntoError {
    /// The error, boxed.
    fn into_error(self) -> BoxError;
}

#[diagnostic::do_not_recommend]
impl<E: Into<BoxError>> IntoError for E {
    fn into_error(self) -> BoxError {
        self.into()
    }
}

/// The body of a request.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the body of a request",
    note = "for no body write `tower_stub::Body::empty()`, and for text or bytes `Body::from(..)`",
    note = "any `http_body::Body + Send + 'static` will do, if its error converts to `BoxError`"
)]
pub trait RequestBody {
    /// The body as ours.
    fn into_body(self) -> Body;
}

#[diagnostic::do_not_recommend]
impl<B: http_body::Body<Error: Into<BoxError>> + Send + 'static> RequestBody for B {
    fn into_body(self) -> Body {
        Body::new(self)
    }
}

/// What a swept test returns.
#[diagnostic::on_unimplemented(
    message = "a swept test returns `()` or a `Result`, and not `{Self}`"
)]
pub trait TestResult {
    /// The error, as a failing test would print it.
    fn error(self) -> Option<String>;
}

impl TestResult for () {
    fn error(self) -> Option<String> {
        None
    }
}

impl<T, E: fmt::Debug> TestResult for Result<T, E> {
    fn error(self) -> Option<String> {
        self.err().map(|error| format!("{error:?}"))
    }
}
