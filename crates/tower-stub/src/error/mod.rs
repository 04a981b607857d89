//! The crate's own error.

mod advice;
mod problem;

pub use self::advice::{Advice, Ignorable, word_advice};
pub(crate) use self::problem::{Problem, problem};

use std::any::Any;
use std::error::Error as StdError;
use std::sync::Arc;
use std::{fmt, io};

/// Any error, as tower passes them along.
///
/// ```
/// # use tower_stub::*;
/// let error: BoxError = "no cats".into();
/// assert!(!error.is::<Error>());
/// ```
pub type BoxError = Box<dyn StdError + Send + Sync>;

/// Something went wrong in the test, rather than on the simulated network.
///
/// Its text is the whole report. `Debug` prints the same text, so that
/// `unwrap()` and `?` in a test are readable. Injected [`Fault`](crate::Fault)s
/// never have this type: they are hyper's errors.
///
/// ```
/// # use tower_stub::*;
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("/cat").expect(1));
/// assert!(stubs.verify().unwrap_err().to_string().contains("GET /cat"));
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    /// Formatted when read, since the report on an unmatched request visits every stub.
    text: Arc<dyn fmt::Display + Send + Sync>,
    advice: Option<Advice>,
    source: Option<Arc<io::Error>>,
}

/// The kinds of [`Error`].
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let error = stubs.service().oneshot(http::Request::new(Body::empty())).await.unwrap_err();
/// assert_eq!(error.downcast_ref::<Error>().unwrap().kind(), ErrorKind::Unmatched);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No stub matched a request.
    Unmatched,
    /// An expectation was not met, or a request was unmatched or met a mistake in the test.
    Verification,
    /// A wait ran out of time.
    Timeout,
    /// A limit was exceeded. The text names the setting.
    Limit,
    /// A stub matched, but its reply cannot be produced.
    Reply,
    /// A body is not in the format that was asked for.
    Decode,
    /// A file or an environment variable cannot be used.
    Load,
    /// A recording cannot be started or saved, or is incomplete.
    Record,
    /// The real service no longer looks like its recording.
    Drift,
    /// A swept test failed, or the sweep could not cover it.
    Sweep,
}

impl Error {
    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, text: impl fmt::Display) -> Self {
        Self::lazy(kind, Arc::new(text.to_string()))
    }

    pub(crate) fn io(kind: ErrorKind, doing: impl fmt::Display, cause: io::Error) -> Self {
        let mut error = Self::new(kind, format_args!("{doing}: {cause}"));
        error.source = Some(Arc::new(cause));
        error
    }

    pub(crate) fn lazy(kind: ErrorKind, text: Arc<dyn fmt::Display + Send + Sync>) -> Self {
        Self { kind, text, advice: None, source: None }
    }

    pub(crate) fn advise(self, advice: Advice) -> Self {
        Self { advice: Some(advice), ..self }
    }

    #[cfg(feature = "har")]
    pub(crate) fn is_for_lack_of_inner_service(&self) -> bool {
        matches!(self.advice, Some(Advice::GiveInnerService))
    }
}

impl Problem {
    pub(crate) fn into_error(self, kind: ErrorKind) -> Error {
        Error { advice: self.advice, ..Error::new(kind, self.text) }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self { advice: error.advice, ..Self::new(error.text) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.advice {
            Some(advice) => f.pad(&format!("{}{advice}", self.text)),
            None => self.text.fmt(f),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(self.source.as_deref()?)
    }
}

/// Turns a mistake in the caller's code into a panic at the caller's line.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, impl fmt::Display>) -> T {
    match result {
        Ok(value) => value,
        Err(mistake) => panic!("{mistake}"),
    }
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("its payload is not text")
}

/// An error and its sources, outermost first.
pub(crate) fn causes<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    std::iter::successors(Some(error), |error| (*error).source())
}
