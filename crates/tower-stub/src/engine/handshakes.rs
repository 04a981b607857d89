//! TLS handshakes that a client left without a word.
//!
//! Node does that when it distrusts a certificate, and any client may when it no longer needs the
//! connection. So it is a failure only while no handshake with that host has ever completed.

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

    pub(super) fn note_completed(&mut self, host: &str) {
        self.left.remove(host);
        if self.completed.len() < MOST_HOSTS {
            self.completed.insert(host.to_owned());
        }
    }

    /// Returns whether it counts, for now.
    pub(super) fn note_left(&mut self, host: &str, failure: String) -> bool {
        let counts =
            self.completed.len() + self.left.len() < MOST_HOSTS && !self.completed.contains(host);
        if counts {
            self.left.insert(host.to_owned(), failure);
        }
        counts
    }
}
