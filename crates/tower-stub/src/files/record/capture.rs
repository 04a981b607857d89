//! Copies exchanges as they stream past.

use super::classify::{self, Classified};
use crate::body::{Body, Collected, End, Watcher};
use crate::content::restate_transfer_codings;
use crate::engine::Forwarded;
use crate::error::Error;
use crate::format::har::is_bodiless;
use crate::network::fault::{BodyFault, Fault};
use crate::reply::FinalUrl;
use crate::secret::{Secrets, text};
use crate::system::sync::lock;
use bytes::Bytes;
use http::{HeaderMap, Method, Request, StatusCode, Uri, Version};
use http_body::Frame;
use hyper::ext::ReasonPhrase;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use tokio::time::Instant;

/// The least that an entry's fields take in the file, beside its URL, headers and bodies.
const ENTRY_SIZE: usize = 400;

/// Exchanges in the order in which they began, which unlike their ends is the same in each run.
pub(super) struct Capture {
    exchanges: Mutex<Vec<Arc<Mutex<Exchange>>>>,
    budget: Arc<Budget>,
}

/// The bytes that all exchanges together may take. Beyond it nothing more is copied.
struct Budget {
    used: AtomicUsize,
    limit: usize,
}

#[derive(Clone)]
pub(super) struct Exchange {
    pub(super) started: SystemTime,
    pub(super) method: Method,
    pub(super) uri: Uri,
    pub(super) request: Message,
    /// `None` while it is in flight.
    pub(super) answer: Option<Answer>,
    pub(super) wait: Duration,
    pub(super) receive: Duration,
    /// Its failure is a mistake in the test, and no answer of the real service.
    pub(super) lacked_inner_service: bool,
}

#[derive(Clone, Default)]
pub(super) struct Message {
    pub(super) version: Version,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
    /// Where each chunk ended, and how long after the head it came.
    pub(super) chunks: Vec<(usize, Duration)>,
    pub(super) trailers: HeaderMap,
    /// The body was seen to its end.
    pub(super) complete: bool,
}

#[derive(Clone)]
pub(super) enum Answer {
    Response(Box<Answered>),
    Failure(Classified<Fault>),
}

#[derive(Clone)]
pub(super) struct Answered {
    pub(super) status: StatusCode,
    /// Only if it is not the status's usual one.
    pub(super) reason: Option<ReasonPhrase>,
    pub(super) final_url: Option<FinalUrl>,
    pub(super) message: Message,
    pub(super) end: BodyEnd,
}

#[derive(Clone)]
pub(super) enum BodyEnd {
    Complete,
    /// The client wanted no more, as a test does that checks only the status.
    Unread,
    /// It failed, or the client gave up waiting for it.
    Failed(Classified<BodyFault>),
}

impl From<End<'_>> for BodyEnd {
    fn from(end: End<'_>) -> Self {
        const GAVE_UP: &str = "the client gave up waiting for the body";
        match end {
            End::Complete => Self::Complete,
            End::Dropped => Self::Unread,
            End::Failed(error) => Self::Failed(classify::body(&**error)),
            End::GivenUp => Self::Failed(Classified::new(BodyFault::Stall, GAVE_UP)),
        }
    }
}

impl Budget {
    /// Returns whether everything so far fits.
    fn spend(&self, bytes: usize) -> bool {
        self.used.fetch_add(bytes, Relaxed).saturating_add(bytes) <= self.limit
    }

    fn head(&self, version: Version, headers: &HeaderMap) -> Message {
        let fits =
            self.spend(headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum());
        let headers = if fits { headers.clone() } else { HeaderMap::new() };
        Message { version, headers, ..Message::default() }
    }
}

