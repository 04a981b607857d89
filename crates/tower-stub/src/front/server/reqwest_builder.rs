//! The server as the proxy of a reqwest client, which owns it.
//!
//! The macro names the user's reqwest, whose version and features we do not know. Where those lack a
//! name, one from here takes its place: an inherent method wins over a trait's, and an inner block's
//! import over an outer one's.

use super::builder::{ServerBuilder, with_authority};
use super::{Authority, Server};
use crate::error::{BoxError, or_panic};
use crate::system::sync::lock;
use futures_util::future::Either;
use std::collections::HashMap;
use std::convert::Infallible;
use std::future::{Ready, ready};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use tokio::runtime::{self, Handle};
use tower_layer::Layer;
use tower_service::Service;

/// Your own `reqwest::ClientBuilder`, whose requests reach the stubs with their URLs unchanged.
///
/// Needs the feature `tls`, and reqwest 0.13, or 0.12 from 0.12.10 on, under the name `reqwest`.
///
#[cfg_attr(feature = "reqwest", doc = "```")]
#[cfg_attr(not(feature = "reqwest"), doc = "```ignore")]
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), tower_stub::BoxError> {
/// use std::time::Duration;
/// use tower_stub::{Reply, Stub, StubLayer};
///
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("https://api.example.com/cat").reply(Reply::text("Mochi")).expect(1));
/// let client = tower_stub::reqwest_builder!(stubs).timeout(Duration::from_secs(5)).build()?;
///
/// assert_eq!(client.get("https://api.example.com/cat").send().await?.text().await?, "Mochi");
/// stubs.assert();
/// # Ok(()) }
/// ```
///
/// The client is a real one, so its timeouts, redirects, cookies and decompression all apply. Its
/// proxy is a [`Server`] of its own, which lives as long as any clone of the client or any of its
/// responses. An unmatched request gets a 404, and its report goes to the test's output.
///
/// | Write | For |
/// |---|---|
/// | `reqwest_builder!(stubs)` | an async client. Each runtime that uses it gets a server, so it follows the paused clock and works in a sweep |
/// | `reqwest_builder!(blocking stubs)` | a `reqwest::blocking::ClientBuilder`. The server has a thread of its own, on the real clock |
/// | `reqwest_builder!(cassette)` | a cassette that replays |
/// | `reqwest_builder!(cassette.layer(inner))` | a cassette that may record, or a layer that forwards |
///
/// For an error that `is_connect`, take an https URL's host down with
/// `stubs.set_host_network(host, Network::offline())`. One stub among others cannot refuse a
/// connection, so its [`Fault::Refused`](crate::Fault::Refused) is a reset.
///
/// It borrows what it is given. Do not call `no_proxy()` on the builder, which would take the stubs
/// away: the client then makes no connection, and says why.
///
/// # Panics
///
/// If it cannot bind a port of 127.0.0.1, or the processor cannot [do TLS](crate::manual::any_client).
#[macro_export]
macro_rules! reqwest_builder {
    (blocking $stubs:expr $(,)?) => {
        reqwest::blocking::ClientBuilder::from($crate::reqwest_builder!(@on_own_thread $stubs))
    };
    (@$start:ident $stubs:expr) => {{
        let proxy = $crate::__private::reqwest_builder::OwnProxy::$start($stubs.server());
        #[allow(deprecated, unused_imports)]
        let builder = {
            use $crate::__private::reqwest_builder::{Certificate, MissingMethods as _};
            let root = {
                use reqwest::*;
                Certificate::from_pem(proxy.ca_pem().as_bytes()).expect("our certificate is valid")
            };
            reqwest::Client::builder()
                .connector_layer(proxy.guard())
                .proxy(reqwest::Proxy::custom(move |_| ::std::option::Option::Some(proxy.url())))
                .add_root_certificate(root)
                // These only leave out the system's roots, which take long to load.
                .tls_certs_only([])
                .tls_built_in_root_certs(false)
        };
        builder
    }};
    ($stubs:expr $(,)?) => {
        $crate::reqwest_builder!(@on_clients_runtime $stubs)
    };
}

/// The servers that a client holds as its proxy.
#[derive(Debug)]
pub struct OwnProxy {
    first_url: String,
    authority: Arc<Authority>,
    builder: ServerBuilder,
    servers: Arc<Mutex<Servers>>,
}

