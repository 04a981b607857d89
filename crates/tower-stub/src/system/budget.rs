//! Giving way to other tasks. A socket spends tokio's cooperative budget, and so does what stands
//! in for one: otherwise a loop that never waits would keep its own timeout from firing.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, ready};
use tokio::task::coop::{has_budget_remaining, poll_proceed, unconstrained};

#[derive(Default)]
pub(crate) struct Budget {
    has_yielded: bool,
}

impl Budget {
    /// Polls `work`, which costs one unit when it is ready. With none left it yields first.
    pub(crate) fn poll<T>(
        &mut self,
        cx: &mut Context<'_>,
        mut work: impl FnMut(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        // The no-op wakers of std and of `now_or_never` hold no data. They ask for one poll only.
        let is_one_poll = cx.waker().data().is_null();
        let has_yielded = std::mem::take(&mut self.has_yielded);
        if !is_one_poll && has_budget_remaining() {
            let output = ready!(work(cx));
            if let Poll::Ready(unit) = poll_proceed(cx) {
                unit.made_progress();
            }
            return Poll::Ready(output);
        }
        // Another executor that blocks inside a task never gets a new budget, or a wake-up from
        // tokio. So this wakes itself, and yields only once.
        if is_one_poll || has_yielded {
            return pin!(unconstrained(poll_fn(work))).poll(cx);
        }
        self.has_yielded = true;
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    pub(crate) fn spend_one() -> impl Future<Output = ()> {
        let mut budget = Self::default();
        poll_fn(move |cx| budget.poll(cx, |_| Poll::Ready(())))
    }
}
