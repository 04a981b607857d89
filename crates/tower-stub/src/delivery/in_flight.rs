//! One request, from its arrival until the engine has decided.

use super::failure::note_panic;
use super::pace;
use super::upload::{self, Upload};
use crate::body::Body;
use crate::engine::{BodyState, Decision, Engine, JournalState, Plan};
use crate::error::{Advice, BoxError, ErrorKind, causes, problem};
use crate::request::{ConnectionInfo, Outcome, Record, RecordedRequest};
use http::{Extensions, Request};
use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

/// How long an unmatched request on a connection may take to send its body.
const PEEK_TIMEOUT: Duration = Duration::from_secs(1);

/// However it ends, dropping this leaves the request in the journal with an outcome.
pub(super) struct InFlight<'e> {
    pub(super) engine: &'e Arc<Engine>,
    pub(super) request: RecordedRequest,
    extensions: Extensions,
    upload: Upload,
    body: BodyState,
    journaled: JournalState,
    /// The outcome has been set, and told.
    is_ended: bool,
}

impl<'e> InFlight<'e> {
    pub(super) fn new(
        engine: &'e Arc<Engine>,
        request: Request<Body>,
        connection: ConnectionInfo,
    ) -> Self {
        let (mut parts, body) = request.into_parts();
        let upload = Upload::new(body);
        let mut record = Record::new(&mut parts, engine.settings().secrets.clone());
        (record.connection, record.bodiless) = (connection, upload.is_done());
        record.decoded_limit = engine.settings().limits.request_body;
        if let Some(port) = connection.own_port {
            record.other_server_ports = engine.other_server_ports(port);
        }
        Self {
            engine,
            request: RecordedRequest::of(Arc::new(record)),
            extensions: parts.extensions,
            body: if upload.is_done() { BodyState::Read } else { BodyState::Unread },
            upload,
            journaled: JournalState::New,
            is_ended: false,
        }
    }

    /// The record has its outcome by now.
    pub(super) fn end(&mut self, error: Option<&BoxError>) {
        self.is_ended = true;
        self.engine.report_outcome(&self.request, error);
    }

    pub(super) fn is_read(&self) -> bool {
        self.body == BodyState::Read
    }

    pub(super) async fn decide(&mut self) -> Result<Plan<'e>, BoxError> {
        if !self.is_read() {
            Box::pin(self.begin_upload()).await?;
        }
        loop {
            let (engine, request) = (self.engine, &self.request);
            let decide = || engine.decide(request, &mut self.journaled, self.body);
            match note_panic(engine, || request.clone(), decide) {
                Decision::Go(plan) => return Ok(plan),
                Decision::Fail(error) => return Err(error.into()),
                Decision::NeedBody => Box::pin(self.read()).await?,
                Decision::PeekBody => Box::pin(self.peek_body()).await,
            }
            self.store_body();
        }
    }

    async fn begin_upload(&mut self) -> Result<(), BoxError> {
        if let Some(bandwidth) = self.engine.upload_bandwidth(&self.request) {
            let scale = self.engine.settings().time_scale;
            self.upload.wrap(|body| pace::apply(body, Some(bandwidth), None, scale));
        } else if self.upload.length().is_some_and(|length| length <= self.limit() as u64) {
            // Most bodies are one chunk that is already there. Taking it now gives
            // the journal the body at once, even if the request is forwarded.
            if let Poll::Ready(step) = poll_fn(|cx| Poll::Ready(self.upload.poll_step(cx))).await {
                step?;
            }
            if self.upload.is_done() {
                self.store_body();
            }
        }
        Ok(())
    }

    fn limit(&self) -> usize {
        self.engine.settings().limits.request_body
    }

    async fn read(&mut self) -> Result<(), BoxError> {
        let limit = self.limit();
        let read = poll_fn(|cx| {
            let poll = self.upload.poll_all(cx, limit);
            if poll.is_pending() && self.journaled == JournalState::New {
                self.journaled = self.engine.announce(&self.request);
            }
            poll
        });
        read.await.inspect_err(|error| self.note_malformed(error))?;
        if self.upload.is_done() {
            return Ok(());
        }
        let why = problem!("the body of {} is over {limit} bytes", self.request);
        Err(why.advise(Advice::RaiseRequestBodyOrStream).into_error(ErrorKind::Limit).into())
    }

    /// A client that stops sending has merely given up, but broken framing is a failure.
    fn note_malformed(&self, error: &BoxError) {
        let is_malformed = |cause: &&io::Error| {
            matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData)
        };
        let cause = causes(&**error).filter_map(|cause| cause.downcast_ref()).find(is_malformed);
        if let (Some(cause), true) = (cause, self.request.record.connection.over_wire) {
            self.engine
                .fail_request(&self.request, format_args!("its body cannot be parsed: {cause}"));
        }
    }

    /// Reads what it can for the report. Errors are ignored, since the request fails as unmatched.
    async fn peek_body(&mut self) {
        let limit = self.limit();
        if self.request.record.connection.over_wire {
            let _ = tokio::time::timeout(PEEK_TIMEOUT, self.read()).await;
        } else {
            let _ = poll_fn(|cx| Poll::Ready(self.upload.poll_all(cx, limit))).await;
        }
    }

    fn store_body(&mut self) {
        self.request.content = Some(self.upload.content());
        self.body = if self.upload.is_done() { BodyState::Read } else { BodyState::Peeked };
    }

    /// The request body from its first byte. If the journal lacks it, it gets a copy on the way.
    pub(super) fn take_body(&mut self) -> Body {
        let body = self.upload.rewind();
        match self.journaled {
            JournalState::Journaled(number) if !self.request.has_final_body() => {
                upload::copy_to_journal(body, self.engine, &self.request, number)
            }
            _ => body,
        }
    }

    /// The request as it came, for the inner service.
    pub(super) fn forwarded(&mut self, body: Body) -> Request<Body> {
        self.request.record.forwarded.store(true, Relaxed);
        let mut request = Request::new(body);
        *request.method_mut() = self.request.method().clone();
        *request.uri_mut() = self.request.uri().clone();
        *request.version_mut() = self.request.version();
        *request.headers_mut() = self.request.headers().clone();
        *request.extensions_mut() = std::mem::take(&mut self.extensions);
        request
    }
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        if !matches!(self.journaled, JournalState::Journaled(_)) {
            self.store_body();
            self.engine.journal_undecided(&self.request, &mut self.journaled);
        }
        if !self.is_ended {
            let outcome =
                if std::thread::panicking() { Outcome::Error } else { Outcome::Cancelled };
            self.request.record.set_outcome(outcome);
            self.end(None);
        }
    }
}
