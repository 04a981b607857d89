//! What a sweep found, in words.

use super::case::Case;
use super::execute::{Executed, RunFailure};
use super::panics::Panic;
use super::run::SeenRequest;
use crate::error::{Error, ErrorKind};
use crate::secret::Secrets;
use crate::secret::text::{self, count};
use crate::system::process::warn;
use std::fmt;
use std::time::Duration;

const FAILURES_SHOWN: usize = 10;
const CASES_SHOWN: usize = 5;
const REQUESTS_SHOWN: usize = 12;
const LINES_SHOWN: usize = 30;

/// A sweep in which no run failed. Its text is a one-line summary.
///
/// Needs the feature `sweep`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::{Body, Stub, Sweep, Trouble};
/// let report = Sweep::new().troubles([Trouble::Refused]).run(async |run| {
///     run.stubs().add(Stub::get("/"));
///     let result = run.stubs().service().oneshot(http::Request::new(Body::empty())).await;
///     assert_eq!(result.is_ok(), run.is_clean());
/// });
/// assert_eq!((report.runs(), report.is_complete()), (2, true));
/// ```
#[derive(Clone, Debug)]
pub struct SweepReport {
    pub(super) runs: usize,
    pub(super) depth: usize,
    pub(super) scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scope {
    Whole,
    Capped,
    OneCase,
}

impl SweepReport {
    /// How often the test ran, the clean run included.
    pub fn runs(&self) -> usize {
        self.runs
    }

    /// Whether every case was run. It was not if the sweep stopped at
    /// [`max_runs`](crate::Sweep::max_runs), or `TOWER_STUB_CASE` chose one.
    pub fn is_complete(&self) -> bool {
        self.scope == Scope::Whole
    }

    fn caveat(&self) -> String {
        match self.scope {
            Scope::Whole => String::new(),
            Scope::Capped => format!(
                "; it is incomplete, since it stopped at its cap of {}: raise `max_runs`",
                count(self.runs, "run")
            ),
            Scope::OneCase => "; it is incomplete, since TOWER_STUB_CASE chose one case".to_owned(),
        }
    }
}

impl fmt::Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs = count(self.runs, "run");
        write!(f, "the sweep found no failure in {runs}, to depth {}{}", self.depth, self.caveat())
    }
}

pub(super) struct Findings {
    pub(super) report: SweepReport,
    secrets: Secrets,
    /// By their cause, in the order in which they were found.
    failures: Vec<Failure>,
    failed_runs: usize,
    is_clean_failure: bool,
    uncovered: Examples,
}

/// The runs that failed for one cause.
struct Failure {
    cause: String,
    /// The number of troubles and of requests in the shortest run.
    length: (usize, usize),
    title: String,
    details: String,
    others: Examples,
}

/// The first few of many lines.
#[derive(Default)]
struct Examples {
    lines: Vec<String>,
    count: usize,
}

impl Examples {
    fn add(&mut self, line: impl FnOnce() -> String) {
        self.count += 1;
        if self.lines.len() < CASES_SHOWN {
            self.lines.push(line());
        }
    }

    fn listed(&self) -> String {
        let more = (self.count > self.lines.len())
            .then(|| format!("and {} more", self.count - self.lines.len()));
        self.lines.iter().chain(&more).map(|line| format!("\n     {line}")).collect()
    }
}

impl Findings {
    pub(super) fn new(secrets: Secrets) -> Self {
        let report = SweepReport { runs: 0, depth: 0, scope: Scope::Whole };
        Self {
            report,
            secrets,
            failures: Vec::new(),
            failed_runs: 0,
            is_clean_failure: false,
            uncovered: Examples::default(),
        }
    }

    pub(super) fn add_uncovered(&mut self, case: String) {
        self.uncovered.add(|| case);
    }

    pub(super) fn add_failure(&mut self, case: &Case, failure: &RunFailure, run: &Executed) {
        self.failed_runs += 1;
        self.is_clean_failure |= case.0.is_empty();
        let (cause, length) = (cause(case, failure), (case.0.len(), run.requests.len()));
        let secrets = || {
            let mut secrets = self.secrets.clone();
            shown_requests(run).for_each(|(_, seen)| {
                seen.request.collect_secrets(&mut secrets, text::MAX_SEARCHED)
            });
            secrets
        };
        match self.failures.iter().position(|known| known.cause == cause) {
            Some(at) if length < self.failures[at].length => {
                let (secrets, known) = (secrets(), &mut self.failures[at]);
                let earlier = std::mem::replace(&mut known.title, title(run, &secrets));
                known.others.add(|| earlier);
                (known.length, known.details) = (length, details(case, failure, run, &secrets));
            }
            Some(at) => self.failures[at].others.add(|| title(run, &secrets())),
            None if self.failures.len() < FAILURES_SHOWN => {
                let secrets = secrets();
                let (title, details) =
                    (title(run, &secrets), details(case, failure, run, &secrets));
                let others = Examples::default();
                self.failures.push(Failure { cause, length, title, details, others });
            }
            None => {}
        }
    }

