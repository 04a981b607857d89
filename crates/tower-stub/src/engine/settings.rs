//! What is fixed when a layer is built.

use super::Injector;
use crate::body::Body;
use crate::body::limits::Limits;
use crate::error::BoxError;
use crate::network::Networks;
use crate::request::RecordedRequest;
use crate::secret::{self, Secrets};
use http::{Request, Response};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) passthrough: bool,
    pub(crate) seed: u64,
    /// The date and time that stub files see, if it is fixed.
    #[cfg_attr(not(any(feature = "har", feature = "wiremock")), expect(dead_code))]
    pub(crate) now: Option<SystemTime>,
    pub(crate) time_scale: TimeScale,
    /// The networks to begin with, and to return to on a reset.
    pub(crate) networks: Networks,
    pub(crate) limits: Limits,
    pub(crate) secrets: Option<Arc<Secrets>>,
    pub(crate) observer: Option<Arc<Observer>>,
    pub(crate) on_outcome: Option<Arc<OutcomeHook>>,
    pub(crate) on_incident: Option<Arc<IncidentHook>>,
    pub(crate) injector: Option<Arc<dyn Injector>>,
    pub(crate) forward_hook: Option<Arc<dyn ForwardHook>>,
}

/// Called with each request once the journal has it and its body.
pub(crate) type Observer = dyn Fn(&RecordedRequest) + Send + Sync;

type OutcomeHook = dyn Fn(&RecordedRequest, Option<&BoxError>) + Send + Sync;

type IncidentHook = dyn Fn(Incident<'_>) + Send + Sync;

/// Something that went wrong, and that no request's outcome shows.
#[derive(Debug)]
pub enum Incident<'a> {
    /// A server could not make a request of what a client sent. Verification repeats it.
    Unserved(&'a str),
    /// The body of a forwarded request's response broke off.
    BrokenBody(&'a RecordedRequest, &'a BoxError),
}

pub(crate) type Forwarded = Result<Response<Body>, BoxError>;

/// Sees each forwarded exchange as the inner service does, with no simulated delay or fault.
pub(crate) trait ForwardHook: Send + Sync {
    /// Returns the request to send, and what to pass its result through.
    /// That is dropped uncalled if the caller gives up first.
    fn begin(
        self: Arc<Self>,
        request: Request<Body>,
    ) -> (Request<Body>, Box<dyn FnOnce(Forwarded) -> Forwarded + Send>);
}

impl Settings {
    pub(crate) fn secrets(&self) -> &Secrets {
        self.secrets.as_deref().unwrap_or(&secret::DEFAULT)
    }
}

/// The factor by which every wait is multiplied.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeScale(pub(crate) f64);

impl Default for TimeScale {
    fn default() -> Self {
        Self(1.0)
    }
}

impl TimeScale {
    pub(crate) fn apply(self, duration: Duration) -> Duration {
        if self.0 == 1.0 {
            return duration;
        }
        Duration::try_from_secs_f64(duration.as_secs_f64() * self.0).unwrap_or(Duration::MAX)
    }
}
