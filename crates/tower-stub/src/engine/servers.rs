//! The servers that answer from an engine.

use crate::system::sync::lock;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// Waits until a server on a thread of its own has dealt with what has reached it.
type CatchUp = Arc<dyn Fn() + Send + Sync>;

/// The ports that the system has picked for the running servers of any layer. A request to one layer
/// may name another's, as in a `referer`.
static PICKED_PORTS: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());

#[derive(Default)]
pub(crate) struct Servers {
    /// Each by its port.
    running: Mutex<Vec<(u16, Option<CatchUp>)>>,
    ports_so_far: Mutex<BTreeSet<u16>>,
}

impl Servers {
    #[cfg(feature = "server")]
    pub(crate) fn add(&self, port: u16, was_picked: bool, catch_up: Option<CatchUp>) {
        lock(&self.running).push((port, catch_up));
        lock(&self.ports_so_far).insert(port);
        lock(&PICKED_PORTS).extend(was_picked.then_some(port));
    }

    #[cfg(feature = "server")]
    pub(crate) fn remove(&self, port: u16) {
        lock(&self.running).retain(|(known, _)| *known != port);
        lock(&PICKED_PORTS).remove(&port);
    }

    pub(crate) fn other_ports(&self, own: u16) -> Box<[u16]> {
        lock(&self.running).iter().map(|(port, _)| *port).filter(|port| *port != own).collect()
    }

    /// Those that a transcript leaves out.
    pub(crate) fn ports_of_ours(&self) -> BTreeSet<u16> {
        let own = lock(&self.ports_so_far).clone();
        &own | &lock(&PICKED_PORTS)
    }

    pub(super) fn catch_up(&self) {
        let waits: Vec<_> =
            lock(&self.running).iter().filter_map(|(_, wait)| wait.clone()).collect();
        waits.iter().for_each(|wait| wait());
    }
}
