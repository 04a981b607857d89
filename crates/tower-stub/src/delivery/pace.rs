//! Bodies that take time.
//!
//! Each slice is due at a time reckoned from the start, not from the slice
//! before. So the timer's rounding to milliseconds never adds up, at any rate.

use crate::body::{Body, Polled, hint_plus};
use crate::engine::{Engine, Plan, TimeScale};
use crate::error::BoxError;
use crate::network::Network;
use crate::reply::Extras;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep};

/// Smooth enough for a progress bar, and few enough timers for an hour's download.
const SLICES_A_SECOND: f64 = 50.0;

pub(super) fn upload(body: Body, engine: &Engine, network: Option<&Network>) -> Body {
    apply(body, network.and_then(|network| network.upload), None, engine.settings().time_scale)
}

pub(super) fn download(body: Body, plan: &Plan<'_>, extras: Option<&Extras>) -> Body {
    let network = plan.network().and_then(|network| network.download);
    let bandwidth = extras.and_then(|extras| extras.bandwidth).into_iter().chain(network).min();
    apply(body, bandwidth, extras, plan.time_scale())
}

/// Limits `body` to `bandwidth`, and waits before its chunks as `extras` say.
fn apply(
    body: Body,
    bandwidth: Option<NonZeroU64>,
    extras: Option<&Extras>,
    scale: TimeScale,
) -> Body {
    let seconds_a_byte = bandwidth.map_or(0.0, |rate| scale.0 / rate.get() as f64);
    let gap = scale.apply(extras.map_or(Duration::ZERO, |extras| extras.chunk_delay));
    let first_gaps: VecDeque<_> =
        extras.iter().flat_map(|extras| &extras.chunk_gaps).map(|gap| scale.apply(*gap)).collect();
    if (seconds_a_byte == 0.0 && gap.is_zero() && first_gaps.is_empty()) || body.is_end_stream() {
        return body;
    }
    let slice = (((1.0 / seconds_a_byte) / SLICES_A_SECOND) as usize).max(1);
    Body::boxed(Paced { body, slice, seconds_a_byte, gap, first_gaps, ..Paced::default() })
}

#[derive(Default)]
struct Paced {
    body: Body,
    /// Taken from `body`, and not yet delivered. It is at most one chunk.
    held: Bytes,
    slice: usize,
    seconds_a_byte: f64,
    gap: Duration,
    first_gaps: VecDeque<Duration>,
    start: Option<Instant>,
    sent: u64,
    /// Gaps, and time in which the source had no data. It is not made up for by sending faster.
    pauses: Duration,
    idle_since: Option<Instant>,
    timer: Option<Pin<Box<Sleep>>>,
}

impl http_body::Body for Paced {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        let now = Instant::now();
        let start = *this.start.get_or_insert(now);
        while this.held.is_empty() {
            let Poll::Ready(item) = this.body.poll_next(cx) else {
                this.idle_since.get_or_insert(now);
                return Poll::Pending;
            };
            this.held = match item.map(|item| item.map(Frame::into_data)) {
                Some(Ok(Ok(chunk))) => chunk,
                Some(Ok(Err(trailers))) => return Poll::Ready(Some(Ok(trailers))),
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => return Poll::Ready(None),
            };
            let idle = this.idle_since.take().map_or(Duration::ZERO, |since| now - since);
            let gap = this.gap.saturating_add(this.first_gaps.pop_front().unwrap_or_default());
            this.pauses = this.pauses.saturating_add(gap).saturating_add(idle);
        }

        let length = this.held.len().min(this.slice);
        let transfer = (this.sent + length as u64) as f64 * this.seconds_a_byte;
        let transfer = Duration::try_from_secs_f64(transfer).unwrap_or(Duration::MAX);
        let wait = transfer.saturating_add(this.pauses).saturating_sub(now - start);
        if !wait.is_zero() {
            let timer = this.timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(wait)));
            ready!(timer.as_mut().poll(cx));
        }
        this.timer = None;
        this.sent += length as u64;
        Poll::Ready(Some(Ok(Frame::data(this.held.split_to(length)))))
    }

    fn is_end_stream(&self) -> bool {
        self.held.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        hint_plus(&self.body.size_hint(), self.held.len())
    }
}
