//! The last phase of [`select`](super::select): the request takes its stub, or goes without one.
//!
//! Its methods take the guard of the lock, and release it when they journal the request.
//!
//! A request with a body may come here twice. The first time it gets its route, which may refuse
//! it. If not, its upload is read, and only then does it take its stub.

use super::route::Route;
use super::unmatched::{ClosureMisses, UnmatchedRequest};
use super::{Answerer, Engine, Entry, Extent, Inject, Plan, Progress, State};
use crate::error::{Error, ErrorKind};
use crate::network::draw::{Draw, PASSTHROUGH};
use crate::network::{Effect, Network, Phase};
use crate::reply::Source;
use crate::request::{Outcome, RecordedRequest};
use crate::url::Origin;
use std::sync::{Arc, MutexGuard};

/// How many unmatched requests verification explains. The rest are counted.
const UNMATCHED_KEPT: usize = 10;

pub(crate) enum Decision<'e> {
    /// Read this much of the upload, and ask again.
    Read(Extent),
    /// No stub matches, or one cannot tell whether it does.
    Fail(Error),
    Go(Plan<'e>),
}

pub(super) struct Claim<'e, 'r> {
    pub(super) engine: &'e Engine,
    pub(super) request: &'r RecordedRequest,
    pub(super) progress: &'r mut Progress,
    pub(super) inject: Option<Inject<'r>>,
}

