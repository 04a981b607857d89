//! Whether a run that ended without `finish` looks failed. A drop cannot tell `?` from success,
//! so this goes by what was recorded.

use super::capture::{Answer, BodyEnd, Exchange};
use crate::error::{Problem, problem};
use crate::format::document::Document;
use crate::secret::{Place, Secrets, StandIn, text};
use http::Uri;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// What the cassette that would be replaced holds for one method and path.
#[derive(Default)]
struct Earlier {
    entries: usize,
    statuses: BTreeSet<u16>,
    has_cut_body: bool,
}

/// The cassette that a run would replace. Hosts and queries are left out, since they often hold a
/// free port or the time.
#[derive(Default)]
pub(super) struct Replaced(HashMap<(String, String), Earlier>);

impl Replaced {
    /// A file that is missing or cannot be read holds nothing.
    pub(super) fn read(path: &Path, limit: usize) -> Self {
        let mut replaced = Self::default();
        let _ = Document::open(path, limit).and_then(|document| {
            document.each_item(|entry| {
                let field = |of: &str, key: &str| {
                    entry.get(of).and_then(|of| of.get(key)?.text().ok()).unwrap_or_default()
                };
                let path = field("request", "url")
                    .parse::<Uri>()
                    .map(|uri| uri.path().to_owned())
                    .unwrap_or_default();
                let earlier =
                    replaced.0.entry((field("request", "method").to_owned(), path)).or_default();
                earlier.entries += 1;
                earlier.statuses.extend(field("response", "status").parse::<u16>());
                earlier.has_cut_body |= entry
                    .get("response")
                    .and_then(|response| response.get("content")?.get("_cut"))
                    .is_some();
                Ok(())
            })
        });
        replaced
    }
}

/// Why the run looks failed, if it does. `fresh` are the exchanges among `ended` that no `finish` has seen.
pub(super) fn failure(
    fresh: &[Exchange],
    ended: &[Exchange],
    in_flight: &[Exchange],
    replaced: &Replaced,
    secrets: &Secrets,
) -> Option<Problem> {
    if let Some(open) = in_flight.first() {
        return Some(problem!("{} never finished", open.title(secrets)));
    }
    let mut last_answers = HashMap::new();
    for exchange in fresh {
        let title = || exchange.title(secrets);
        let failed = |why: &str| Some(problem!("{} failed: {}", title(), text::line(why, secrets)));
        let answered = match exchange.answer.as_ref()? {
            Answer::Failure(failure) => return failed(&failure.text),
            Answer::Response(answered) => answered,
        };
        let earlier = replaced.0.get(&key(exchange, secrets));
        match &answered.end {
            BodyEnd::Failed(failure) => return failed(&failure.text),
            BodyEnd::Unread if earlier.is_some_and(|earlier| !earlier.has_cut_body) => {
                return Some(problem!(
                    "the body of {} was not read, and the cassette has all of it",
                    title()
                ));
            }
            _ => last_answers
                .insert(key(exchange, secrets), (exchange, answered.status.as_u16(), earlier)),
        };
    }
    // An error status that a retry got past is part of a sound run.
    for (exchange, status, earlier) in last_answers.into_values() {
        let is_new_error = match earlier {
            Some(earlier) => status >= 400 && !earlier.statuses.contains(&status),
            None => matches!(status, 502..=504),
        };
        if is_new_error {
            return Some(problem!("{} ended with status {status}", exchange.title(secrets)));
        }
    }

    let mut counts: HashMap<_, usize> = HashMap::new();
    ended.iter().for_each(|exchange| *counts.entry(key(exchange, secrets)).or_default() += 1);
    let all: usize = replaced.0.values().map(|earlier| earlier.entries).sum();
    let is_part = ended.len() < all
        && counts.iter().all(|(key, count)| {
            replaced.0.get(key).is_some_and(|earlier| *count <= earlier.entries)
        });
    is_part
        .then(|| problem!("it made only {} of the cassette's {}", ended.len(), text::requests(all)))
}

fn key(exchange: &Exchange, secrets: &Secrets) -> (String, String) {
    (
        exchange.method.to_string(),
        secrets.mask_text(Place::Text, exchange.uri.path(), StandIn::Request),
    )
}
