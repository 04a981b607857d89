//! Passes a request from a connection to the inner service, as a proxy does (RFC 9110, 7.6).

use super::{hop, next_hop};
use crate::body::Body;
use crate::content::restate_transfer_codings;
use crate::delivery::{call_inner, linger};
use crate::engine::Forwarded;
use crate::error::{BoxError, causes};
use crate::request::ConnectionInfo;
use crate::system::sync::lock;
use futures_util::future::BoxFuture;
use http::header::{CONNECTION, TRANSFER_ENCODING};
use http::uri::Authority;
use http::{HeaderValue, Request, Response, Version};
use http_body::Body as _;
use hyper::body::Incoming;
use hyper_util::client::legacy;
use std::any::TypeId;
use std::io;
use std::sync::{Arc, Mutex};
use tower_service::Service;

/// How a request came.
pub(super) struct Arrival {
    pub(super) connection: ConnectionInfo,
    /// Its `:authority`, over HTTP/2.
    pub(super) authority: Option<Authority>,
}

/// The inner service.
#[derive(Clone)]
pub(super) struct Upstream {
    call: Arc<dyn Fn(Request<Body>) -> BoxFuture<'static, Forwarded> + Send + Sync>,
    /// It is hyper's client, and a further connection follows. Any other service may be an app,
    /// for which we are the server. Only its types can tell.
    is_client: bool,
    /// Its bodies are hyper's own, so their headers still say how they were framed.
    has_raw_bodies: bool,
}

impl Upstream {
    pub(super) fn new<S, B>(service: S) -> Self
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        let service = Mutex::new(service);
        Self {
            call: Arc::new(move |request| {
                let mut service = lock(&service).clone();
                Box::pin(async move { call_inner(&mut service, request).await })
            }),
            has_raw_bodies: is_same::<B, Incoming>(),
            is_client: is_same::<B, Incoming>() || is_same::<S::Error, legacy::Error>(),
        }
    }

    /// What has to be done before a reply sends the request elsewhere.
    pub(super) fn prepare(&self, request: &mut Request<Body>, arrival: &Arrival) {
        hop::clean_request(request.headers_mut());
        if self.is_client {
            // The upstream may answer and close while the client is still sending.
            *request.body_mut() = linger(std::mem::take(request.body_mut()));
        }
        if let (true, Some(named)) = (self.is_client, &arrival.authority) {
            next_hop::keep_authority(request, named);
            #[cfg(feature = "server")]
            next_hop::note_prior_knowledge(request);
        }
    }

    pub(super) async fn send(&self, mut request: Request<Body>, arrival: &Arrival) -> Forwarded {
        if self.is_client {
            if let Some(response) = next_hop::answer_if_last(&mut request) {
                return Ok(response);
            }
            next_hop::adapt(&mut request);
        } else if arrival.connection.tunnelled {
            // It may be a client in a form that we do not know, and would then agree its own version.
            *request.version_mut() = Version::HTTP_11;
        }
        let mut response = (self.call)(request).await?;
        if self.has_raw_bodies && ends_by_close(&response) {
            response = response.map(without_close_notify);
        }
        let ends_ours = !self.is_client && hop::has(response.headers(), CONNECTION, "close");
        hop::clean_response(response.status(), response.headers_mut());
        if arrival.connection.http2 {
            restate_transfer_codings(response.headers_mut());
        }
        if ends_ours {
            response.headers_mut().append(CONNECTION, HeaderValue::from_static("close"));
        }
        Ok(response)
    }
}

fn ends_by_close(response: &Response<Body>) -> bool {
    response.version() < Version::HTTP_2
        && response.body().size_hint().exact().is_none()
        && !hop::has(response.headers(), TRANSFER_ENCODING, "chunked")
}

/// Many TLS servers just close the socket. rustls calls that an error, and curl and browsers do not.
fn without_close_notify(body: Body) -> Body {
    let is_close = |error: &BoxError| {
        let mut causes = causes(&**error).filter_map(|cause| cause.downcast_ref::<io::Error>());
        causes.any(|cause| cause.kind() == io::ErrorKind::UnexpectedEof)
    };
    body.poll_with(move |body, cx| {
        body.poll_next(cx).map(|item| item.filter(|item| !item.as_ref().is_err_and(is_close)))
    })
}

fn is_same<A: 'static, B: 'static>() -> bool {
    TypeId::of::<A>() == TypeId::of::<B>()
}
