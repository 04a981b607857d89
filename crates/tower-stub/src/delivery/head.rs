//! The head phase: the service acts, and the reply waits.

use super::front::{Failure, Front};
use super::in_flight::InFlight;
use super::{cut, failure, framing};
use crate::body::Body;
use crate::engine::{Forwarded, Plan, current_injector};
use crate::error::{Error, ErrorKind};
use crate::network::{Effect, Phase};
use crate::reply::{Reply, Source};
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
    let lost = match plan.effects(Phase::Head).next() {
        Some(Effect::Fault(fault)) => Failure::Fault(fault),
        Some(Effect::LostReply) => front.lost_reply(),
        _ => return produce(in_flight, plan, upload, front).await,
    };
    let is_fixed = !matches!(plan.reply().source, Source::Forward(_) | Source::Computed { .. });
    if is_fixed && plan.effects(Phase::Head).any(|effect| matches!(effect, Effect::Fault(_))) {
        in_flight.enter(Phase::Head);
        wait(plan, &Reply::OK, 0).await;
        return Err(lost);
    }
    // A reply that is lost was made first, with all that its making changes.
    if let Err(Failure::Error(error)) = produce(in_flight, plan, upload, front).await {
        failure::note_error(in_flight.engine, &in_flight.request, &error);
    }
    Err(lost)
}

async fn produce<'p>(
    in_flight: &mut InFlight<'_>,
    plan: &'p Plan<'_>,
    upload: &mut Body,
    front: &mut impl Front,
) -> Made<'p> {
    let request = in_flight.request.clone();
    let mut reply = Cow::Borrowed(plan.reply());
    wait(plan, &reply, 0).await;
    in_flight.enter(Phase::Head);

    let mut depth = 0;
    while let Source::Computed { responder, duplex } = &reply.source {
        let body = if *duplex { std::mem::take(upload) } else { Body::empty() };
        let computed = responder(request.clone(), body).await.within(&reply);
        depth += 1;
        wait(plan, &computed, depth).await;
        reply = Cow::Owned(computed);
    }

    let cut = cut::first(plan, &reply);
    let response = match &reply.source {
        Source::Bytes(bytes) => framing::respond(&request, &reply, bytes.clone().into(), cut),
        Source::Stream(make) => {
            let body = failure::watch(make()?, in_flight.engine, &request);
            framing::respond(&request, &reply, body, cut)
        }
        Source::Forward(target) => {
            let mut forwarded = in_flight.forwarded(plan, std::mem::take(upload));
            if let Some(target) = target {
                target.redirect(&mut forwarded)?;
            }
            framing::amend(&request, &reply, forward(plan, front, forwarded).await?, cut)
        }
        Source::Fault(fault) => return Err(Failure::Fault(*fault)),
        Source::Io(failure) => return Err(Failure::Io(failure.clone())),
        Source::Error(make) => return Err(Failure::Error(make())),
        Source::Computed { .. } => unreachable!("the loop above has run every responder"),
    };
    Ok((reply, response))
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
pub(super) async fn wait(plan: &Plan<'_>, reply: &Reply, depth: u64) {
    let delay = plan.delay(reply, depth);
    if !delay.is_zero() {
        tokio::time::sleep(delay).await;
    }
    for gate in reply.extras.iter().flat_map(|extras| &extras.gates) {
        gate.pass().await;
    }
    if let (Source::Fault(_) | Source::Io(_), Some(extras)) = (&reply.source, &reply.extras) {
        extras.on_failure.iter().for_each(|notice| notice.warn());
    }
}
