//! An exchange is open from its arrival until its last byte is sent, or its client leaves.

use crate::engine::Exchanges;
use crate::request::Record;
use crate::system::sync::lock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use tokio::time::Instant;

/// Whoever waits for the client holds this, and so drops it when the client leaves.
pub(super) struct OpenExchange {
    exchanges: Arc<Exchanges>,
    pub(super) record: Arc<Record>,
    connection: Option<Arc<ConnectionEnd>>,
    /// When its last byte is sent, whether or not anybody reads it.
    due: Option<Instant>,
    is_finished: bool,
}

impl OpenExchange {
    pub(super) fn new(
        exchanges: &Arc<Exchanges>,
        mut record: Record,
        connection: Option<Arc<ConnectionEnd>>,
    ) -> Self {
        exchanges.open(&mut record);
        let record = Arc::new(record);
        if let Some(connection) = &connection {
            *lock(&connection.latest) = Arc::downgrade(&record);
        }
        Self { exchanges: exchanges.clone(), record, connection, due: None, is_finished: false }
    }

    /// The reply's last byte, or its failure, has been sent.
    pub(super) fn finish(mut self) {
        self.is_finished = true;
    }

    pub(super) fn finish_in(&mut self, time: Duration) {
        self.due = Instant::now().checked_add(time);
        self.due.into_iter().for_each(|due| self.exchanges.close_by(&self.record, due));
    }

    fn has_client_left(&self) -> bool {
        match &self.connection {
            Some(end) if end.has_write_failed.load(Relaxed) => true,
            Some(end) if end.is_ours.load(Relaxed) => false,
            _ if self.is_finished || std::thread::panicking() => false,
            _ => self.due.is_none_or(|due| Instant::now() < due),
        }
    }
}

impl Drop for OpenExchange {
    fn drop(&mut self) {
        if self.has_client_left() {
            self.record.span.is_abandoned.store(true, Relaxed);
        }
        self.exchanges.close(&self.record, self.due);
    }
}

/// Tells the exchanges on a connection who has ended it.
#[derive(Default)]
pub(crate) struct ConnectionEnd {
    is_ours: AtomicBool,
    has_write_failed: AtomicBool,
    latest: Mutex<Weak<Record>>,
}

#[cfg(any(feature = "connector", feature = "server"))]
impl ConnectionEnd {
    /// Its exchanges are about to be dropped, and not by their client.
    pub(crate) fn by_us(&self) {
        self.is_ours.store(true, Relaxed);
    }

    /// hyper is not told at once, and may take the rest of a body that nobody will get.
    pub(crate) fn by_failed_write(&self) {
        self.has_write_failed.store(true, Relaxed);
    }

    /// Its exchange is dropped a few turns later, and the client's next request may come before that.
    pub(crate) fn by_client(&self, exchanges: &Exchanges) {
        let latest = lock(&self.latest).upgrade();
        latest.iter().for_each(|record| exchanges.close(record, None));
    }
}
