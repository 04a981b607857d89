//! Carries out the engine's plan: time, bytes and faults. Every front calls [`exchange`].

#[cfg(any(feature = "connector", feature = "tls"))]
pub(crate) mod connection;
mod cut;
mod failure;
mod framing;
mod front;
mod in_flight;
mod pace;
mod upload;

#[cfg(any(feature = "connector", feature = "server"))]
pub(crate) use self::front::BodyEnder;
pub(crate) use self::front::{Failure, Front, call_inner};

use self::in_flight::InFlight;
use crate::body::{Body, Length};
use crate::engine::{Engine, Forwarded, Injected, Plan, current_injector};
use crate::error::{Error, ErrorKind};
use crate::network::NetworkFault;
use crate::reply::{Reply, Source};
use crate::request::{Outcome, RecordedRequest};
use http::header::CONTENT_LENGTH;
use http::{Request, Response};
use http_body::Body as _;
use std::borrow::Cow;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

type Answer = Result<Response<Body>, Failure>;

/// The request has arrived once this is called, so await it at once.
pub(crate) fn exchange(
    engine: &Arc<Engine>,
    request: Request<Body>,
    front: impl Front,
) -> impl Future<Output = Answer> {
    // Outside the future, which would otherwise keep room for the request too.
    let mut in_flight = InFlight::new(engine, request, front.connection());
    async move { answer(&mut in_flight, front).await }
}

async fn answer(in_flight: &mut InFlight<'_>, front: impl Front) -> Answer {
    let engine = in_flight.engine;
    let answer = match in_flight.decide().await {
        Ok(plan) => match instant_answer(in_flight, &plan) {
            Some(response) if in_flight.request.record.bodiless => {
                in_flight.request.record.set_instant_response(response.status());
                in_flight.end(None);
                return Ok(response);
            }
            Some(response) => Ok(response),
            None => {
                let request = in_flight.request.clone();
                // Boxed, so that the common case does not pay for this state.
                let mut delivery = Box::pin(deliver(in_flight, plan, front));
                poll_fn(|cx| {
                    failure::note_panic(engine, || request.clone(), || delivery.as_mut().poll(cx))
                })
                .await
            }
        },
        Err(error) => Err(Failure::Error(error)),
    };
    if let Err(Failure::Error(error)) = &answer {
        failure::note_error(engine, &in_flight.request, error);
    }
    in_flight.request.record.set_outcome(match &answer {
        Ok(response) => Outcome::Response(response.status()),
        Err(Failure::Fault(fault)) => Outcome::Fault(*fault),
        Err(Failure::Io(_) | Failure::Error(_)) => Outcome::Error,
    });
    in_flight.end(match &answer {
        Err(Failure::Error(error)) => Some(error),
        _ => None,
    });
    answer
}

/// Fixed bytes with nothing to simulate.
fn instant_answer(in_flight: &InFlight<'_>, plan: &Plan<'_>) -> Option<Response<Body>> {
    let reply = plan.reply();
    match &reply.source {
        Source::Bytes(bytes)
            if reply.extras.is_none() && plan.is_direct() && in_flight.is_read() =>
        {
            Some(framing::respond(&in_flight.request, reply, bytes.clone().into(), None))
        }
        _ => None,
    }
}

async fn deliver(in_flight: &mut InFlight<'_>, plan: Plan<'_>, front: impl Front) -> Answer {
    let upload = in_flight.take_body();
    let lost = match (plan.injected(), plan.network_fault()) {
        (Some(Injected::Fault(fault)), _) => return Err(Failure::Fault(fault)),
        (Some(Injected::Status(status)), _) => {
            const TEXT: &str = "injected by the sweep";
            let reply = Reply::text(TEXT).status(status);
            return Ok(framing::respond(&in_flight.request, &reply, TEXT.into(), None));
        }
        (_, Some(NetworkFault::Fail(fault))) => {
            tracing::debug!(request = %in_flight.request, ?fault, "lost on the network");
            if fault.is_connect()
                || !matches!(plan.reply().source, Source::Forward(_) | Source::Computed { .. })
            {
                wait(&plan, &Reply::OK, 0).await;
                return Err(Failure::Fault(fault));
            }
            Failure::Fault(fault)
        }
        (Some(Injected::LostReply), _) => front.lost_reply(),
        (injected, _) => {
            if injected == Some(Injected::Pause) {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
            return produce(in_flight, &plan, upload, front).await;
        }
    };
    // A reply that is lost was made first, with all that its making changes.
    if let Err(Failure::Error(error)) = produce(in_flight, &plan, upload, front).await {
        failure::note_error(in_flight.engine, &in_flight.request, &error);
    }
    Err(lost)
}

async fn produce(
    in_flight: &mut InFlight<'_>,
    plan: &Plan<'_>,
    mut upload: Body,
    mut front: impl Front,
) -> Answer {
    let request = in_flight.request.clone();
    let mut reply = Cow::Borrowed(plan.reply());
    wait(plan, &reply, 0).await;

    let mut depth = 0;
    while let Source::Computed { responder, duplex } = &reply.source {
        let body = if *duplex { std::mem::take(&mut upload) } else { Body::empty() };
        let computed = responder(request.clone(), body).await.within(&reply);
        depth += 1;
        wait(plan, &computed, depth).await;
        reply = Cow::Owned(computed);
    }

    let extras = reply.extras.as_deref();
    let network_cut = match plan.network_fault() {
        Some(NetworkFault::Cut(bytes, fault)) => Some((bytes, fault)),
        _ => None,
    };
    let cuts = [extras.and_then(|extras| extras.cut), network_cut];
    let cut = cuts.into_iter().flatten().min_by_key(|(bytes, _)| *bytes);
    let response = match &reply.source {
        Source::Bytes(bytes) => framing::respond(&request, &reply, bytes.clone().into(), cut),
        Source::Stream(make) => {
            let body = failure::watch(make()?, in_flight.engine, &request);
            framing::respond(&request, &reply, body, cut)
        }
        Source::Forward(target) => {
            let mut forwarded = in_flight.forwarded(std::mem::take(&mut upload));
            if let Some(target) = target {
                target.redirect(&mut forwarded)?;
            }
            framing::amend(&request, &reply, forward(plan, &mut front, forwarded).await?, cut)
        }
        Source::Fault(fault) => return Err(Failure::Fault(*fault)),
        Source::Io(failure) => return Err(Failure::Io(failure.clone())),
        Source::Error(make) => return Err(Failure::Error(make())),
        Source::Computed { .. } => unreachable!("the loop above has run every responder"),
    };

    let bandwidths = [extras.and_then(|extras| extras.bandwidth), plan.download_bandwidth()];
    let bandwidth = bandwidths.into_iter().flatten().min();

    let length = Length::known_if(response.headers().contains_key(CONTENT_LENGTH));
    Ok(response.map(|body| {
        if let Some(injector) = &in_flight.engine.settings().injector {
            injector.note_response(&request, !body.is_end_stream());
        }
        let (body, cut) = match plan.injected() {
            Some(Injected::BodyFault(fault)) => cut::part_way(body, cut, fault),
            _ => (body, cut),
        };
        let body = cut::apply(body, cut, length, request.record.clone(), &front);
        let body =
            pace::apply(with_notice(body, &reply, &request), bandwidth, extras, plan.time_scale());
        if in_flight.is_read() { body } else { upload::drain_beside(body, upload) }
    }))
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
async fn wait(plan: &Plan<'_>, reply: &Reply, depth: u64) {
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
