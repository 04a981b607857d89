use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use tokio::sync::Notify;

/// Holds replies until a test lets them go.
///
/// Use it to look at a loading state, or to force an order, without sleeping.
/// A gate starts closed, and its clones are the same gate.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), tower_stub::BoxError> {
/// use std::time::Duration;
/// use tower::ServiceExt;
/// use tower_stub::{Gate, Reply, Stub, StubLayer};
///
/// let (stubs, gate) = (StubLayer::new(), Gate::new());
/// stubs.add(Stub::get("/").reply(Reply::new(204).hold_until(&gate)));
///
/// let call = tokio::spawn(stubs.service().oneshot(http::Request::new(String::new())));
/// stubs.journal().wait_for(1, Duration::from_secs(5)).await?;
/// assert!(!call.is_finished());
///
/// gate.open();
/// assert_eq!(call.await??.status(), 204);
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct Gate(Arc<Shared>);

#[derive(Default)]
struct Shared {
    is_open: AtomicBool,
    /// It wakes its waiters in the order in which they came.
    opened: Notify,
}

impl Gate {
    /// A closed gate.
    pub fn new() -> Self {
        Self::default()
    }

    /// Releases the replies that are held, in the order in which they came, and lets later ones through.
    pub fn open(&self) {
        self.0.is_open.store(true, SeqCst);
        self.0.opened.notify_waiters();
    }

    /// Holds later replies again.
    pub fn close(&self) {
        self.0.is_open.store(false, SeqCst);
    }

    /// Whether replies pass.
    pub fn is_open(&self) -> bool {
        self.0.is_open.load(SeqCst)
    }

    pub(crate) async fn pass(&self) {
        // Made first, so that it sees every later opening, even one that is over before it wakes.
        let opened = self.0.opened.notified();
        if !self.is_open() {
            opened.await;
        }
    }
}

impl fmt::Debug for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gate").field("open", &self.is_open()).finish()
    }
}
