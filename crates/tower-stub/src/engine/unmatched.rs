//! Why no stub matched.

use super::Entry;
use super::index::Index;
use super::scenarios::Scenarios;
use crate::matcher::{Memo, Miss};
use crate::request::RecordedRequest;
use crate::stub::Skipped;
use crate::text;
use crate::url::{Origin, UrlPattern};
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

const STUBS_SHOWN: usize = 3;
const HEADERS_SHOWN: usize = 8;
/// How much further than the closest stub another may be, and still be shown.
const SPREAD: f64 = 1.0;

pub(super) struct UnmatchedRequest {
    pub(super) request: RecordedRequest,
    pub(super) snapshot: Snapshot,
}

/// The layer as it was when a request went unmatched.
pub(super) struct Snapshot {
    pub(super) stubs: Arc<Index>,
    pub(super) scenarios: Scenarios,
    pub(super) skipped: Arc<Vec<Skipped>>,
    /// Users' conditions that said no, as a stub's serial and the condition's position.
    pub(super) closure_misses: Vec<(u64, usize)>,
    pub(super) seed_line: String,
}

/// How far a request is from a stub. A missed condition counts 1. A wrong
/// path counts more the less alike it is, so that a typo still ranks close.
struct NearMiss<'a> {
    entry: &'a Arc<Entry>,
    distance: f64,
    /// `None` while ranking: only the stubs that are shown need words.
    misses: Option<Vec<Miss>>,
}

impl NearMiss<'_> {
    fn add(&mut self, distance: f64, miss: impl FnOnce() -> Miss) {
        self.distance += distance;
        if let Some(misses) = &mut self.misses {
            misses.push(miss());
        }
    }
}

impl UnmatchedRequest {
    /// The report, without the seed.
    pub(super) fn explain(&self, f: &mut impl fmt::Write) -> fmt::Result {
        let (request, secrets) = (&self.request, self.request.secrets());
        write!(f, "no stub matches {request}")?;
        for (name, value) in request.headers().iter().take(HEADERS_SHOWN) {
            write!(f, "\n  {name}: {}", text::line(&secrets.hide_header(name, value), secrets))?;
        }
        if request.headers().len() > HEADERS_SHOWN {
            write!(f, "\n  and {} more headers", request.headers().len() - HEADERS_SHOWN)?;
        }
        if !request.body().is_empty() || !request.is_body_complete() {
            write!(f, "\n  body: {}", request.shown_body())?;
        }

        self.list_closest(f)?;
        self.list_skipped(f)
    }

    /// What a load left out, and may be the stub that was meant.
    fn list_skipped(&self, f: &mut impl fmt::Write) -> fmt::Result {
        let path = self.request.uri().path();
        let mut skipped: Vec<_> = self.snapshot.skipped.iter().collect();
        skipped.sort_by_key(|skipped| !skipped.url.contains(path));
        for skipped in skipped.iter().take(STUBS_SHOWN) {
            write!(f, "\nnot loaded: {}", skipped.text)?;
        }
        match skipped.len().saturating_sub(STUBS_SHOWN) {
            0 => Ok(()),
            more => write!(f, "\nand {more} more were not loaded"),
        }
    }

    fn list_closest(&self, f: &mut impl fmt::Write) -> fmt::Result {
        let (memo, secrets) = (&Memo::default(), self.request.secrets());
        let mut near: Vec<_> =
            self.snapshot.stubs.all().map(|entry| self.measure(entry, memo, None)).collect();
        near.sort_by(|a, b| {
            a.distance.total_cmp(&b.distance).then(b.entry.serial.cmp(&a.entry.serial))
        });
        let Some(reach) = near.first().map(|closest| closest.distance + SPREAD) else {
            return f.write_str("\nthe layer has no stubs");
        };
        let shown = near.iter().take_while(|near| near.distance <= reach).take(STUBS_SHOWN);
        for (at, near) in shown.enumerate() {
            let lead = if at == 0 { "closest" } else { "also close" };
            write!(f, "\n{lead}: {}", near.entry.stub.title(secrets))?;
            self.measure(near.entry, memo, Some(Vec::new()))
                .misses
                .iter()
                .flatten()
                .try_for_each(|miss| write!(f, "\n  {}", miss.0))?;
        }
        Ok(())
    }

    fn measure<'a>(
        &self,
        entry: &'a Arc<Entry>,
        memo: &Memo,
        misses: Option<Vec<Miss>>,
    ) -> NearMiss<'a> {
        let stub = &entry.stub;
        let request = self.request.with_candidate(entry.clone());
        let mut near = NearMiss { entry, distance: 0.0, misses };
        match &stub.method {
            Some(method) if method != request.method() => {
                near.add(1.5, || Miss::new("method", method, request.method()))
            }
            _ => {}
        }
        let path_matches = measure_url(&stub.url, &request, memo, &mut near);
        // If the URL leaves the path open, the first condition on the path weighs as a path does.
        let path_test = if stub.url.path.is_open() {
            stub.conditions.iter().position(|condition| condition.reads_path())
        } else {
            None
        };
        for (at, condition) in stub.conditions.iter().enumerate() {
            let missed = match condition.is_user_code() {
                true => self.snapshot.closure_misses.contains(&(entry.serial, at)),
                // A wrong path has been reported, and leaves nothing to capture.
                false => {
                    (path_matches || !condition.reads_path()) && !condition.holds(&request, memo)
                }
            };
            if missed {
                near.add(if path_test == Some(at) { 2.5 } else { 1.0 }, || {
                    condition.explain(&request)
                });
            }
        }

        let lead = if near.distance == 0.0 { "would match, but" } else { "and" };
        if entry.is_used_up() {
            let hits = text::requests(stub.times);
            near.add(0.25, || Miss(format!("{lead} it was used up after {hits}")));
        } else if let Some((scenario, wanted)) = self.snapshot.scenarios.blocking(stub) {
            let state = self.snapshot.scenarios.state(scenario);
            near.add(0.25, || {
                Miss(format!("{lead} scenario {scenario:?} was in state {state:?}, not {wanted:?}"))
            });
        } else if near.distance == 0.0 {
            near.add(0.25, || Miss(format!("{lead} it was added after the request arrived")));
        }
        near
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
            _ => "none (the request has only a path)".to_owned(),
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

    let Some(ours) = &url.query else {
        return path_matches;
    };
    let theirs = memo.query(request);
    for name in ours.iter().chain(theirs).map(|(name, _)| name).collect::<BTreeSet<_>>() {
        let values = |pairs: &[(Vec<u8>, Vec<u8>)]| -> Vec<Vec<u8>> {
            let named = pairs.iter().filter(|(key, _)| key == name);
            named.map(|(_, value)| value.clone()).collect()
        };
        let (ours, theirs) = (values(ours), values(theirs));
        if ours != theirs {
            near.add(1.0, || Miss::pair("query", name, &ours, &theirs, secrets));
        }
    }
    path_matches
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

impl fmt::Display for UnmatchedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.explain(f)?;
        f.write_str(&self.snapshot.seed_line)
    }
}
