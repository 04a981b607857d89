//! One direction of a shared network, whose bandwidth is divided evenly among the transfers on it.

use crate::system::sync::lock;
use std::collections::BTreeSet;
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
            let link = Link {
                seconds_a_byte,
                senders: BTreeSet::new(),
                joins: 0,
                each: 0.0,
                at: Instant::now(),
            };
            let link = Arc::new(Mutex::new(link));
            links.push((key, Arc::downgrade(&link)));
            link
        });
        Share { link, carried: 0.0, sending: None }
    }
}

struct Link {
    seconds_a_byte: f64,
    /// The transfers that have bytes waiting, in the order in which they will run out.
    senders: BTreeSet<Sender>,
    joins: u64,
    /// The bytes that a transfer which had always been sending would have had carried by `at`.
    each: f64,
    at: Instant,
}

/// The link's `each` at which a transfer runs out, as bits, which order as the number does. And
/// a number of its own.
type Sender = (u64, u64);

impl Link {
    fn seconds_a_byte_each(&self) -> f64 {
        self.seconds_a_byte * self.senders.len() as f64
    }

    /// Brings the link up to now. A transfer that runs out leaves then, even if nobody polls it.
    fn catch_up(&mut self) {
        let now = Instant::now();
        let mut seconds = (now - std::mem::replace(&mut self.at, now)).as_secs_f64();
        while let Some(&(end, _)) = self.senders.first() {
            let needed = (f64::from_bits(end) - self.each) * self.seconds_a_byte_each();
            if needed > seconds {
                self.each += seconds / self.seconds_a_byte_each();
                return;
            }
            (self.each, seconds) = (f64::from_bits(end), seconds - needed);
            self.senders.pop_first();
        }
    }

    fn join(&mut self, waiting: f64) -> Sender {
        self.joins += 1;
        let sender = ((self.each + waiting).to_bits(), self.joins);
        self.senders.insert(sender);
        sender
    }
}

/// One transfer's part in a link. It takes bandwidth only while it has bytes waiting.
pub(crate) struct Share {
    link: Arc<Mutex<Link>>,
    /// It may run ahead of what was asked for.
    carried: f64,
    /// While it is sending: the link's `each` when `carried` was last right, and its place there.
    sending: Option<(f64, Sender)>,
}

impl Share {
    /// Sends until `total` bytes have been carried. Returns how long that will still take, if no
    /// other transfer starts or stops. If it is not asked again, it goes on for `further` bytes.
    pub(crate) fn carry(&mut self, total: u64, further: usize) -> Duration {
        self.stop();
        let (mut link, missing) = (lock(&self.link), (total as f64 - self.carried).max(0.0));
        let seconds = missing * link.seconds_a_byte * (link.senders.len() + 1) as f64;
        let left = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        if !left.is_zero() {
            self.sending = Some((link.each, link.join(missing + further as f64)));
        }
        left
    }

    fn stop(&mut self) {
        let mut link = lock(&self.link);
        link.catch_up();
        if let Some((from, sender)) = self.sending.take() {
            self.carried += link.each.min(f64::from_bits(sender.0)) - from;
            link.senders.remove(&sender);
        }
    }

    /// How many transfers would share the link if this one began to send.
    pub(crate) fn senders(&self) -> usize {
        lock(&self.link).senders.len() + 1
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.stop();
    }
}
