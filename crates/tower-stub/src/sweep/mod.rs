//! Runs one test again for every failure of every request that it makes.

mod case;
mod execute;
mod panics;
mod report;
mod run;
mod search;
mod trouble;
mod watchdog;

pub use self::report::SweepReport;
pub use self::run::Run;
pub use self::trouble::Trouble;

use self::run::Filter;
use crate::layer::Builder;
use crate::request::RecordedRequest;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Runs one test again for every failure of every request that it makes.
///
/// Needs the feature `sweep`.
///
/// The first run is clean, and shows the requests. Each later run gives one of them one
/// [`Trouble`], on a paused runtime of its own. So assert what must hold whatever the network does.
///
/// A run fails if the test or one of its tasks panics, if it returns an error, if it never
/// finishes, or if its layer fails verification. Expected counts apply to the clean run only.
///
/// ```
/// use std::time::Duration;
/// use tower::ServiceExt;
/// use tower_stub::{Body, Reply, Stub, Sweep};
///
/// Sweep::new().run(async |run| {
///     run.stubs().add(Stub::get("/cat").reply(Reply::text("Mochi")));
///
///     let fetch = async {
///         let request = http::Request::get("/cat").body(Body::empty()).ok()?;
///         let response = run.stubs().service().oneshot(request).await.ok()?;
///         response.status().is_success().then_some(response)?.into_body().into_text().await.ok()
///     };
///     let name = tokio::time::timeout(Duration::from_secs(5), fetch).await.ok().flatten();
///
///     assert!(name.as_deref() == Some("Mochi") || (name.is_none() && !run.is_clean()));
/// });
/// ```
#[derive(Clone)]
#[must_use = "a sweep does nothing until it is run"]
pub struct Sweep {
    depth: usize,
    troubles: Vec<Trouble>,
    filter: Option<Arc<Filter>>,
    builder: Builder,
    max_runs: usize,
    max_requests: Option<usize>,
    max_time: Option<Duration>,
}

impl Sweep {
    /// One trouble in each run, of every kind, with the status 503.
    pub fn new() -> Self {
        Self {
            depth: 1,
            troubles: Trouble::DEFAULT.into(),
            filter: None,
            builder: Builder::default(),
            max_runs: 1_000_000,
            max_requests: None,
            max_time: None,
        }
    }

    /// Allows this many troubles in one run. Each further one goes to a request that the one
    /// before it provoked, such as a retry or a fallback.
    ///
    /// # Panics
    ///
    /// If `depth` is 0.
    #[track_caller]
    pub fn depth(mut self, depth: usize) -> Self {
        assert!(depth > 0, "invalid depth 0: a sweep needs at least one trouble in a run");
        self.depth = depth;
        self
    }

    /// Uses these troubles, and no others.
    ///
    /// # Panics
    ///
    /// If a status is not from 200 to 999.
    #[track_caller]
    pub fn troubles(mut self, troubles: impl IntoIterator<Item = Trouble>) -> Self {
        self.troubles.clear();
        for trouble in troubles {
            assert!(
                !matches!(trouble, Trouble::Status(..200 | 1000..)),
                "invalid {trouble:?}: it must be from 200 to 999"
            );
            if !self.troubles.contains(&trouble) {
                self.troubles.push(trouble);
            }
        }
        self
    }

    /// Uses these statuses, and keeps the other troubles.
    ///
    /// # Panics
    ///
    /// As [`troubles`](Self::troubles) does.
    #[track_caller]
    pub fn statuses(mut self, statuses: impl IntoIterator<Item = u16>) -> Self {
        let mut others = std::mem::take(&mut self.troubles);
        others.retain(|trouble| !matches!(trouble, Trouble::Status(_)));
        self.troubles(others.into_iter().chain(statuses.into_iter().map(Trouble::Status)))
    }

    /// Gives troubles only to the requests that `filter` accepts. It may be asked before a body has arrived.
    pub fn only(
        mut self,
        filter: impl Fn(&RecordedRequest) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.filter = Some(Arc::new(filter));
        self
    }

    /// Builds each run's layer with these settings, such as a network or further secrets.
    pub fn settings(mut self, builder: Builder) -> Self {
        self.builder = builder;
        self
    }

    /// Stops after this many runs. The default is a million. A sweep that stops here says so on
    /// stderr, and its report is not [complete](SweepReport::is_complete).
    pub fn max_runs(mut self, runs: usize) -> Self {
        self.max_runs = runs;
        self
    }

    /// Fails a run that makes more requests. The default is 1,000 and ten times the clean run's.
    pub fn max_requests(mut self, requests: usize) -> Self {
        self.max_requests = Some(requests);
        self
    }

    /// Fails a run that takes longer on the paused clock. The default is a day and ten times the clean run's.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }
}

impl Default for Sweep {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("depth", &self.depth)
            .field("troubles", &self.troubles)
            .field("max_runs", &self.max_runs)
            .finish_non_exhaustive()
    }
}
