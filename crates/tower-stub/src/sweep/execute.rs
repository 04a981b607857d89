//! Runs the test once, on a paused runtime of its own, and says how that ended.

use super::case::Case;
use super::panics::{self, Catcher, Panic};
use super::run::{SeenRequest, Tracker};
use super::watchdog::Watchdog;
use super::{Run, Sweep};
use crate::engine::{Injector, set_current_injector};
use crate::error::{Error, ErrorKind};
use crate::system::process::IS_MUTED;
use futures_util::FutureExt;
use std::fmt;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;
use tokio::time::Instant;

/// How often tasks get to run after the test has returned, for one that is about to panic.
const LAST_YIELDS: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) requests: usize,
    pub(super) virtual_time: Duration,
    pub(super) real_time: Duration,
}

pub(super) enum RunFailure {
    Panicked(Panic),
    Returned(String),
    /// Verification failed, with this report.
    Unverified(String),
    /// It sent nothing in the last half of this time.
    NeverFinishes(Duration),
    /// It was still sending requests.
    TooLong(Duration),
    TooManyRequests(usize),
    /// It kept the runtime busy for this much real time.
    Busy(Duration),
}

pub(super) struct Executed {
    /// `None` if it passed.
    pub(super) failure: Option<RunFailure>,
    pub(super) requests: Vec<SeenRequest>,
    pub(super) start: Instant,
    pub(super) virtual_time: Duration,
}

/// Runs cases for one sweep.
pub(super) struct Runner<'s> {
    sweep: &'s Sweep,
    watchdog: Watchdog,
    catcher: Arc<Catcher>,
}

/// Marks this thread as being in a run, until it is dropped.
struct InRun(Option<Arc<Catcher>>, Option<Arc<dyn Injector>>, bool);

impl InRun {
    fn enter(catcher: &Arc<Catcher>, tracker: &Arc<Tracker>) -> Self {
        Self(
            panics::set_catcher(Some(catcher.clone())),
            set_current_injector(Some(tracker.clone())),
            IS_MUTED.replace(!tracker.is_clean() && !catcher.prints),
        )
    }
}

impl Drop for InRun {
    fn drop(&mut self) {
        panics::set_catcher(self.0.take());
        set_current_injector(self.1.take());
        IS_MUTED.set(self.2);
    }
}

impl<'s> Runner<'s> {
    pub(super) fn new(sweep: &'s Sweep, catcher: Catcher) -> Result<Self, Error> {
        if tokio::runtime::Handle::try_current().is_ok() {
            return Err(Error::new(
                ErrorKind::Sweep,
                "a sweep makes its own runtimes: call it from a plain `#[test]`, and not from `#[tokio::test]`",
            ));
        }
        panics::install_hook();
        let watchdog = Watchdog::start()
            .map_err(|cause| Error::io(ErrorKind::Sweep, "cannot start a thread", cause))?;
        Ok(Self { sweep, watchdog, catcher: Arc::new(catcher) })
    }

    pub(super) fn execute<T: TestResult>(
        &self,
        case: &Case,
        bounds: Bounds,
        test: &mut impl AsyncFnMut(Run) -> T,
    ) -> Result<Executed, Error> {
        let tracker =
            Arc::new(Tracker::new(case.clone(), self.sweep.filter.clone(), bounds.requests));
        let mut builder = self.sweep.builder.clone();
        builder.settings.injector = Some(tracker.clone());
        let run = Run { stubs: builder.try_build()?, tracker: tracker.clone() };
        let catcher = self.catcher.clone();
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .start_paused(true)
            .on_thread_start(move || drop(panics::set_catcher(Some(catcher.clone()))))
            .build()
            .map_err(|cause| Error::io(ErrorKind::Sweep, "cannot start a runtime", cause))?;

        let _in_run = InRun::enter(&self.catcher, &tracker);
        let mut test = Box::pin(async { test(run).await.error() });
        let (start, failure, virtual_time) = runtime.block_on(async {
            let start = Instant::now();
            let failure = self.supervise(case, bounds, &tracker, test.as_mut()).await;
            (start, failure, start.elapsed())
        });
        // An earlier panic explains whatever came after it. One in the drops below does not count.
        let failure = self.catcher.take().map(RunFailure::Panicked).or(failure);
        let _ = catch_unwind(AssertUnwindSafe(|| {
            let _context = runtime.enter();
            drop(test);
        }));
        runtime.shutdown_background();

        let tracked = tracker.take();
        let last_sent = tracked.requests.last().map(|last| last.request.received_at() - start);
        let failure = match failure {
            None if tracked.is_over_limit => Some(RunFailure::TooManyRequests(bounds.requests)),
            None => {
                let mut engines = tracked.engines.iter();
                let report = engines.find_map(|engine| engine.verify_without_heading().err());
                report.map(|report| RunFailure::Unverified(report.to_string()))
            }
            Some(RunFailure::TooLong(time)) if last_sent.is_none_or(|sent| sent < time / 2) => {
                Some(RunFailure::NeverFinishes(time))
            }
            failure => failure,
        };
        let _ = catch_unwind(AssertUnwindSafe(|| {
            tracked.engines.iter().for_each(|engine| engine.clear())
        }));
        self.catcher.take();
        Ok(Executed { failure, requests: tracked.requests, start, virtual_time })
    }

    /// Polls the test until it ends, or goes past a bound.
    async fn supervise(
        &self,
        case: &Case,
        bounds: Bounds,
        tracker: &Tracker,
        mut test: Pin<&mut impl Future<Output = Option<String>>>,
    ) -> Option<RunFailure> {
        let Bounds { requests, virtual_time, real_time } = bounds;
        let mut limits = [
            tracker
                .too_many
                .notified()
                .map(|()| RunFailure::TooManyRequests(requests))
                .boxed_local(),
            tokio::time::sleep(virtual_time)
                .map(|()| RunFailure::TooLong(virtual_time))
                .boxed_local(),
            self.watchdog
                .begin(case, real_time)
                .map(|()| RunFailure::Busy(real_time))
                .boxed_local(),
        ];
        let failure =
            poll_fn(|cx| match catch_unwind(AssertUnwindSafe(|| test.as_mut().poll(cx))) {
                Ok(Poll::Ready(error)) => Poll::Ready(error.map(RunFailure::Returned)),
                Ok(Poll::Pending) => {
                    // The test may have used up the task's budget, without which a timer is never ready.
                    let mut polled = limits
                        .iter_mut()
                        .map(|limit| pin!(tokio::task::unconstrained(limit)).poll(cx));
                    polled.find(Poll::is_ready).map_or(Poll::Pending, |failure| failure.map(Some))
                }
                Err(payload) => {
                    // The hook has noted it already, unless the test called `resume_unwind`.
                    self.catcher.note(&*payload, None);
                    Poll::Ready(None)
                }
            })
            .await;
        for _ in 0..LAST_YIELDS {
            tokio::task::yield_now().await;
        }
        failure
    }
}

/// What a swept test returns.
#[diagnostic::on_unimplemented(
    message = "a swept test returns `()` or a `Result`, and not `{Self}`"
)]
pub trait TestResult {
    /// The error, as a failing test would print it.
    fn error(self) -> Option<String>;
}

impl TestResult for () {
    fn error(self) -> Option<String> {
        None
    }
}

impl<T, E: fmt::Debug> TestResult for Result<T, E> {
    fn error(self) -> Option<String> {
        self.err().map(|error| format!("{error:?}"))
    }
}
