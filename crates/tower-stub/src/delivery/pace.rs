//! Bodies that take time.
//!
//! Each slice is due at a time reckoned from the start, not from the slice before. So the timer's
//! rounding to milliseconds never adds up, at any rate. The start is when the body is made, so a
//! late reader finds what has arrived meanwhile, as far as a connection's buffer goes.

use crate::body::{BUFFER_BYTES, Body, Polled, Size, hint_plus};
use crate::engine::Engine;
use crate::error::BoxError;
use crate::network::{Direction, Network, Share};
use crate::reply::Extras;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep};

/// Smooth enough for a progress bar, and few enough timers for an hour's download.
const SLICE: Duration = Duration::from_millis(20);
/// tokio's timers may be this late.
const TICK: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Pace {
    seconds_a_byte: f64,
    share: Option<Share>,
    /// The wait before each chunk, and a further one before each of the first.
    gap: Duration,
    first_gaps: VecDeque<Duration>,
}

impl Pace {
    /// `extras` are those of the reply whose body this is.
    pub(super) fn new(
        engine: &Engine,
        network: Option<&Network>,
        direction: Direction,
        extras: Option<&Extras>,
    ) -> Self {
        let scale = engine.settings().time_scale;
        let limits =
            [network.and_then(|on| on.limit(direction)), extras.and_then(|own| own.bandwidth)];
        let gaps = extras.iter().flat_map(|extras| &extras.chunk_gaps);
        Self {
            seconds_a_byte: limits
                .into_iter()
                .flatten()
                .min()
                .map_or(0.0, |rate| scale.0 / rate.get() as f64),
            share: network.and_then(|network| network.share(direction, &engine.links, scale.0)),
            gap: scale.apply(extras.map_or(Duration::ZERO, |extras| extras.chunk_delay)),
            first_gaps: gaps.map(|gap| scale.apply(*gap)).collect(),
        }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.share.is_some()
    }

    pub(super) fn takes_time(&self) -> bool {
        self.seconds_a_byte > 0.0 || !self.gap.is_zero() || !self.first_gaps.is_empty()
    }

    /// How long a body takes that its reader does not hold up. A shared link cannot tell.
    pub(super) fn time_of(&self, size: &Size) -> Option<Duration> {
        let transfer = Duration::try_from_secs_f64(size.bytes as f64 * self.seconds_a_byte).ok()?;
        let gaps = self.gap.checked_mul(size.chunks.try_into().ok()?)?.checked_add(transfer)?;
        let mut first_gaps = self.first_gaps.iter().take(size.chunks);
        first_gaps
            .try_fold(gaps, |total, gap| total.checked_add(*gap))
            .filter(|_| !self.is_shared())
    }

    /// The body's time starts now.
    pub(super) fn apply(self, body: Body) -> Body {
        if !self.takes_time() || body.is_end_stream() {
            return body;
        }
        let schedule = Schedule { pace: self, ..Schedule::default() };
        let (start, held) = (Instant::now(), Bytes::new());
        Body::boxed(Paced {
            body,
            held,
            slice: None,
            start,
            schedule,
            idle_since: None,
            timer: None,
        })
    }

    /// The bytes of one slice, if there is a bandwidth.
    fn slice(&self) -> Option<usize> {
        let bytes = SLICE.as_secs_f64() / self.seconds_a_byte;
        (self.seconds_a_byte > 0.0).then(|| (bytes.round() as usize).max(1))
    }
}

/// When each byte is due. Its times are from the start of the body.
#[derive(Default)]
struct Schedule {
    pace: Pace,
    sent: u64,
    /// Time in which nothing was sent. It is not made up for by sending faster.
    pauses: Duration,
    /// The recent slices: where each ended, and when it was read.
    reads: VecDeque<(u64, Duration)>,
}

impl Schedule {
    /// When `more` bytes beyond those sent have arrived.
    fn due(&self, more: usize) -> Duration {
        let transfer = (self.sent + more as u64) as f64 * self.pace.seconds_a_byte;
        Duration::try_from_secs_f64(transfer).unwrap_or(Duration::MAX).saturating_add(self.pauses)
    }

