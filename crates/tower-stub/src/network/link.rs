//! One direction of a shared network, whose bandwidth is divided evenly among the transfers on it.

use crate::system::sync::lock;
use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use tokio::time::Instant;

/// Makes a shared network and its clones one link. It plays no part in comparing networks.
#[derive(Clone, Copy)]
pub(super) struct LinkId(u64);

impl LinkId {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl PartialEq for LinkId {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for LinkId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("shared")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Up,
    Down,
}

type Key = (u64, Direction, NonZeroU64);

/// The links of one layer that are in use.
#[derive(Default)]
pub(crate) struct Links(Mutex<Vec<(Key, Weak<Mutex<Link>>)>>);

impl Links {
    pub(super) fn join(
        &self,
        LinkId(id): LinkId,
        direction: Direction,
        bandwidth: NonZeroU64,
        time_scale: f64,
    ) -> Share {
        let (key, mut links) = ((id, direction, bandwidth), lock(&self.0));
        links.retain(|(_, link)| link.strong_count() > 0);
        let known =
            links.iter().filter(|(other, _)| *other == key).find_map(|(_, link)| link.upgrade());
        let link = known.unwrap_or_else(|| {
            let seconds_a_byte = time_scale / bandwidth.get() as f64;
            let link = Link { seconds_a_byte, senders: 0, each: 0.0, at: Instant::now() };
            let link = Arc::new(Mutex::new(link));
            links.push((key, Arc::downgrade(&link)));
            link
        });
        Share { link, carried: 0.0, sending_from: None }
    }
}

struct Link {
    seconds_a_byte: f64,
    /// The transfers that have bytes waiting.
    senders: usize,
    /// The bytes that one which had always been sending would have had carried by `at`.
    each: f64,
    at: Instant,
}

impl Link {
    fn seconds_a_byte_each(&self) -> f64 {
        self.seconds_a_byte * self.senders as f64
    }

    /// To be called before `senders` changes.
    fn catch_up(&mut self) {
        let now = Instant::now();
        if self.senders > 0 {
            self.each += (now - self.at).as_secs_f64() / self.seconds_a_byte_each();
        }
        self.at = now;
    }
}

/// One transfer's part in a link. It takes bandwidth only while it has bytes waiting.
pub(crate) struct Share {
    link: Arc<Mutex<Link>>,
    /// It may run a little ahead of what was asked, since timers are late.
    carried: f64,
    /// While it is sending, the link's `each` when `carried` was last right.
    sending_from: Option<f64>,
}

impl Share {
    /// Sends until `total` bytes have been carried. Returns how long that will still take, if
    /// no other transfer starts or stops.
    pub(crate) fn carry(&mut self, total: u64) -> Duration {
        let mut link = lock(&self.link);
        link.catch_up();
        match self.sending_from {
            Some(from) => self.carried += link.each - from,
            None => link.senders += 1,
        }
        let seconds = (total as f64 - self.carried).max(0.0) * link.seconds_a_byte_each();
        let left = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        self.sending_from = (!left.is_zero()).then_some(link.each);
        link.senders -= usize::from(left.is_zero());
        left
    }

    /// How many transfers would share the link if this one were sending.
    pub(crate) fn senders(&self) -> usize {
        lock(&self.link).senders + usize::from(self.sending_from.is_none())
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        if self.sending_from.is_some() {
            let mut link = lock(&self.link);
            link.catch_up();
            link.senders -= 1;
        }
    }
}
