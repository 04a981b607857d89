//! Decides whether a connection can be made, before any request is sent on it.

use super::route::Route;
use super::{Engine, Entry, JournalState, Plan, State};
use crate::network::Phase;
use crate::network::draw::{CONNECTIONS, Draw};
use crate::request::RecordedRequest;
use crate::url::Origin;
use std::sync::Arc;

impl Engine {
    /// Returns a plan if the connection fails. `attempt` is then journaled, since no request will follow.
    pub(crate) fn decide_connection(&self, attempt: &RecordedRequest) -> Option<Plan<'_>> {
        let origin = attempt.address();
        let mut state = self.lock();
        let draw = Draw::new(self.settings.seed, CONNECTIONS, state.connection_attempts);
        state.connection_attempts += 1;
        let over = |network| Route::over(network, &self.used_seed, attempt, draw);
        let mut route = state.networks.to(&origin).map_or(Route::direct(draw), over);
        route.keep_only(Phase::Connect);
        let mut hit = None;
        if route.disruptions.is_empty() {
            let entry = self.refusing_stub(&state, &origin)?;
            let reply = state.hit(&entry, attempt);
            hit = Some((entry, reply));
        }
        self.journal(state, attempt, &mut JournalState::New);
        Some(Plan { engine: self, hit, route })
    }

    /// A stub can refuse a connection only if no other stub might want to answer on it.
    fn refusing_stub(&self, state: &State, origin: &Origin<'_>) -> Option<Arc<Entry>> {
        if !state.has_connect_faults {
            return None;
        }
        let open = state
            .stubs
            .all()
            .filter(|entry| entry.stub.url.origin_matches(origin) && state.can_answer(entry));
        let fails = |entry: &Entry| entry.next_reply().fails_to_connect();
        let best = open.clone().max_by_key(|entry| entry.rank())?;
        let alone = || !self.settings.passthrough && open.clone().all(|entry| fails(entry));
        (fails(best) && (best.stub.covers_its_host() || alone())).then(|| best.clone())
    }
}
