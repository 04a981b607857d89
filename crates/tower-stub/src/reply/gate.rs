use crate::error::{Error, ErrorKind};
use crate::request::RecordedRequest;
use crate::system::sync::{block_on, lock, within};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;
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
    state: Mutex<State>,
    arrivals: Notify,
}

#[derive(Default)]
struct State {
    is_open: bool,
    /// By their number, and so oldest first.
    held: BTreeMap<u64, (RecordedRequest, Arc<Notify>)>,
    arrived: u64,
    /// No reply before this number is given to `next` again.
    untaken_from: u64,
}

impl Gate {
    /// A closed gate.
    pub fn new() -> Self {
        Self::default()
    }

    /// Releases the replies that are held, in the order in which they came, and lets later ones through.
    pub fn open(&self) {
        let mut state = lock(&self.0.state);
        state.is_open = true;
        let held = std::mem::take(&mut state.held);
        drop(state);
        held.values().for_each(|(_, released)| released.notify_one());
    }

    /// Holds later replies again.
    pub fn close(&self) {
        lock(&self.0.state).is_open = false;
    }

    /// Whether replies pass.
    pub fn is_open(&self) -> bool {
        lock(&self.0.state).is_open
    }

    /// The oldest held reply that no earlier call has taken, as soon as there is one. A reply
    /// whose client has left is no longer held.
    ///
    /// See [`HeldReply`] for an example.
    ///
    /// # Errors
    ///
    /// After `timeout` on tokio's clock.
    pub async fn next(&self, timeout: Duration) -> Result<HeldReply, Error> {
        within(timeout, self.take_next()).await.ok_or_else(|| self.timed_out(timeout))
    }

    /// As [`next`](Self::next), for a plain `#[test]`. It blocks the thread, on the real clock.
    pub fn blocking_next(&self, timeout: Duration) -> Result<HeldReply, Error> {
        block_on(self.take_next(), timeout).ok_or_else(|| self.timed_out(timeout))
    }

    async fn take_next(&self) -> HeldReply {
        loop {
            // Made first, so that it sees every later arrival.
            let arrival = self.0.arrivals.notified();
            if let Some(held) = self.take() {
                return held;
            }
            arrival.await;
        }
    }

    fn take(&self) -> Option<HeldReply> {
        let mut state = lock(&self.0.state);
        let (&number, (request, _)) = state.held.range(state.untaken_from..).next()?;
        let held = HeldReply { gate: self.clone(), number, request: request.clone() };
        state.untaken_from = number + 1;
        Some(held)
    }

    fn timed_out(&self, timeout: Duration) -> Error {
        let state = lock(&self.0.state);
        let why = match (state.is_open, state.arrived) {
            (true, _) => "the gate is open, and so holds none".to_owned(),
            (false, 0) => "none has reached the gate".to_owned(),
            (false, arrived) => format!(
                "none is left of the {arrived} that came; {} taken and not released",
                state.held.len()
            ),
        };
        Error::new(
            ErrorKind::Timeout,
            format_args!("waited {timeout:?} for a held reply, but {why}"),
        )
    }

    pub(crate) async fn pass(&self, request: &RecordedRequest) {
        if let Some((_place, released)) = self.hold(request) {
            self.0.arrivals.notify_waiters();
            released.notified().await;
        }
    }

    fn hold(&self, request: &RecordedRequest) -> Option<(Place<'_>, Arc<Notify>)> {
        let mut state = lock(&self.0.state);
        let (number, released) = (state.arrived, (!state.is_open).then(Arc::<Notify>::default)?);
        state.held.insert(number, (request.clone(), released.clone()));
        state.arrived += 1;
        Some((Place(self, number), released))
    }

    fn release(&self, number: u64) {
        let held = lock(&self.0.state).held.remove(&number);
        held.iter().for_each(|(_, released)| released.notify_one());
    }
}

/// Gives up a reply's place when its client leaves.
struct Place<'g>(&'g Gate, u64);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.release(self.1);
    }
}

impl fmt::Debug for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gate").field("open", &self.is_open()).finish()
    }
}

/// One reply that a gate holds, from [`Gate::next`]. If it is dropped unreleased, the reply waits
/// for [`Gate::open`].
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), tower_stub::BoxError> {
/// use std::time::Duration;
/// use tower::ServiceExt;
/// use tower_stub::{Body, Gate, Reply, Stub, StubLayer};
///
/// let (stubs, gate, timeout) = (StubLayer::new(), Gate::new(), Duration::from_secs(5));
/// stubs.add(Stub::all().reply(Reply::new(204).hold_until(&gate)));
/// let first = tokio::spawn(stubs.service().oneshot(http::Request::get("/1").body(Body::empty())?));
/// let second = tokio::spawn(stubs.service().oneshot(http::Request::get("/2").body(Body::empty())?));
///
/// let (_older, newer) = (gate.next(timeout).await?, gate.next(timeout).await?);
/// assert_eq!(newer.request().uri(), "/2");
/// newer.release();
///
/// assert_eq!(second.await??.status(), 204);
/// assert!(!first.is_finished());
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct HeldReply {
    gate: Gate,
    number: u64,
    request: RecordedRequest,
}

impl HeldReply {
    /// The request that it answers.
    pub fn request(&self) -> &RecordedRequest {
        &self.request
    }

    /// Lets this reply alone go on. It does nothing if the reply has gone, or its client has.
    pub fn release(&self) {
        self.gate.release(self.number);
    }
}
