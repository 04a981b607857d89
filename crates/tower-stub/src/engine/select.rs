//! Chooses the stub for a request.
//!
//! The order is: take the candidates from the index; match them, best rank
//! first, outside the lock; claim the first match under it. A claim sees the
//! current counts and states, and starts over if its stub has been removed.
//! If the best candidate has no conditions, all of this happens under the first lock.

use super::bucket::{Bucket, Candidates, Lookup};
use super::unmatched::{Snapshot, UnmatchedRequest};
use super::{Answerer, Engine, Entry, Inject, JournalState, Plan, State};
use crate::error::{Error, ErrorKind};
use crate::matcher::Memo;
use crate::network::draw::{Draw, PASSTHROUGH};
use crate::request::{Outcome, RecordedRequest};
use crate::url::Origin;
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard};

/// How many unmatched requests verification explains. The rest are counted.
const UNMATCHED_KEPT: usize = 10;

/// How much of the request body has been read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BodyState {
    Unread,
    /// Only what came without a long wait, for a report.
    Peeked,
    Read,
}

pub(crate) enum Decision<'e> {
    /// Read the whole body, and ask again.
    NeedBody,
    /// Nothing matches. Read what there is of the body, which may never end, and ask again.
    PeekBody,
    /// No stub matches, or one cannot tell whether it does.
    Fail(Error),
    Go(Plan<'e>),
}

/// One request's search for a stub.
struct Search<'e, 'r> {
    engine: &'e Engine,
    request: &'r RecordedRequest,
    journaled: &'r mut JournalState,
    body: BodyState,
    /// Users' conditions that said no, as a stub's serial and the condition's position.
    closure_misses: Vec<(u64, usize)>,
    inject: Option<Inject<'r>>,
    /// Set if the candidates were chosen by the scenarios' states.
    scenarios_version: Option<u64>,
}

impl Engine {
    /// Unless it asks for the body, this journals the request.
    pub(crate) fn decide(
        &self,
        request: &RecordedRequest,
        journaled: &mut JournalState,
        body: BodyState,
    ) -> Decision<'_> {
        loop {
            let inject = self.settings.injector.as_ref().map(|injector| injector.prepare(request));
            let search = Search {
                inject,
                engine: self,
                request,
                journaled,
                body,
                closure_misses: Vec::new(),
                scenarios_version: None,
            };
            if let Some(decision) = search.run() {
                return decision;
            }
        }
    }
}

impl State {
    /// Whether the stub has hits left, and its scenarios are in the states that it needs.
    pub(super) fn can_answer(&self, entry: &Entry) -> bool {
        !entry.is_used_up() && self.scenarios.blocking(&entry.stub).is_none()
    }

    /// Counts a hit and moves the stub's scenarios on. Returns the position of its reply.
    pub(super) fn hit(&mut self, entry: &Arc<Entry>, request: &RecordedRequest) -> usize {
        let hit = entry.count_hit(self.log.next());
        request.record.hit.get_or_init(|| (entry.clone(), hit));
        for rule in entry.stub.scenarios.iter().filter(|rule| rule.sets) {
            self.scenarios.set(rule.scenario.clone(), rule.state.clone());
        }
        entry.choose_reply(request, hit)
    }

    /// The first stub that can answer now, or that has been removed, which a claim must notice.
    fn first_to_claim<'m>(&self, matched: &[&'m Arc<Entry>]) -> Option<&'m Arc<Entry>> {
        matched.iter().copied().find(|entry| entry.removed.load(Relaxed) || self.can_answer(entry))
    }
}

