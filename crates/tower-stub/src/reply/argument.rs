//! What a reply's parameters accept. Users cannot name these traits. They widen a parameter
//! without breaking a caller, or make the compiler say what to write.

use crate::error::{BoxError, Error};
use bytes::Bytes;
use futures_util::future::BoxFuture;
use std::borrow::Cow;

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

/// What a closure returns that computes a `T` at once.
#[diagnostic::on_unimplemented(
    message = "this closure must return a `{T}`, and returns `{Self}`",
    note = "a closure with an `async` block goes to `Reply::from_fn`",
    note = "one that returns a `Result`, or changes its state, goes to `Reply::handler`"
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
    /// The future, boxed, as one that could have failed.
    fn boxed_ok(self) -> BoxFuture<'static, Result<T, Error>>;
}

#[diagnostic::do_not_recommend]
impl<T: 'static, F: Future<Output = T> + Send + 'static> FutureOf<T> for F {
    fn boxed_ok(self) -> BoxFuture<'static, Result<T, Error>> {
        Box::pin(futures_util::FutureExt::map(self, Ok))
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
