//! The server as a proxy, and over TLS.

use crate::client_io::ClientIo;
use crate::support::*;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Route {
    Proxy,
    Direct,
}

type Secured = ClientIo<TlsStream<TcpStream>>;
type Connecting = futures_util::future::BoxFuture<'static, io::Result<Secured>>;
pub(crate) type TlsClient =
    Client<tower::util::BoxCloneSyncService<http::Uri, Secured, io::Error>, Body>;

/// Another implementation than the server's.
#[allow(deprecated, reason = "ring needs only a C compiler")]
pub(crate) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

pub(crate) fn connector(root: &str, protocol: &str) -> tokio_rustls::TlsConnector {
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(root.as_bytes()).unwrap()).unwrap();
    let mut config = rustls::ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    config.alpn_protocols = vec![protocol.into()];
    Arc::new(config).into()
}

/// hyper's client over rustls. Every connection goes to `addr`, whatever the URL's host.
pub(crate) fn tls_client(addr: SocketAddr, root: &str, route: Route, protocol: &str) -> TlsClient {
    let tls = connector(root, protocol);
    let connect = move |uri: http::Uri| -> Connecting {
        let (tls, host) = (tls.clone(), uri.host().unwrap().to_owned());
        Box::pin(async move {
            let mut socket = TcpStream::connect(addr).await?;
            socket.set_nodelay(true)?;
            if route == Route::Proxy {
                let answer = ask(
                    &mut socket,
                    &format!("CONNECT {host}:{} HTTP/1.1\r\n\r\n", uri.port_u16().unwrap_or(443)),
                )
                .await?;
                if !answer.starts_with("HTTP/1.1 200") {
                    return Err(io::Error::other(answer));
                }
            }
            let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned()).unwrap();
            let stream = tls.connect(name, socket).await?;
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
            Ok(ClientIo::new(stream, is_http2))
        })
    };
    Client::builder(TokioExecutor::new())
        .build(tower::util::BoxCloneSyncService::new(service_fn(connect)))
}

/// Sends this, and returns the head of the answer.
async fn ask(socket: &mut TcpStream, request: &str) -> io::Result<String> {
    socket.write_all(request.as_bytes()).await?;
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(socket.read_u8().await?);
    }
    Ok(String::from_utf8(head).unwrap())
}

fn client_of(server: &Server, route: Route) -> TlsClient {
    tls_client(server.addr(), &server.ca_pem(), route, "http/1.1")
}

fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    chain(error).map(|cause| format!("{cause:?} ")).collect()
}

#[tokio::test]
async fn a_stub_sees_the_true_url_over_either_route_and_protocol() {
    let stubs = replying(Reply::from_request(|request| {
        Reply::text(format!("{} {:?}", request.uri(), request.version()))
    }));
    let server = stubs.server().tls().listen().await.unwrap();
    for route in [Route::Proxy, Route::Direct] {
        for (protocol, version) in [("http/1.1", "HTTP/1.1"), ("h2", "HTTP/2.0")] {
            let client = tls_client(server.addr(), &server.ca_pem(), route, protocol);
            for url in
                ["https://api.test/cat?a=1", "https://other.test:8443/", "https://127.0.0.1:1/"]
            {
                let body = Body::new(client.request(get(url)).await.unwrap().into_body());
                assert_eq!(body.into_text().await.unwrap(), format!("{url} {version}"));
            }
        }
    }
    stubs.assert();
}

#[tokio::test]
async fn nothing_is_forwarded_unless_the_layer_says_so() {
    let (stubs, real) =
        (with(Stub::get("https://a.test/").reply(Reply::forward())), with(Stub::all()));
    let server = stubs.layer(real.service()).server().tls().listen().await.unwrap();
    for (url, status) in [("https://a.test/", 200), ("https://b.test/", 404)] {
        assert_eq!(
            client_of(&server, Route::Proxy).request(get(url)).await.unwrap().status(),
            status
        );
    }
    assert_eq!(
        real.journal().requests().iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["GET https://a.test/"]
    );
}