impl<'e> Search<'e, '_> {
    /// Returns `None` if the stubs changed meanwhile.
    fn run(mut self) -> Option<Decision<'e>> {
        let engine = self.engine;
        let path = self.request.path();
        let state = engine.lock();
        let memo = Memo::default();
        // Most often the best stub has no conditions, so that nothing has to run outside the lock.
        if let Some(best) = state.stubs.best_for(&path) {
            if best.stub.conditions.is_empty()
                && self.is_addressed(best, &path, &memo)
                && state.can_answer(best)
            {
                let best = best.clone();
                return self.claim(state, best);
            }
        }
        let buckets: SmallVec<[Bucket; 2]> = state.stubs.buckets_for(&path).cloned().collect();
        let mut state_keys = Vec::new();
        if buckets.iter().any(Bucket::reads_states) {
            (state_keys, self.scenarios_version) =
                (state.scenarios.keys(), Some(state.scenarios.version));
        }
        drop(state);
        let mut candidates = Candidates::default();
        let has_body = self.body == BodyState::Read;
        let lookup =
            Lookup { request: self.request, has_body, state_keys: &state_keys, memo: &memo };
        buckets.iter().for_each(|bucket| bucket.offer(&lookup, &mut candidates));

        // Matches, best first, that were in the wrong scenario state when last looked at.
        let mut matched: SmallVec<[&Arc<Entry>; 4]> = SmallVec::new();
        let mut version = None;

        for entry in candidates {
            match self.matches(entry, &path, &memo) {
                Ok(true) => matched.push(entry),
                Ok(false) => continue,
                Err(decision) => return Some(decision),
            }
            let state = engine.lock();
            if self.is_outdated(&state) {
                return None;
            }
            let unchanged = version.replace(state.scenarios.version) == version;
            let from = if unchanged { matched.len() - 1 } else { 0 };
            if let Some(entry) = state.first_to_claim(&matched[from..]) {
                return self.claim(state, entry.clone());
            }
        }

        let state = engine.lock();
        match state.first_to_claim(&matched) {
            _ if self.is_outdated(&state) => None,
            Some(entry) => self.claim(state, entry.clone()),
            None if engine.settings.passthrough => Some(self.pass_through(state)),
            None if self.body == BodyState::Unread => Some(Decision::PeekBody),
            None => Some(self.refuse(state)),
        }
    }

    fn is_outdated(&self, state: &State) -> bool {
        self.scenarios_version.is_some_and(|version| version != state.scenarios.version)
    }

    /// Whether the stub has hits left, and the request has its method and URL.
    fn is_addressed(&self, entry: &Entry, path: &str, memo: &Memo) -> bool {
        let (request, url) = (self.request, &entry.stub.url);
        !entry.is_used_up()
            && entry.stub.method_matches(request.method())
            && url.path.matches(path)
            && (url.host.is_none() || url.origin_matches(&request.origin()))
            && url.query.as_ref().is_none_or(|ours| ours == memo.query(request))
    }

    /// The error is what to do instead, if that cannot be told.
    fn matches(
        &mut self,
        entry: &Arc<Entry>,
        path: &str,
        memo: &Memo,
    ) -> Result<bool, Decision<'e>> {
        let (request, stub) = (self.request, &entry.stub);
        let addressed = self.is_addressed(entry, path, memo);
        if !addressed || stub.conditions.is_empty() {
            return Ok(addressed);
        }
        let request = entry.as_candidate_for(request);
        let mut undecided = None;
        for (at, condition) in stub.conditions.iter().enumerate() {
            if undecided.is_some() && condition.is_user_code() {
                break;
            }
            if condition.reads_body() && self.body != BodyState::Read {
                return Err(Decision::NeedBody);
            }
            match condition.holds(&request, memo).decided() {
                Ok(true) => {}
                Ok(false) => {
                    if condition.is_user_code() {
                        self.closure_misses.push((entry.serial, at));
                    }
                    return Ok(false);
                }
                // A later condition may still rule the stub out.
                Err(why) => undecided = undecided.or(Some(why)),
            }
        }
        match undecided {
            None => Ok(true),
            Some(_) if !self.engine.lock().can_answer(entry) => Ok(false),
            Some(why) => {
                let stub = stub.title(request.secrets());
                Err(Decision::Fail(Error::new(
                    ErrorKind::Reply,
                    format_args!("cannot tell whether {stub} matches: {why}"),
                )))
            }
        }
    }

    fn claim(
        mut self,
        mut state: MutexGuard<'_, State>,
        entry: Arc<Entry>,
    ) -> Option<Decision<'e>> {
        if entry.removed.load(Relaxed) {
            return None;
        }
        let waits_for_body = || !entry.stub.streaming && !entry.next_reply().passes_body_on();
        if self.body != BodyState::Read && waits_for_body() {
            return Some(Decision::NeedBody);
        }
        let request = self.request;
        let mut plan = self.plan(&state, Some(&entry), entry.count_attempt());
        let reply = plan.reaches_stub().then(|| state.hit(&entry, request));
        self.engine.journal(state, request, self.journaled);
        tracing::debug!(%request, stub = %entry.stub.title(request.secrets()), "matched");
        plan.hit = reply.map(|reply| (entry, reply));
        Some(Decision::Go(plan))
    }

    fn pass_through(mut self, mut state: MutexGuard<'_, State>) -> Decision<'e> {
        let plan = self.plan(&state, None, state.passthrough_attempts);
        state.passthrough_attempts += 1;
        self.engine.journal(state, self.request, self.journaled);
        tracing::debug!(request = %self.request, "passed through");
        Decision::Go(plan)
    }

    fn plan(&mut self, state: &State, entry: Option<&Entry>, attempt: u64) -> Plan<'e> {
        let network = state.networks.is_set().then(|| {
            // A request to our own socket meets the network of the host that its stub names.
            let named = entry.and_then(|entry| entry.stub.url.origin());
            state.networks.to(&match (self.request.origin(), named) {
                (Origin::Any { .. }, Some(named)) => named,
                _ => self.request.address(),
            })
        });
        let owner = entry.map_or(PASSTHROUGH, |entry| entry.serial);
        let draw = Draw::new(self.engine.settings.seed, owner, attempt);
        let mut plan = Plan::new(self.engine, self.request, network.flatten(), draw);
        let answerer = entry.map_or(Answerer::InnerService, |entry| Answerer::Stub(entry.serial));
        plan.injected = self.inject.take().map(|inject| inject(answerer));
        plan
    }

    fn refuse(mut self, mut state: MutexGuard<'_, State>) -> Decision<'e> {
        // While a sweep has the network down, a request does not get far enough to be unmatched.
        let injected = self.inject.take().map(|inject| inject(Answerer::Nobody));
        if injected.is_some_and(|injected| !injected.reaches_stub()) {
            let mut plan = Plan::new(self.engine, self.request, None, Draw::new(0, PASSTHROUGH, 0));
            plan.injected = injected;
            self.engine.journal(state, self.request, self.journaled);
            return Decision::Go(plan);
        }
        self.closure_misses.sort_unstable();
        let unmatched = Arc::new(UnmatchedRequest {
            request: self.request.clone(),
            snapshot: Snapshot {
                stubs: state.stubs.clone(),
                scenarios: state.scenarios.clone(),
                skipped: state.skipped.clone(),
                closure_misses: self.closure_misses,
                seed_line: self.engine.seed_line(),
            },
        });
        state.unmatched_count += 1;
        let held: usize = state.unmatched.iter().map(|kept| kept.request.body().len()).sum();
        if state.unmatched.len() < UNMATCHED_KEPT
            && held <= self.engine.settings.limits.journal_bytes
        {
            state.unmatched.push(unmatched.clone());
        }
        self.request.record.set_outcome(Outcome::Unmatched);
        self.engine.journal(state, self.request, self.journaled);
        let error = Error::lazy(ErrorKind::Unmatched, unmatched);
        tracing::warn!(request = %self.request, report = %error, "unmatched");
        Decision::Fail(error)
    }
}