    pub(super) fn conclude(mut self) -> Result<SweepReport, Error> {
        let (runs, caveat) = (count(self.report.runs, "run"), self.report.caveat());
        let mut text = match (self.failed_runs, self.uncovered.count) {
            (0, 0) => {
                if !self.report.is_complete() {
                    warn(&self.report);
                }
                return Ok(self.report);
            }
            _ if self.is_clean_failure => {
                "the clean run failed, with no trouble in it, so nothing was swept".to_owned()
            }
            (0, _) => format!("the sweep is incomplete after {runs}{caveat}"),
            (failed, _) => format!("the sweep failed in {failed} of {runs}{caveat}"),
        };
        self.failures.sort_by_key(|failure| failure.length);
        for (at, failure) in self.failures.iter().enumerate() {
            text += &format!("\n\n{}. when {}{}", at + 1, failure.title, failure.details);
            if failure.others.count > 0 {
                text += &format!("\n   it fails in the same way when:{}", failure.others.listed());
            }
        }
        let shown: usize = self.failures.iter().map(|failure| 1 + failure.others.count).sum();
        if shown < self.failed_runs {
            let more = count(self.failed_runs - shown, "more run");
            text += &format!("\n\nand in {more} for other causes");
        }
        if self.uncovered.count > 0 {
            let cases = count(self.uncovered.count, "case");
            text += &format!(
                "\n\ncould not cover {cases}, whose request never came; the test differs from run to run:{}",
                self.uncovered.listed()
            );
        }
        Err(Error::new(ErrorKind::Sweep, text))
    }
}

/// Equal for runs that fail for one cause.
fn cause(case: &Case, failure: &RunFailure) -> String {
    let without_numbers = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    match failure {
        RunFailure::Panicked(Panic { place: Some(place), .. }) => place.clone(),
        RunFailure::Panicked(Panic { message: text, .. })
        | RunFailure::Returned(text)
        | RunFailure::Unverified(text) => without_numbers(text),
        // A missing timeout on the head and one on the body are two bugs.
        RunFailure::NeverFinishes(_) => {
            format!("hang after {:?}", case.0.last().map(|step| step.trouble))
        }
        RunFailure::TooLong(_) | RunFailure::TooManyRequests(_) => "no end".to_owned(),
        RunFailure::Busy(_) => "busy".to_owned(),
    }
}

fn shown(seen: &SeenRequest, secrets: &Secrets) -> String {
    format!("{} {}", seen.request.method(), text::line(&seen.request.uri().to_string(), secrets))
}

/// The troubles that the run met.
fn title(run: &Executed, secrets: &Secrets) -> String {
    let step = |seen: &SeenRequest| {
        let (trouble, number) = (seen.trouble?, seen.by_url.occurrence);
        let which = (number > 1).then(|| format!(" (number {number} to that URL)"));
        Some(format!("{}{} {trouble}", shown(seen, secrets), which.unwrap_or_default()))
    };
    let steps: Vec<_> = run.requests.iter().filter_map(step).collect();
    if steps.is_empty() { "nothing goes wrong".to_owned() } else { steps.join(", and then ") }
}

/// Of a long run: the first requests, each troubled one with those after it, and the last.
fn shown_requests(run: &Executed) -> impl Iterator<Item = (usize, &SeenRequest)> {
    let all = run.requests.len();
    let follows_trouble = |at: usize| {
        run.requests[at.saturating_sub(2)..=at].iter().any(|seen| seen.trouble.is_some())
    };
    run.requests.iter().enumerate().filter(move |(at, _)| {
        all <= REQUESTS_SHOWN || *at < 3 || at + 1 == all || follows_trouble(*at)
    })
}

fn headline(failure: &RunFailure) -> String {
    match failure {
        RunFailure::Panicked(Panic { place: Some(at), .. }) => {
            format!("the test panicked at {at}:")
        }
        RunFailure::Panicked(_) => "the test panicked:".to_owned(),
        RunFailure::Returned(_) => "the test returned an error:".to_owned(),
        RunFailure::Unverified(_) => "verification failed:".to_owned(),
        RunFailure::NeverFinishes(time) => format!(
            "the test never finishes: it was still waiting after {} (`max_time`); is a timeout missing?",
            clock(*time)
        ),
        RunFailure::TooLong(time) => format!(
            "the test has no end: it was still sending requests after {} (`max_time`)",
            clock(*time)
        ),
        RunFailure::TooManyRequests(most) => {
            format!("the test has no end: it went past {} (`max_requests`)", text::requests(*most))
        }
        RunFailure::Busy(time) => format!(
            "the test never finishes: it was still busy after {} s of real time",
            time.as_secs()
        ),
    }
}

fn details(case: &Case, failure: &RunFailure, run: &Executed, secrets: &Secrets) -> String {
    let message = match failure {
        RunFailure::Panicked(Panic { message, .. })
        | RunFailure::Returned(message)
        | RunFailure::Unverified(message) => message,
        _ => "",
    };
    let mut text = format!("\n   {}", headline(failure));
    let message = secrets.hide(text::prefix(message, text::MAX_SEARCHED));
    for line in message.lines().take(LINES_SHOWN) {
        text += &format!("\n     {}", text::escape(text::prefix(line, 500)));
    }
    text += if run.requests.is_empty() { "\n   it made no request" } else { "\n   its requests:" };
    let mut next = 0;
    for (at, seen) in shown_requests(run) {
        if at > next {
            text += &format!("\n     {:>12}  ({} more)", "", at - next);
        }
        let time = clock(seen.request.received_at() - run.start);
        let mark = if seen.trouble.is_some() { "  <- the trouble" } else { "" };
        let (request, outcome) = (shown(seen, secrets), seen.request.outcome());
        text += &format!("\n     {time:>12}  {request} -> {outcome}{mark}");
        next = at + 1;
    }
    text + &format!("\n   to run this case alone: TOWER_STUB_CASE={case}")
}

fn clock(time: Duration) -> String {
    match time.as_secs() {
        ..3600 => format!("{:.3} s", time.as_secs_f64()),
        seconds => format!("{} h {} min", seconds / 3600, seconds % 3600 / 60),
    }
}
