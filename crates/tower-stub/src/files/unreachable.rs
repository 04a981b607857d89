//! Finds the stubs that no request can reach. It may miss some, and names none wrongly.

use crate::engine::Entry;
use crate::format::Warning;
use crate::layer::StubLayer;
use crate::matcher::Memo;
use crate::matcher::field::PATH_AND_QUERY;
use crate::request::{Record, RecordedRequest};
use crate::secret::text;
use crate::stub::{STARTED, Stub};
use http::Request;
use std::collections::HashSet;
use std::sync::Arc;

impl StubLayer {
    /// The stubs that can never answer, each with its place and the reason.
    ///
    /// Needs the feature `wiremock`.
    ///
    /// Either a WireMock mapping that ranks higher takes all their requests, or they need a
    /// scenario state that no stub leads to. [`set_state`](Self::set_state) is not reckoned with.
    ///
    /// ```no_run
    /// let stubs = tower_stub::StubLayer::new();
    /// stubs.load("tests/wiremock")?;
    /// assert_eq!(stubs.unreachable(), []);
    /// # Ok::<(), tower_stub::Error>(())
    /// ```
    pub fn unreachable(&self) -> Vec<Warning> {
        let (entries, secrets) = (self.engine.stubs(), self.engine.settings().secrets());
        let states = reachable_states(&entries);
        let mut ranked: Vec<_> = entries.iter().collect();
        ranked.sort_by_key(|entry| std::cmp::Reverse(entry.rank()));
        let why = |entry: &Arc<Entry>| {
            if let Some((scenario, state)) = missing_state(&entry.stub, &states) {
                return Some(format!(
                    "no stub puts the scenario {scenario:?} in the state {state:?}"
                ));
            }
            let example = Example::of(&entry.stub);
            let mut above = ranked.iter().take_while(|other| other.rank() > entry.rank());
            let taker =
                above.find(|other| takes_all(&other.stub, &entry.stub, example.as_ref()))?;
            let url = text::line(entry.stub.url.text(), secrets);
            Some(format!("{} takes all its requests for {url}", taker.stub.title(secrets)))
        };
        let warn = |entry: &Arc<Entry>| {
            let cause = format!("this stub is never reached: {}", why(entry)?);
            Some(Warning::at(&entry.stub.site, cause))
        };
        entries.iter().filter_map(warn).collect()
    }
}

type States<'e> = HashSet<(&'e str, &'e str)>;

fn reachable_states(entries: &[Arc<Entry>]) -> States<'_> {
    let mut states = States::new();
    loop {
        let known = states.len();
        for stub in entries.iter().map(|entry| &entry.stub) {
            if missing_state(stub, &states).is_none() {
                states.extend(stub.next_states());
            }
        }
        if states.len() == known {
            return states;
        }
    }
}

fn missing_state<'s>(stub: &'s Stub, states: &States<'_>) -> Option<(&'s str, &'s str)> {
    stub.needed_states().find(|needed| needed.1 != STARTED && !states.contains(needed))
}

/// A request with the one path that a mapping allows.
struct Example {
    request: RecordedRequest,
    /// The mapping allows only its query, too.
    has_whole_url: bool,
}

impl Example {
    fn of(stub: &Stub) -> Option<Self> {
        stub.requirements.as_ref().and(stub.url.path.as_literal())?;
        let (mut head, ()) = Request::get(stub.url.text()).body(()).ok()?.into_parts();
        Some(Self {
            request: RecordedRequest::of(Arc::new(Record::new(&mut head, None))),
            has_whole_url: tests_query(stub),
        })
    }
}

fn tests_query(stub: &Stub) -> bool {
    stub.conditions.iter().any(|condition| {
        condition.field().is_some_and(|field| std::ptr::eq(field.kind, &PATH_AND_QUERY))
    })
}

/// Whether `taker` matches every request that `stub` does.
fn takes_all(taker: &Stub, stub: &Stub, example: Option<&Example>) -> bool {
    let Some(required) = &taker.requirements else {
        return false;
    };
    let theirs = stub.requirements.as_ref();
    let url_tests = || taker.conditions.iter().filter(|condition| condition.reads_path());
    let takes_url = || match example {
        _ if theirs.is_some_and(|theirs| theirs.url == required.url) => true,
        Some(example) if example.has_whole_url || !tests_query(taker) => url_tests()
            .all(|test| test.holds(&example.request, &Memo::default()).into_result().is_ok()),
        _ => url_tests().next().is_none(),
    };
    required.others.iter().all(|one| theirs.is_some_and(|theirs| theirs.others.contains(one)))
        && (taker.method.is_none() || taker.method == stub.method)
        && taker.needed_states().all(|one| stub.needed_states().any(|other| one == other))
        && takes_url()
}
