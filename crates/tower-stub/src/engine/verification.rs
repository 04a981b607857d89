//! Whether the test saw what it expected.

use super::failures::Failures;
use super::near_miss::NearMiss;
use super::{Engine, Entry};
use crate::error::{Advice, Error, ErrorKind, Problem, problem};
use crate::matcher::Memo;
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::stub::Count;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// How many other requests are shown beside a stub that got too few.
const REQUESTS_SHOWN: usize = 3;

impl Engine {
    /// Makes verification fail.
    pub(crate) fn note_failure(&self, text: &str) {
        self.lock().failures.add(text);
    }

    /// The same, for a cause that belongs to no request.
    #[cfg(any(feature = "connector", feature = "server"))]
    pub(crate) fn fail(&self, why: impl fmt::Display) {
        let text = why.to_string();
        self.note_failure(&text);
        self.show_failure(&text);
        self.settings.on_incident.iter().for_each(|hook| hook(super::Incident::Unserved(&text)));
    }

    /// For a failure of which the client sees only a status. The test may fail on that, and never verify.
    #[cfg(any(feature = "connector", feature = "server"))]
    pub(crate) fn show_failure(&self, text: &str) {
        let news = self.lock().shown.add_for_reader(text);
        news.into_iter().for_each(crate::system::process::show_in_test);
    }

    /// Makes verification fail, of the layer and of the stub that answered `request`.
    pub(crate) fn fail_request(&self, request: &RecordedRequest, cause: impl fmt::Display) {
        let stub = request.stub().map(|stub| format!("\n  stub: {stub}")).unwrap_or_default();
        let text =
            format!("{request} failed: {}{stub}", request.secrets().hide(&cause.to_string()));
        self.note_failure(&text);
        if let Some((stub, _)) = request.record.hit.get() {
            stub.note_failure(text);
        }
    }

    #[cfg(feature = "tls")]
    pub(crate) fn note_completed_handshake(&self, host: &str) {
        self.lock().handshakes.note_completed(host);
    }

    /// Returns whether it counts, for now. A sweep's trouble may be why the client left.
    #[cfg(feature = "tls")]
    pub(crate) fn note_left_handshake(&self, host: &str, failure: String) -> bool {
        !self.is_troubled() && self.lock().handshakes.note_left(host, failure)
    }

    pub(crate) fn verify(&self) -> Result<(), Error> {
        self.verify_without_heading().map_err(failed)
    }

    /// For a sweep, whose report has a heading of its own.
    pub(crate) fn verify_without_heading(&self) -> Result<(), Problem> {
        self.servers.catch_up();
        self.note_verified();
        let mut problems = self.unmet_expectations(false);
        problems.extend(self.request_failures());
        self.report(&problems)
    }

    /// Checks one stub's expected count, or else that it was hit.
    pub(crate) fn verify_stub(&self, entry: &Arc<Entry>) -> Result<(), Error> {
        self.servers.catch_up();
        entry.is_verified.store(true, Relaxed);
        let expected = entry.stub.expected.unwrap_or_else(|| (1..).into());
        let mut problems = Vec::from_iter(entry.first_failure.get().map(ToString::to_string));
        if !expected.allows(entry.hits()) && !self.is_troubled() {
            let others = self.missed_requests(entry, expected);
            let mut report = self.wrong_count(entry, expected, &taken(entry, &others));
            if expected.wants_more(entry.hits()) {
                report += &nearest_requests(entry, &others);
            }
            problems.push(report);
        }
        self.report(&problems).map_err(failed)
    }

    fn report(&self, problems: &[String]) -> Result<(), Problem> {
        match problems {
            [] => Ok(()),
            _ => Err(problem!("{}{}", problems.join("\n\n"), self.seed_line())),
        }
    }

    /// `skips_verified` leaves out those that a verification has already seen.
    pub(super) fn unmet_expectations(&self, skips_verified: bool) -> Vec<String> {
        if self.is_troubled() {
            return Vec::new();
        }
        let state = self.lock();
        let known = state.stubs.all().chain(&state.unmet);
        let is_checked = |is_verified: bool| !(skips_verified && is_verified);
        let is_wanted =
            |entry: &&Arc<Entry>| entry.is_unmet() && is_checked(entry.is_verified.load(Relaxed));
        let mut unmet: Vec<_> = known.filter(is_wanted).cloned().collect();
        let orders: Vec<_> =
            state.orders.iter().filter(|order| is_checked(order.is_verified)).cloned().collect();
        drop(state);

        unmet.sort_by_key(|entry| entry.serial);
        let counts = unmet
            .iter()
            .filter_map(|entry| Some(self.wrong_count_with_cause(entry, entry.stub.expected?)));
        counts
            .chain(orders.iter().filter_map(|order| order.problem(self.settings.secrets())))
            .collect()
    }

