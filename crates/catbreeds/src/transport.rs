use crate::{BoxError, EmptyBody};
use http::Uri;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::time::timeout;
use tower_service::Service;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The production transport, for requests with bodies of type `B`.
pub type Transport<B = EmptyBody> = Client<Connector, B>;

/// hyper-util's pooling client, for `https` and `http`, on tokio.
///
/// It gives up on connecting after ten seconds, the TLS handshake included, and has no other timeout.
///
/// ```no_run
/// # async fn run() -> Result<(), catbreeds::Error> {
/// use catbreeds::{BreedsClient, BreedsUrl};
///
/// let breeds = BreedsClient::new(catbreeds::transport()).breeds(BreedsUrl::Standard).await?;
/// # Ok(()) }
/// ```
pub fn transport<B>() -> Transport<B>
where
    B: http_body::Body<Data: Send, Error: Into<BoxError>> + Send,
{
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    // This divides the time among a host's addresses.
    tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
    // ring is named, since a program that links two providers has no default.
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but needs only a C compiler"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let connector = HttpsConnectorBuilder::new()
        .with_provider_and_webpki_roots(provider)
        .expect("ring supports the default TLS versions")
        .https_or_http()
        .enable_http1()
        .wrap_connector(tcp);
    Client::builder(TokioExecutor::new()).pool_timer(TokioTimer::new()).build(Connector(connector))
}

/// hyper-rustls's connector with a deadline, since it has none for the handshake.
#[derive(Clone, Debug)]
pub struct Connector(HttpsConnector<HttpConnector>);

impl Service<Uri> for Connector {
    type Response = <HttpsConnector<HttpConnector> as Service<Uri>>::Response;
    type Error = BoxError;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, BoxError>> + Send>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        self.0.poll_ready(cx)
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        let connect = self.0.call(uri);
        Box::pin(async move { timeout(CONNECT_TIMEOUT, connect).await.map_err(io::Error::from)? })
    }
}
