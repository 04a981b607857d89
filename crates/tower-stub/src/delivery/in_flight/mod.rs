//! One request: the phase that it is in, the engine's decision on it, and its end.

mod uploading;

use super::failure::{note_error, note_panic, watch_framing};
use super::front::{Answer, Failure, Front};
use super::open::OpenExchange;
use super::sending::{Sending, stated_length};
use super::upload::Upload;
use crate::body::Body;
use crate::engine::{Decision, Engine, Extent, JournalState, Plan, Progress};
use crate::error::{BoxError, Error};
use crate::network::Phase;
use crate::request::{Outcome, Record, RecordedRequest};
use http::{Extensions, Request, Response};
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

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
    /// Until the exchange closes, or the response's body takes it.
    pub(super) open: Option<OpenExchange>,
}

impl<'e> InFlight<'e> {
    pub(super) fn new(engine: &'e Arc<Engine>, request: Request<Body>, front: &impl Front) -> Self {
        let connection = front.connection();
        let (mut parts, body) = request.into_parts();
        let stated_length = if connection.over_wire { None } else { stated_length(&parts.headers) };
        let mut upload = Upload::new(body, stated_length);
        let mut record = Record::new(&mut parts, engine.settings().secrets.clone());
        (record.connection, record.bodiless) = (connection, upload.is_done());
        record.decoded_limit = engine.settings().limits.request_body;
        if let Some(port) = connection.own_port {
            record.other_server_ports = engine.servers.other_ports(port);
        }
        let open = OpenExchange::new(&engine.exchanges, record, front.connection_end());
        let request = RecordedRequest::of(open.record.clone());
        if connection.over_wire && !upload.is_done() {
            upload.send_through(|body| watch_framing(body, engine, &request));
        }
        Self {
            engine,
            request,
            extensions: parts.extensions,
            phase: Phase::Connect,
            progress: Progress::new(upload.is_done()),
            upload,
            sending: None,
            is_ended: false,
            open: Some(open),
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

    fn is_journaled(&self) -> bool {
        matches!(self.progress.journaled, JournalState::Journaled(_))
    }

    fn limit(&self) -> usize {
        self.engine.settings().limits.request_body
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
        match &answer {
            // Only the client can end it.
            Err(Failure::Fault(fault)) if fault.is_silence() => {}
            Err(failure) if self.has_client_broken_off(failure) => self.open = None,
            _ => self.finish(),
        }
        self.report(outcome, error);
        answer
    }

    /// On a connection, a client that leaves during its upload shows as that body's error.
    fn has_client_broken_off(&self, failure: &Failure) -> bool {
        match failure {
            Failure::Upload(_) => true,
            Failure::Error(error) => self.phase == Phase::Upload && !error.is::<Error>(),
            Failure::Fault(_) | Failure::Io(_) => false,
        }
    }

    fn finish(&mut self) {
        self.open.take().into_iter().for_each(OpenExchange::finish);
    }

    /// As [`Self::end`], for a response that took no time once the request was there.
    pub(super) fn end_at_once(&mut self, response: Response<Body>) -> Answer {
        if self.request.record.bodiless {
            self.request.record.set_instant_response(response.status());
        } else {
            self.request.record.set_outcome(Outcome::Response(response.status()));
        }
        self.finish();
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
        // No stub matched, and the body was awaited only for the report.
        if self.progress.read == Some(Extent::Peek)
            && !self.is_journaled()
            && !std::thread::panicking()
        {
            self.store_body();
            if let Decision::Fail(error) = self.engine.decide(&self.request, &mut self.progress) {
                drop(self.end(Err(error.into())));
            }
        }
        // Before a waiter or a hook can look at the request.
        self.open = None;
        if !self.is_journaled() {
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