    /// Says so too if another stub took a request that this one matches.
    fn wrong_count(&self, entry: &Arc<Entry>, expected: Count, taken: &[Taken<'_>]) -> String {
        let (title, hits) = (entry.stub.title(self.settings.secrets()), entry.hits());
        let mut report = format!("{title} expected {expected}, got {hits}");
        if let Some((request, taker)) = nearest(taken, |distance| distance == 0.0) {
            report += &format!("\n  {request} was answered by {taker}");
            report += &format!("\n  the stub added last wins among equals{}", Advice::RankStubs);
        }
        report
    }

    /// As [`Self::wrong_count`], with what kept the stub from a request that another took.
    fn wrong_count_with_cause(&self, entry: &Arc<Entry>, expected: Count) -> String {
        let others = self.missed_requests(entry, expected);
        let taken = taken(entry, &others);
        let mut report = self.wrong_count(entry, expected, &taken);
        if let Some((request, taker)) = nearest(&taken, |distance| distance > 0.0) {
            report += &format!("\n  {request} missed this stub, and was answered by {taker}");
            let misses = measure(entry, request, Some(String::new())).misses.unwrap_or_default();
            report += &misses.replace("\n", "\n  ");
        }
        report
    }

    /// The journal's requests that `entry` did not answer, if it got too few.
    fn missed_requests(&self, entry: &Arc<Entry>, expected: Count) -> Vec<RecordedRequest> {
        if !expected.wants_more(entry.hits()) {
            return Vec::new();
        }
        self.read_log(|log| {
            let others = log.since(0).filter(|(_, record)| record.hit_on(entry).is_none());
            others.map(|(_, record)| RecordedRequest::of(record.clone())).collect()
        })
    }

    /// The requests that failed through a mistake in the test, the unmatched ones last.
    fn request_failures(&self) -> Vec<String> {
        let state = self.lock();
        let (failures, unmatched, count) =
            (state.failures.clone(), state.unmatched.clone(), state.unmatched_count);
        #[cfg(feature = "tls")]
        let failures = failures.and(state.handshakes.failures());
        drop(state);

        // A client that retries sends the same request several times.
        let mut reports = Failures::default();
        for request in &unmatched {
            let mut report = String::new();
            // Writing to a string cannot fail.
            let _ = request.explain(&mut report);
            reports.add(&report);
        }
        let more = (count > unmatched.len())
            .then(|| format!("and {} more, unmatched", text::requests(count - unmatched.len())));
        failures.lines().chain(reports.lines()).chain(more).collect()
    }
}

fn nearest_requests(entry: &Arc<Entry>, others: &[RecordedRequest]) -> String {
    let near = |request| (measure(entry, request, None).distance, request);
    let mut others: Vec<_> = others.iter().map(near).collect();
    if others.is_empty() {
        return "\nno other request is in the journal".to_owned();
    }
    others.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut report = String::new();
    for (at, (distance, request)) in others.iter().take(REQUESTS_SHOWN).enumerate() {
        let lead = if at == 0 { "nearest request" } else { "also near" };
        report += &format!("\n{lead}: {request} -> {}", request.outcome());
        report.extend(measure(entry, request, Some(String::new())).misses);
        if *distance == 0.0 && request.stub().is_none() {
            report += "\n  it came while the stub could not answer, or one of the stub's closures said no";
        }
    }
    report
}

/// A request that another stub answered, and its distance from this one.
type Taken<'r> = (f64, &'r RecordedRequest);

/// Those of `others` that have the method and path of `entry`.
fn taken<'r>(entry: &Arc<Entry>, others: &'r [RecordedRequest]) -> Vec<Taken<'r>> {
    let is_taken = |request: &&RecordedRequest| {
        request.record.hit.get().is_some()
            && entry.stub.method_matches(request.method())
            && entry.stub.url.path.matches(&request.path())
    };
    let near = |request| (measure(entry, request, None).distance, request);
    others.iter().filter(is_taken).map(near).collect()
}

/// The nearest request whose distance is `wanted`, and the stub that answered it.
fn nearest<'r>(
    taken: &[Taken<'r>],
    wanted: impl Fn(f64) -> bool,
) -> Option<(&'r RecordedRequest, String)> {
    let candidates = taken.iter().filter(|(distance, _)| wanted(*distance));
    let (_, request) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((request, request.stub()?))
}

fn measure<'a>(
    entry: &'a Arc<Entry>,
    request: &RecordedRequest,
    misses: Option<String>,
) -> NearMiss<'a> {
    NearMiss::measure(entry, request, &[], &Memo::default(), misses)
}

fn failed(report: Problem) -> Error {
    Error::new(ErrorKind::Verification, format_args!("verification failed\n\n{report}"))
}
