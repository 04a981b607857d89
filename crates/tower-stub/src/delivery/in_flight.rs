//! One request: the phase that it is in, its upload, and its end.

use super::drain;
use super::failure::{note_error, note_panic};
use super::front::{Answer, Failure, Front};
use super::pace::Pace;
use super::sending::{Sending, stated_length, unless_it_fails};
use super::upload::{self, Taken, Upload};
use crate::body::Body;
use crate::body::limits::{Limits, RequestBodyLimit};
use crate::engine::{Decision, Engine, Extent, JournalState, Plan, Progress};
use crate::error::{Advice, BoxError, ErrorKind, causes, problem};
use crate::network::{Direction, Phase};
use crate::reply::Reply;
use crate::request::{ConnectionInfo, Outcome, Record, RecordedRequest};
use http::{Extensions, Request, Response};
use std::future::{poll_fn, ready};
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
    phase: Phase,
    upload: Upload,
    /// Set once we read an upload that comes through no connection.
    pub(super) sending: Option<Sending>,
    progress: Progress,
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
        let stated_length = if connection.over_wire { None } else { stated_length(&parts.headers) };
        let upload = Upload::new(body, stated_length);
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
            phase: Phase::Connect,
            progress: Progress::new(upload.is_done()),
            upload,
            sending: None,
            is_ended: false,
        }
    }

    pub(super) fn enter(&mut self, phase: Phase) {
        self.phase = phase;
    }

    /// The service is about to act, if the front still lets it.
    pub(super) fn begin_acting(&mut self, front: &impl Front) -> Result<(), Failure> {
        front.admit(Phase::Head).map_err(Failure::Fault)?;
        self.enter(Phase::Head);
        Ok(())
    }

    pub(super) fn has_body(&self) -> bool {
        self.progress.has_body
    }

    /// Whether the upload goes on beside the later phases.
    pub(super) fn is_uploading(&self) -> bool {
        self.progress.read == Some(Extent::Start)
    }

    /// Asks the engine for a plan, and reads as much of the upload as it wants first.
    pub(super) async fn decide(&mut self, front: &mut impl Front) -> Result<Plan<'e>, Failure> {
        if !self.has_body() {
            let limit = self.limit();
            if poll_fn(|cx| Poll::Ready(self.upload.take_fixed(cx, limit))).await {
                self.store_body();
            }
        }
        loop {
            front.admit(self.phase).map_err(Failure::Fault)?;
            let (engine, request) = (self.engine, &self.request);
            let decide = || engine.decide(request, &mut self.progress);
            match note_panic(engine, || request.clone(), decide) {
                Decision::Go(plan) => return Ok(plan),
                Decision::Fail(error) => return Err(error.into()),
                Decision::Read(extent) => Box::pin(self.read(extent)).await?,
            }
        }
    }

    async fn read(&mut self, extent: Extent) -> Result<(), Failure> {
        self.enter(Phase::Upload);
        if extent != Extent::Peek && !self.is_uploading() {
            self.start_upload(extent);
        }
        self.progress.read = Some(extent);
        match extent {
            Extent::Start => return unless_it_fails(self.sending.clone(), ready(Ok(()))).await,
            Extent::Peek => self.peek_body().await,
            Extent::Whole => unless_it_fails(self.sending.clone(), self.read_whole()).await?,
        }
        self.store_body();
        Ok(())
    }

    fn start_upload(&mut self, extent: Extent) {
        let network = self.engine.upload_network(&self.request, &self.progress);
        let pace = Pace::new(self.engine, network.as_deref(), Direction::Up, None);
        let (connection, limit) = (self.request.record.connection, self.limit());
        self.sending = (!connection.over_wire).then(Sending::default);
        self.upload.send_through(|body| {
            let is_beside = extent == Extent::Start;
            let body = match &self.sending {
                // The client sends on while the service is busy, or the network is.
                Some(sending) if is_beside || pace.takes_time() => {
                    sending.send(body, &self.request).read_ahead_now()
                }
                Some(sending) => sending.send(body, &self.request),
                None if is_beside && !connection.http2 => drain::linger(body, limit),
                None => body,
            };
            pace.apply(body)
        });
    }

    fn limit(&self) -> usize {
        self.engine.settings().limits.request_body
    }

    async fn read_whole(&mut self) -> Result<(), Failure> {
        let limit = self.limit();
        let read = poll_fn(|cx| {
            let poll = self.upload.poll_all(cx, limit);
            if poll.is_pending() && self.progress.journaled == JournalState::New {
                self.progress.journaled = self.engine.announce(&self.request);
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
            let _ = tokio::time::timeout(PEEK_TIMEOUT, self.read_whole()).await;
        } else {
            let _ = poll_fn(|cx| Poll::Ready(self.upload.poll_all(cx, limit))).await;
        }
    }

    fn store_body(&mut self) {
        self.request.content = Some(self.upload.content());
        self.progress.has_body = self.upload.is_done();
    }

    /// If the journal lacks the body, it gets a copy on the way.
    pub(super) fn take_upload(&mut self, reply: &Reply) -> Taken {
        let (mut body, mut left_over) = (self.upload.rewind(), None);
        if self.is_uploading() && reply.is_duplex() {
            let (lent, rest) = drain::lend(body);
            (body, left_over) = (lent, Some(rest));
        }
        if let (JournalState::Journaled(number), false) =
            (self.progress.journaled, self.request.has_final_body())
        {
            body = upload::copy_to_journal(body, self.engine, &self.request, number);
        }
        Taken { body, left_over }
    }

    /// The request as it came, for the inner service.
    pub(super) fn forwarded(&mut self, plan: &Plan<'_>, mut body: Body) -> Request<Body> {
        if self.progress.read.is_none() {
            body = Pace::new(self.engine, plan.network(), Direction::Up, None).apply(body);
        }
        self.request.record.forwarded.store(true, Relaxed);
        let mut request = Request::new(body);
        *request.method_mut() = self.request.method().clone();
        *request.uri_mut() = self.request.uri().clone();
        *request.version_mut() = self.request.version();
        *request.headers_mut() = self.request.headers().clone();
        *request.extensions_mut() = std::mem::take(&mut self.extensions);
        if self.limit() != Limits::default().request_body {
            request.extensions_mut().insert(RequestBodyLimit(self.limit()));
        }
        request
    }

    /// Records how the exchange ended for the client, and tells those who asked.
    pub(super) fn end(&mut self, answer: Answer) -> Answer {
        let (outcome, error) = match &answer {
            Ok(response) => (Outcome::Response(response.status()), None),
            Err(Failure::Fault(fault)) => (Outcome::Fault(*fault), None),
            Err(Failure::Io(_)) => (Outcome::Error, None),
            Err(Failure::Error(error) | Failure::Upload(error)) => (Outcome::Error, Some(error)),
        };
        if let Some(error) = error {
            note_error(self.engine, &self.request, error);
        }
        self.report(outcome, error);
        answer
    }

    /// As [`Self::end`], for a response that took no time once the request was there.
    pub(super) fn end_at_once(&mut self, response: Response<Body>) -> Answer {
        if self.request.record.bodiless {
            self.request.record.set_instant_response(response.status());
        } else {
            self.request.record.set_outcome(Outcome::Response(response.status()));
        }
        self.is_ended = true;
        self.engine.report_outcome(&self.request, None);
        Ok(response)
    }

    fn report(&mut self, outcome: Outcome, error: Option<&BoxError>) {
        let (request, phase) = (&self.request, self.phase);
        request.record.set_outcome(outcome);
        let service_acted = phase.has_service_acted();
        match outcome {
            Outcome::Fault(fault) => {
                tracing::debug!(%request, ?fault, ?phase, service_acted, "lost on the network")
            }
            Outcome::Cancelled => tracing::debug!(%request, ?phase, service_acted, "cancelled"),
            _ => {}
        }
        self.is_ended = true;
        self.engine.report_outcome(request, error);
    }
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        if !matches!(self.progress.journaled, JournalState::Journaled(_)) {
            self.store_body();
            self.engine.journal_undecided(&self.request, &mut self.progress.journaled);
        }
        if !self.is_ended {
            let outcome =
                if std::thread::panicking() { Outcome::Error } else { Outcome::Cancelled };
            self.report(outcome, None);
        }
    }
}
