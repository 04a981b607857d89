use super::{ResponseFuture, StubLayer};
use crate::body::Body;
use crate::delivery::{self, Failure, Front, call_inner};
use crate::engine::Forwarded;
use crate::error::{Advice, BoxError, Error, ErrorKind, problem};
use crate::network::fault::hyper_error;
use crate::secret::{self, text};
use http::{Request, Response};
use std::fmt;
use std::future::{Ready, ready};
use std::task::{Context, Poll};
use tower_service::Service;

/// The service that a [`StubLayer`] makes.
///
/// It takes any request body, and is always ready: a stubbed request neither
/// waits for the inner service nor reserves its capacity. A forwarded one goes
/// to a clone of the inner service, once that clone is ready.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let real = tower::service_fn(|_| async { Ok::<_, BoxError>(http::Response::new(Body::from("real"))) });
/// let service = StubService::new(real, StubLayer::builder().passthrough().build());
/// let response = service.oneshot(http::Request::new(Body::empty())).await?;
/// assert_eq!(response.into_body().into_text().await?, "real");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct StubService<S = NoInner> {
    inner: S,
    stubs: StubLayer,
}

impl<S> StubService<S> {
    /// Puts `stubs` in front of `inner`.
    pub fn new(inner: S, stubs: StubLayer) -> Self {
        Self { inner, stubs }
    }

    /// The layer that made this service.
    pub fn stubs(&self) -> &StubLayer {
        &self.stubs
    }

    /// The inner service.
    pub fn get_ref(&self) -> &S {
        &self.inner
    }

    /// The inner service, mutably.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.inner
    }

    /// Gives up the inner service.
    pub fn into_inner(self) -> S {
        self.inner
    }
}

impl<S, ReqBody, ResBody> Service<Request<ReqBody>> for StubService<S>
where
    S: Service<Request<Body>, Response = Response<ResBody>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    ReqBody: RequestBody,
    ResBody: http_body::Body + Send + 'static,
    ResBody::Error: Into<BoxError>,
{
    type Response = Response<Body>;
    type Error = BoxError;
    type Future = ResponseFuture;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<ReqBody>) -> ResponseFuture {
        let (engine, inner) = (self.stubs.engine.clone(), Inner(self.inner.clone()));
        let request = request.map(RequestBody::into_body);
        // Matching waits for the first poll. Here, a matcher's panic would take
        // down whoever calls, such as the worker of a `Buffer`.
        ResponseFuture::new(async move {
            match delivery::exchange(&engine, request, inner).await {
                Ok(response) => Ok(response),
                Err(Failure::Error(error) | Failure::Upload(error)) => Err(error),
                Err(Failure::Io(failure)) => Err(Box::pin(hyper_error::io_error(failure)).await),
                Err(Failure::Fault(fault)) => Err(Box::pin(hyper_error::head_error(fault)).await),
            }
        })
    }
}

impl<S> fmt::Debug for StubService<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StubService")
            .field("inner", &format_args!("{}", std::any::type_name::<S>()))
            .field("stubs", &self.stubs)
            .finish()
    }
}

struct Inner<S>(S);

impl<S, B> Front for Inner<S>
where
    S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send> + Send,
    B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
{
    fn forward(&mut self, request: Request<Body>) -> impl Future<Output = Forwarded> + Send {
        call_inner(&mut self.0, request)
    }
}

/// What lies beneath [`StubLayer::service`]: a request forwarded to it fails with an [`Error`].
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::all().reply(Reply::forward()));
/// let error = stubs.service().oneshot(http::Request::new(Body::empty())).await.unwrap_err();
/// assert!(error.to_string().contains("no inner service"));
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct NoInner(pub(super) ());

impl Service<Request<Body>> for NoInner {
    type Response = Response<Body>;
    type Error = Error;
    type Future = Ready<Result<Response<Body>, Error>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let (method, path) = (request.method(), text::line(request.uri().path(), &secret::DEFAULT));
        let why = problem!("cannot forward {method} {path}: there is no inner service");
        ready(Err(why.advise(Advice::GiveInnerService).into_error(ErrorKind::Reply)))
    }
}

/// The body of a request.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the body of a request",
    note = "for no body write `tower_stub::Body::empty()`, and for text or bytes `Body::from(..)`",
    note = "any `http_body::Body + Send + 'static` will do, if its error converts to `BoxError`"
)]
pub trait RequestBody {
    /// The body as ours.
    fn into_body(self) -> Body;
}

#[diagnostic::do_not_recommend]
impl<B: http_body::Body<Error: Into<BoxError>> + Send + 'static> RequestBody for B {
    fn into_body(self) -> Body {
        Body::new(self)
    }
}