#[derive(Debug)]
enum Servers {
    OnOwnThread(#[expect(dead_code, reason = "it serves until it is dropped")] Server),
    /// A client may be built outside any runtime, be used on several, and outlive them.
    OnEachRuntime {
        first_port: Option<TcpListener>,
        started: HashMap<runtime::Id, Server>,
    },
}

impl OwnProxy {
    /// Takes a port now, and serves once the client asks for its proxy.
    #[track_caller]
    pub fn on_clients_runtime(builder: ServerBuilder) -> Self {
        let (builder, authority) = for_one_client(builder);
        let port = or_panic(builder.bind());
        let first_url = format!("http://{}", or_panic(port.local_addr()));
        let servers = Servers::OnEachRuntime { first_port: Some(port), started: HashMap::new() };
        Self { first_url, authority, builder, servers: Arc::new(Mutex::new(servers)) }
    }

    /// Serves from now on.
    #[track_caller]
    pub fn on_own_thread(builder: ServerBuilder) -> Self {
        let (builder, authority) = for_one_client(builder);
        let server = or_panic(builder.clone().spawn());
        let (first_url, servers) = (server.url(), Servers::OnOwnThread(server));
        Self { first_url, authority, builder, servers: Arc::new(Mutex::new(servers)) }
    }

    /// The certificate of its authority.
    pub fn ca_pem(&self) -> &str {
        self.authority.pem()
    }

    /// A layer for the client's connector.
    pub fn guard(&self) -> Guard {
        Guard { servers: Arc::downgrade(&self.servers), connector: () }
    }

    /// reqwest asks before each connection, on the runtime that will make it.
    pub fn url(&self) -> String {
        let (Servers::OnEachRuntime { first_port, started }, Ok(runtime)) =
            (&mut *lock(&self.servers), Handle::try_current())
        else {
            return self.first_url.clone();
        };
        // A server closes with its runtime, whose id may then be used again.
        started.retain(|_, server| lock(&server.shared.listener).is_some());
        let start = || {
            let port = first_port.take().map_or_else(|| self.builder.bind(), Ok);
            or_panic(port.and_then(|port| self.builder.clone().listen_on(port)))
        };
        started.entry(runtime.id()).or_insert_with(start).url()
    }
}

#[track_caller]
fn for_one_client(mut builder: ServerBuilder) -> (ServerBuilder, Arc<Authority>) {
    builder.is_owned_by_client = true;
    let authority = or_panic(Authority::new());
    (with_authority(builder, authority.clone()), authority)
}

/// Refuses every connection once the proxy is gone, so that no request reaches a real host.
#[derive(Clone, Debug)]
pub struct Guard<S = ()> {
    servers: Weak<Mutex<Servers>>,
    connector: S,
}

impl<S> Layer<S> for Guard {
    type Service = Guard<S>;

    fn layer(&self, connector: S) -> Guard<S> {
        Guard { servers: self.servers.clone(), connector }
    }
}

impl<S: Service<R, Error = BoxError>, R> Service<R> for Guard<S> {
    type Response = S::Response;
    type Error = BoxError;
    type Future = Either<S::Future, Ready<Result<S::Response, BoxError>>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        self.connector.poll_ready(cx)
    }

    fn call(&mut self, target: R) -> Self::Future {
        const WHY: &str = "a client from `reqwest_builder!` connects to no real host, \
            and `no_proxy()` has taken its stubs away";
        match self.servers.strong_count() {
            0 => Either::Right(ready(Err(WHY.into()))),
            _ => Either::Left(self.connector.call(target)),
        }
    }
}

/// For a reqwest without TLS, which sends the proxy its https requests in plain text.
#[derive(Debug)]
pub struct Certificate;

impl Certificate {
    /// There is nothing to read.
    pub fn from_pem(_: &[u8]) -> Result<Self, Infallible> {
        Ok(Self)
    }
}

/// Each does nothing, where the user's reqwest has no method of its name.
pub trait MissingMethods: Sized {
    /// It needs TLS.
    fn add_root_certificate(self, _: Certificate) -> Self {
        self
    }

    /// It is in 0.13 alone.
    fn tls_certs_only(self, _: [(); 0]) -> Self {
        self
    }

    /// It is in 0.12 alone.
    fn tls_built_in_root_certs(self, _: bool) -> Self {
        self
    }
}

impl<T> MissingMethods for T {}
