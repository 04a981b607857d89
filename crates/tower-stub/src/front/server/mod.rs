//! The front on a TCP socket.

mod accept;
mod builder;
mod catch_up;
mod probe;
#[cfg(feature = "tls")]
pub mod reqwest_builder;
mod socket;
#[cfg(feature = "tls")]
mod tls;

#[cfg(feature = "tls")]
pub use self::builder::with_authority;
pub use self::builder::{ServerBuilder, drawing_for_each_request};
#[cfg(feature = "tls")]
pub use self::tls::{Authority, Crypto, child_variables};

use self::catch_up::{Activity, CatchUp};
use crate::engine::Engine;
use crate::system::sync::lock;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
#[cfg(feature = "tls")]
use std::sync::OnceLock;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::net::TcpListener;
use tokio::sync::oneshot;

/// Stubs on a TCP port, until this is dropped. See [`StubLayer::server`](crate::StubLayer::server).
///
/// Needs the feature `server`.
///
/// A request that is addressed to the server itself matches stubs for any host.
/// One that names another host, in a `Host` header or as it would to a proxy,
/// matches that host's. An unmatched request gets a 404 with the report as plain
/// text, and still fails verification. The report also goes to the test's output.
///
/// A socket cannot refuse a single request. So a [`Reply::error`](crate::Reply::error)
/// is a reset here, and so is a connect fault, unless `CONNECT` or TLS has named the host.
///
/// ```
/// # use tower_stub::StubLayer;
/// let server = StubLayer::new().server().spawn()?;
/// assert_eq!(server.url(), format!("http://127.0.0.1:{}", server.addr().port()));
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the server stops when it is dropped"]
pub struct Server {
    shared: Arc<Shared>,
    /// Dropping this ends the accept loop, and every connection with it.
    stop: Option<oneshot::Sender<()>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

/// What the handle, the accept loop and the connections all need.
struct Shared {
    addr: SocketAddr,
    /// Taken to close the port at once, whether the handle or the runtime goes first.
    listener: Mutex<Option<TcpListener>>,
    engine: Arc<Engine>,
    draws_for_each_request: bool,
    /// Its one client trusts its authority, and it stops only when that client is dropped.
    is_owned_by_client: bool,
    activity: Activity,
    /// Only on a thread of its own.
    catch_up: Option<CatchUp>,
    #[cfg(feature = "tls")]
    tls: OnceLock<Arc<Authority>>,
    /// Written once a child process needs them.
    #[cfg(feature = "tls")]
    trust_files: Mutex<Option<tls::TrustFiles>>,
}

// Only the listener changes, and that in one step.
impl std::panic::RefUnwindSafe for Server {}
impl std::panic::UnwindSafe for Server {}

impl Server {
    /// `http://127.0.0.1:PORT`, with no slash at the end. It is also the URL to give a client as its proxy.
    pub fn url(&self) -> String {
        let ip: IpAddr = match self.addr().ip() {
            IpAddr::V4(ip) if ip.is_unspecified() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(ip) if ip.is_unspecified() => Ipv6Addr::LOCALHOST.into(),
            ip => ip,
        };
        format!("http://{}", SocketAddr::new(ip, self.addr().port()))
    }

    /// The address that it listens on.
    pub fn addr(&self) -> SocketAddr {
        self.shared.addr
    }
}

impl Shared {
    fn close(&self) {
        if lock(&self.listener).take().is_some() {
            self.engine.servers.remove(self.addr.port());
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        #[cfg(feature = "tls")]
        drop(lock(&self.shared.trust_files).take());
        self.shared.catch_up.iter().for_each(|catch_up| catch_up.wait(Duration::MAX));
        self.shared.close();
        self.stop = None;
        // A stub's closure may hold the server, and then drops it on the server's own thread.
        if let Some(thread) =
            self.thread.take().filter(|thread| thread.thread().id() != std::thread::current().id())
        {
            // Its tasks catch their own panics, and verification has those.
            let _ = thread.join();
        }
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("addr", &self.addr()).finish_non_exhaustive()
    }
}
