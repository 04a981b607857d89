//! Keeps from hyper that its client has left, until what the client sent has been handled.
//!
//! hyper drops the requests that it has read as soon as a read ends or a write fails. A request
//! that was sent just before its client left would then never be matched, nor be missed.

use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::task::{Context, Poll};

/// A task that tokio has put off runs in the same turn as ours, but perhaps after it.
const QUIET_TURNS: u8 = 2;

#[derive(Default)]
pub(super) struct Backlog {
    /// Turns of the runtime since a request last got further.
    quiet_turns: AtomicU8,
    /// HTTP/2 streams whose tasks have yet to run.
    #[cfg(feature = "http2")]
    unstarted: std::sync::atomic::AtomicUsize,
    is_end_held: AtomicBool,
    has_write_failed: AtomicBool,
    is_released: AtomicBool,
}

impl Backlog {
    /// Bytes were read, a request began, or a part of its body was taken.
    pub(super) fn note_progress(&self) {
        self.quiet_turns.store(0, Relaxed);
    }

    #[cfg(feature = "http2")]
    pub(super) fn add_stream(&self) {
        self.unstarted.fetch_add(1, Relaxed);
    }

    #[cfg(feature = "http2")]
    pub(super) fn start_stream(&self) {
        self.unstarted.fetch_sub(1, Relaxed);
    }

    /// Ready if a reader may learn that the input has ended.
    pub(super) fn poll_end(&self, cx: &mut Context<'_>) -> Poll<()> {
        if self.is_released.load(Relaxed) {
            return Poll::Ready(());
        }
        self.is_end_held.store(true, Relaxed);
        next_turn(cx)
    }

    /// Returns whether the writer is to go on as if it had succeeded.
    pub(super) fn hide_failed_write(&self) -> bool {
        self.has_write_failed.store(true, Relaxed);
        !self.is_released.load(Relaxed)
    }

    pub(super) fn has_write_failed(&self) -> bool {
        self.has_write_failed.load(Relaxed)
    }

    pub(super) fn holds_end(&self) -> bool {
        self.is_end_held.load(Relaxed) && !self.is_released.load(Relaxed)
    }

    /// Ready once no request gets further with what has been read.
    pub(super) fn poll_handled(&self, cx: &mut Context<'_>) -> Poll<()> {
        #[cfg(feature = "http2")]
        if self.unstarted.load(Relaxed) > 0 {
            return next_turn(cx);
        }
        if self.quiet_turns.load(Relaxed) >= QUIET_TURNS {
            return Poll::Ready(());
        }
        self.quiet_turns.fetch_add(1, Relaxed);
        next_turn(cx)
    }

    /// From now on the socket tells the truth.
    pub(super) fn release(&self) {
        self.is_released.store(true, Relaxed);
    }
}

/// Has the task woken once the others that are ready have run.
fn next_turn(cx: &mut Context<'_>) -> Poll<()> {
    pin!(tokio::task::yield_now()).poll(cx)
}
