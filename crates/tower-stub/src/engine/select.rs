//! Chooses the stub for a request, in three phases:
//!
//! 1. **Shortlist** the stubs whose path could match.
//! 2. **Match** them, best rank first, up to the next whose conditions hold.
//! 3. **Claim** the best match that can answer now. If there is none, go back to 2.
//!
//! Phases 1 and 3 hold the lock. Phase 2 never does, since it runs users' code and parses bodies.
//! So the layer may change during phase 2: a claim goes by the counts and states that it finds,
//! and the search starts over if they show that its shortlist is out of date.

use super::bucket::{Bucket, Candidates, Lookup};
use super::claim::{Claim, Decision};
use super::unmatched::ClosureMisses;
use super::{Engine, Entry, Progress, State};
use crate::error::{ErrorKind, Problem};
use crate::matcher::Memo;
use crate::request::RecordedRequest;
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard};

impl Engine {
    /// Unless it asks for the body, this journals the request.
    pub(crate) fn decide(
        &self,
        request: &RecordedRequest,
        progress: &mut Progress,
    ) -> Decision<'_> {
        let is_swept = || progress.route.as_ref().is_some_and(|route| route.is_swept);
        let injector = self.settings.injector.as_ref().filter(|_| !is_swept());
        loop {
            let inject = injector.map(|injector| injector.prepare(request));
            let claim = Claim { engine: self, request, progress, inject };
            if let Some(decision) = self.search(claim) {
                return decision;
            }
        }
    }

    /// Returns `None` if it has to start over.
    fn search<'e>(&self, claim: Claim<'e, '_>) -> Option<Decision<'e>> {
        let (request, path, memo) = (claim.request, claim.request.path(), Memo::default());

        // 1. Shortlist.
        let state = self.lock();
        if let Some(entry) = unconditional_match(&state, request, &path, &memo) {
            return Some(claim.stub(state, entry));
        }
        let shortlist = Shortlist::new(state, &path);

        // 2. Match.
        let mut matching =
            Matching::new(&shortlist, request, &path, claim.progress.has_body, &memo);
        loop {
            let is_last = match matching.next() {
                Step::Matched => false,
                Step::NoMore => true,
                Step::NeedBody(entry) => return Some(claim.stub_by_body(self.lock(), entry)),
                Step::Undecided(entry, _) if !self.lock().can_answer(entry) => continue,
                Step::Undecided(entry, why) => return Some(cannot_tell(entry, request, why)),
            };

            // 3. Claim.
            let state = self.lock();
            match matching.first_not_blocked(&state) {
                _ if shortlist.is_outdated(&state) => return None,
                Some(entry) if entry.removed.load(Relaxed) => return None,
                Some(entry) => return Some(claim.stub(state, entry.clone())),
                None if is_last => return Some(claim.no_stub(state, matching.closure_misses)),
                None => {}
            }
        }
    }
}

/// The best stub for the path, if it can answer and has no conditions for phase 2 to test. That is
/// the usual case, and going straight to its claim saves 4% of a GET's instructions.
fn unconditional_match(
    state: &State,
    request: &RecordedRequest,
    path: &str,
    memo: &Memo,
) -> Option<Arc<Entry>> {
    let best = state.stubs.best_for(path).filter(|best| best.stub.conditions.is_empty())?;
    (best.is_addressed_by(request, path, memo) && state.can_answer(best)).then(|| best.clone())
}

fn cannot_tell<'e>(entry: &Entry, request: &RecordedRequest, why: Problem) -> Decision<'e> {
    let stub = entry.stub.title(request.secrets());
    let why = why.reword(|why| format!("cannot tell whether {stub} matches: {why}"));
    Decision::Fail(why.into_error(ErrorKind::Reply))
}

/// What a search takes out of the lock.
struct Shortlist {
    buckets: SmallVec<[Bucket; 2]>,
    /// The scenarios' version and keys, if a bucket needs them to choose its candidates.
    states: Option<(u64, Vec<u64>)>,
}

impl Shortlist {
    fn new(state: MutexGuard<'_, State>, path: &str) -> Self {
        let buckets: SmallVec<_> = state.stubs.buckets_for(path).cloned().collect();
        let states = || (state.scenarios.version, state.scenarios.keys());
        Self { states: buckets.iter().any(Bucket::reads_states).then(states), buckets }
    }

    fn is_outdated(&self, state: &State) -> bool {
        self.states.as_ref().is_some_and(|(version, _)| *version != state.scenarios.version)
    }
}

/// Tries the candidates, and keeps what it finds.
struct Matching<'s> {
    lookup: Lookup<'s>,
    path: &'s str,
    candidates: Candidates<'s>,
    /// The stubs that match, best first.
    matched: SmallVec<[&'s Arc<Entry>; 4]>,
    /// How many of those a claim has found unable to answer, and the scenarios' version then.
    blocked: usize,
    blocked_in: u64,
    closure_misses: ClosureMisses,
}

/// Where matching has stopped.
enum Step<'s> {
    Matched,
    Undecided(&'s Entry, Problem),
    NeedBody(&'s Entry),
    NoMore,
}

impl<'s> Matching<'s> {
    fn new(
        shortlist: &'s Shortlist,
        request: &'s RecordedRequest,
        path: &'s str,
        has_body: bool,
        memo: &'s Memo,
    ) -> Self {
        let state_keys = shortlist.states.as_ref().map_or(&[][..], |(_, keys)| keys);
        let lookup = Lookup { request, has_body, state_keys, memo };
        let mut candidates = Candidates::default();
        shortlist.buckets.iter().for_each(|bucket| bucket.offer(&lookup, &mut candidates));
        let (matched, closure_misses) = Default::default();
        Self { lookup, path, candidates, matched, blocked: 0, blocked_in: 0, closure_misses }
    }

    fn next(&mut self) -> Step<'s> {
        while let Some(entry) = self.candidates.next() {
            if let Some(step) = self.test(entry) {
                return step;
            }
        }
        // The last claim looks at every match, since a blocked one may have been replaced.
        self.blocked = 0;
        Step::NoMore
    }

    /// Returns `None` if the stub is ruled out.
    fn test(&mut self, entry: &'s Arc<Entry>) -> Option<Step<'s>> {
        let Lookup { request, has_body, memo, .. } = self.lookup;
        if !entry.is_addressed_by(request, self.path, memo) {
            return None;
        }
        let (request, mut undecided) = (entry.as_candidate_for(request), None);
        for (at, condition) in entry.stub.conditions.iter().enumerate() {
            if undecided.is_some() && condition.is_user_code() {
                break;
            }
            if condition.reads_body() && !has_body {
                return Some(Step::NeedBody(entry));
            }

            match condition.holds(&request, memo).decided() {
                Ok(true) => {}
                Ok(false) => {
                    self.closure_misses
                        .extend(condition.is_user_code().then_some((entry.serial, at)));
                    return None;
                }
                // A later condition may still rule the stub out.
                Err(why) => undecided = undecided.or(Some(why)),
            }
        }
        if let Some(why) = undecided {
            return Some(Step::Undecided(entry, why));
        }
        self.matched.push(entry);
        Some(Step::Matched)
    }

    /// The best match that can answer now or has been removed.
    fn first_not_blocked(&mut self, state: &State) -> Option<&'s Arc<Entry>> {
        let from = if self.blocked_in == state.scenarios.version { self.blocked } else { 0 };
        (self.blocked, self.blocked_in) = (self.matched.len(), state.scenarios.version);
        let mut open = self.matched[from..].iter().copied();
        open.find(|entry| entry.removed.load(Relaxed) || state.can_answer(entry))
    }
}