impl Capture {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            exchanges: Mutex::default(),
            budget: Arc::new(Budget { used: AtomicUsize::new(0), limit }),
        }
    }

    pub(super) fn is_over_limit(&self) -> bool {
        !self.budget.spend(0)
    }

    /// `keep` is held until the exchange has ended, so that its owner can then save it.
    pub(super) fn begin(
        &self,
        request: Request<Body>,
        keep: Arc<dyn Send + Sync>,
    ) -> (Request<Body>, PendingExchange) {
        let head = self.budget.head(request.version(), request.headers());
        let exchange = Arc::new(Mutex::new(Exchange {
            started: SystemTime::now(),
            method: request.method().clone(),
            uri: request.uri().clone(),
            request: head.clone(),
            answer: None,
            wait: Duration::ZERO,
            receive: Duration::ZERO,
            lacked_inner_service: false,
        }));
        if self.budget.spend(ENTRY_SIZE + request.uri().to_string().len()) {
            lock(&self.exchanges).push(exchange.clone());
        }
        let sent = exchange.clone();
        let copy =
            BodyCopy::new(head, &self.budget, move |message, _| lock(&sent).request = message);
        let (since, budget) = (Instant::now(), self.budget.clone());
        let pending = PendingExchange { exchange, since, budget, _keep: keep };
        (request.map(|body| body.watch(copy)), pending)
    }

    /// The exchanges that have ended, and those that have not.
    pub(super) fn split_by_ended(&self) -> (Vec<Exchange>, Vec<Exchange>) {
        let exchanges = lock(&self.exchanges);
        let copies = exchanges.iter().map(|exchange| lock(exchange).clone());
        copies.partition(|exchange| exchange.answer.is_some())
    }
}

impl Exchange {
    /// The method and URL, for a message.
    pub(super) fn title(&self, secrets: &Secrets) -> String {
        format!("{} {}", self.method, text::line(&self.uri.to_string(), secrets))
    }
}

/// An exchange in flight.
pub(super) struct PendingExchange {
    exchange: Arc<Mutex<Exchange>>,
    since: Instant,
    budget: Arc<Budget>,
    _keep: Arc<dyn Send + Sync>,
}

impl PendingExchange {
    pub(super) fn respond(self, result: Forwarded) -> Forwarded {
        let wait = self.since.elapsed();
        let response = result.inspect_err(|error| {
            lock(&self.exchange).lacked_inner_service =
                error.downcast_ref().is_some_and(Error::is_for_lack_of_inner_service);
            self.end(Answer::Failure(classify::head(&**error)), wait);
        })?;
        let (status, budget) = (response.status(), self.budget.clone());
        let (reason, final_url) =
            (response.extensions().get().cloned(), response.extensions().get().cloned());
        let mut head = budget.head(response.version(), response.headers());
        restate_transfer_codings(&mut head.headers);
        let has_no_body = is_bodiless(&lock(&self.exchange).method, status);
        let copy = BodyCopy::new(head, &budget, move |message, end| {
            let end = match end {
                End::Dropped | End::GivenUp if has_no_body => BodyEnd::Complete,
                end => end.into(),
            };
            let answered = Answered { status, reason, final_url, message, end };
            self.end(Answer::Response(Box::new(answered)), wait);
        });
        Ok(response.map(|body| body.watch(copy)))
    }

    fn end(&self, answer: Answer, wait: Duration) {
        let mut exchange = lock(&self.exchange);
        if exchange.answer.is_none() {
            (exchange.wait, exchange.receive) = (wait, self.since.elapsed().saturating_sub(wait));
            exchange.answer = Some(answer);
        }
    }
}

impl Drop for PendingExchange {
    /// If the caller gave up first, a hang makes it give up on replay too.
    fn drop(&mut self) {
        let hang = Classified::new(Fault::Hang, "the client gave up before the response");
        self.end(Answer::Failure(hang), self.since.elapsed());
    }
}

struct BodyCopy<F> {
    message: Message,
    bytes: Collected,
    budget: Arc<Budget>,
    since: Instant,
    done: F,
}

impl<F: FnOnce(Message, End<'_>)> BodyCopy<F> {
    fn new(message: Message, budget: &Arc<Budget>, done: F) -> Self {
        let (bytes, since) = (Collected::default(), Instant::now());
        Self { message, bytes, budget: budget.clone(), since, done }
    }
}

impl<F: FnOnce(Message, End<'_>) + Send + Unpin + 'static> Watcher for BodyCopy<F> {
    fn frame(&mut self, frame: &Frame<Bytes>) {
        match frame.data_ref() {
            Some(chunk) if chunk.is_empty() => {}
            Some(chunk) if self.budget.spend(chunk.len() + size_of::<(usize, Duration)>()) => {
                self.bytes.push(chunk.clone());
                self.message.chunks.push((self.bytes.len(), self.since.elapsed()));
            }
            // Nothing will be saved, so what was copied can go.
            Some(_) => self.bytes = Collected::default(),
            None => self.message.trailers = frame.trailers_ref().cloned().unwrap_or_default(),
        }
    }

    fn end(mut self, end: End<'_>) {
        self.message.body = self.bytes.bytes();
        self.message.complete = matches!(end, End::Complete);
        (self.done)(self.message, end);
    }
}
