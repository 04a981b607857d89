//! The middleware in a process that has no default rustls provider, and so a test binary of its own.

#![cfg(not(feature = "provider"))]

use std::time::Duration;
use tower_stub::{Fault, Reply, Stub, StubLayer, TlsFault};

#[allow(deprecated, reason = "ring needs only a C compiler")]
async fn error_of(fault: Fault) -> reqwest_middleware::Error {
    let provider = rustls::crypto::ring::default_provider().into();
    let tls = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(rustls::RootCertStore::empty())
        .with_no_client_auth();
    let client = reqwest::Client::builder().tls_backend_preconfigured(tls).build().unwrap();
    let stubs = StubLayer::new();
    stubs.add(Stub::all().reply(Reply::fault(fault)));
    let client = reqwest_middleware::ClientBuilder::new(client).with(stubs).build();

    let sent = client.get("https://cats.invalid/").timeout(Duration::from_secs(5)).send().await;

    assert!(rustls::crypto::CryptoProvider::get_default().is_none());
    sent.unwrap_err()
}

#[tokio::test(start_paused = true)]
async fn a_refusal_is_connect() {
    let error = error_of(Fault::Refused).await;
    assert!(error.is_connect() && error.is_request());
}

#[tokio::test(start_paused = true)]
async fn a_handshake_that_hangs_is_the_requests_timeout() {
    assert!(error_of(Fault::Tls(TlsFault::HandshakeHang)).await.is_timeout());
}
