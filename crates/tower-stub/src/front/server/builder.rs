//! Starting a server.

use super::catch_up::{Activity, CatchUp};
#[cfg(feature = "tls")]
use super::tls::Authority;
use super::{Server, Shared};
use crate::body::Body;
use crate::error::BoxError;
use crate::front::wire::Backend;
use crate::layer::{StubLayer, StubService};
use http::{Request, Response};
use socket2::{Domain, Socket, Type};
use std::net::{Ipv4Addr, SocketAddr};
#[cfg(feature = "tls")]
use std::sync::OnceLock;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tower_service::Service;

/// How long verification waits for a server whose thread a closure may be blocking.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(2);

impl StubLayer {
    /// Begins a server for the same stubs, for clients that accept nothing injected and for
    /// child processes.
    ///
    /// Needs the feature `server`.
    pub fn server(&self) -> ServerBuilder {
        self.service().server()
    }

    /// Short for `server().listen()`.
    ///
    /// Needs the feature `server`.
    pub async fn listen(&self) -> io::Result<Server> {
        self.server().listen().await
    }
}

impl<S> StubService<S> {
    /// As [`StubLayer::server`], with forwarded requests going to the inner service.
    ///
    /// Needs the feature `server`.
    pub fn server<B>(&self) -> ServerBuilder
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        ServerBuilder {
            backend: Backend::of(self),
            addr: (Ipv4Addr::LOCALHOST, 0).into(),
            draws_for_each_request: false,
            is_owned_by_client: false,
            #[cfg(feature = "tls")]
            tls: false,
            #[cfg(feature = "tls")]
            authority: None,
        }
    }

    /// Short for `server().listen()`.
    ///
    /// Needs the feature `server`.
    pub async fn listen<B>(&self) -> io::Result<Server>
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        self.server().listen().await
    }
}

/// Settings for a [`Server`], which by default is on a free port of 127.0.0.1.
///
/// Needs the feature `server`.
///
/// ```
/// use std::io::Write;
/// use tower_stub::{Reply, Stub, StubLayer};
///
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("/cat").reply(Reply::text("Mochi")));
/// let server = stubs.server().spawn()?;
///
/// let mut socket = std::net::TcpStream::connect(server.addr())?;
/// socket.write_all(b"GET /cat HTTP/1.0\r\n\r\n")?;
/// assert!(std::io::read_to_string(socket)?.ends_with("Mochi"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct ServerBuilder {
    backend: Backend,
    addr: SocketAddr,
    draws_for_each_request: bool,
    pub(super) is_owned_by_client: bool,
    #[cfg(feature = "tls")]
    tls: bool,
    #[cfg(feature = "tls")]
    authority: Option<Arc<Authority>>,
}

/// Makes a connect fault's rate a share of the requests. One that is drawn on an open connection resets it.
pub fn drawing_for_each_request(server: ServerBuilder) -> ServerBuilder {
    ServerBuilder { draws_for_each_request: true, ..server }
}

/// As [`ServerBuilder::tls`], with this authority in place of a new one.
#[cfg(feature = "tls")]
pub fn with_authority(server: ServerBuilder, authority: Arc<Authority>) -> ServerBuilder {
    ServerBuilder { authority: Some(authority), ..server }
}

impl ServerBuilder {
    /// Listens on this port. With 0, the system picks a free one.
    pub fn port(mut self, port: u16) -> Self {
        self.addr.set_port(port);
        self
    }

    /// Listens on this address and port.
    pub fn addr(mut self, addr: impl Into<SocketAddr>) -> Self {
        self.addr = addr.into();
        self
    }

    /// Makes the port also a proxy that answers `CONNECT`, and lets it accept TLS.
    ///
    /// Needs the feature `tls`.
    ///
    /// Each host gets a certificate from an authority that is made for this server, and whose
    /// key never leaves memory. Give the client [`Server::ca_pem`] or [`Server::env`]. Nothing
    /// is forwarded unless the layer says so.
    #[cfg(feature = "tls")]
    pub fn tls(mut self) -> Self {
        self.tls = true;
        self
    }

