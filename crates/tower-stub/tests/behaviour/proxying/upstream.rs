//! A real client, the stub server as its proxy, and a real server behind that.

use crate::support::*;
use http::Version;
use hyper::body::Incoming;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::net::SocketAddr;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

pub(super) const H1: Version = Version::HTTP_11;
pub(super) const H2: Version = Version::HTTP_2;

/// A forwarding server. Its inner client reaches one other server, whatever a URL names.
pub(super) struct Proxy {
    pub(super) stubs: StubLayer,
    pub(super) server: Server,
    pub(super) upstream: SocketAddr,
}

impl Proxy {
    pub(super) async fn to(upstream: SocketAddr, version: Version) -> Self {
        Self::of(StubLayer::builder().passthrough().build(), upstream, version).await
    }

    pub(super) async fn of(stubs: StubLayer, upstream: SocketAddr, version: Version) -> Self {
        let to_upstream = HttpConnector::new()
            .map_request(move |_: http::Uri| format!("http://{upstream}").parse().unwrap());
        let client: Client<_, Body> =
            Client::builder(TokioExecutor::new()).http2_only(version == H2).build(to_upstream);
        let server = stubs.layer(client).listen().await.unwrap();
        Self { stubs, server, upstream }
    }

    /// To a server that answers with what it got: the target, each field, the body and each trailer.
    pub(super) async fn to_mirror(version: Version) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let upstream = listener.local_addr().unwrap();
        tokio::spawn(async move {
            let socket = TokioIo::new(listener.accept().await.unwrap().0);
            let server = hyper_util::server::conn::auto::Builder::new(TokioExecutor::new());
            server.serve_connection(socket, hyper::service::service_fn(mirror)).await
        });
        Self::to(upstream, version).await
    }

    /// To a server that answers one HTTP/1 request with these bytes, and closes.
    pub(super) async fn to_script(response: &'static str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let upstream = listener.local_addr().unwrap();
        tokio::spawn(async move {
            let mut socket = listener.accept().await.unwrap().0;
            read_head(&mut socket).await;
            socket.write_all(response.as_bytes()).await.unwrap();
        });
        Self::to(upstream, H1).await
    }

    pub(super) fn url(&self) -> String {
        format!("http://{}/", self.upstream)
    }

    pub(super) async fn get(&self, version: Version, headers: &[(&str, &str)]) -> Response<Body> {
        send_to(&self.server, version, request("GET", &self.url(), headers, "")).await.unwrap()
    }

    /// What the mirror got, with `UPSTREAM` for its address.
    pub(super) async fn seen(&self, version: Version, request: Request<Body>) -> Vec<String> {
        let seen = text(send_to(&self.server, version, request)).await;
        seen.replace(&self.upstream.to_string(), "UPSTREAM").lines().map(str::to_owned).collect()
    }
}

pub(super) async fn mirror<B>(request: Request<B>) -> Result<Response<Body>, B::Error>
where
    B: http_body::Body<Data = Bytes>,
{
    let (head, body) = request.into_parts();
    let body = body.collect().await?;
    let fields = |fields: &HeaderMap| {
        let line =
            |(name, value): (_, &http::HeaderValue)| format!("{name}: {}", value.to_str().unwrap());
        let mut lines: Vec<_> = fields.iter().map(line).collect();
        lines.sort();
        lines
    };
    let trailers = body.trailers().map(fields).unwrap_or_default();
    let mut lines = vec![format!("{} {} {:?}", head.method, head.uri, head.version)];
    lines.extend(fields(&head.headers));
    lines.extend(String::from_utf8(body.to_bytes().into()).ok().filter(|body| !body.is_empty()));
    lines.extend(trailers);
    Ok(Response::new(lines.join("\n").into()))
}

/// Sends `request` as it stands, on a new connection. HTTP/1 gets a `host` if it has none.
pub(super) async fn send_to(
    server: &Server,
    version: Version,
    mut request: Request<Body>,
) -> Result<Response<Body>, BoxError> {
    let socket = TokioIo::new(TcpStream::connect(server.addr()).await?);
    let response: Response<Incoming> = if version == H2 {
        let (mut sender, connection) =
            hyper::client::conn::http2::handshake(TokioExecutor::new(), socket).await?;
        tokio::spawn(connection);
        sender.send_request(request).await?
    } else {
        if let Some(authority) = request.uri().authority() {
            let host = authority.as_str().rsplit('@').next().unwrap().parse()?;
            request.headers_mut().entry("host").or_insert(host);
        }
        *request.version_mut() = version;
        let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
        tokio::spawn(connection.with_upgrades());
        sender.send_request(request).await?
    };
    Ok(response.map(Body::new))
}

pub(super) async fn read_head(socket: &mut TcpStream) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(socket.read_u8().await.unwrap());
    }
    String::from_utf8(head).unwrap()
}
