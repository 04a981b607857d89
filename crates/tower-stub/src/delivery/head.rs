//! The head phase: the service acts, and the reply waits.

use super::front::{Answer, Failure, Front};
use super::in_flight::InFlight;
use super::{cut, failure, framing};
use crate::body::Body;
use crate::engine::{Forwarded, Plan, current_injector};
use crate::error::{Error, ErrorKind};
use crate::network::{Effect, Phase};
use crate::reply::{Reply, Source};
use crate::request::RecordedRequest;
use http::header::{IF_RANGE, RANGE};
use http::{Request, Response};
use std::borrow::Cow;

/// A response, and the reply that it was made from.
type Made<'p> = Result<(Cow<'p, Reply>, Response<Body>), Failure>;

/// Takes `upload` if the reply passes it on.
pub(super) async fn make<'p>(
    in_flight: &mut InFlight<'_>,
    plan: &'p Plan<'_>,
    upload: &mut Body,
    front: &mut impl Front,
) -> Made<'p> {
    // The inner service acts once it is called, and a forwarded request waits before it leaves.
    if !matches!(plan.reply().source, Source::Forward(_)) {
        in_flight.begin_acting(front)?;
    }
    let replies = act(&in_flight.request, plan, upload).await?;
    let is_fixed = !matches!(plan.reply().source, Source::Forward(_) | Source::Computed { .. });
    let lost = match plan.effects(Phase::Head).next() {
        // The network's fault takes the place of a fixed reply, and of that reply's own waiting.
        Some(Effect::Fault(fault)) if is_fixed => {
            wait(&in_flight.request, plan, &Reply::OK, 0).await;
            return Err(Failure::Fault(fault));
        }
        Some(Effect::Fault(fault)) => Some(Failure::Fault(fault)),
        Some(Effect::LostReply) => Some(front.lost_reply()),
        _ => None,
    };

    let mut last = Cow::Borrowed(plan.reply());
    for (reply, depth) in replies.into_iter().zip(0..) {
        wait(&in_flight.request, plan, &reply, depth).await;
        last = reply;
    }

    match (respond(in_flight, plan, &last, upload, front).await, lost) {
        (answer, None) => Ok((last, answer?)),
        (answer, Some(lost)) => {
            if let Err(Failure::Error(error)) = answer {
                failure::note_error(in_flight.engine, &in_flight.request, &error);
            }
            Err(lost)
        }
    }
}

/// Runs the user's closures. Returns the plan's reply, and then each that a closure gave.
async fn act<'p>(
    request: &RecordedRequest,
    plan: &'p Plan<'_>,
    upload: &mut Body,
) -> Result<Vec<Cow<'p, Reply>>, Error> {
    let (mut replies, mut reply) = (Vec::new(), Cow::Borrowed(plan.reply()));
    while let Source::Computed { responder, duplex } = &reply.source {
        let body = if *duplex { std::mem::take(upload) } else { Body::empty() };
        let computed = responder(request.clone(), body).await?.within(&reply);
        replies.push(std::mem::replace(&mut reply, Cow::Owned(computed)));
    }
    replies.push(reply);
    Ok(replies)
}

async fn respond(
    in_flight: &mut InFlight<'_>,
    plan: &Plan<'_>,
    reply: &Reply,
    upload: &mut Body,
    front: &mut impl Front,
) -> Answer {
    let request = in_flight.request.clone();
    let cut = cut::first(plan, reply);
    match &reply.source {
        Source::Bytes(bytes) => Ok(framing::of_bytes(&request, reply, bytes.clone(), cut)?),
        Source::Stream(pieces) => {
            let body = failure::watch(pieces.open()?, in_flight.engine, &request);
            Ok(framing::of_stream(&request, reply, body, cut)?)
        }
        Source::Forward(target) => {
            in_flight.begin_acting(front)?;
            let mut forwarded = in_flight.forwarded(plan, std::mem::take(upload));
            front.prepare_forward(&mut forwarded);
            if reply.serves_ranges() {
                // We take the range, and so need all of the body.
                forwarded.headers_mut().remove(RANGE);
                forwarded.headers_mut().remove(IF_RANGE);
            }
            if let Some(target) = target {
                target.redirect(&mut forwarded)?;
            }
            let response = forward(plan, front, forwarded).await?;
            let watch = |body| failure::watch_forwarded(body, in_flight.engine, &request);
            Ok(framing::amend(&request, reply, response.map(watch), cut)?)
        }
        Source::Fault(fault) => Err(Failure::Fault(*fault)),
        Source::Io(failure) => Err(Failure::Io(failure.clone())),
        Source::Error(make) => Err(Failure::Error(make())),
        Source::Computed { .. } => unreachable!("`act` has run every closure"),
    }
}

async fn forward(plan: &Plan<'_>, front: &mut impl Front, request: Request<Body>) -> Forwarded {
    let Some(hook) = plan.forward_hook() else {
        return front.forward(request).await;
    };
    if current_injector().is_some() {
        let why =
            "a sweep never records: open the cassette inside the swept test, where it only replays";
        return Err(Error::new(ErrorKind::Record, why).into());
    }
    let (request, finish) = hook.begin(request);
    finish(front.forward(request).await)
}

/// Waits for a reply's delays, and then for its gates.
pub(super) async fn wait(request: &RecordedRequest, plan: &Plan<'_>, reply: &Reply, depth: u64) {
    let delay = plan.delay(reply, depth);
    if !delay.is_zero() {
        tokio::time::sleep(delay).await;
    }
    for gate in reply.extras.iter().flat_map(|extras| &extras.gates) {
        gate.pass(request).await;
    }
    if let (Source::Fault(_) | Source::Io(_), Some(extras)) = (&reply.source, &reply.extras) {
        extras.on_failure.iter().for_each(|notice| notice.warn());
    }
}
