//! The body phase: a response's body on its way to the client.

use super::front::Front;
use super::in_flight::InFlight;
use super::open::OpenExchange;
use super::pace::Pace;
use super::{cut, drain, ending};
use crate::body::{BUFFER_BYTES, Body, Length};
use crate::engine::Plan;
use crate::network::{Direction, Effect, Phase};
use crate::reply::{Pieces, Reply, Source};
use crate::request::RecordedRequest;
use crate::system::budget::Budget;
use bytes::Bytes;
use http::Response;
use http::header::CONTENT_LENGTH;
use http_body::Body as _;
use std::task::{Poll, ready};
use std::time::Duration;

/// `upload` is what the reply has left of the request's body.
pub(super) fn begin(
    in_flight: &mut InFlight<'_>,
    plan: &Plan<'_>,
    reply: &Reply,
    response: Response<Body>,
    upload: Body,
    front: &impl Front,
) -> Response<Body> {
    let (request, extras) = (&in_flight.request, reply.extras.as_deref());
    let (head, mut body) = response.into_parts();
    let length =
        if head.headers.contains_key(CONTENT_LENGTH) { Length::Known } else { body.length() };
    if let Some(injector) = &in_flight.engine.settings().injector {
        injector.note_response(request, !body.is_end_stream());
    }

    body = without_empty_chunks(body);
    let mut cut = cut::first(plan, reply);
    for effect in plan.effects(Phase::Body) {
        if let Effect::CutPartWay(fault) = effect {
            (body, cut) = cut::part_way(body, cut, fault);
        }
    }
    let cut = cut::harmful(&body, cut);
    body = cut::apply(body, cut);
    if body.is_end_stream() {
        // A connection says so in the head.
        body = Body::empty();
    }
    let pace = Pace::new(in_flight.engine, plan.network(), Direction::Down, extras);
    // Only polling moves a user's stream on, or a transfer that others depend on.
    let is_live = matches!(reply.source, Source::Stream(Pieces::Live(_)));
    let must_move = is_live || pace.is_shared();
    let mut open = in_flight.open.take();
    if matches!(reply.source, Source::Bytes(_) | Source::Stream(Pieces::Fixed(_))) {
        body = foresee_end(body, &pace, &mut open);
    }
    body = pace.apply(body);
    if body.whole().is_none_or(|bytes| is_too_long_for_its_head(request, &bytes)) {
        body = ending::apply(body, cut, length, request.record.clone(), open, front);
    } else {
        open.into_iter().for_each(OpenExchange::finish);
    }
    body = beside_upload(in_flight, body, upload, must_move);
    body = with_notice(body, reply, request);
    Response::from_parts(head, as_received(body))
}

/// Fixed bytes count as sent with their head, unless a connection has to wait for its reader.
pub(super) fn is_too_long_for_its_head(request: &RecordedRequest, bytes: &Bytes) -> bool {
    bytes.len() > BUFFER_BYTES && request.record.connection.over_wire
}

/// A small, fixed body that takes no time counts as sent with its head. A connection sends a slower one
/// whether or not it is read. The layer leaves it until it is, and so works out when it would end.
fn foresee_end(body: Body, pace: &Pace, open: &mut Option<OpenExchange>) -> Body {
    let Some(exchange) = open else { return body };
    let (body, size) = body.measure(ending::is_stall);
    match size.and_then(|size| pace.time_of(&size)) {
        Some(Duration::ZERO) => open.take().into_iter().for_each(OpenExchange::finish),
        Some(time) if !exchange.record.connection.over_wire => exchange.finish_in(time),
        _ => {}
    }
    body
}

/// Lets the two directions move on their own. `must_move` says that `body` has to even with no upload.
fn beside_upload(in_flight: &InFlight<'_>, body: Body, upload: Body, must_move: bool) -> Body {
    let is_in_process = !in_flight.request.record.connection.over_wire;
    let body = match &in_flight.sending {
        _ if body.is_end_stream() => body,
        // What is ready now arrives with the head, whatever becomes of the upload.
        Some(sending) if in_flight.is_uploading() => sending.clone().after_head(body).read_ahead(),
        _ if must_move && is_in_process => body.read_ahead(),
        _ => body,
    };
    if in_flight.is_uploading() { drain::beside(body, upload) } else { body }
}

/// HTTP/1 cannot carry an empty chunk, and an HTTP/2 client takes many for an attack.
fn without_empty_chunks(body: Body) -> Body {
    if body.whole().is_some() {
        return body;
    }
    body.skipping(|frame| frame.data_ref().is_some_and(Bytes::is_empty))
}

/// Each frame spends the task's budget, and nothing follows an error or the trailers.
fn as_received(body: Body) -> Body {
    if body.whole().is_some() {
        return body;
    }
    let (mut budget, mut has_ended) = (Budget::default(), false);
    body.poll_with(move |body, cx| {
        if has_ended {
            return Poll::Ready(None);
        }
        let item = ready!(budget.poll(cx, |cx| body.poll_next(cx)));
        has_ended = !matches!(&item, Some(Ok(frame)) if frame.is_data());
        Poll::Ready(item)
    })
}

/// Says where the failure of a replayed body comes from, once the client meets it.
fn with_notice(body: Body, reply: &Reply, request: &RecordedRequest) -> Body {
    let Some(notice) = reply.extras.as_ref().and_then(|extras| extras.on_failure.clone()) else {
        return body;
    };
    let record = request.record.clone();
    body.poll_with(move |body, cx| {
        let polled = body.poll_next(cx);
        if matches!(polled, Poll::Ready(Some(Err(_)))) || record.cut.get().is_some() {
            notice.warn();
        }
        polled
    })
}
