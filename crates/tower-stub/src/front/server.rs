//! The front on a loopback socket.

use super::wire::{Backend, Closed, Ending, Socket, Transport, serve};
use crate::body::Body;
use crate::engine::Engine;
use crate::error::{BoxError, Error, ErrorKind};
use crate::layer::{StubLayer, StubService};
use crate::request::ConnectionInfo;
use crate::sync::lock;
use crate::url::{Origin, is_loopback};
use http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Request, Response, StatusCode};
use std::future::poll_fn;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;
use std::{fmt, io};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};
use tower_service::Service;

impl StubLayer {
    /// Serves the same stubs on a free port of 127.0.0.1, for clients that accept
    /// nothing injected and for child processes.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> std::io::Result<()> {
    /// # use tower_stub::{Stub, StubLayer};
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::get("/health"));
    ///
    /// let server = stubs.listen().await?;
    /// let health = format!("{}/health", server.url());
    /// # Ok(()) }
    /// ```
    pub async fn listen(&self) -> io::Result<Server> {
        self.service().listen().await
    }
}

impl<S> StubService<S> {
    /// As [`StubLayer::listen`], with forwarded requests going to the inner service.
    pub async fn listen<B>(&self) -> io::Result<Server>
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        let backend = Backend::of(self);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let addr = listener.local_addr()?;
        let listener = Arc::new(Mutex::new(Some(listener)));
        let engine = backend.engine.clone();
        engine.add_server(addr.port());
        let task = tokio::spawn(accept(backend, listener.clone(), Loopback(addr.port())));
        Ok(Server { addr, listener, task, engine })
    }
}

/// Stubs on a loopback port, until this is dropped. See [`StubLayer::listen`].
///
/// A request that is addressed to the server itself matches stubs for any host.
/// One that names another host, in a `Host` header or as it would to a proxy,
/// matches that host's. An unmatched request gets a 404 with the report as plain
/// text, and still fails verification.
///
/// The server runs on the caller's runtime, so a blocking client needs another
/// thread. A socket cannot follow the paused clock, and cannot refuse a single
/// request: a connect fault or a [`Reply::error`](crate::Reply::error) is a reset here.
#[must_use = "the server stops when it is dropped"]
pub struct Server {
    addr: SocketAddr,
    /// Shared, so that dropping closes the port at once, and not when the task is next polled.
    listener: Arc<Mutex<Option<TcpListener>>>,
    task: JoinHandle<()>,
    engine: Arc<Engine>,
}

impl Server {
    /// `http://127.0.0.1:PORT`, with no slash at the end.
    pub fn url(&self) -> String {
        format!("http://{}", self.addr)
    }

    /// The address that it listens on.
    pub fn addr(&self) -> SocketAddr {
        self.addr
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        lock(&self.listener).take();
        self.task.abort();
        self.engine.remove_server(self.addr.port());
    }
}

async fn accept(backend: Backend, listener: Arc<Mutex<Option<TcpListener>>>, transport: Loopback) {
    let mut connections = JoinSet::new();
    loop {
        let accepted = poll_fn(|cx| {
            while let Poll::Ready(Some(_)) = connections.poll_join_next(cx) {}
            lock(&listener).as_ref().map_or(Poll::Pending, |listener| listener.poll_accept(cx))
        });
        match accepted.await.and_then(|(socket, _)| socket.set_nodelay(true).map(|()| socket)) {
            Ok(socket) => drop(connections.spawn(serve(backend.clone(), socket, transport))),
            Err(error) => {
                // Usually the process is out of file descriptors, which passes.
                backend.engine.fail(&format!("the server could not accept a connection: {error}"));
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        }
    }
}

impl Socket for TcpStream {
    type Stream = Self;

    fn stream(&mut self) -> &mut Self {
        self
    }

    fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<Closed> {
        match ready!(self.poll_peek(cx, &mut tokio::io::ReadBuf::new(&mut [0]))) {
            // hyper reads this when it is ready to.
            Ok(1..) => Poll::Pending,
            Ok(0) if matches!(self.take_error(), Ok(None)) => Poll::Ready(Closed::ForSending),
            _ => Poll::Ready(Closed::Wholly),
        }
    }

    fn abort(self, _: Option<BoxError>) {
        // It fails only if the connection has already gone.
        let _ = self.set_zero_linger();
    }
}

/// The server's own port.
#[derive(Clone, Copy)]
struct Loopback(u16);

impl Transport for Loopback {
    fn connection(&self, request: &Request<Body>) -> ConnectionInfo {
        let origin = Origin::of(request.uri(), request.headers());
        let is_ours =
            origin.host().is_none_or(|host| is_loopback(host) && origin.port() == Some(self.0));
        ConnectionInfo { own_port: is_ours.then_some(self.0), ..ConnectionInfo::default() }
    }

    fn report_error(&self, error: BoxError) -> Result<Response<Body>, Ending> {
        let error = error.downcast::<Error>().map_err(|_| Ending::Reset(None))?;
        let mut response = Response::new(format!("{error}\n").into());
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

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("addr", &self.addr).finish_non_exhaustive()
    }
}
