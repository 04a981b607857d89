//! A connection, before any request is sent on it.

use super::head::wait;
use crate::engine::Engine;
use crate::network::Effect;
use crate::network::fault::Fault;
use crate::reply::Source;
use crate::request::{Outcome, Record, RecordedRequest};
use http::{Method, Request, Uri};
use std::sync::Arc;

fn connection_attempt(engine: &Engine, uri: Uri) -> RecordedRequest {
    let (mut head, ()) = Request::new(()).into_parts();
    (head.method, head.uri) = (Method::CONNECT, uri);
    RecordedRequest::of(Arc::new(Record::new(&mut head, engine.settings().secrets.clone())))
}

/// Journals a connection that ended before any request. `fail` notes its failure, if it is one,
/// before anybody can find it there.
#[cfg(feature = "tls")]
pub(crate) fn journal_connection(
    engine: &Engine,
    uri: Uri,
    outcome: Outcome,
    fail: impl FnOnce(&RecordedRequest) -> Option<crate::error::BoxError>,
) {
    let attempt = connection_attempt(engine, uri);
    attempt.record.set_outcome(outcome);
    let error = fail(&attempt);
    engine.journal_undecided(&attempt, &mut crate::engine::JournalState::New);
    engine.report_outcome(&attempt, error.as_ref());
}

/// Asks the engine whether a connection to `uri` fails, and if so waits as long as that takes.
pub(crate) async fn connect(engine: &Engine, uri: Uri) -> Result<(), Fault> {
    let attempt = connection_attempt(engine, uri);
    let Some(plan) = engine.decide_connection(&attempt) else {
        return Ok(());
    };
    let fault = match (plan.refusal().map(|refusal| refusal.effect), &plan.reply().source) {
        (Some(Effect::Fault(fault)), _) | (_, &Source::Fault(fault)) => fault,
        _ => unreachable!("only a connect fault fails a connection"),
    };
    wait(&attempt, &plan, plan.reply(), 0).await;
    attempt.record.set_outcome(Outcome::Fault(fault));
    engine.report_outcome(&attempt, None);
    Err(fault)
}
