//! What a front supplies to delivery.

use super::open::ConnectionEnd;
use crate::body::{Body, Length};
use crate::engine::Forwarded;
use crate::error::BoxError;
use crate::network::Phase;
use crate::network::fault::{Fault, IoFailure, hyper_error};
use crate::request::ConnectionInfo;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use std::future::poll_fn;
use std::sync::Arc;
use tower_service::Service;

/// What differs between fronts: how to reach the inner service, and how to end a body that fails.
pub(crate) trait Front: Send {
    fn connection(&self) -> ConnectionInfo {
        ConnectionInfo::default()
    }

    fn connection_end(&self) -> Option<Arc<ConnectionEnd>> {
        None
    }

    /// Lets the exchange go on to `phase`, unless the client has been told that it will not.
    fn admit(&self, _: Phase) -> Result<(), Fault> {
        Ok(())
    }

    /// Takes off what was meant for the front alone, before a reply edits the request or a
    /// recorder sees it.
    fn prepare_forward(&self, _: &mut Request<Body>) {}

    fn forward(&mut self, request: Request<Body>) -> impl Future<Output = Forwarded> + Send;

    /// What the client meets when its request was handled and the reply is lost.
    fn lost_reply(&self) -> Failure {
        Failure::Fault(Fault::Reset)
    }

    fn body_ender(&self) -> BodyEnder {
        Box::new(end_in_process)
    }
}

pub(super) type Answer = Result<Response<Body>, Failure>;

/// Why a request gets no response.
pub(crate) enum Failure {
    /// The front turns this into the error, or the bytes, that a client would meet.
    Fault(Fault),
    Io(IoFailure),
    /// The request's own body failed, and this is hyper's error for that.
    Upload(BoxError),
    Error(BoxError),
}

impl<E: Into<BoxError>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

/// Waits for a tower service to be ready, and calls it.
pub(crate) async fn call_inner<S, B>(inner: &mut S, request: Request<Body>) -> Forwarded
where
    S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>>,
    B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
{
    poll_fn(|cx| inner.poll_ready(cx).map_err(Into::into)).await?;
    let response = inner.call(request).await.map_err(Into::into)?;
    Ok(response.map(Body::new))
}

pub(super) type Ending = BoxFuture<'static, Result<(), BoxError>>;

/// How a front ends a body that has failed. It is given the cause, which may be
/// a `BodyFault`, and whether the response announced its length.
pub(crate) type BodyEnder = Box<dyn FnOnce(BoxError, Length) -> Ending + Send>;

fn end_in_process(cause: BoxError, length: Length) -> Ending {
    Box::pin(async move { hyper_error::body_end(*cause.downcast()?, length).await })
}
