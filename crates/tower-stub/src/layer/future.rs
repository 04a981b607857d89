use crate::body::Body;
use crate::error::BoxError;
use futures_util::future::BoxFuture;
use http::Response;
use std::fmt;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll};

/// The response future of a [`StubService`](crate::StubService) or a [`WholeBody`](crate::WholeBody).
///
/// As with hyper's client, the request is sent when this is first polled, and
/// dropping it cancels the request. It is `Send + Sync + Unpin`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let unsent: ResponseFuture = tower::Service::call(&mut stubs.service(), http::Request::new(Body::empty()));
/// drop(unsent);
/// assert_eq!(stubs.journal().count(), 0);
/// # Ok(()) }
/// ```
#[must_use = "futures do nothing unless polled"]
pub struct ResponseFuture(
    // The mutex only makes the box `Sync`. Polling has `&mut`, and never locks.
    Mutex<BoxFuture<'static, Result<Response<Body>, BoxError>>>,
);

impl ResponseFuture {
    pub(super) fn new(
        response: impl Future<Output = Result<Response<Body>, BoxError>> + Send + 'static,
    ) -> Self {
        Self(Mutex::new(Box::pin(response)))
    }
}

impl Future for ResponseFuture {
    type Output = Result<Response<Body>, BoxError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut().poll(cx)
    }
}

impl fmt::Debug for ResponseFuture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
