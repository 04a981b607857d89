//! How the real service differs from its recording, apart from mere values.

use super::capture::{Answer, Exchange};
use crate::body::Body;
use crate::content::MediaType;
use crate::content::coding::{self, Decoded};
use crate::content::json::push_field;
use crate::error::{Advice, Error, ErrorKind, problem};
use crate::layer::StubLayer;
use crate::request::Outcome;
use crate::secret::text;
use futures_util::FutureExt;
use http::{HeaderMap, Request};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use tower_service::Service;

const CHANGES_SHOWN: usize = 20;

pub(super) fn check(
    recording: &StubLayer,
    exchanges: &[Exchange],
    name: &str,
) -> Result<(), Error> {
    // A copy, so that sequences start from their beginning in every check.
    let replay = StubLayer { engine: Arc::new(recording.engine.fresh_copy()) };
    let secrets = recording.engine.settings().secrets();
    let mut reports: Vec<String> = Vec::new();
    for exchange in exchanges {
        let changes = changes(&replay, exchange);
        let mut report = exchange.title(secrets);
        for change in changes.iter().take(CHANGES_SHOWN) {
            report += &format!("\n  {}", text::line(change, secrets));
        }
        if changes.len() > CHANGES_SHOWN {
            report += &format!("\n  and {} more", changes.len() - CHANGES_SHOWN);
        }
        if !changes.is_empty() && !reports.contains(&report) {
            reports.push(report);
        }
    }
    if reports.is_empty() {
        return Ok(());
    }
    let why = problem!("the service has drifted from {name}\n{}", reports.join("\n"));
    Err(why.advise(Advice::RecordAgain).into_error(ErrorKind::Drift))
}

/// Puts the request to the recording, so that it is paired as a replay would pair it.
fn changes(replay: &StubLayer, exchange: &Exchange) -> Vec<String> {
    let mut request = Request::new(Body::from(exchange.request.body.clone()));
    *request.method_mut() = exchange.method.clone();
    *request.uri_mut() = exchange.uri.clone();
    *request.headers_mut() = exchange.request.headers.clone();
    // Nothing here is delayed, so only a fault leaves the answer unready.
    let recorded = replay.service().call(request).now_or_never().and_then(Result::ok);
    let before = replay.journal().last().map_or(Outcome::Unmatched, |request| request.outcome());

    let (recorded, status, live) = match (recorded, &exchange.answer) {
        _ if before == Outcome::Unmatched => return vec!["is not in the recording".to_owned()],
        (Some(recorded), Some(Answer::Response(live))) => (recorded, &live.status, &live.message),
        (None, Some(Answer::Response(live))) => {
            let status = live.status.as_u16();
            return vec![format!("failed with {before}, and now has status {status}")];
        }
        (Some(_), Some(Answer::Failure(failure))) => {
            return vec![format!("had status {before}, and now fails: {}", failure.text)];
        }
        _ => return Vec::new(),
    };
    if recorded.status() != *status {
        // The rest of another status's response is bound to differ.
        return vec![format!("status was {before}, and is now {}", status.as_u16())];
    }
    let mut changes = Vec::new();
    let (was, is) = (media_type(recorded.headers()), media_type(&live.headers));
    if was != is {
        changes.push(format!("content type was {was}, and is now {is}"));
    }
    let limit = replay.engine.settings().limits.file_size;
    let recorded = recorded.into_body().into_bytes().now_or_never().and_then(Result::ok);
    // Plain text such as `42` is JSON only by accident.
    let is_json =
        |value: &Value| value.is_object() || value.is_array() || MediaType(&was).is_json();
    let shape = |bytes: &[u8]| {
        let mut shape = Shape::default();
        shape.add(&serde_json::from_slice(bytes).ok().filter(is_json)?);
        Some(shape)
    };
    if let (Some(recorded), Decoded::Whole(live), true) =
        (recorded, coding::decode(&live.headers, &live.body, limit, &mut []), live.complete)
    {
        match (shape(&recorded), shape(&live)) {
            (Some(was), Some(is)) => was.compare(&is, "$", &mut changes),
            (Some(_), None) if MediaType(&was).is_json() && is == was => {
                changes.push("the body is no longer JSON".to_owned())
            }
            _ => {}
        }
    }
    changes
}

fn media_type(headers: &HeaderMap) -> String {
    match MediaType::of(headers).essence() {
        essence if essence.is_empty() => "none".to_owned(),
        essence => essence,
    }
}

/// The types that occur at one path. An array's items are merged, so that their
/// number and order do not count, and an empty array says nothing about them.
#[derive(Default)]
struct Shape {
    types: BTreeSet<&'static str>,
    fields: BTreeMap<String, Shape>,
    items: Option<Box<Shape>>,
}

impl Shape {
    fn add(&mut self, value: &Value) {
        let name = match value {
            Value::Null => "null",
            Value::Bool(_) => "a boolean",
            Value::Number(_) => "a number",
            Value::String(_) => "a string",
            Value::Array(items) => {
                items.iter().for_each(|item| self.items.get_or_insert_default().add(item));
                "an array"
            }
            Value::Object(fields) => {
                fields.iter().for_each(|(name, field)| {
                    self.fields.entry(name.clone()).or_default().add(field)
                });
                OBJECT
            }
        };
        self.types.insert(name);
    }

    fn names(&self) -> String {
        Vec::from_iter(self.types.iter().copied()).join(" or ")
    }

    fn compare(&self, now: &Self, path: &str, changes: &mut Vec<String>) {
        if !now.types.is_subset(&self.types) {
            changes.push(format!("{path} was {}, and is now {}", self.names(), now.names()));
        }
        if let (Some(was), Some(is)) = (&self.items, &now.items) {
            was.compare(is, &format!("{path}[*]"), changes);
        }
        if !self.types.contains(OBJECT) || !now.types.contains(OBJECT) {
            return;
        }
        for name in self.fields.keys().chain(now.fields.keys()).collect::<BTreeSet<_>>() {
            let mut path = path.to_owned();
            push_field(&mut path, name);
            match (self.fields.get(name), now.fields.get(name)) {
                (Some(was), Some(is)) => was.compare(is, &path, changes),
                (None, Some(is)) => changes.push(format!("{path} was added, as {}", is.names())),
                (_, None) => changes.push(format!("{path} is gone")),
            }
        }
    }
}

const OBJECT: &str = "an object";
