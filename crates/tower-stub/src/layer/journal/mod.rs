//! What was sent.

mod stream;
mod transcript;
mod waiting;

pub use self::stream::RequestStream;

use crate::engine::{Engine, Entry, Log};
use crate::error::Error;
use crate::request::{Record, RecordedRequest, Span, StubInfo};
use crate::system::sync::{block_on, lock, within};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// The requests that a layer, or one of its stubs, has received.
///
/// A request shows up when it arrives, before any delay or gate. The journal is
/// a live view, and bounded: when it is full it forgets the oldest requests,
/// and [`dropped`](Self::dropped) says how many. Its `Display` is a transcript, for snapshot tests.
///
/// While a stubbed request is still sending its body, no stub has been chosen.
/// [`requests`](Self::requests) and [`last`](Self::last) of the layer's journal
/// show it, but the counts and the ways of waiting do not, so that they never
/// return half a body.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::all());
/// stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// assert_eq!(stubs.journal().requests()[0].method(), "GET");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Journal {
    engine: Arc<Engine>,
    stub: Option<Arc<Entry>>,
}

impl Journal {
    pub(crate) fn new(engine: Arc<Engine>, stub: Option<Arc<Entry>>) -> Self {
        Self { engine, stub }
    }

    /// The requests that are kept, oldest first.
    pub fn requests(&self) -> Vec<RecordedRequest> {
        self.engine.read_log(|log| self.shown(log).collect())
    }

    /// The newest request.
    pub fn last(&self) -> Option<RecordedRequest> {
        self.engine.read_log(|log| self.shown(log).next_back())
    }

    /// How many requests have arrived, whether or not they are still kept.
    pub fn count(&self) -> usize {
        self.engine.read_log(|log| self.count_in(log))
    }

    /// How many of those are no longer kept.
    pub fn dropped(&self) -> usize {
        self.engine.read_log(|log| self.count_in(log) - self.since(log, 0).count())
    }

    /// The most exchanges that were open at once, which shows whether a client keeps to a limit.
    ///
    /// An exchange is open from its arrival until the last byte of its reply is sent, or its
    /// client leaves. Instant replies never overlap, so give the stub a delay or a gate.
    ///
    /// Over a connection and across threads, a call that the client has just dropped may count
    /// beside its next one. So test a limit with timeouts on one thread.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower::{ServiceBuilder, ServiceExt};
    /// # use tower_stub::*;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() {
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::all().reply(Reply::new(204).delay(Duration::from_secs(1))));
    /// let client = ServiceBuilder::new().concurrency_limit(3).service(stubs.service());
    ///
    /// let calls = (0..10).map(|_| client.clone().oneshot(http::Request::new(Body::empty())));
    /// tokio::task::JoinSet::from_iter(calls).join_all().await;
    /// assert_eq!(stubs.journal().peak_in_flight(), 3);
    /// # }
    /// ```
    pub fn peak_in_flight(&self) -> usize {
        let Some(stub) = &self.stub else {
            return self.engine.exchanges.peak();
        };
        // A stub is chosen after the upload, so only the records show that uploads overlapped.
        let requests = self.requests();
        let kept = Span::overlap(requests.iter().map(|request| &request.record.span));
        kept.max(lock(stub.open_count()).peak)
    }

    /// Waits until `count` requests have arrived, earlier ones included, and
    /// returns all that are kept.
    ///
    /// # Errors
    ///
    /// After `timeout` on tokio's clock, with a list of what did arrive.
    pub async fn wait_for(
        &self,
        count: usize,
        timeout: Duration,
    ) -> Result<Vec<RecordedRequest>, Error> {
        self.wait(count, timeout, |log| self.at_least(count, log)).await
    }

    /// As [`wait_for`](Self::wait_for), for a plain `#[test]`. It blocks the thread, on the real clock.
    pub fn blocking_wait_for(
        &self,
        count: usize,
        timeout: Duration,
    ) -> Result<Vec<RecordedRequest>, Error> {
        self.blocking_wait(count, timeout, |log| self.at_least(count, log))
    }

    fn at_least(&self, count: usize, log: &Log) -> Option<Vec<RecordedRequest>> {
        let records = self.since(log, 0).map(|(_, record)| RecordedRequest::of(record.clone()));
        (self.count_in(log) >= count).then(|| records.collect())
    }

    fn blocking_wait<T>(
        &self,
        wanted: usize,
        timeout: Duration,
        find: impl FnMut(&Log) -> Option<T>,
    ) -> Result<T, Error> {
        block_on(self.engine.watch_log(find), timeout)
            .ok_or_else(|| self.timed_out(wanted, timeout))
    }

    /// Waits until `find` finds something. `wanted` is the count to report if it does not.
    async fn wait<T>(
        &self,
        wanted: usize,
        timeout: Duration,
        find: impl FnMut(&Log) -> Option<T>,
    ) -> Result<T, Error> {
        let found = within(timeout, self.engine.watch_log(find)).await;
        found.ok_or_else(|| self.timed_out(wanted, timeout))
    }

    fn count_in(&self, log: &Log) -> usize {
        match &self.stub {
            Some(stub) => stub.hits(),
            None => (log.next() - log.start()) as usize,
        }
    }

    fn since<'a>(
        &'a self,
        log: &'a Log,
        number: u64,
    ) -> impl DoubleEndedIterator<Item = (u64, &'a Arc<Record>)> {
        let ours =
            |record: &Record| self.stub.as_ref().is_none_or(|stub| record.hit_on(stub).is_some());
        log.since(number).filter(move |(_, record)| ours(record))
    }

    fn shown<'a>(&'a self, log: &'a Log) -> impl DoubleEndedIterator<Item = RecordedRequest> {
        // A request that is still arriving has no stub yet.
        let arriving = self.stub.is_none().then(|| log.arriving()).into_iter().flatten();
        let records = self.since(log, 0).map(|(_, record)| record).chain(arriving);
        records.cloned().map(RecordedRequest::of)
    }
}

impl fmt::Debug for Journal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Journal")
            .field("dropped", &self.dropped())
            .field("requests", &self.requests())
            .finish()
    }
}
