//! The front beneath an unmodified hyper-util client.

use super::wire::{Backend, Closed, Ending, Socket, Transport, serve};
use crate::body::Body;
use crate::delivery::connection;
use crate::engine::Engine;
use crate::error::BoxError;
use crate::layer::{StubLayer, StubService};
use crate::network::fault::raw;
use crate::request::ConnectionInfo;
use crate::system::sync::lock;
use futures_util::future::BoxFuture;
use http::{Request, Response, Uri};
use hyper::rt::ReadBufCursor;
use hyper_util::client::legacy::connect::{self, Connected};
use hyper_util::rt::TokioIo;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::{error, fmt, io};
use tokio::io::{AsyncRead, AsyncWrite, DuplexStream, ReadBuf};
use tokio::sync::oneshot;
use tower_service::Service;

/// What each direction holds unread, like a socket's buffer.
const BUFFER: usize = 64 * 1024;

impl StubLayer {
    /// The same stubs as a connector, for code that holds a concrete hyper-util `Client`.
    ///
    /// Needs the feature `connector`.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() -> Result<(), tower_stub::BoxError> {
    /// use hyper_util::{client::legacy::Client, rt::TokioExecutor};
    /// use tower_stub::{Body, Reply, Stub, StubLayer};
    ///
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::get("https://example.com/").reply(Reply::new(204)));
    ///
    /// let client: Client<_, Body> = Client::builder(TokioExecutor::new()).build(stubs.connector());
    /// assert_eq!(client.get("https://example.com/".parse()?).await?.status(), 204);
    /// # Ok(()) }
    /// ```
    pub fn connector(&self) -> Connector {
        self.service().connector()
    }
}

impl<S> StubService<S> {
    /// As [`StubLayer::connector`], with forwarded requests going to the inner service.
    ///
    /// Needs the feature `connector`.
    pub fn connector<B>(&self) -> Connector
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        Connector { backend: Backend::of(self), http2: false }
    }
}

/// Connects a hyper-util client to stubs, over in-memory streams. See [`StubLayer::connector`].
///
/// Needs the feature `connector`.
///
/// Real HTTP is spoken, with keep-alive and pooling, on the paused clock.
/// `https://` URLs work, without TLS. Each connection is one task on the
/// caller's runtime, which ends with it.
///
/// An unmatched request, like a [`Reply::error`](crate::Reply::error), fails its
/// connection, with the error among the sources of the client's. Over HTTP/2 only
/// its text is there, since h2 keeps no more.
///
/// A connection comes before its requests. So a stub's connect fault refuses it
/// only if no other stub could answer on that host, and the journal then shows
/// a `CONNECT`. Otherwise the request meets a reset.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// use hyper_util::{client::legacy::Client, rt::TokioExecutor};
///
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("https://example.com/").reply(Reply::new(204)));
/// let client: Client<_, Body> = Client::builder(TokioExecutor::new()).build(stubs.connector());
/// assert_eq!(client.get("https://example.com/".parse()?).await?.status(), 204);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Connector {
    backend: Backend,
    http2: bool,
}

impl Connector {
    /// Tells the client that HTTP/2 was negotiated, as TLS would. A client that
    /// is built with `http2_only` needs no telling.
    ///
    /// Needs the feature `http2`.
    #[cfg(feature = "http2")]
    #[must_use]
    pub fn http2(mut self) -> Self {
        self.http2 = true;
        self
    }

    async fn connect(self, uri: Uri) -> Result<Connection, BoxError> {
        if let Err(fault) = connection::connect(&self.backend.engine, uri).await {
            return Err(raw::connect_error(fault).await);
        }

        let (near, far) = tokio::io::duplex(BUFFER);
        let abort = Abort::default();
        let (alive, dropped) = oneshot::channel();
        tokio::spawn(serve(self.backend, ServerEnd(far, abort.clone(), dropped), InMemory));
        let stream = TokioIo::new(ClientEnd(near, abort));
        Ok(Connection { stream, http2: self.http2, _alive: alive })
    }
}

impl Service<Uri> for Connector {
    type Response = Connection;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Connection, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        Box::pin(self.clone().connect(uri))
    }
}

impl fmt::Debug for Connector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connector").field("http2", &self.http2).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy)]
struct InMemory;

impl Transport for InMemory {
    fn connection(&self, _: &mut Request<Body>) -> ConnectionInfo {
        ConnectionInfo { connect_faults_drawn: true, ..ConnectionInfo::default() }
    }

    fn report_error(&self, error: BoxError, _: &Engine) -> Result<Response<Body>, Ending> {
        Err(Ending::Reset(Some(error)))
    }
}

/// The client's end of a connection from a [`Connector`].
///
/// Needs the feature `connector`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let connector = StubLayer::new().connector();
/// let connection: Connection = connector.oneshot("https://example.com/".parse()?).await?;
/// # Ok(()) }
/// ```
pub struct Connection {
    stream: TokioIo<ClientEnd>,
    /// Dropped with this, which tells the server's end.
    _alive: oneshot::Sender<()>,
    http2: bool,
}

// Not derived: the stream would print its buffer, credentials and all.
impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").field("http2", &self.http2).finish_non_exhaustive()
    }
}

impl connect::Connection for Connection {
    fn connected(&self) -> Connected {
        // To a proxy, an HTTP/1 client sends the whole URL, and so we learn the scheme.
        let connected = Connected::new().proxy(true);
        if self.http2 { connected.negotiated_h2() } else { connected }
    }
}

impl hyper::rt::Read for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buf)
    }
}

impl hyper::rt::Write for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        let ClientEnd(stream, abort) = self.stream.inner_mut();
        // As over TCP, what was received before a reset can still be read.
        match ready!(Pin::new(stream).poll_write(cx, buf)) {
            Err(_) if lock(&abort.0).is_some() => Poll::Ready(Ok(buf.len())),
            written => Poll::Ready(written),
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream.inner_mut().0).poll_shutdown(cx)
    }
}

/// The error that the client reads in place of the end of the stream.
#[derive(Clone, Default)]
struct Abort(Arc<Mutex<Option<io::Error>>>);

struct ClientEnd(DuplexStream, Abort);

impl AsyncRead for ClientEnd {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let room = buf.remaining();
        ready!(Pin::new(&mut self.0).poll_read(cx, buf))?;
        let ended = room > 0 && buf.remaining() == room;
        Poll::Ready(ended.then(|| lock(&self.1.0).take()).flatten().map_or(Ok(()), Err))
    }
}

struct ServerEnd(DuplexStream, Abort, oneshot::Receiver<()>);

impl Socket for ServerEnd {
    type Stream = DuplexStream;

    fn stream(&mut self) -> &mut DuplexStream {
        &mut self.0
    }

    fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<Closed> {
        Pin::new(&mut self.2).poll(cx).map(|_| Closed::Wholly)
    }

    fn abort(self, cause: Option<BoxError>) {
        let to_io = |cause: BoxError| match cause.downcast::<io::Error>() {
            Ok(error) => io::Error::new(error.kind(), WithSource(error)),
            Err(other) => io::Error::other(WithSource(other)),
        };
        *lock(&self.1.0) = Some(cause.map_or_else(raw::reset, to_io));
    }
}

/// `io::Error::source` skips the error that it holds, so this wraps the real cause.
/// It repeats the text because HTTP/2 keeps only the text of an I/O error.
struct WithSource(BoxError);

impl fmt::Display for WithSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for WithSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

impl error::Error for WithSource {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        Some(&*self.0)
    }
}
