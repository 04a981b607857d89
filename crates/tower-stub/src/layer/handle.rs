//! Handles and guards.

use super::StubLayer;
use super::journal::Journal;
use crate::engine::{Engine, Entry};
use crate::error::{Error, or_panic};
use crate::request::RecordedRequest;
use crate::system::process::show_in_test;
use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// A stub that has been [added](StubLayer::add).
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let home = stubs.add(Stub::get("/"));
/// stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// assert_eq!(home.hits(), 1);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct StubHandle {
    pub(crate) engine: Arc<Engine>,
    pub(crate) entry: Arc<Entry>,
}

// A handle only reads counters, and never calls the stub's closures.
impl UnwindSafe for StubHandle {}
impl RefUnwindSafe for StubHandle {}

impl StubHandle {
    /// How many requests it has answered. This is exact, however many the journal has dropped.
    pub fn hits(&self) -> usize {
        self.entry.hits()
    }

    /// The requests that it has answered.
    pub fn journal(&self) -> Journal {
        Journal::new(self.engine.clone(), Some(self.entry.clone()))
    }

    /// Checks this stub's [expected count](crate::Stub::expect), or if it has none, that it was hit.
    /// A panic in its reply fails this too. The error lists the nearest other requests.
    pub fn verify(&self) -> Result<(), Error> {
        self.engine.verify_stub(&self.entry)
    }

    /// Panics with the report if [`verify`](Self::verify) fails.
    #[track_caller]
    pub fn assert(&self) {
        or_panic(self.verify());
    }

    /// Removes the stub, and its expected count with it. Replies in flight complete.
    pub fn remove(&self) {
        self.engine.remove(&self.entry);
    }

    /// Ties the stub to a guard, which removes it when dropped.
    ///
    /// If its expected count is unmet then, [`StubLayer::verify`] still fails.
    pub fn scoped(self) -> StubGuard {
        StubGuard(self)
    }
}

/// The stub's name, method and URL, and where it was defined.
impl fmt::Display for StubHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.entry.stub.title(self.engine.settings().secrets()))
    }
}

impl fmt::Debug for StubHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StubHandle")
            .field("stub", &self.to_string())
            .field("hits", &self.hits())
            .finish()
    }
}

/// Removes a stub when dropped. See [`StubHandle::scoped`].
///
/// ```
/// # use tower_stub::*;
/// let stubs = StubLayer::new();
/// let outage = stubs.add(Stub::all().reply(Reply::new(503))).scoped();
/// drop(outage);
/// assert!(stubs.handles().is_empty());
/// ```
#[derive(Debug)]
#[must_use = "the stub is removed when the guard is dropped"]
pub struct StubGuard(StubHandle);

impl Deref for StubGuard {
    type Target = StubHandle;

    fn deref(&self) -> &StubHandle {
        &self.0
    }
}

impl Drop for StubGuard {
    fn drop(&mut self) {
        self.engine.remove_keeping_expectation(&self.entry);
    }
}

/// Verifies a layer when dropped. See [`StubLayer::verify_on_drop`].
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let _verified = stubs.verify_on_drop();
/// stubs.add(Stub::get("/").expect(1));
/// stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "verification happens when the guard is dropped"]
pub struct VerifyGuard(pub(super) StubLayer);

impl Drop for VerifyGuard {
    fn drop(&mut self) {
        match self.0.verify() {
            // A second panic would abort the process, and hide the first.
            Err(report) if std::thread::panicking() => show_in_test(report),
            verdict => or_panic(verdict),
        }
    }
}

impl RecordedRequest {
    /// Whether `stub` answered.
    pub fn was_answered_by(&self, stub: &StubHandle) -> bool {
        self.record.hit_on(&stub.entry).is_some()
    }
}
