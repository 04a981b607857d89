//! What the server does differently from the connector.

use super::{Shared, probe};
use crate::body::Body;
use crate::engine::Engine;
use crate::error::{BoxError, Error, ErrorKind};
use crate::front::wire::{Closed, Ending, Socket, Transport};
use crate::request::ConnectionInfo;
use crate::url::{Origin, is_loopback};
use futures_util::future::BoxFuture;
use http::header::{CONTENT_TYPE, HOST, X_CONTENT_TYPE_OPTIONS};
use http::uri::{Authority, Scheme};
use http::{HeaderValue, Request, Response, StatusCode, Uri};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use tokio::io::ReadBuf;
use tokio::net::TcpStream;

impl Socket for TcpStream {
    type Stream = Self;

    fn stream(&mut self) -> &mut Self {
        self
    }

    fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<Closed> {
        match ready!(self.poll_peek(cx, &mut ReadBuf::new(&mut [0]))) {
            // hyper reads this when it is ready to.
            Ok(1..) => Poll::Pending,
            Ok(0) if matches!(self.take_error(), Ok(None)) => Poll::Ready(Closed::ForSending),
            _ => Poll::Ready(Closed::Wholly),
        }
    }

    fn nudge(&mut self) {
        // It fails only if the connection has gone, which the caller then sees.
        let _ = probe::nudge(self);
    }

    fn reset(&self) -> BoxFuture<'static, ()> {
        Box::pin(probe::reset(self))
    }

    fn abort(self, _: Option<BoxError>) {
        // It fails only if the connection has already gone.
        let _ = self.set_zero_linger();
    }
}

/// What is known of one connection.
#[derive(Clone)]
pub(super) struct Tcp {
    /// The address that the client connected to.
    pub(super) local: SocketAddr,
    /// Set by `CONNECT` or TLS, after which a request states only its path.
    pub(super) scheme: Option<Scheme>,
    /// The host that `CONNECT` named.
    pub(super) authority: Option<Authority>,
    pub(super) has_asked: Arc<AtomicBool>,
    /// The connection's draw of connect faults counts for its first request alone.
    draws_for_each_request: bool,
    is_owned_by_client: bool,
}

impl Tcp {
    pub(super) fn new(socket: &TcpStream, server: &Shared) -> Self {
        Self {
            local: socket.local_addr().unwrap_or(server.addr),
            scheme: None,
            authority: None,
            has_asked: Arc::default(),
            draws_for_each_request: server.draws_for_each_request,
            is_owned_by_client: server.is_owned_by_client,
        }
    }

    fn whole_url(&self, request: &Request<Body>) -> Option<Uri> {
        let mut url = request.uri().clone().into_parts();
        url.scheme = Some(self.scheme.clone()?);
        let named = || request.headers().get(HOST)?.as_bytes().try_into().ok();
        url.authority = self.authority.clone().or(url.authority).or_else(named);
        Uri::from_parts(url).ok()
    }

    fn is_own_host(&self, host: &str) -> bool {
        is_loopback(host) || host.trim_matches(['[', ']']).parse() == Ok(self.local.ip())
    }
}

impl Transport for Tcp {
    fn connection(&self, request: &mut Request<Body>) -> ConnectionInfo {
        let draws_again = self.has_asked.swap(true, Relaxed) && self.draws_for_each_request;
        if let Some(url) = self.scheme.as_ref().and_then(|_| self.whole_url(request)) {
            *request.uri_mut() = url;
        }
        let (origin, port) = (Origin::of(request.uri(), request.headers()), self.local.port());
        let is_ours =
            origin.host().is_none_or(|host| origin.port() == Some(port) && self.is_own_host(host));
        let tunnelled = self.scheme.is_some();
        ConnectionInfo {
            own_port: is_ours.then_some(port),
            tunnelled,
            connect_faults_drawn: tunnelled && !draws_again,
            ..ConnectionInfo::default()
        }
    }

    fn is_owned_by_client(&self) -> bool {
        self.is_owned_by_client
    }

    fn report_error(&self, error: BoxError, engine: &Engine) -> Result<Response<Body>, Ending> {
        let error = error.downcast::<Error>().map_err(|_| Ending::Reset(None))?;
        let report = error.to_string();
        engine.show_failure(&report);
        let mut response = Response::new((report + "\n").into());
        *response.status_mut() = match error.kind() {
            ErrorKind::Unmatched => StatusCode::NOT_FOUND,
            ErrorKind::Limit => StatusCode::PAYLOAD_TOO_LARGE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        // The report quotes the request, and a browser must not take that for markup.
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        Ok(response)
    }
}
