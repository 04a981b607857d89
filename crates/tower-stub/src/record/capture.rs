//! Copies exchanges as they stream past.

use super::classify;
use crate::body::{Body, Collected, End, Watcher};
use crate::engine::Forwarded;
use crate::fault::{BodyFault, Fault};
use crate::sync::lock;
use bytes::Bytes;
use http::{HeaderMap, Method, Request, StatusCode, Uri, Version};
use http_body::Frame;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use tokio::time::Instant;

/// Exchanges in the order in which they began, which unlike their ends is the same in each run.
pub(super) struct Capture {
    exchanges: Mutex<Vec<Arc<Mutex<Exchange>>>>,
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
}

#[derive(Clone, Default)]
pub(super) struct Message {
    pub(super) version: Version,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
    pub(super) trailers: HeaderMap,
    /// The body was seen to its end.
    pub(super) complete: bool,
    pub(super) too_large: bool,
}

#[derive(Clone)]
pub(super) enum Answer {
    Response(StatusCode, Box<Message>, Option<BodyFault>),
    /// With the error's text.
    Failure(Fault, String),
}

impl Capture {
    pub(super) fn new(limit: usize) -> Self {
        Self { exchanges: Mutex::default(), limit }
    }

    /// `keep` is held until the exchange has ended, so that its owner can then save it.
    pub(super) fn begin(
        &self,
        request: Request<Body>,
        keep: Arc<dyn Send + Sync>,
    ) -> (Request<Body>, PendingExchange) {
        let head = Message {
            version: request.version(),
            headers: request.headers().clone(),
            ..Message::default()
        };
        let exchange = Arc::new(Mutex::new(Exchange {
            started: SystemTime::now(),
            method: request.method().clone(),
            uri: request.uri().clone(),
            request: head.clone(),
            answer: None,
            wait: Duration::ZERO,
            receive: Duration::ZERO,
        }));
        lock(&self.exchanges).push(exchange.clone());
        let sent = exchange.clone();
        let copy = BodyCopy::new(head, self.limit, move |message, _| lock(&sent).request = message);
        let take =
            PendingExchange { exchange, since: Instant::now(), limit: self.limit, _keep: keep };
        (request.map(|body| body.watch(copy)), take)
    }

    /// The exchanges that have ended, and the method and URL of those that have not.
    pub(super) fn split_by_ended(&self) -> (Vec<Exchange>, Vec<String>) {
        let all: Vec<_> =
            lock(&self.exchanges).iter().map(|exchange| lock(exchange).clone()).collect();
        let (ended, open): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|exchange| exchange.answer.is_some());
        (ended, open.iter().map(|open| format!("{} {}", open.method, open.uri)).collect())
    }
}

/// An exchange in flight.
pub(super) struct PendingExchange {
    exchange: Arc<Mutex<Exchange>>,
    since: Instant,
    limit: usize,
    _keep: Arc<dyn Send + Sync>,
}

impl PendingExchange {
    pub(super) fn respond(self, result: Forwarded) -> Forwarded {
        let wait = self.since.elapsed();
        let response = result.inspect_err(|error| {
            self.end(Answer::Failure(classify::fault(&**error), classify::text(&**error)), wait);
        })?;
        let status = response.status();
        let head = Message {
            version: response.version(),
            headers: response.headers().clone(),
            ..Message::default()
        };
        let copy = BodyCopy::new(head, self.limit, move |message, end| {
            let cut = match end {
                End::Complete => None,
                End::Failed(error) => Some(classify::cut(&**error)),
                End::GivenUp => Some(BodyFault::Stall),
                // A test that later reads further should fail, and not hang.
                End::Dropped => Some(BodyFault::Close),
            };
            self.end(Answer::Response(status, Box::new(message), cut), wait);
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
        self.end(
            Answer::Failure(Fault::Hang, "the client gave up before the response".to_owned()),
            self.since.elapsed(),
        );
    }
}

struct BodyCopy<F> {
    message: Message,
    bytes: Collected,
    limit: usize,
    done: F,
}

impl<F: FnOnce(Message, End<'_>)> BodyCopy<F> {
    fn new(message: Message, limit: usize, done: F) -> Self {
        Self { message, bytes: Collected::default(), limit, done }
    }
}

impl<F: FnOnce(Message, End<'_>) + Send + Unpin + 'static> Watcher for BodyCopy<F> {
    fn frame(&mut self, frame: &Frame<Bytes>) {
        match frame.data_ref() {
            Some(chunk) => self.message.too_large |= !self.bytes.push_within(chunk, self.limit),
            None => self.message.trailers = frame.trailers_ref().cloned().unwrap_or_default(),
        }
    }

    fn end(mut self, end: End<'_>) {
        self.message.body = self.bytes.bytes();
        self.message.complete = matches!(end, End::Complete);
        (self.done)(self.message, end);
    }
}
