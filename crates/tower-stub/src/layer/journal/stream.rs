use super::Journal;
use crate::engine::Log;
use crate::error::{Advice, Error, ErrorKind, problem};
use crate::request::RecordedRequest;
use crate::secret::text;
use futures_core::Stream;
use futures_util::future::BoxFuture;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

type Item = Result<RecordedRequest, Error>;

/// The requests of a [`Journal`], one by one, from [`Journal::stream`].
///
/// When none comes in time it yields an error that lists what did arrive. As a
/// [`Stream`] it then ends, so no loop over it can hang. If the journal has
/// dropped requests that it has not yet yielded, it yields one error for them
/// and goes on.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let mut requests = stubs.journal().stream(std::time::Duration::from_secs(5));
/// tokio::spawn(stubs.service().oneshot(http::Request::new(Body::empty())));
/// assert_eq!(requests.recv().await?.uri(), "/");
/// # Ok(()) }
/// ```
#[must_use = "streams do nothing unless polled"]
pub struct RequestStream {
    journal: Journal,
    timeout: Duration,
    cursor: Cursor,
    waiting: Option<BoxFuture<'static, (Cursor, Item)>>,
    timed_out: bool,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    /// The number in the log to look from.
    number: u64,
    /// How many of this journal's requests lie before it.
    passed: usize,
}

impl Journal {
    /// Every request in order, earlier ones included. Each waits for at most `timeout`.
    pub fn stream(&self, timeout: Duration) -> RequestStream {
        let cursor = Cursor::default();
        RequestStream { journal: self.clone(), timeout, cursor, waiting: None, timed_out: false }
    }
}

impl RequestStream {
    /// The next request. Unlike the [`Stream`], this may be tried again after a timeout.
    pub async fn recv(&mut self) -> Result<RecordedRequest, Error> {
        // A cancelled call must not leave its deadline to this one.
        self.waiting = None;
        poll_fn(|cx| self.poll_recv(cx)).await
    }

    /// As [`recv`](Self::recv), for a plain `#[test]`. It blocks the thread, on the real clock.
    pub fn blocking_recv(&mut self) -> Result<RecordedRequest, Error> {
        self.waiting = None;
        let (journal, cursor) = (&self.journal, &mut self.cursor);
        journal
            .blocking_wait(cursor.passed + 1, self.timeout, |log| cursor.advance(journal, log))?
    }

    fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Item> {
        let waiting = self.waiting.get_or_insert_with(|| {
            let (journal, timeout, mut cursor) = (self.journal.clone(), self.timeout, self.cursor);
            Box::pin(async move {
                let wanted = cursor.passed + 1;
                let item = journal.wait(wanted, timeout, |log| cursor.advance(&journal, log)).await;
                (cursor, item.and_then(|found| found))
            })
        });
        let (cursor, item) = ready!(waiting.as_mut().poll(cx));
        (self.cursor, self.waiting) = (cursor, None);
        self.timed_out = item.as_ref().is_err_and(|error| error.kind() == ErrorKind::Timeout);
        Poll::Ready(item)
    }
}

impl Cursor {
    fn advance(&mut self, journal: &Journal, log: &Log) -> Option<Item> {
        if journal.stub.is_none() && self.number <= log.start() {
            // The layer may have been reset, and then counts afresh.
            self.passed = 0;
        }
        let next = journal.since(log, self.number).next();
        let before = match (next, &journal.stub) {
            (None, _) => journal.count_in(log),
            (Some((_, record)), Some(stub)) => record.hit_on(stub).unwrap_or_default(),
            (Some((number, _)), None) => (number - log.start()) as usize,
        };
        let missed = before.saturating_sub(self.passed);
        (self.number, self.passed) = (next.map_or(log.next(), |(number, _)| number), before);
        if missed > 0 {
            let why =
                problem!("the journal dropped {} before they were read", text::requests(missed));
            return Some(Err(why.advise(Advice::RaiseJournalLimits).into_error(ErrorKind::Limit)));
        }
        let (_, record) = next?;
        self.number += 1;
        self.passed += 1;
        Some(Ok(RecordedRequest::of(record.clone())))
    }
}

impl Stream for RequestStream {
    type Item = Result<RecordedRequest, Error>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.timed_out {
            return Poll::Ready(None);
        }
        self.poll_recv(cx).map(Some)
    }
}

impl fmt::Debug for RequestStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestStream")
            .field("passed", &self.cursor.passed)
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}
