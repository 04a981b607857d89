//! Carries out the engine's plan, phase by phase. Every front calls [`exchange`].
//!
//! | [`Phase`] | What happens | Where |
//! |---|---|---|
//! | connect, accept | the route or the stub may refuse the request | [`refuse`] |
//! | upload | the request's body is read, as far as the engine asks | [`in_flight`], [`upload`], [`sending`], [`drain`] |
//! | head | the service acts, and then the reply waits | [`head`] |
//! | body | the response's body is paced and cut | [`download`] |

#[cfg(any(feature = "connector", feature = "tls"))]
pub(crate) mod connection;
mod cut;
mod download;
mod drain;
mod ending;
mod failure;
mod framing;
mod front;
#[cfg(feature = "decoding")]
mod gzip;
mod head;
mod in_flight;
mod open;
mod pace;
mod ranges;
mod sending;
mod upload;

#[cfg(any(feature = "connector", feature = "server"))]
pub(crate) use self::drain::linger;
#[cfg(any(feature = "connector", feature = "server"))]
pub(crate) use self::front::BodyEnder;
pub(crate) use self::front::{Failure, Front, call_inner};
#[cfg(any(feature = "connector", feature = "server"))]
pub(crate) use self::open::ConnectionEnd;

use self::front::Answer;
use self::in_flight::InFlight;
use self::sending::unless_it_fails;
use self::upload::Taken;
use crate::body::Body;
use crate::engine::{Engine, Plan};
use crate::network::{Effect, Phase};
use crate::reply::{Reply, Source};
use crate::system::budget::Budget;
use http::{Request, Response};
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

/// The request has arrived once this is called, so await it at once. It never ends if the
/// client is to meet silence.
pub(crate) fn exchange(
    engine: &Arc<Engine>,
    request: Request<Body>,
    mut front: impl Front,
) -> impl Future<Output = Answer> {
    // Outside the future, which would otherwise keep room for the request too.
    let mut in_flight = InFlight::new(engine, request, &front);
    async move {
        Budget::spend_one().await;
        let plan = match in_flight.decide(&mut front).await {
            Ok(plan) => plan,
            Err(failure) => return in_flight.end(Err(failure)),
        };
        match instant_response(&in_flight, &plan) {
            Some(response) => match in_flight.begin_acting(&front) {
                Ok(()) => in_flight.end_at_once(response),
                Err(failure) => in_flight.end(Err(failure)),
            },
            // Boxed, so that the common case does not pay for this state.
            None => Box::pin(carry_out(&mut in_flight, plan, front)).await,
        }
    }
}

/// Fixed bytes with nothing to simulate, which pass through every phase at once.
fn instant_response(in_flight: &InFlight<'_>, plan: &Plan<'_>) -> Option<Response<Body>> {
    let reply = plan.reply();
    let Source::Bytes(bytes) = &reply.source else {
        return None;
    };
    let is_plain = reply.extras.is_none() && !reply.status.is_some_and(|s| s.is_informational());
    let is_at_once = !download::is_too_long_for_its_head(&in_flight.request, bytes);
    (is_plain && is_at_once && plan.is_direct() && in_flight.has_body())
        .then(|| framing::of_plain_bytes(&in_flight.request, reply, bytes.clone()))
}

async fn carry_out(in_flight: &mut InFlight<'_>, plan: Plan<'_>, front: impl Front) -> Answer {
    let (engine, request) = (in_flight.engine, in_flight.request.clone());
    let (mut upload, sending) = (in_flight.take_upload(plan.reply()), in_flight.sending.clone());
    let answer = {
        let mut phases =
            pin!(unless_it_fails(sending.clone(), phases(in_flight, &plan, &mut upload, front)));
        poll_fn(|cx| failure::note_panic(engine, || request.clone(), || phases.as_mut().poll(cx)))
            .await
    };
    if matches!(answer, Err(Failure::Fault(fault)) if fault.is_silence()) {
        // The upload is kept, since a silent peer does not end it.
        drop(in_flight.end(answer));
        return unless_it_fails(sending, pending()).await;
    }
    drop(upload);
    in_flight.end(answer)
}

async fn phases(
    in_flight: &mut InFlight<'_>,
    plan: &Plan<'_>,
    upload: &mut Taken,
    mut front: impl Front,
) -> Answer {
    // Connect and accept.
    if plan.refusal().is_some() || plan.reply().is_refusal() {
        return refuse(in_flight, plan, upload).await;
    }

    // Upload. It has been read by now, unless it goes on beside the later phases.
    in_flight.enter(Phase::Upload);
    if plan.effects(Phase::Upload).any(|effect| effect == Effect::Pause) {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }

    // Head.
    let (reply, response) = head::make(in_flight, plan, &mut upload.body, &mut front).await?;
    sending::check(in_flight.sending.clone()).await?;
    framing::check_final(&in_flight.request, response.status())?;

    // Body.
    in_flight.enter(Phase::Body);
    Ok(download::begin(in_flight, plan, &reply, response, upload.rest(), &front))
}

async fn refuse(in_flight: &mut InFlight<'_>, plan: &Plan<'_>, upload: &mut Taken) -> Answer {
    let (refusal, reply) = (plan.refusal(), plan.reply());
    in_flight.enter(match (refusal, &reply.source) {
        (Some(refusal), _) => refusal.phase,
        (None, Source::Fault(fault)) => fault.phase(),
        (None, _) => Phase::Connect,
    });
    head::wait(&in_flight.request, plan, reply, 0).await;
    match (refusal.map(|refusal| refusal.effect), &reply.source) {
        (Some(Effect::Status(status, text)), _) => {
            let reply = if text.is_empty() { Reply::OK } else { Reply::text(text) }.status(status);
            let response = framing::of_plain_bytes(&in_flight.request, &reply, text.into());
            Ok(response.map(|body| drain::beside(body, upload.rest())))
        }
        (Some(Effect::Fault(fault)), _) | (_, &Source::Fault(fault)) => Err(Failure::Fault(fault)),
        (_, Source::Io(failure)) => Err(Failure::Io(failure.clone())),
        _ => unreachable!("nothing else refuses a request"),
    }
}
