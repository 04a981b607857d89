//! The upload phase: a request's body is read for the engine, and then passed on.

use super::InFlight;
use crate::body::Body;
use crate::body::limits::{Limits, RequestBodyLimit};
use crate::delivery::drain;
use crate::delivery::front::Failure;
use crate::delivery::pace::Pace;
use crate::delivery::sending::{self, Sending, unless_it_fails};
use crate::delivery::upload::{self, Taken};
use crate::engine::{Extent, JournalState, Plan};
use crate::error::{Advice, ErrorKind, problem};
use crate::network::{Direction, Phase};
use crate::reply::Reply;
use http::Request;
use std::future::poll_fn;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

/// How long an unmatched request on a connection may take to send its body.
const PEEK_TIMEOUT: Duration = Duration::from_secs(1);

impl InFlight<'_> {
    pub(super) async fn read(&mut self, extent: Extent) -> Result<(), Failure> {
        self.enter(Phase::Upload);
        if extent != Extent::Peek && !self.is_uploading() {
            self.start_upload(extent);
        }
        self.progress.read = Some(extent);
        match extent {
            Extent::Start => return sending::check(self.sending.clone()).await,
            Extent::Peek => self.peek_body().await,
            Extent::Whole => unless_it_fails(self.sending.clone(), self.read_whole()).await?,
        }
        self.store_body();
        Ok(())
    }

    fn start_upload(&mut self, extent: Extent) {
        let network = self.engine.upload_network(&self.request, &self.progress);
        let pace = Pace::new(self.engine, network.as_deref(), Direction::Up, None);
        let connection = self.request.record.connection;
        self.sending = (!connection.over_wire).then(Sending::default);
        self.upload.send_through(|body| {
            let is_beside = extent == Extent::Start;
            let body = match &self.sending {
                // The client sends on while the service is busy, or the network is.
                Some(sending) if is_beside || pace.takes_time() => {
                    sending.send(body, &self.request).read_ahead()
                }
                Some(sending) => sending.send(body, &self.request),
                None if is_beside && !connection.http2 => drain::linger(body),
                None => body,
            };
            pace.apply(body)
        });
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
        read.await?;
        if self.upload.is_done() {
            return Ok(());
        }
        let why = problem!("the body of {} is over {limit} bytes", self.request);
        Err(why.advise(Advice::RaiseRequestBodyOrStream).into_error(ErrorKind::Limit).into())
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

    pub(super) fn store_body(&mut self) {
        self.request.content = Some(self.upload.content());
        self.progress.has_body = self.upload.is_done();
    }

    /// If the journal lacks the body, it gets a copy on the way.
    pub(in crate::delivery) fn take_upload(&mut self, reply: &Reply) -> Taken {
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
    pub(in crate::delivery) fn forwarded(
        &mut self,
        plan: &Plan<'_>,
        mut body: Body,
    ) -> Request<Body> {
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
}