#[tokio::test]
async fn one_host_can_be_refused_or_fail_its_handshake() {
    let stubs = with(Stub::all());
    let server = stubs.server().tls().listen().await.unwrap();
    for (fault, cause) in [
        (TlsFault::Expired, "Expired"),
        (TlsFault::WrongName, "NotValidForName"),
        (TlsFault::UnknownAuthority, "UnknownIssuer"),
        (TlsFault::HandshakeCut, "tls handshake eof"),
    ] {
        stubs.set_host_network("bad.test", Network::new().fault(1.0, Fault::Tls(fault)));
        for route in [Route::Proxy, Route::Direct] {
            let error =
                client_of(&server, route).request(get("https://bad.test/")).await.unwrap_err();
            assert!(error.is_connect() && causes(&error).contains(cause), "{error:?}");
            assert_eq!(
                stubs.journal().last().unwrap().outcome(),
                Outcome::Fault(Fault::Tls(fault))
            );
            client_of(&server, route).request(get("https://good.test/")).await.unwrap();
        }
        assert_has(
            causes(&*send(&stubs, get("https://bad.test/")).await.unwrap_err()),
            &["Connect", cause],
        );
    }
    stubs.set_host_network("bad.test", Network::offline());
    assert_has(
        causes(
            &client_of(&server, Route::Proxy).request(get("https://bad.test/")).await.unwrap_err(),
        ),
        &["Connect", "502"],
    );
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn a_handshake_can_hang() {
    let stubs = with(
        Stub::all().reply(Reply::fault(Fault::Tls(TlsFault::HandshakeHang))).reply(Reply::new(200)),
    );
    let server = stubs.server().tls().listen().await.unwrap();
    let call = || {
        tokio::time::timeout(
            60 * SECOND,
            client_of(&server, Route::Proxy).request(get("https://a.test/")),
        )
    };
    assert!(call().await.is_err() && call().await.unwrap().is_ok());
}

#[tokio::test]
async fn a_client_that_does_not_trust_us_is_told_how_to() {
    let stubs = with(Stub::all());
    let [server, other] = [(); 2].map(|()| stubs.server().tls().spawn().unwrap());
    tls_client(server.addr(), &other.ca_pem(), Route::Proxy, "h2")
        .request(get("https://a.test/"))
        .await
        .unwrap_err();
    assert_eq!(
        stubs.journal().wait_for(1, 30 * SECOND).await.unwrap()[0].outcome(),
        Outcome::Untrusted
    );
    drop(server);
    assert_has(
        stubs.verify().unwrap_err(),
        &["CONNECT https://a.test/", "does not trust", "ca_pem()", "env()"],
    );
}

#[tokio::test]
async fn bad_clients_get_an_error_and_the_server_goes_on() {
    let stubs = with(Stub::get("http://a.test/"));
    let server = stubs.server().tls().listen().await.unwrap();
    let connect = async || TcpStream::connect(server.addr()).await.unwrap();
    let _silent = connect().await;
    for target in ["", "a.test", "a.test:x", "/a", "u@a.test:1"] {
        assert_has(
            ask(&mut connect().await, &format!("CONNECT {target} HTTP/1.1\r\n\r\n")).await.unwrap(),
            &["400"],
        );
    }
    for (port, status) in [(443, "400"), (80, "200")] {
        let mut socket = connect().await;
        // The request follows at once, as from a client that does not wait.
        ask(
            &mut socket,
            &format!(
                "CONNECT a.test:{port} HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\nhost: a.test\r\n\r\n"
            ),
        )
        .await
        .unwrap();
        assert_has(ask(&mut socket, "").await.unwrap(), &[status]);
    }
    assert_has(
        stubs.verify().unwrap_err(),
        &["a CONNECT could not be parsed", "plain text to a.test:443"],
    );
}

#[test]
fn env_points_a_child_at_the_server_and_leaves_no_file() {
    let server = StubLayer::new().server().tls().spawn().unwrap();
    let env: std::collections::HashMap<_, _> = server.env().into_iter().collect();
    assert_eq!(
        [&env["https_proxy"], &env["HTTPS_PROXY"], &env["no_proxy"]],
        [&server.url(), &server.url(), ""]
    );
    assert_eq!(std::fs::read_to_string(&env["SSL_CERT_FILE"]).unwrap(), server.ca_pem());
    assert!(!server.ca_pem().contains("PRIVATE KEY"));
    drop(server);
    assert!(!std::path::Path::new(&env["SSL_CERT_FILE"]).exists());
}

#[tokio::test(start_paused = true)]
async fn the_paused_clock_gives_no_false_timeout() {
    let stubs = StubLayer::builder().max_journal_requests(1).build();
    stubs.add(Stub::all().reply(Reply::text("purr").delay(SECOND)));
    let server = stubs.server().tls().listen().await.unwrap();
    let (large, plain) = (Bytes::from(vec![7; 4 << 20]), tcp_client());
    let secure = ["http/1.1", "h2"]
        .map(|protocol| tls_client(server.addr(), &server.ca_pem(), Route::Proxy, protocol));
    for at in 0..5000 {
        let body = if at % 500 < 3 { large.clone() } else { Bytes::new() };
        let call = secure.get(at % 3).map_or_else(
            || plain.request(post(&server.url(), body.clone())),
            |client| client.request(post("https://a.test/", body.clone())),
        );
        let start = Instant::now();
        tokio::time::timeout(5 * SECOND, async { call.await.unwrap().collect().await.unwrap() })
            .await
            .unwrap_or_else(|_| panic!("request {at} timed out"));
        assert_eq!(start.elapsed(), SECOND);
    }
}

/// Sends the hello for `host`, and leaves.
fn leave_handshake(server: &Server, host: &'static str) {
    let config = connector(&server.ca_pem(), "h2").config().clone();
    let mut client = rustls::ClientConnection::new(config, host.try_into().unwrap()).unwrap();
    client.write_tls(&mut std::net::TcpStream::connect(server.addr()).unwrap()).unwrap();
}

async fn complete_handshake(server: &Server, host: &'static str) {
    let socket = TcpStream::connect(server.addr()).await.unwrap();
    connector(&server.ca_pem(), "h2").connect(host.try_into().unwrap(), socket).await.unwrap();
}

fn spawned() -> (StubLayer, Server) {
    let stubs = StubLayer::new();
    let server = stubs.server().tls().spawn().unwrap();
    (stubs, server)
}

#[tokio::test]
async fn leaving_every_handshake_with_a_host_fails_with_the_likely_reason() {
    let (stubs, server) = spawned();
    complete_handshake(&server, "other.test").await;
    leave_handshake(&server, "a.test");
    let report = stubs.verify().unwrap_err();
    assert_has(report, &["CONNECT https://a.test/ failed", "does not trust", "ca_pem()"]);
}

#[tokio::test]
async fn leaving_a_handshake_after_one_has_completed_passes() {
    let (stubs, server) = spawned();
    complete_handshake(&server, "a.test").await;
    leave_handshake(&server, "a.test");
    stubs.assert();
}

#[tokio::test]
async fn leaving_a_handshake_before_one_completes_passes() {
    let (stubs, server) = spawned();
    leave_handshake(&server, "a.test");
    stubs.journal().wait_for(1, 30 * SECOND).await.unwrap();
    complete_handshake(&server, "a.test").await;
    stubs.assert();
}

#[tokio::test]
async fn a_reset_does_not_forget_that_a_handshake_completed() {
    let (stubs, server) = spawned();
    complete_handshake(&server, "a.test").await;
    stubs.assert();
    stubs.reset();
    leave_handshake(&server, "a.test");
    stubs.assert();
}

#[tokio::test]
async fn a_certificate_does_not_spell_out_that_it_is_no_authority() {
    const SEQUENCE_OF_FALSE: [u8; 5] = [0x30, 3, 1, 1, 0];
    let (_, server) = spawned();
    let socket = TcpStream::connect(server.addr()).await.unwrap();
    let connector = connector(&server.ca_pem(), "h2");
    let stream = connector.connect("a.test".try_into().unwrap(), socket).await.unwrap();
    let leaf = &stream.get_ref().1.peer_certificates().unwrap()[0];
    assert!(!leaf.windows(5).any(|bytes| bytes == SEQUENCE_OF_FALSE));
}

/// In a debug build, graviola takes this variable for a processor that lacks the instructions.
#[cfg(all(target_arch = "x86_64", debug_assertions, feature = "har"))]
#[test]
fn a_processor_without_adx_gets_an_error_that_names_it() {
    if is_child() {
        return assert_has(StubLayer::new().server().tls().spawn().unwrap_err(), &["ADX"]);
    }
    stderr_of_child(&[("GRAVIOLA_CPU_DISABLE_adx", "1")]);
}

fn variable(server: &Server, name: &str) -> String {
    server.env().into_iter().find(|(known, _)| known == name).unwrap().1
}

#[test]
fn wget_is_pointed_at_the_certificate() {
    let (_, server) = spawned();
    let setting = format!("ca_certificate = {}\n", variable(&server, "SSL_CERT_FILE"));
    assert!(std::fs::read_to_string(variable(&server, "WGETRC")).unwrap().ends_with(&setting));
}

#[cfg(feature = "har")]
#[test]
fn wget_keeps_the_users_settings_but_not_their_proxy() {
    if is_child() {
        let (_, server) = spawned();
        let settings = std::fs::read_to_string(variable(&server, "WGETRC")).unwrap();
        return assert!(settings.starts_with("header = via: proxy\nca_certificate"), "{settings}");
    }
    let home = folder(&[("rc", b"use_proxy = off\nheader = via: proxy")]);
    stderr_of_child(&[("WGETRC", home.path().join("rc").to_str().unwrap())]);
}

#[cfg(all(unix, feature = "har"))]
#[test]
fn a_missing_temporary_folder_is_named() {
    if is_child() {
        return assert_has(panic_text(|| spawned().1.env()), &["/no/such/folder (TMPDIR)"]);
    }
    stderr_of_child(&[("TMPDIR", "/no/such/folder")]);
}
