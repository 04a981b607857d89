//! What a real hyper client sees from a hand-scripted TCP server, beside what it
//! sees from each front. The scripts share no code with the crate.

use crate::support::*;
use hyper_util::client::legacy::connect::dns::Name;
use hyper_util::client::legacy::connect::{Connect, HttpConnector};
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::TokioExecutor;
use std::io;
use std::net::SocketAddr;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

/// All that retry, timeout and streaming code can tell apart.
#[derive(Debug, Default, PartialEq)]
struct Seen {
    /// `None` if the failure surfaced in the future.
    head: Option<(u16, Vec<String>)>,
    bytes: Vec<u8>,
    chain: Vec<String>,
    never_ends: bool,
}

pub(crate) fn link(error: &(dyn std::error::Error + 'static)) -> String {
    if let Some(error) = error.downcast_ref::<legacy::Error>() {
        format!("legacy: {error}, connect {}", error.is_connect())
    } else if let Some(e) = error.downcast_ref::<hyper::Error>() {
        let answers = [
            e.is_parse(),
            e.is_parse_status(),
            e.is_user(),
            e.is_canceled(),
            e.is_closed(),
            e.is_incomplete_message(),
            e.is_body_write_aborted(),
            e.is_shutdown(),
            e.is_timeout(),
        ];
        format!("hyper: {e}, {answers:?}")
    } else if let Some(error) = error.downcast_ref::<io::Error>() {
        format!("io: {:?}, {:?}", error.kind(), error.raw_os_error())
    } else if let Some(e) = error.downcast_ref::<h2::Error>() {
        format!(
            "h2: {:?}, {:?}",
            e.reason(),
            [e.is_reset(), e.is_go_away(), e.is_remote(), e.is_io()]
        )
    } else {
        format!("other: {error}")
    }
}

async fn observe<B, E>(
    call: impl Future<Output = Result<Response<B>, E>>,
    patience: Duration,
) -> Seen
where
    B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
    E: Into<BoxError>,
{
    let mut seen = Seen::default();
    let exchange = async {
        let (head, mut body) = call.await.map_err(Into::into)?.into_parts();
        let mut headers: Vec<_> =
            head.headers.iter().map(|(name, value)| format!("{name}: {value:?}")).collect();
        // The one listed difference: the layer has no connection to frame.
        headers.retain(|header| !header.starts_with("transfer-encoding"));
        headers.sort();
        seen.head = Some((head.status.as_u16(), headers));
        while let Some(frame) = body.frame().await {
            seen.bytes.extend(frame.map_err(Into::into)?.into_data().unwrap_or_default());
        }
        Ok::<_, BoxError>(())
    };
    match tokio::time::timeout(patience, exchange).await {
        Ok(Ok(())) => {}
        Ok(Err(error)) => seen.chain = chain(&*error).map(link).collect(),
        Err(_) => seen.never_ends = true,
    }
    seen
}

#[derive(Clone)]
enum Script {
    Refuse,
    NoSuchName,
    NeverAccept,
    Http1(&'static str, Then),
    Http2(Vec<Vec<u8>>),
}

#[derive(Clone, Copy)]
enum Then {
    Close,
    Reset,
    Wait,
}

fn frame(kind: u8, flags: u8, stream: u8, payload: &[u8]) -> Vec<u8> {
    [&[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, stream], payload].concat()
}

async fn play<S: AsyncReadExt + AsyncWriteExt + Unpin>(
    mut socket: S,
    script: Script,
    tcp: fn(&S) -> &TcpStream,
) -> io::Result<()> {
    let (answer, then) = match script {
        Script::Http1(answer, then) => {
            let mut heard = Vec::new();
            while !heard.ends_with(b"\r\n\r\n") {
                heard.push(socket.read_u8().await?);
            }
            (answer.into(), then)
        }
        Script::Http2(frames) => {
            socket.read_exact(&mut [0; 24]).await?;
            let mut head = [0; 9];
            while head[3] != 1 {
                socket.read_exact(&mut head).await?;
                socket.read_exact(&mut vec![0; head[2].into()]).await?;
            }
            ([frame(4, 0, 0, &[]), frames.concat()].concat(), Then::Wait)
        }
        _ => unreachable!("these never connect"),
    };
    socket.write_all(&answer).await?;
    socket.flush().await?;
    match then {
        Then::Close => socket.shutdown().await,
        Then::Reset => tcp(&socket).set_zero_linger(),
        Then::Wait => socket.read_to_end(&mut Vec::new()).await.map(drop),
    }
}

fn client<C: Connect + Clone>(connector: C, http2: bool) -> Client<C, Body> {
    Client::builder(TokioExecutor::new()).http2_only(http2).build(connector)
}

async fn over_tcp(method: &str, script: Script, patience: Duration) -> Seen {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(SocketAddr::from(([127, 0, 0, 1], 0))).unwrap();
    let addr = socket.local_addr().unwrap();
    let (http2, mut connector) = (matches!(script, Script::Http2(_)), HttpConnector::new());
    let mut held: Vec<Box<dyn Send>> = Vec::new();
    match script {
        Script::Refuse => held.push(Box::new(socket)),
        Script::NoSuchName => {
            // A resolver of the test's own, so that no look-up leaves the machine.
            let resolver = service_fn(|_: Name| async {
                Err::<std::iter::Empty<SocketAddr>, _>(io::Error::other("unknown"))
            });
            let client = client(HttpConnector::new_with_resolver(resolver), false);
            return observe(client.request(get("http://cats.invalid/")), patience).await;
        }
        Script::NeverAccept => {
            // Once the backlog is full, the kernel leaves further attempts unanswered.
            held.push(Box::new(socket.listen(1).unwrap()));
            for _ in 0..8 {
                let Ok(filler) = tokio::time::timeout(ms(50), TcpStream::connect(addr)).await
                else {
                    break;
                };
                held.push(Box::new(filler));
            }
            connector.set_connect_timeout(Some(ms(50)));
        }
        script => {
            let listener: TcpListener = socket.listen(1).unwrap();
            tokio::spawn(
                async move { play(listener.accept().await?.0, script, |socket| socket).await },
            );
        }
    }
    observe(
        client(connector, http2).request(request(method, &format!("http://{addr}/"), &[], "")),
        patience,
    )
    .await
}

async fn assert_parity(method: &str, reply: Reply, script: Script, never_ends: bool) -> Seen {
    // Only waiting can show that a socket stays silent. Other cases never use up their time.
    let patience = if never_ends { ms(400) } else { 30 * SECOND };
    let (http2, connects) = (
        matches!(script, Script::Http2(_)),
        matches!(script, Script::Http1(..) | Script::Http2(_)),
    );
    let real = over_tcp(method, script.clone(), patience).await;
    assert_eq!(real.never_ends, never_ends);

    #[cfg(feature = "tls")]
    if connects {
        assert_parity_over_tls(method, &reply, script, patience).await;
    }

    let stubs = replying(reply.clone());
    let to = |url: &str| request(method, url, &[], "");
    assert_eq!(
        observe(send(&stubs, to("http://h/")), patience).await,
        real,
        "the layer, for {reply:?}"
    );
    let connector = client(stubs.connector(), http2);
    assert_eq!(
        observe(connector.request(to("http://h/")), patience).await,
        real,
        "the connector, for {reply:?}"
    );
    if connects {
        let server = stubs.listen().await.unwrap();
        let call = client(HttpConnector::new(), http2).request(to(&server.url()));
        assert_eq!(observe(call, patience).await, real, "the server, for {reply:?}");
    }
    real
}

/// The same script behind rustls, beside our server by each route.
#[cfg(feature = "tls")]
async fn assert_parity_over_tls(method: &str, reply: &Reply, script: Script, patience: Duration) {
    use crate::tls::{Route, tls_client};
    let protocol = if matches!(script, Script::Http2(_)) { "h2" } else { "http/1.1" };
    let made = rcgen::generate_simple_self_signed(["cats.test".to_owned()]).unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    let mut config = rustls::ServerConfig::builder_with_provider(crate::tls::provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.der().clone()], key.into())
        .unwrap();
    config.alpn_protocols = vec![protocol.into()];
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let scripted = listener.local_addr().unwrap();
    tokio::spawn(async move {
        let (acceptor, socket) = (
            tokio_rustls::TlsAcceptor::from(std::sync::Arc::new(config)),
            listener.accept().await?.0,
        );
        socket.set_nodelay(true)?;
        play(acceptor.accept(socket).await?, script, |stream| stream.get_ref().0).await
    });
    let seen = |addr, root: &str, route| {
        observe(
            tls_client(addr, root, route, protocol).request(request(
                method,
                "https://cats.test/",
                &[],
                "",
            )),
            patience,
        )
    };

    let real = seen(scripted, &made.cert.pem(), Route::Direct).await;
    let server = replying(reply.clone()).server().tls().listen().await.unwrap();
    for route in [Route::Proxy, Route::Direct] {
        assert_eq!(
            seen(server.addr(), &server.ca_pem(), route).await,
            real,
            "over TLS, for {reply:?}"
        );
    }
}

const SIZED: &str = "HTTP/1.1 200 OK\r\ncontent-length: 10\r\n\r\n0123";
const CHUNKED: &str = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\n0123\r\n";

fn sized(bytes: usize, fault: BodyFault) -> Reply {
    Reply::new(200).body("0123456789").cut_after(bytes, fault)
}

#[tokio::test]
async fn every_fault_looks_as_it_does_over_tcp() {
    use Script::{Http1, Http2};
    let unsized_ = |fault| Reply::chunks(["0123456789"]).cut_after(4, fault);
    let (ok, data) = (frame(1, 4, 1, &[0x88]), frame(0, 0, 1, b"0123"));
    let cases = [
        (Reply::fault(Fault::Refused), Script::Refuse),
        (Reply::fault(Fault::Dns), Script::NoSuchName),
        (Reply::fault(Fault::ConnectTimeout), Script::NeverAccept),
        (Reply::fault(Fault::Reset), Http1("", Then::Reset)),
        (Reply::fault(Fault::EmptyReply), Http1("", Then::Close)),
        (Reply::fault(Fault::EmptyReply), Http1("HTTP/1.1 200 OK\r\ncontent-", Then::Close)),
        (Reply::fault(Fault::Garbage), Http1("SSH-2.0-OpenSSH\r\n", Then::Close)),
        (sized(4, BodyFault::Close), Http1(SIZED, Then::Close)),
        (sized(0, BodyFault::Close), Http1(&SIZED[..SIZED.len() - 4], Then::Close)),
        (sized(4, BodyFault::Reset), Http1(SIZED, Then::Reset)),
        (unsized_(BodyFault::Close), Http1(CHUNKED, Then::Close)),
        (unsized_(BodyFault::Reset), Http1(CHUNKED, Then::Reset)),
        (
            sized(4, BodyFault::BadChunk),
            Http1(
                "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\n0123\r\nzz\r\n",
                Then::Wait,
            ),
        ),
        (
            Reply::fault(Fault::StreamReset(Http2Code::REFUSED_STREAM)),
            Http2(vec![frame(3, 0, 1, &[0, 0, 0, 7])]),
        ),
        (Reply::fault(Fault::GoAway(Http2Code::NO_ERROR)), Http2(vec![frame(7, 0, 0, &[0; 8])])),
        (
            Reply::fault(Fault::GoAway(Http2Code::ENHANCE_YOUR_CALM)),
            Http2(vec![frame(7, 0, 0, &[0, 0, 0, 0, 0, 0, 0, 11])]),
        ),
        (
            unsized_(BodyFault::StreamReset(Http2Code::INTERNAL_ERROR)),
            Http2(vec![ok, data, frame(3, 0, 1, &[0, 0, 0, 2])]),
        ),
    ];
    for (reply, script) in cases {
        let seen = assert_parity("GET", reply, script, false).await;
        assert!(seen.chain.len() >= 2, "{seen:?}");
    }
}

#[tokio::test]
async fn silence_looks_as_it_does_over_tcp() {
    let (hang, stall) = tokio::join!(
        assert_parity("GET", Reply::fault(Fault::Hang), Script::Http1("", Then::Wait), true),
        assert_parity("GET", sized(4, BodyFault::Stall), Script::Http1(SIZED, Then::Wait), true),
    );
    assert_eq!((hang.head, &stall.bytes[..]), (None, &b"0123"[..]));
}

#[tokio::test]
async fn responses_look_as_they_do_over_tcp() {
    let hello =
        || Reply::new(200).body("hello").header("etag", "1").header("x", "a").header("x", "b");
    for (method, reply, answer, body) in [
        (
            "GET",
            hello(),
            "HTTP/1.1 200 OK\r\netag: 1\r\nx: a\r\nx: b\r\ncontent-length: 5\r\n\r\nhello",
            "hello",
        ),
        ("GET", Reply::new(200), "HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n", ""),
        (
            "HEAD",
            hello(),
            "HTTP/1.1 200 OK\r\netag: 1\r\nx: a\r\nx: b\r\ncontent-length: 5\r\n\r\n",
            "",
        ),
        (
            "GET",
            hello().status(204),
            "HTTP/1.1 204 No Content\r\netag: 1\r\nx: a\r\nx: b\r\n\r\n",
            "",
        ),
        (
            "GET",
            hello().status(304),
            "HTTP/1.1 304 Not Modified\r\netag: 1\r\nx: a\r\nx: b\r\n\r\n",
            "",
        ),
    ] {
        let real =
            assert_parity(method, reply.clone(), Script::Http1(answer, Then::Wait), false).await;
        assert_eq!(real.bytes, body.as_bytes());
        let http2 = client(replying(reply).connector(), true).request(request(
            method,
            "http://h/",
            &[],
            "",
        ));
        assert_eq!(observe(http2, 30 * SECOND).await, real);
    }
}
