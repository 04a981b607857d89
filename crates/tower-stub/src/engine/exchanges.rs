//! Counts the exchanges that are open.

use crate::request::{OpenCount, Record};
use crate::system::sync::lock;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use tokio::time::Instant;

/// It is shared with the bodies that are on their way, which must not keep the engine alive.
#[derive(Default)]
pub(crate) struct Exchanges(Mutex<Counts>);

#[derive(Default)]
struct Counts {
    arrivals: u64,
    arrivals_before_reset: u64,
    open: OpenCount,
    /// By the time of their last byte, and their number. An arrival closes those that are over,
    /// which spares each a task.
    due: BTreeMap<(Instant, u64), Arc<Record>>,
}

impl Counts {
    fn close(&mut self, record: &Record) {
        if !record.span.is_open() {
            return;
        }
        record.span.closed.store(self.arrivals, Relaxed);
        if let Some((stub, _)) = record.hit.get() {
            lock(stub.open_count()).close();
        }
        if record.span.opened > self.arrivals_before_reset {
            self.open.close();
        }
    }
}

impl Exchanges {
    pub(crate) fn open(&self, record: &mut Record) {
        let mut counts = lock(&self.0);
        while let Some(over) = counts.due.first_entry().filter(|due| due.key().0 <= record.received)
        {
            let over = over.remove();
            counts.close(&over);
        }
        counts.arrivals += 1;
        counts.open.open();
        record.span.opened = counts.arrivals;
    }

    /// The caller keeps `record`, and still closes it with this `due`.
    pub(crate) fn close_by(&self, record: &Arc<Record>, due: Instant) {
        lock(&self.0).due.insert((due, record.span.opened), record.clone());
    }

    /// Only the first call for a record counts.
    pub(crate) fn close(&self, record: &Record, due: Option<Instant>) {
        let mut counts = lock(&self.0);
        if let Some(due) = due {
            counts.due.remove(&(due, record.span.opened));
        }
        counts.close(record);
    }

    pub(crate) fn peak(&self) -> usize {
        lock(&self.0).open.peak
    }

    /// Those that are open now no longer count.
    pub(super) fn reset(&self) {
        let mut counts = lock(&self.0);
        (counts.arrivals_before_reset, counts.open) = (counts.arrivals, OpenCount::default());
    }
}
