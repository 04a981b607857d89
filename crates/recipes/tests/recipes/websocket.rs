use crate::cats;
use futures_util::{SinkExt, StreamExt};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::time::Duration;
use tokio_tungstenite::tungstenite::protocol::Role;
use tokio_tungstenite::{Connector, WebSocketStream, client_async_tls_with_config};
use tower_stub::{BoxError, Reply, Stub};

#[tokio::test]
async fn a_conversation() -> Result<(), BoxError> {
    let (stubs, (mut upgrades, switch)) = (cats(), Reply::upgrade("websocket"));
    stubs.add(Stub::get("https://chat.cats.test/room").reply(switch));
    let server = stubs.server().tls().listen().await?;

    // tungstenite knows no proxy, but takes any socket, and the server accepts TLS directly.
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(server.ca_pem().as_bytes())?)?;
    let provider = rustls::crypto::aws_lc_rs::default_provider().into();
    let tls = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let socket = tokio::net::TcpStream::connect(server.addr()).await?;
    let (mut client, _) = client_async_tls_with_config(
        "wss://chat.cats.test/room",
        socket,
        None,
        Some(Connector::Rustls(tls.into())),
    )
    .await?;
    let connection = upgrades.accept(Duration::from_secs(30)).await?;
    let mut service = WebSocketStream::from_raw_socket(connection, Role::Server, None).await;

    client.send("meow".into()).await?;
    assert_eq!(service.next().await.unwrap()?.to_text()?, "meow");
    service.send("purr".into()).await?;
    assert_eq!(client.next().await.unwrap()?.to_text()?, "purr");
    Ok(())
}
