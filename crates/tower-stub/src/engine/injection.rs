//! How a sweep gives chosen requests their troubles.

use super::Engine;
use crate::network::Disruption;
use crate::request::RecordedRequest;
use std::cell::RefCell;
use std::sync::Arc;

/// Who would answer a request.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Answerer {
    /// The stub with this serial number.
    Stub(u64),
    InnerService,
    Nobody,
}

/// Counts a request, and gives it its trouble. It is called under the engine's lock, so that
/// counting a request and choosing its stub are one step.
pub(crate) type Inject<'a> = Box<dyn FnOnce(Answerer) -> Option<Disruption> + 'a>;

pub(crate) trait Injector: Send + Sync {
    /// Does what must be done outside the lock. The result may be dropped uncalled.
    fn prepare<'a>(&'a self, request: &'a RecordedRequest) -> Inject<'a>;

    /// Whether it needs the body to choose a trouble, which then has to come after the upload.
    fn may_read_body(&self) -> bool;

    /// Only a response with a body can have it cut.
    fn note_response(&self, request: &RecordedRequest, has_body: bool);

    /// Whether no trouble is planned. Expected counts hold only then.
    fn is_clean(&self) -> bool;

    /// Tells the run of an engine, which it then verifies.
    fn join(&self, engine: &Arc<Engine>);
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<dyn Injector>>> = const { RefCell::new(None) };
}

/// The swept run on this thread, which a cassette joins.
pub(crate) fn current_injector() -> Option<Arc<dyn Injector>> {
    CURRENT.with_borrow(Clone::clone)
}

/// Returns the one before.
#[cfg(feature = "sweep")]
pub(crate) fn set_current_injector(
    injector: Option<Arc<dyn Injector>>,
) -> Option<Arc<dyn Injector>> {
    CURRENT.replace(injector)
}
