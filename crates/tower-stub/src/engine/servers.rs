//! The servers that answer from an engine.

use crate::system::sync::lock;
use std::sync::{Arc, Mutex};

/// Waits until a server on a thread of its own has dealt with what has reached it.
type CatchUp = Arc<dyn Fn() + Send + Sync>;

/// Each by its port.
#[derive(Default)]
pub(crate) struct Servers(Mutex<Vec<(u16, Option<CatchUp>)>>);

impl Servers {
    #[cfg(feature = "server")]
    pub(crate) fn add(&self, port: u16, catch_up: Option<CatchUp>) {
        lock(&self.0).push((port, catch_up));
    }

    #[cfg(feature = "server")]
    pub(crate) fn remove(&self, port: u16) {
        lock(&self.0).retain(|(known, _)| *known != port);
    }

    pub(crate) fn other_ports(&self, own: u16) -> Box<[u16]> {
        lock(&self.0).iter().map(|(port, _)| *port).filter(|port| *port != own).collect()
    }

    pub(super) fn catch_up(&self) {
        let waits: Vec<_> = lock(&self.0).iter().filter_map(|(_, wait)| wait.clone()).collect();
        waits.iter().for_each(|wait| wait());
    }
}