impl<'e> Claim<'e, '_> {
    pub(super) fn stub(
        mut self,
        mut state: MutexGuard<'_, State>,
        entry: Arc<Entry>,
    ) -> Decision<'e> {
        let mut route = self.route(&mut state, Some(&entry));
        if let Some(extent) = self.admit(&mut route, Some(&entry)) {
            return self.read(extent, route);
        }
        let (engine, request) = (self.engine, self.request);
        let reply = route.refusal().is_none().then(|| state.hit(&entry, request));
        engine.journal(state, request, &mut self.progress.journaled);
        tracing::debug!(%request, stub = %entry.stub.title(request.secrets()), "matched");
        Decision::Go(Plan { engine, hit: reply.map(|reply| (entry, reply)), route })
    }

    /// Only the body can tell whether `entry` matches. A network that refuses every request
    /// does not wait for it.
    pub(super) fn stub_by_body(
        mut self,
        mut state: MutexGuard<'_, State>,
        entry: &Entry,
    ) -> Decision<'e> {
        let refuses_all = || self.network(&state, Some(entry)).is_some_and(|on| on.refuses_all());
        if self.progress.route.is_none() && !refuses_all() {
            return Decision::Read(Extent::Whole);
        }
        let mut route = self.route(&mut state, Some(entry));
        if route.refusal().is_none() {
            return self.read(Extent::Whole, route);
        }
        match self.admit(&mut route, Some(entry)) {
            Some(extent) => self.read(extent, route),
            None => self.go_without_stub(state, route),
        }
    }

    pub(super) fn no_stub(
        self,
        state: MutexGuard<'_, State>,
        misses: ClosureMisses,
    ) -> Decision<'e> {
        if self.engine.settings.passthrough {
            self.pass_through(state)
        } else if !self.progress.has_body && self.progress.read < Some(Extent::Peek) {
            Decision::Read(Extent::Peek)
        } else {
            self.unmatched(state, misses)
        }
    }

    fn pass_through(mut self, mut state: MutexGuard<'_, State>) -> Decision<'e> {
        let (request, mut route) = (self.request, self.route(&mut state, None));
        if let Some(extent) = self.admit(&mut route, None) {
            return self.read(extent, route);
        }
        let decision = self.go_without_stub(state, route);
        tracing::debug!(%request, "passed through");
        decision
    }

    fn read(self, extent: Extent, route: Route) -> Decision<'e> {
        self.progress.route = Some(Box::new(route));
        Decision::Read(extent)
    }

    fn go_without_stub(self, state: MutexGuard<'_, State>, route: Route) -> Decision<'e> {
        self.engine.journal(state, self.request, &mut self.progress.journaled);
        Decision::Go(Plan { engine: self.engine, hit: None, route })
    }

    /// The route that the request has, or else a new one. No `entry` means the inner service.
    fn route(&mut self, state: &mut State, entry: Option<&Entry>) -> Route {
        if let Some(route) = self.progress.route.take() {
            return *route;
        }
        let (owner, attempt) = match entry {
            Some(entry) => (entry.serial, entry.count_attempt()),
            None => (PASSTHROUGH, state.count_passthrough_attempt()),
        };
        let draw = Draw::new(self.engine.settings.seed, owner, attempt);
        let Some(network) = self.network(state, entry) else {
            return Route::direct(draw);
        };
        let mut route = Route::over(network, &self.engine.used_seed, self.request, draw);
        if entry.is_some_and(|entry| entry.next_reply().fails_to_connect()) {
            route.keep_only(Phase::Connect);
        }
        route
    }

    fn network<'s>(&self, state: &'s State, entry: Option<&Entry>) -> Option<&'s Arc<Network>> {
        if !state.networks.is_set() {
            return None;
        }
        // A request to our own socket meets the network of the host that its stub names.
        let named = entry.and_then(|entry| entry.stub.url.origin());
        state.networks.to(&match (self.request.origin(), named) {
            (Origin::Any { .. }, Some(named)) => named,
            _ => self.request.address(),
        })
    }

    /// Gives the sweep its say. Returns how much of the upload has to come before the claim.
    fn admit(&mut self, route: &mut Route, entry: Option<&Entry>) -> Option<Extent> {
        if let Some(injector) = &self.engine.settings.injector {
            let is_body_to_come =
                !self.progress.has_body && self.awaited(route, entry) == Some(Extent::Whole);
            if !(is_body_to_come && injector.may_read_body()) {
                let serial = entry.map(|entry| entry.serial);
                self.sweep(route, serial.map_or(Answerer::InnerService, Answerer::Stub));
            }
        }
        self.awaited(route, entry)
    }

    fn awaited(&self, route: &Route, entry: Option<&Entry>) -> Option<Extent> {
        if self.progress.is_uploaded(route) {
            return None;
        }
        let refusal = route.refusal().map(|refusal| refusal.effect);
        let extent = match (refusal, entry.map(|entry| (&entry.stub, entry.next_reply()))) {
            // A client goes on sending while it gets a response.
            (Some(Effect::Status(..)), _) => Extent::Start,
            (Some(_), _) => return None,
            // A chooser may pick another reply than the next.
            (None, Some((stub, reply))) if reply.is_refusal() && stub.chooser.is_none() => {
                return None;
            }
            (None, Some((stub, reply))) if !matches!(reply.source, Source::Forward(_)) => {
                if stub.streaming || reply.is_duplex() { Extent::Start } else { Extent::Whole }
            }
            // The inner service reads a stream. Fixed bytes reach it in one piece, so that it can
            // send them again.
            (None, _) => self.progress.has_body.then_some(Extent::Whole)?,
        };
        (self.progress.read < Some(extent)).then_some(extent)
    }

    fn sweep(&mut self, route: &mut Route, answerer: Answerer) {
        if let Some(inject) = self.inject.take() {
            route.is_swept = true;
            route.disruptions.extend(inject(answerer));
        }
    }

    fn unmatched(
        mut self,
        mut state: MutexGuard<'_, State>,
        mut closure_misses: ClosureMisses,
    ) -> Decision<'e> {
        // While a sweep has the network down, a request does not get far enough to be unmatched.
        let mut route = Route::direct(Draw::default());
        self.sweep(&mut route, Answerer::Nobody);
        if route.refusal().is_some() {
            return self.go_without_stub(state, route);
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
        self.engine.journal(state, self.request, &mut self.progress.journaled);
        let error = Error::lazy(ErrorKind::Unmatched, unmatched);
        tracing::warn!(request = %self.request, report = %error, "unmatched");
        Decision::Fail(error)
    }
}
