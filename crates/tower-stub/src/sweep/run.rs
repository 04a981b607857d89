//! One run of a swept test: what the test holds, and what the engine asks.

use super::Trouble;
use super::case::{Case, Group, Name};
use crate::engine::{Answerer, Engine, Inject, Injector};
use crate::layer::StubLayer;
use crate::request::RecordedRequest;
use crate::system::sync::lock;
use futures_util::future::{Either, select};
use std::fmt;
use std::pin::pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use tokio::sync::Notify;

/// What a swept test is given. Each run has a new one.
///
/// Needs the feature `sweep`.
///
/// ```
/// use tower::ServiceExt;
/// use tower_stub::{Body, Stub, Sweep};
///
/// Sweep::new().troubles([tower_stub::Trouble::Cancel]).run(async |run| {
///     run.stubs().add(Stub::get("/"));
///     let call = run.stubs().service().oneshot(http::Request::new(Body::empty()));
///     assert_eq!(run.cancellable(call).await.is_some(), run.is_clean());
/// });
/// ```
#[derive(Clone)]
pub struct Run {
    pub(super) stubs: StubLayer,
    pub(super) tracker: Arc<Tracker>,
}

impl Run {
    /// The layer whose requests get the troubles. It begins with no stubs.
    pub fn stubs(&self) -> &StubLayer {
        &self.stubs
    }

    /// Whether this is the first run, in which nothing goes wrong.
    pub fn is_clean(&self) -> bool {
        self.tracker.is_clean()
    }

    /// Awaits `future`, except in the runs of [`Trouble::Cancel`]. Those drop it while one of its
    /// requests is waiting, as a timeout or a `select!` would, and give `None`.
    pub async fn cancellable<F: IntoFuture>(&self, future: F) -> Option<F::Output> {
        let (_guard, cancelled) =
            (self.tracker.enter_cancellable(), pin!(self.tracker.cancel.notified()));
        match select(cancelled, pin!(future.into_future())).await {
            Either::Left(_) => None,
            Either::Right((output, _)) => Some(output),
        }
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("case", &self.tracker.case.to_string()).finish_non_exhaustive()
    }
}

pub(super) type Filter = dyn Fn(&RecordedRequest) -> bool + Send + Sync;

/// Names the requests of one run, and gives each the trouble that the case has for it.
#[derive(Default)]
pub(super) struct Tracker {
    case: Case,
    filter: Option<Arc<Filter>>,
    max_requests: usize,
    /// How many `cancellable` futures are running.
    cancellables: AtomicUsize,
    cancel: Notify,
    /// Notified when the run goes past `max_requests`.
    pub(super) too_many: Notify,
    tracked: Mutex<Tracked>,
}

#[derive(Default)]
pub(super) struct Tracked {
    pub(super) requests: Vec<SeenRequest>,
    pub(super) engines: Vec<Arc<Engine>>,
    pub(super) is_over_limit: bool,
    counts: foldhash::HashMap<Group, usize>,
    is_down: bool,
}

pub(super) struct SeenRequest {
    pub(super) request: RecordedRequest,
    pub(super) by_url: Name,
    pub(super) by_stub: Name,
    /// The trouble that the case has for it.
    pub(super) trouble: Option<Trouble>,
    /// It has a stub, the filter admits it, and no outage has taken it.
    pub(super) can_be_troubled: bool,
    pub(super) is_cancellable: bool,
    pub(super) response_has_body: bool,
}

impl Tracker {
    pub(super) fn new(case: Case, filter: Option<Arc<Filter>>, max_requests: usize) -> Self {
        Self { case, filter, max_requests, ..Self::default() }
    }

    pub(super) fn take(&self) -> Tracked {
        std::mem::take(&mut lock(&self.tracked))
    }

    fn enter_cancellable(&self) -> impl Sized + '_ {
        struct Leave<'a>(&'a AtomicUsize);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Relaxed);
            }
        }

        self.cancellables.fetch_add(1, Relaxed);
        Leave(&self.cancellables)
    }
}

impl Tracked {
    fn next_name(&mut self, group: Group) -> Name {
        let count = self.counts.entry(group).or_default();
        *count += 1;
        Name { group, occurrence: *count }
    }
}

impl Injector for Tracker {
    fn prepare<'a>(&'a self, request: &'a RecordedRequest) -> Inject<'a> {
        let is_admitted = self.filter.as_ref().is_none_or(|filter| filter(request));
        Box::new(move |answerer| {
            let tracked = &mut *lock(&self.tracked);
            if tracked.requests.len() >= self.max_requests {
                // A hang makes even a loop without any wait give way.
                tracked.is_over_limit = true;
                self.too_many.notify_one();
                return Trouble::Hang.disruption();
            }
            let by_url = tracked.next_name(Group::of_url(request));
            let by_stub = tracked.next_name(Group::of_stub(request, answerer));
            let is_down = tracked.is_down && is_admitted;
            let can_be_troubled = is_admitted && !is_down && answerer != Answerer::Nobody;
            let is_cancellable = self.cancellables.load(Relaxed) > 0;

            let step = self.case.0.iter().find(|step| [by_url, by_stub].contains(&step.name));
            let trouble = step.map(|step| step.trouble).filter(|trouble| {
                can_be_troubled && (is_cancellable || *trouble != Trouble::Cancel)
            });
            tracked.is_down |= trouble == Some(Trouble::Outage);
            if trouble == Some(Trouble::Cancel) {
                self.cancel.notify_waiters();
            }
            tracked.requests.push(SeenRequest {
                request: request.clone(),
                by_url,
                by_stub,
                trouble,
                can_be_troubled,
                is_cancellable,
                response_has_body: false,
            });
            if is_down { Trouble::Outage.disruption() } else { trouble?.disruption() }
        })
    }

    fn may_read_body(&self) -> bool {
        self.filter.is_some()
    }

    fn note_response(&self, request: &RecordedRequest, has_body: bool) {
        let is_ours = |seen: &&mut SeenRequest| Arc::ptr_eq(&seen.request.record, &request.record);
        if let Some(seen) = lock(&self.tracked).requests.iter_mut().rfind(is_ours) {
            seen.response_has_body = has_body;
        }
    }

    fn is_clean(&self) -> bool {
        self.case.0.is_empty()
    }

    fn join(&self, engine: &Arc<Engine>) {
        lock(&self.tracked).engines.push(engine.clone());
    }
}
