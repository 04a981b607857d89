//! When an exchange was open, and how many were open at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// Its times are counts of the layer's arrivals. A paused clock could not tell them apart.
#[derive(Default)]
pub(crate) struct Span {
    /// From 1. It is 0 for an attempt to connect, which is no exchange.
    pub(crate) opened: u64,
    /// 0 while it is open.
    pub(crate) closed: AtomicU64,
    pub(crate) is_abandoned: AtomicBool,
}

impl Span {
    pub(crate) fn is_open(&self) -> bool {
        self.opened > 0 && self.closed.load(Relaxed) == 0
    }

    /// The most of `spans` that were open at once.
    pub(crate) fn overlap<'a>(spans: impl Iterator<Item = &'a Self>) -> usize {
        let times = |span: &Self| match span.closed.load(Relaxed) {
            0 => (span.opened, u64::MAX),
            closed => (span.opened, closed),
        };
        let mut times: Vec<_> = spans.filter(|span| span.opened > 0).map(times).collect();
        times.sort_unstable();
        let (mut open, mut peak) = (BinaryHeap::new(), 0);
        for (opened, closed) in times {
            while open.peek().is_some_and(|Reverse(closed)| *closed < opened) {
                open.pop();
            }
            open.push(Reverse(closed));
            peak = peak.max(open.len());
        }
        peak
    }
}

/// How many exchanges are open, and the most that have been.
#[derive(Default)]
pub(crate) struct OpenCount {
    now: usize,
    pub(crate) peak: usize,
}

impl OpenCount {
    pub(crate) fn open(&mut self) {
        self.now += 1;
        self.peak = self.peak.max(self.now);
    }

    pub(crate) fn close(&mut self) {
        self.now -= 1;
    }
}
