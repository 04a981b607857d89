use super::ResponseFuture;
use crate::body::limits::{Limits, RequestBodyLimit};
use crate::body::{Body, Collected};
use crate::error::{Advice, BoxError, ErrorKind, problem};
use crate::network::fault::hyper_error;
use crate::secret::{self, text};
use crate::system::budget::Budget;
use crate::system::process::warn;
use bytes::Bytes;
use http::request::Parts;
use http::{Request, Response};
use http_body_util::Full;
use std::fmt;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::task::{Context, Poll};
use tower_service::Service;

/// Lets a client that sends whole bodies, such as a `Client<_, Full<Bytes>>`, sit beneath the layer.
///
/// The layer forwards requests with a [`Body`]. This reads that to its end, and calls the client with
/// a `B` that is made from the bytes. A body over
/// [`max_request_body`](crate::Builder::max_request_body) fails its request. Trailers cannot be passed
/// on, which stderr says.
///
/// ```
/// use bytes::Bytes;
/// use http_body_util::Full;
/// use hyper_util::{client::legacy::Client, rt::TokioExecutor};
/// use tower::{ServiceBuilder, ServiceExt};
/// use tower_stub::{Stub, StubLayer, WholeBody};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), tower_stub::BoxError> {
/// let client: Client<_, Full<Bytes>> = Client::builder(TokioExecutor::new()).build_http();
/// let stubs = StubLayer::new();
/// stubs.add(Stub::post("/cats").body("Mochi"));
/// let service = ServiceBuilder::new().layer(stubs).service(WholeBody::new(client));
///
/// let request = http::Request::post("/cats").body(Full::new(Bytes::from("Mochi")))?;
/// assert_eq!(service.oneshot(request).await?.status(), 200);
/// # Ok(()) }
/// ```
pub struct WholeBody<S, B = Full<Bytes>> {
    inner: S,
    body: PhantomData<fn() -> B>,
}

impl<S, B> WholeBody<S, B> {
    /// Wraps a service whose requests have bodies of type `B`.
    pub fn new(inner: S) -> Self
    where
        S: Service<Request<B>>,
    {
        Self { inner, body: PhantomData }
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

impl<S, B, ResBody> Service<Request<Body>> for WholeBody<S, B>
where
    S: Service<Request<B>, Response = Response<ResBody>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: From<Bytes>,
    ResBody: http_body::Body + Send + 'static,
    ResBody::Error: Into<BoxError>,
{
    type Response = Response<Body>;
    type Error = BoxError;
    type Future = ResponseFuture;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        self.inner.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, request: Request<Body>) -> ResponseFuture {
        // The one that was made ready takes the request.
        let fresh = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, fresh);
        ResponseFuture::new(async move {
            let (head, body) = request.into_parts();
            let bytes = read(&head, body).await?;
            let call = inner.call(Request::from_parts(head, B::from(bytes)));
            Ok(call.await.map_err(Into::into)?.map(Body::new))
        })
    }
}

async fn read(head: &Parts, mut body: Body) -> Result<Bytes, BoxError> {
    let given = head.extensions.get().map(|RequestBodyLimit(limit)| *limit);
    let limit = given.unwrap_or(Limits::default().request_body);
    let request = || format!("{} {}", head.method, text::line(head.uri.path(), &secret::DEFAULT));
    let (mut bytes, mut budget) = (Collected::default(), Budget::default());
    while let Some(frame) = poll_fn(|cx| budget.poll(cx, |cx| body.poll_next(cx))).await {
        match frame.map(http_body::Frame::into_data) {
            Ok(Ok(chunk)) if bytes.push_within(&chunk, limit) => {}
            Ok(Ok(_)) => {
                let why = problem!("the body of {} is over {limit} bytes", request());
                return Err(why
                    .advise(Advice::RaiseRequestBody)
                    .into_error(ErrorKind::Limit)
                    .into());
            }
            Ok(Err(_)) => warn(format_args!("`WholeBody` drops the trailers of {}", request())),
            Err(cause) => return Err(hyper_error::upload_error(cause).await),
        }
    }
    Ok(bytes.bytes())
}

impl<S: Clone, B> Clone for WholeBody<S, B> {
    fn clone(&self) -> Self {
        Self { inner: self.inner.clone(), body: PhantomData }
    }
}

impl<S: fmt::Debug, B> fmt::Debug for WholeBody<S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WholeBody").field("inner", &self.inner).finish()
    }
}
