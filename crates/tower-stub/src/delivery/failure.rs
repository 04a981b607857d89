//! Tells the engine of panics and of our own errors, so that verification fails with their cause.

use crate::body::Body;
use crate::engine::Engine;
use crate::error::{BoxError, Error, ErrorKind, panic_message};
use crate::request::RecordedRequest;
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
