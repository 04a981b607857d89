//! Why no stub matched.

use super::index::Index;
use super::near_miss::NearMiss;
use super::scenarios::Scenarios;
use super::{Entry, cure};
use crate::matcher::{Memo, Miss};
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::stub::Skipped;
use std::fmt;
use std::sync::Arc;

const STUBS_SHOWN: usize = 3;
/// How many of the closest are tried for a setting that would cure the miss.
const STUBS_TRIED: usize = 20;
const HEADERS_SHOWN: usize = 8;
/// How much further than the closest stub another may be, and still be shown.
const SPREAD: f64 = 1.0;

/// Users' conditions that said no, as a stub's serial and the condition's position.
pub(super) type ClosureMisses = Vec<(u64, usize)>;

/// A request, and the layer as it was when the request went unmatched.
pub(super) struct UnmatchedRequest {
    pub(super) request: RecordedRequest,
    pub(super) stubs: Arc<Index>,
    pub(super) scenarios: Scenarios,
    pub(super) skipped: Arc<Vec<Skipped>>,
    pub(super) closure_misses: ClosureMisses,
    pub(super) seed_line: String,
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
        let mut skipped: Vec<_> = self.skipped.iter().collect();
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
        let by_url = |entry| (NearMiss::least_distance(entry, &self.request, memo), entry);
        let mut entries: Vec<_> = self.stubs.all().map(by_url).collect();
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The conditions of a stub whose URL puts it out of reach are not tried.
        let (mut near, mut reach) = (Vec::new(), f64::INFINITY);
        for (least, entry) in entries {
            if least > reach {
                break;
            }
            let measured = self.measure(entry, memo, None);
            reach = reach.min(measured.distance + SPREAD);
            near.push(measured);
        }
        near.sort_by(|a, b| {
            a.distance.total_cmp(&b.distance).then(b.entry.serial.cmp(&a.entry.serial))
        });
        if near.is_empty() {
            return f.write_str("\nthe layer has no stubs");
        }
        let shown = near.iter().take_while(|near| near.distance <= reach).take(STUBS_SHOWN);
        for (at, near) in shown.enumerate() {
            let lead = if at == 0 { "closest" } else { "also close" };
            write!(f, "\n{lead}: {}", near.entry.stub.title(secrets))?;
            let misses = self.measure(near.entry, memo, Some(String::new())).misses;
            f.write_str(&misses.unwrap_or_default())?;
        }
        let near = near.iter().take(STUBS_TRIED).map(|near| near.entry);
        cure::advice(&self.request, near, memo).try_for_each(|advice| write!(f, "{advice}"))
    }

    fn measure<'a>(
        &self,
        entry: &'a Arc<Entry>,
        memo: &Memo,
        misses: Option<String>,
    ) -> NearMiss<'a> {
        let (stub, closure_misses) = (&entry.stub, &self.closure_misses);
        let mut near = NearMiss::measure(entry, &self.request, closure_misses, memo, misses);
        let lead = if near.distance == 0.0 { "would match, but" } else { "and" };
        if entry.is_used_up() {
            let hits = text::requests(stub.times);
            near.add(0.25, || Miss(format!("{lead} it was used up after {hits}")));
        } else if let Some((scenario, wanted)) = self.scenarios.blocking(stub) {
            let state = self.scenarios.state(scenario);
            near.add(0.25, || {
                Miss(format!("{lead} scenario {scenario:?} was in state {state:?}, not {wanted:?}"))
            });
        } else if near.distance == 0.0 {
            near.add(0.25, || Miss(format!("{lead} it was added after the request arrived")));
        }
        near
    }
}

impl fmt::Display for UnmatchedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.explain(f)?;
        f.write_str(&self.seed_line)
    }
}
