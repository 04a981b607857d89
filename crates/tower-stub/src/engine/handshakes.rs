//! TLS handshakes that a client left without a word.
//!
//! Node does that when it distrusts a certificate, and any client may when it no longer needs the
//! connection. So it is a failure only while no handshake with that host has ever completed.

use super::Engine;
use std::collections::{BTreeMap, HashSet};

/// For more hosts than this, nobody is blamed.
const MOST_HOSTS: usize = 10_000;

#[derive(Default)]
pub(super) struct Handshakes {
    completed: HashSet<String>,
    /// The failure for each other host.
    left: BTreeMap<String, String>,
}

impl Handshakes {
    pub(super) fn failures(&self) -> impl Iterator<Item = &String> {
        self.left.values()
    }

    /// A client keeps its trust, and its connections, when the layer is reset.
    pub(super) fn after_reset(&mut self) -> Self {
        Self { completed: std::mem::take(&mut self.completed), ..Self::default() }
    }
}

impl Engine {
    pub(crate) fn note_completed_handshake(&self, host: &str) {
        let handshakes = &mut self.lock().handshakes;
        handshakes.left.remove(host);
        if handshakes.completed.len() < MOST_HOSTS {
            handshakes.completed.insert(host.to_owned());
        }
    }

    /// Returns whether it counts, for now. A sweep's trouble may be why the client left.
    pub(crate) fn note_left_handshake(&self, host: &str, failure: String) -> bool {
        let is_troubled = self.is_troubled();
        let Handshakes { completed, left } = &mut self.lock().handshakes;
        let counts =
            !is_troubled && completed.len() + left.len() < MOST_HOSTS && !completed.contains(host);
        if counts {
            left.insert(host.to_owned(), failure);
        }
        counts
    }
}
