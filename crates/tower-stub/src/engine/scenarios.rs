//! The current state of each scenario.

use crate::stub::{STARTED, Stub};
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub(super) struct Scenarios {
    states: BTreeMap<String, String>,
    /// Counts the changes, so that a search can tell whether to look again.
    pub(super) version: u64,
}

impl Scenarios {
    pub(super) fn state(&self, scenario: &str) -> &str {
        self.states.get(scenario).map_or(STARTED, String::as_str)
    }

    pub(super) fn set(&mut self, scenario: String, state: String) {
        self.states.insert(scenario, state);
        self.version += 1;
    }

    /// A key for each scenario's state, as a bucket files stubs.
    pub(super) fn keys(&self) -> Vec<u64> {
        self.states.iter().map(crate::matcher::key::hash).collect()
    }

    /// The first scenario that keeps `stub` from answering, and the state that it wants.
    pub(super) fn blocking<'s>(&self, stub: &'s Stub) -> Option<(&'s str, &'s str)> {
        stub.needed_states().find(|(scenario, state)| self.state(scenario) != *state)
    }
}
