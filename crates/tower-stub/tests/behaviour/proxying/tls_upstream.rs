//! An upstream that ends its TLS session by closing the socket.

use super::upstream::*;
use crate::support::*;
use crate::tls::{Route, provider, tls_client};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

/// What a client gets of `response`, and whether its body fails.
async fn through_proxy(response: &'static str) -> (String, bool) {
    let made = rcgen::generate_simple_self_signed(["a.test".to_owned()]).unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    let config = rustls::ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.der().clone()], key.into());
    let acceptor = tokio_rustls::TlsAcceptor::from(std::sync::Arc::new(config.unwrap()));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client =
        tls_client(listener.local_addr().unwrap(), &made.cert.pem(), Route::Direct, "http/1.1");
    tokio::spawn(async move {
        let mut stream = acceptor.accept(listener.accept().await?.0).await?;
        stream.read_buf(&mut Vec::with_capacity(1000)).await?;
        stream.write_all(response.as_bytes()).await?;
        stream.flush().await
    });
    let server = replying(Reply::forward()).layer(client).listen().await.unwrap();
    let response = send_to(&server, H1, get("https://a.test/")).await.unwrap();
    let (bytes, error) = drain(response.into_body()).await;
    (String::from_utf8(bytes).unwrap(), error.is_some())
}

#[tokio::test]
async fn a_body_of_no_stated_length_is_whole() {
    assert_eq!(through_proxy("HTTP/1.1 200 OK\r\n\r\npurr").await, ("purr".into(), false));
}

#[tokio::test]
async fn a_body_short_of_its_length_fails() {
    let response = "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\npurr";
    assert_eq!(through_proxy(response).await, ("purr".into(), true));
}

#[tokio::test]
async fn chunks_without_their_last_one_fail() {
    let response = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\npurr\r\n";
    assert_eq!(through_proxy(response).await, ("purr".into(), true));
}
