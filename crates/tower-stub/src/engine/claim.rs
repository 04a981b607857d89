//! The last phase of [`select`](super::select): the request takes its stub, or goes without one.
//!
//! Its methods take the guard of the lock, and release it when they journal the request.

use super::unmatched::{ClosureMisses, UnmatchedRequest};
use super::{Answerer, Engine, Entry, Inject, JournalState, Plan, State};
use crate::error::{Error, ErrorKind};
use crate::network::draw::{Draw, PASSTHROUGH};
use crate::request::{Outcome, RecordedRequest};
use crate::url::Origin;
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

pub(super) struct Claim<'e, 'r> {
    pub(super) engine: &'e Engine,
    pub(super) request: &'r RecordedRequest,
    pub(super) journaled: &'r mut JournalState,
    pub(super) body: BodyState,
    pub(super) inject: Option<Inject<'r>>,
}

impl<'e> Claim<'e, '_> {
    pub(super) fn stub(
        mut self,
        mut state: MutexGuard<'_, State>,
        entry: Arc<Entry>,
    ) -> Decision<'e> {
        let waits_for_body = || !entry.stub.streaming && !entry.next_reply().passes_body_on();
        if self.body != BodyState::Read && waits_for_body() {
            return Decision::NeedBody;
        }
        let request = self.request;
        let mut plan = self.plan(&state, Some(&entry), entry.count_attempt());
        let reply = plan.reaches_stub().then(|| state.hit(&entry, request));
        self.engine.journal(state, request, self.journaled);
        tracing::debug!(%request, stub = %entry.stub.title(request.secrets()), "matched");
        plan.hit = reply.map(|reply| (entry, reply));
        Decision::Go(plan)
    }

    pub(super) fn no_stub(
        self,
        state: MutexGuard<'_, State>,
        misses: ClosureMisses,
    ) -> Decision<'e> {
        match self.body {
            _ if self.engine.settings.passthrough => self.pass_through(state),
            BodyState::Unread => Decision::PeekBody,
            BodyState::Peeked | BodyState::Read => self.refuse(state, misses),
        }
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

    fn refuse(
        mut self,
        mut state: MutexGuard<'_, State>,
        mut closure_misses: ClosureMisses,
    ) -> Decision<'e> {
        // While a sweep has the network down, a request does not get far enough to be unmatched.
        let injected = self.inject.take().map(|inject| inject(Answerer::Nobody));
        if injected.is_some_and(|injected| !injected.reaches_stub()) {
            let mut plan = Plan::new(self.engine, self.request, None, Draw::new(0, PASSTHROUGH, 0));
            plan.injected = injected;
            self.engine.journal(state, self.request, self.journaled);
            return Decision::Go(plan);
        }
        closure_misses.sort_unstable();
        let unmatched = Arc::new(UnmatchedRequest {
            request: self.request.clone(),
            stubs: state.stubs.clone(),
            scenarios: state.scenarios.clone(),
            skipped: state.skipped.clone(),
            closure_misses,
            seed_line: self.engine.seed_line(),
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
