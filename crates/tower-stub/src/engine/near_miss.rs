//! How far a request is from a stub, and in what.

use super::Entry;
use crate::matcher::{Memo, Miss};
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::url::{Origin, UrlPattern};
use std::collections::BTreeSet;
use std::sync::Arc;

/// How far a request is from a stub. A missed condition counts 1. A wrong
/// path counts more the less alike it is, so that a typo still ranks close.
pub(super) struct NearMiss<'a> {
    pub(super) entry: &'a Arc<Entry>,
    pub(super) distance: f64,
    /// A line for each miss. `None` while ranking: only the stubs that are shown need words.
    pub(super) misses: Option<String>,
}

impl<'a> NearMiss<'a> {
    /// `closure_misses` are the users' conditions that said no, sorted. The others count as met.
    pub(super) fn measure(
        entry: &'a Arc<Entry>,
        request: &RecordedRequest,
        closure_misses: &[(u64, usize)],
        memo: &Memo,
        misses: Option<String>,
    ) -> Self {
        let stub = &entry.stub;
        let request = entry.as_candidate_for(request);
        let mut near = Self { entry, distance: 0.0, misses };
        match &stub.method {
            Some(method) if method != request.method() => {
                near.add(1.5, || Miss::new("method", method, request.method()))
            }
            _ => {}
        }
        let path_matches = measure_url(&stub.url, &request, memo, &mut near);
        // If the URL leaves the path open, the first condition on the path weighs as a path does.
        let path_test = stub.conditions.iter().position(|condition| condition.reads_path());
        let path_test = path_test.filter(|_| stub.url.path.is_open());
        for (at, condition) in stub.conditions.iter().enumerate() {
            let missed = match condition.is_user_code() {
                true => closure_misses.binary_search(&(entry.serial, at)).is_ok(),
                // A wrong path has been reported, and leaves nothing to capture.
                false => {
                    (path_matches || !condition.reads_path())
                        && !condition.holds(&request, memo).guess()
                }
            };
            if missed {
                near.add(if path_test == Some(at) { 2.5 } else { 1.0 }, || {
                    condition.explain(&request)
                });
            }
        }
        near
    }

    /// No more than [`Self::measure`] finds, and far cheaper.
    pub(super) fn least_distance(
        entry: &'a Arc<Entry>,
        request: &RecordedRequest,
        memo: &Memo,
    ) -> f64 {
        let mut near = Self { entry, distance: 0.0, misses: None };
        measure_url(&entry.stub.url, request, memo, &mut near);
        near.distance
    }

    pub(super) fn add(&mut self, distance: f64, miss: impl FnOnce() -> Miss) {
        self.distance += distance;
        if let Some(misses) = &mut self.misses {
            misses.extend(["\n  ", &miss().0]);
        }
    }
}

/// Returns whether the path matches.
fn measure_url(
    url: &UrlPattern,
    request: &RecordedRequest,
    memo: &Memo,
    near: &mut NearMiss<'_>,
) -> bool {
    let (origin, secrets) = (request.origin(), request.secrets());
    if let (false, Some(ours), Some(theirs)) =
        (url.scheme_matches(&origin), &url.scheme, origin.scheme())
    {
        near.add(1.0, || Miss::new("scheme", ours, theirs));
    }
    if let (false, Some(ours)) = (url.host_matches(&origin), &url.host) {
        let theirs = match origin {
            Origin::Known { host, port: Some(port), .. } => {
                format!("{}:{port}", text::escape(host))
            }
            Origin::Known { host, .. } => text::escape(host),
            Origin::Any { .. } => "another server of this layer".to_owned(),
            Origin::Unknown => "none (the request has only a path)".to_owned(),
        };
        near.add(1.75, || Miss::new("host", ours, theirs));
    }
    let path = request.path();
    let path_matches = url.path.matches(&path);
    if !path_matches {
        let ours = url.path.to_string();
        near.add(2.0 + 4.0 * path_distance(&ours, &path), || {
            Miss::new("path", text::line(&ours, secrets), text::line(&path, secrets))
        });
    }

    for (name, ours, theirs) in query_differences(url, request, memo) {
        near.add(1.0, || Miss::pair("query", name, &ours, &theirs, secrets));
    }
    path_matches
}

type Values = Vec<Vec<u8>>;

/// Each name that has other values in the request than in `url`, with both.
pub(super) fn query_differences<'a>(
    url: &'a UrlPattern,
    request: &RecordedRequest,
    memo: &'a Memo,
) -> Vec<(&'a [u8], Values, Values)> {
    let Some(ours) = &url.query else {
        return Vec::new();
    };
    let theirs = memo.query(request);
    let names: BTreeSet<_> = ours.iter().chain(theirs).map(|(name, _)| &name[..]).collect();
    let values = |pairs: &[(Vec<u8>, Vec<u8>)], name: &[u8]| -> Values {
        pairs.iter().filter(|(key, _)| key == name).map(|(_, value)| value.clone()).collect()
    };
    let both = names.into_iter().map(|name| (name, values(ours, name), values(theirs, name)));
    both.filter(|(_, ours, theirs)| ours != theirs).collect()
}

/// From 0 for paths that are alike to 1 for those with no beginning or end in common.
fn path_distance(ours: &str, theirs: &str) -> f64 {
    // A placeholder counts as equal to the segment in its position.
    let mut segments = theirs.split('/');
    let filled = ours.split('/').map(|our| match segments.next() {
        Some(their) if our.contains('{') => their,
        _ => our,
    });
    let filled = filled.collect::<Vec<_>>().join("/");
    let (a, b) = (filled.bytes(), theirs.bytes());
    let start = a.clone().zip(b.clone()).take_while(|(a, b)| a == b).count();
    let end = a.rev().zip(b.rev()).take_while(|(a, b)| a == b).count();
    let shared = (start + end).min(filled.len()).min(theirs.len());
    1.0 - shared as f64 / filled.len().max(theirs.len()).max(1) as f64
}
