use crate::causes;
use http::Request;
use hyper_util::client::legacy;
use std::time::Duration;
use tokio::time::{Sleep, sleep};
use tower::BoxError;
use tower::retry::Policy;

/// Tries again after a connection failure, if that is safe, and doubles the wait each time.
///
/// A request that never connected is always safe to repeat. Any other may have been handled, so it is
/// repeated only if its method is idempotent: a second POST could charge twice.
///
/// It knows a failure by hyper's error type, as production code does. That
/// works under test because injected faults are that type.
#[derive(Clone, Debug)]
pub struct Backoff {
    /// How many more tries are allowed.
    pub retries: u32,
    /// The wait before the next one.
    pub wait: Duration,
}

impl<B: Clone, T> Policy<Request<B>, T, BoxError> for Backoff {
    type Future = Sleep;

    fn retry(
        &mut self,
        request: &mut Request<B>,
        result: &mut Result<T, BoxError>,
    ) -> Option<Sleep> {
        let failure: &legacy::Error =
            causes(&**result.as_ref().err()?).find_map(|cause| cause.downcast_ref())?;
        if !failure.is_connect() && !request.method().is_idempotent() {
            return None;
        }
        self.retries = self.retries.checked_sub(1)?;
        let wait = self.wait;
        self.wait *= 2;
        Some(sleep(wait))
    }

    fn clone_request(&mut self, request: &Request<B>) -> Option<Request<B>> {
        Some(request.clone())
    }
}