    /// Serves on the caller's runtime, and so follows its paused clock. That needs tokio 1.54.2,
    /// 1.53.3, 1.51.6, or a later release of one of those lines.
    ///
    /// A blocking client must then be on another thread.
    pub async fn listen(self) -> io::Result<Server> {
        let listener = self.bind()?;
        self.listen_on(listener)
    }

    /// Serves on a thread of its own, on the real clock, for a plain `#[test]`.
    ///
    /// Verifying the layer, or dropping the server, first lets it deal with what has reached it.
    pub fn spawn(self) -> io::Result<Server> {
        let listener = self.bind()?;
        let (started, result) = std::sync::mpsc::channel();
        let run = move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let ran = runtime.and_then(|runtime| {
                runtime.block_on(async {
                    let activity = Activity::default();
                    let catch_up = CatchUp::spawn(activity.clone());
                    let (server, serving) = self.serve(listener, activity, Some(catch_up))?;
                    let _ = started.send(Ok(server));
                    serving.await;
                    Ok::<_, io::Error>(())
                })?;
                // A look-up by the inner service must not hold up the drop.
                runtime.shutdown_background();
                Ok::<_, io::Error>(())
            });
            let _ = ran.map_err(|error| started.send(Err(error)));
        };
        let thread = std::thread::Builder::new().name("tower-stub".to_owned()).spawn(run)?;
        let mut server = result.recv().map_err(io::Error::other)??;
        server.thread = Some(thread);
        Ok(server)
    }

    /// Takes the port. It needs no runtime.
    pub(super) fn bind(&self) -> io::Result<std::net::TcpListener> {
        let bind = || {
            let socket = Socket::new(Domain::for_address(self.addr), Type::STREAM, None)?;
            // On Windows this would let a second server take the port.
            socket.set_reuse_address(cfg!(unix))?;
            socket.set_nonblocking(true)?;
            socket.bind(&self.addr.into())?;
            socket.listen(1024)?;
            Ok(socket.into())
        };
        bind().map_err(|error: io::Error| {
            io::Error::new(error.kind(), format!("cannot listen on {}: {error}", self.addr))
        })
    }

    /// Serves on the runtime that this is called in.
    pub(super) fn listen_on(self, listener: std::net::TcpListener) -> io::Result<Server> {
        let (server, serving) = self.serve(listener, Activity::default(), None)?;
        tokio::spawn(serving);
        Ok(server)
    }

    fn serve(
        self,
        listener: std::net::TcpListener,
        activity: Activity,
        catch_up: Option<CatchUp>,
    ) -> io::Result<(Server, impl Future<Output = ()>)> {
        let listener = TcpListener::from_std(listener)?;
        let shared = Arc::new(Shared {
            addr: listener.local_addr()?,
            listener: Mutex::new(Some(listener)),
            engine: self.backend.engine.clone(),
            draws_for_each_request: self.draws_for_each_request,
            is_owned_by_client: self.is_owned_by_client,
            activity,
            catch_up: catch_up.clone(),
            #[cfg(feature = "tls")]
            tls: match self.authority {
                Some(authority) => authority.into(),
                None if self.tls => Authority::new()?.into(),
                None => OnceLock::new(),
            },
            #[cfg(feature = "tls")]
            trust_files: Mutex::default(),
        });
        let wait = catch_up.map(|catch_up| Arc::new(move || catch_up.wait(LONGEST_CATCH_UP)) as _);
        shared.engine.servers.add(shared.addr.port(), self.addr.port() == 0, wait);
        let (stop, stopped) = oneshot::channel();
        let serving = super::accept::run(self.backend, shared.clone(), stopped);
        Ok((Server { shared, stop: Some(stop), thread: None }, serving))
    }
}

impl fmt::Debug for ServerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerBuilder").field("addr", &self.addr).finish_non_exhaustive()
    }
}