    fn pause(&mut self, pause: Duration) {
        self.pauses = self.pauses.saturating_add(pause);
    }

    fn pause_until(&mut self, time: Duration) {
        self.pause(time.saturating_sub(self.due(0)));
    }

    fn begin_chunk(&mut self) {
        let first = self.pace.first_gaps.pop_front().unwrap_or_default();
        self.pause(self.pace.gap.saturating_add(first));
    }

    /// The next slice cannot leave before the reader has made room for it.
    fn note_read(&mut self, length: usize, now: Duration) {
        self.sent += length as u64;
        self.reads.push_back((self.sent, now));
        let buffer = self.pace.slice().unwrap_or(0).max(BUFFER_BYTES) as u64;
        while let Some(&(_, read_at)) =
            self.reads.front().filter(|(end, _)| self.sent - end >= buffer)
        {
            self.pause_until(read_at);
            self.reads.pop_front();
        }
    }
}

struct Paced {
    body: Body,
    /// Taken from `body`, and not yet delivered. It is at most one chunk.
    held: Bytes,
    /// How much of `held` is on its way.
    slice: Option<usize>,
    start: Instant,
    schedule: Schedule,
    /// Since when `body` has had no data.
    idle_since: Option<Duration>,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Paced {
    /// Refills `held`, or gives what has ended the body.
    fn poll_chunk(&mut self, cx: &mut Context<'_>, now: Duration) -> Result<(), Polled> {
        while self.held.is_empty() {
            let Poll::Ready(item) = self.body.poll_next(cx) else {
                self.idle_since.get_or_insert(now);
                return Err(Poll::Pending);
            };
            self.held = match item {
                Some(Ok(frame)) if frame.is_data() => frame.into_data().unwrap_or_default(),
                end => return Err(Poll::Ready(end)),
            };
            let idle =
                self.idle_since.take().map_or(Duration::ZERO, |since| now.saturating_sub(since));
            self.schedule.pause(idle);
            if idle >= TICK {
                // It was idle before it was asked, too.
                self.schedule.pause_until(now - TICK);
            }
            self.schedule.begin_chunk();
        }
        Ok(())
    }

    /// How long until a slice of `length` may have arrived. A shared link can only estimate that.
    fn wait(&mut self, length: usize, now: Duration) -> Duration {
        let schedule = &mut self.schedule;
        let (begins, ends) = (schedule.due(0), schedule.due(length));
        let slice = schedule.pace.slice().unwrap_or(0);
        let Some(share) = &mut schedule.pace.share else {
            return ends.saturating_sub(now);
        };
        // A pause takes no bandwidth from the others.
        if begins > now {
            return begins - now;
        }
        // The rest of the chunk, or enough that a late timer costs no bandwidth.
        let further = (self.held.len() - length).min(BUFFER_BYTES).max(slice);
        let wait = share.carry(schedule.sent + length as u64, further);
        if wait.is_zero() {
            return ends.saturating_sub(now);
        }
        // Time on a busy link earns no burst later. The others may stop, so look again soon.
        schedule.pause(now.saturating_sub(SLICE).saturating_sub(ends));
        wait.min(SLICE)
    }
}

impl http_body::Body for Paced {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        if let Err(no_chunk) = this.poll_chunk(cx, this.start.elapsed()) {
            return no_chunk;
        }
        let length = *this.slice.get_or_insert_with(|| {
            let pace = &this.schedule.pace;
            let senders = pace.share.as_ref().map_or(1, Share::senders);
            pace.slice().map_or(usize::MAX, |whole| whole.div_ceil(senders)).min(this.held.len())
        });
        loop {
            let now = this.start.elapsed();
            let wait = this.wait(length, now);
            if wait.is_zero() {
                (this.slice, this.timer) = (None, None);
                this.schedule.note_read(length, now);
                return Poll::Ready(Some(Ok(Frame::data(this.held.split_to(length)))));
            }
            ready!(this.timer.insert(Box::pin(tokio::time::sleep(wait))).as_mut().poll(cx));
        }
    }

    fn is_end_stream(&self) -> bool {
        self.held.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        hint_plus(&self.body.size_hint(), self.held.len())
    }
}
