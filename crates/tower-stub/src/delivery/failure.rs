//! Tells the engine of panics and of our own errors, so that verification fails with their cause.

use crate::body::Body;
use crate::engine::{Engine, Incident};
use crate::error::{BoxError, Error, ErrorKind, causes, panic_message};
use crate::request::RecordedRequest;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::task::Poll;

/// Runs user code. A panic is noted, and goes on.
pub(super) fn note_panic<T>(
    engine: &Engine,
    request: impl FnOnce() -> RecordedRequest,
    run: impl FnOnce() -> T,
) -> T {
    catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|payload| {
        let message = panic_message(&*payload);
        engine.fail_request(&request(), format_args!("a closure panicked: {message}"));
        resume_unwind(payload)
    })
}

/// Notes an error that is a mistake in the test, and not a simulated failure.
pub(super) fn note_error(engine: &Engine, request: &RecordedRequest, error: &BoxError) {
    // An unmatched request has a report of its own.
    if let Some(error) =
        error.downcast_ref::<Error>().filter(|error| error.kind() != ErrorKind::Unmatched)
    {
        engine.fail_request(request, error);
    }
}

/// The same for a body that user code produces.
pub(super) fn watch(body: Body, engine: &Arc<Engine>, request: &RecordedRequest) -> Body {
    // Weak, so that a body which a stub holds does not keep its own layer alive.
    let (engine, request) = (Arc::downgrade(engine), request.clone());
    body.poll_with(move |body, cx| {
        let Some(engine) = engine.upgrade() else {
            return body.poll_next(cx);
        };
        let polled = note_panic(&engine, || request.clone(), || body.poll_next(cx));
        if let Poll::Ready(Some(Err(error))) = &polled {
            note_error(&engine, &request, error);
        }
        polled
    })
}

/// A body from the inner service. Its error fails no test, and is only told to whoever has asked.
pub(super) fn watch_forwarded(body: Body, engine: &Engine, request: &RecordedRequest) -> Body {
    let Some(hook) = engine.settings().on_incident.clone() else {
        return body;
    };
    let request = request.clone();
    on_error(body, move |error| hook(Incident::BrokenBody(&request, error)))
}

/// An upload from a connection. A client that stops sending has merely given up, but broken
/// framing is a failure, whoever reads it.
pub(super) fn watch_framing(body: Body, engine: &Arc<Engine>, request: &RecordedRequest) -> Body {
    let (engine, request) = (Arc::downgrade(engine), request.clone());
    on_error(body, move |error| {
        let why = causes(&**error).find_map(|cause| bad_framing(cause, &request));
        if let Some((why, engine)) = why.zip(engine.upgrade()) {
            engine.fail_request(&request, format_args!("its body cannot be parsed: {why}"));
        }
    })
}

fn on_error(body: Body, note: impl Fn(&BoxError) + Send + Unpin + 'static) -> Body {
    body.poll_with(move |body, cx| {
        let polled = body.poll_next(cx);
        if let Poll::Ready(Some(Err(error))) = &polled {
            note(error);
        }
        polled
    })
}

#[cfg_attr(not(feature = "http2"), expect(unused_variables))]
fn bad_framing(
    error: &(dyn std::error::Error + 'static),
    request: &RecordedRequest,
) -> Option<String> {
    #[cfg(feature = "http2")]
    if let Some(h2) = error.downcast_ref::<h2::Error>() {
        // curl gives up on an upload that was turned down by ending it early.
        let was_turned_down = matches!(request.outcome(), crate::request::Outcome::Response(status) if status.as_u16() >= 300);
        let is_malformed =
            h2.is_library() && h2.reason() == Some(h2::Reason::PROTOCOL_ERROR) && !was_turned_down;
        return is_malformed.then(|| "most likely it differs from its `content-length`".to_owned());
    }
    let kind = error.downcast_ref::<io::Error>()?.kind();
    matches!(kind, io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData)
        .then(|| error.to_string())
}
