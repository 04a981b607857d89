//! HTTPS on a socket, beside httpmock's.

use crate::subjects::{BODY, fetch};
use crate::timing::{contender, race, runtime};
use bytes::Bytes;
use http_body_util::Empty;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::sync::Arc;
use tower_stub::{Reply, Server, Stub, StubLayer};

type Https = Client<HttpsConnector<HttpConnector>, Empty<Bytes>>;

/// A server with one stub, a client that trusts it, and its URL.
type Ready<S> = (S, Https, String);

fn client(ca_pem: &str) -> Https {
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(ca_pem.as_bytes()).unwrap()).unwrap();
    #[allow(deprecated, reason = "it is the provider that httpmock builds")]
    let builder = rustls::ClientConfig::builder_with_provider(Arc::new(
        rustls::crypto::ring::default_provider(),
    ));
    let config = builder
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    let connector = HttpsConnectorBuilder::new()
        .with_tls_config(config)
        .https_only()
        .enable_http1()
        .wrap_connector(tcp);
    Client::builder(TokioExecutor::new()).build(connector)
}

async fn ours() -> Ready<Server> {
    let stubs = StubLayer::new();
    stubs.add(Stub::get("/cat").reply(Reply::bytes(&BODY[..])));
    let server = stubs.server().tls().listen().await.unwrap();
    let (client, url) = (client(&server.ca_pem()), format!("https://{}", server.addr()));
    (server, client, url)
}

async fn theirs() -> Ready<httpmock::MockServer> {
    let server = httpmock::MockServer::start_async().await;
    server.mock_async(|when, then| drop((when.path("/cat"), then.body(BODY)))).await;
    let url = format!("https://{}", server.address());
    (server, client(httpmock::server::DEFAULT_CA_CERTIFICATE), url)
}

async fn ask<S>((_, client, url): &mut Ready<S>) {
    fetch(client, url, "/cat").await;
}

pub(crate) fn beside_httpmock() {
    let runtime = &runtime();
    race(
        "HTTPS: a new server, a stub, a new client and its first reply",
        vec![
            contender("tower-stub", runtime, async || ask(&mut ours().await).await),
            contender("httpmock", runtime, async || ask(&mut theirs().await).await),
        ],
    );
    let (mut ours, mut theirs) = (runtime.block_on(ours()), runtime.block_on(theirs()));
    race(
        "HTTPS: one GET on an open connection",
        vec![
            contender("tower-stub", runtime, async || ask(&mut ours).await),
            contender("httpmock", runtime, async || ask(&mut theirs).await),
        ],
    );
}
