//! The settings under which an unmatched request would have been served.

use super::Entry;
use super::near_miss::query_differences;
use crate::error::{Advice, Ignorable};
use crate::matcher::Memo;
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::url::is_loopback;
use std::sync::Arc;

/// A request that differs in more than this is another request.
const MOST_IGNORED: usize = 6;

/// `near` are the closest stubs, in order.
pub(super) fn advice<'a>(
    request: &RecordedRequest,
    mut near: impl Iterator<Item = &'a Arc<Entry>>,
    memo: &Memo,
) -> impl Iterator<Item = Advice> {
    let ignore = near.find_map(|entry| ignorable(entry, request, memo));
    // What was recorded for this very host is no server of the program's own.
    let is_recorded = ignore.as_ref().is_some_and(|all| !matches!(all[..], [Ignorable::Host, ..]));
    let local = request.origin().host().filter(|host| is_loopback(host) && !is_recorded);
    let bypass = local.map(|host| Advice::Bypass(host.trim_matches(['[', ']']).to_owned()));
    ignore.map(Advice::Ignore).into_iter().chain(bypass)
}

/// Every difference from a recorded request, if each can be left out.
fn ignorable(entry: &Entry, request: &RecordedRequest, memo: &Memo) -> Option<Vec<Ignorable>> {
    let stub = &entry.stub;
    if !(stub.is_recorded
        && stub.method_matches(request.method())
        && stub.url.path.matches(&request.path()))
    {
        return None;
    }
    let has_other_origin = stub.url.host.is_some() && !stub.url.origin_matches(&request.origin());
    let mut all = Vec::from_iter(has_other_origin.then_some(Ignorable::Host));
    for (name, ..) in query_differences(&stub.url, request, memo) {
        all.push(Ignorable::Query(String::from_utf8(name.to_vec()).ok()?));
    }
    for condition in &stub.conditions {
        if condition.is_user_code() {
            return None;
        }
        if !condition.holds(request, memo).guess() {
            all.extend(condition.ignorable(request)?);
        }
    }
    // A name that a report would mask, escape or shorten cannot be copied from it.
    let is_plain = |one: &Ignorable| match one {
        Ignorable::Host => true,
        Ignorable::Query(name) | Ignorable::Json(name) => {
            text::line(name, request.secrets()) == *name
        }
    };
    ((1..=MOST_IGNORED).contains(&all.len()) && all.iter().all(is_plain)).then_some(all)
}
