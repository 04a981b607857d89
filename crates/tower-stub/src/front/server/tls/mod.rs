//! `CONNECT` and TLS. Both lie beneath the code that serves a connection, so faults keep their kinds.

mod authority;
mod crypto;
mod env;
mod failure;
mod trust;

pub use self::authority::Authority;
pub use self::crypto::Crypto;
pub use self::env::child_variables;
pub(super) use self::trust::TrustFiles;

use super::socket::Tcp;
use crate::delivery::connection::connect;
use crate::engine::Engine;
use crate::error::{Advice, BoxError, Problem, problem};
use crate::front::wire::{Backend, Closed, Socket, Transport, close, serve};
use crate::network::fault::{Fault, TlsFault};
use crate::url::HostName;
use http::uri::{Authority as HostAndPort, Scheme};
use http::{StatusCode, Uri};
use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncBufRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

/// The first byte of a TLS handshake.
const HANDSHAKE: u8 = 0x16;
const LONGEST_CONNECT: usize = 16 << 10;

impl Socket for TlsStream<TcpStream> {
    type Stream = Self;

    fn stream(&mut self) -> &mut Self {
        self
    }

    /// A client that ends a TLS session reads no more.
    fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<Closed> {
        match ready!(Pin::new(self).poll_fill_buf(cx)) {
            // hyper reads this when it is ready to.
            Ok([_, ..]) => Poll::Pending,
            _ => Poll::Ready(Closed::Wholly),
        }
    }

    fn abort(self, cause: Option<BoxError>) {
        self.into_inner().0.abort(cause);
    }
}

/// Serves plain HTTP, `CONNECT` or TLS, whichever the client begins with.
pub(super) async fn serve_any(
    backend: Backend,
    authority: &OnceLock<Arc<Authority>>,
    socket: TcpStream,
    transport: Tcp,
) {
    let mut first = [0; 4];
    let Ok(length @ 1..) = socket.peek(&mut first).await else { return };
    // An I/O error means that the client has gone.
    let _ = match (authority.get(), &first[..length]) {
        (Some(authority), [HANDSHAKE, ..]) => {
            serve_tls(backend, authority, socket, transport, None).await
        }
        (Some(authority), start) if b"CONN".starts_with(start) => {
            tunnel(backend, authority, socket, transport).await
        }
        (None, [HANDSHAKE, ..]) => {
            let why = problem!("a client began TLS, which this server was not asked for");
            return backend.engine.fail(why.advise(Advice::EnableTls));
        }
        _ => return serve(backend, socket, transport).await,
    };
}

async fn tunnel(
    backend: Backend,
    authority: &Authority,
    mut socket: TcpStream,
    mut transport: Tcp,
) -> io::Result<()> {
    let target = match target_of(&read_head(&mut socket).await?) {
        Ok(target) => target,
        Err(why) => {
            let why = problem!("a CONNECT could not be parsed: {why}");
            return reject(&backend.engine, socket, why).await;
        }
    };
    // Only the client's next bytes will tell, so for now the port has to.
    let likely = if target.port_u16() == Some(80) { Scheme::HTTP } else { Scheme::HTTPS };
    let fault = match connect(&backend.engine, url(&likely, &target)?).await {
        Ok(()) => None,
        Err(Fault::Tls(fault)) => Some(fault),
        Err(Fault::ConnectTimeout) => return answer(socket, StatusCode::GATEWAY_TIMEOUT, "").await,
        Err(_) => return answer(socket, StatusCode::BAD_GATEWAY, "").await,
    };
    socket.write_all(b"HTTP/1.1 200 Connection established\r\n\r\n").await?;

    let mut first = [0];
    if socket.peek(&mut first).await? == 0 {
        return Ok(());
    }
    if first == [HANDSHAKE] {
        transport.authority = Some(without_default_port(&Scheme::HTTPS, target));
        return serve_tls(backend, authority, socket, transport, fault).await;
    }
    if target.port_u16() == Some(443) || fault.is_some() {
        let why = problem!("a client sent plain text to {target}, where TLS was due");
        return reject(&backend.engine, socket, why).await;
    }
    (transport.scheme, transport.authority) =
        (Some(Scheme::HTTP), Some(without_default_port(&Scheme::HTTP, target)));
    serve(backend, socket, transport).await;
    Ok(())
}

/// Reads up to the blank line and no further, since the client may already have sent more.
async fn read_head(socket: &mut TcpStream) -> io::Result<Vec<u8>> {
    let (mut head, mut peeked) = (Vec::new(), [0; 1024]);
    let is_whole = |head: &[u8]| head.ends_with(b"\r\n\r\n") || head.ends_with(b"\n\n");
    while !is_whole(&head) && head.len() < LONGEST_CONNECT {
        let (length @ 1.., before) = (socket.peek(&mut peeked).await?, head.len()) else { break };
        for byte in &peeked[..length] {
            if !is_whole(&head) {
                head.push(*byte);
            }
        }
        socket.read_exact(&mut peeked[..head.len() - before]).await?;
    }
    Ok(head)
}

fn target_of(head: &[u8]) -> Result<HostAndPort, Problem> {
    let mut headers = [httparse::EMPTY_HEADER; 100];
    let mut request = httparse::Request::new(&mut headers);
    if request.parse(head).map_err(Problem::new)?.is_partial() || request.method != Some("CONNECT")
    {
        return Err("it is not a whole CONNECT request".into());
    }
    let target = request.path.unwrap_or_default();
    let parsed = target.parse::<HostAndPort>().ok().filter(|parsed| {
        parsed.port_u16().is_some() && !target.contains('@') && HostName::parse(target).is_ok()
    });
    parsed.ok_or_else(|| "its target must be `host:port`".into())
}

fn without_default_port(scheme: &Scheme, target: HostAndPort) -> HostAndPort {
    let default = if *scheme == Scheme::HTTPS { 443 } else { 80 };
    if target.port_u16() == Some(default) {
        target.host().parse().unwrap_or(target)
    } else {
        target
    }
}

fn url(scheme: &Scheme, target: &HostAndPort) -> io::Result<Uri> {
    format!("{scheme}://{}/", without_default_port(scheme, target.clone()))
        .parse()
        .map_err(io::Error::other)
}

async fn reject(engine: &Engine, socket: TcpStream, why: Problem) -> io::Result<()> {
    engine.fail(&why);
    answer(socket, StatusCode::BAD_REQUEST, &why.to_string()).await
}

async fn answer(mut socket: TcpStream, status: StatusCode, text: &str) -> io::Result<()> {
    let head = format!(
        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-type: text/plain\r\ncontent-length: {}\r\n\r\n",
        text.len()
    );
    close(&mut socket, (head + text).as_bytes()).await.map(drop)
}

/// `fault` is what a `CONNECT` before this has drawn.
async fn serve_tls(
    backend: Backend,
    authority: &Authority,
    socket: TcpStream,
    mut transport: Tcp,
    mut fault: Option<TlsFault>,
) -> io::Result<()> {
    let engine = &backend.engine;
    let mut start = match LazyConfigAcceptor::new(rustls::server::Acceptor::default(), socket).await
    {
        Err(error) if error.kind() == io::ErrorKind::InvalidData => {
            engine.fail(format_args!("a TLS hello could not be parsed: {error}"));
            return Ok(());
        }
        start => start?,
    };
    let named = start.client_hello().server_name().map(str::to_owned);
    let target = match (&transport.authority, &named) {
        (Some(target), _) => target.clone(),
        (None, Some(name)) => name.parse().map_err(io::Error::other)?,
        (None, None) => transport.local.to_string().parse().map_err(io::Error::other)?,
    };
    let url = url(&Scheme::HTTPS, &target)?;
    if transport.authority.is_none() {
        match connect(engine, url.clone()).await {
            Ok(()) => {}
            Err(Fault::Tls(drawn)) => fault = Some(drawn),
            Err(_) => return start.io.set_zero_linger(),
        }
    }
    match fault {
        Some(TlsFault::HandshakeCut) => return close(&mut start.io, b"").await.map(drop),
        Some(TlsFault::HandshakeHang) => {
            return tokio::io::copy(&mut start.io, &mut tokio::io::sink()).await.map(drop);
        }
        _ => {}
    }

    let host = named.as_deref().unwrap_or(target.host().trim_matches(['[', ']']));
    let config = authority.config(host, fault).inspect_err(|error| {
        engine.fail(format_args!("no certificate could be made for {host}: {error}"))
    })?;
    match start.into_stream(config).await {
        Ok(stream) => {
            engine.note_completed_handshake(host);
            transport.scheme = Some(Scheme::HTTPS);
            serve(backend, stream, transport).await;
        }
        // The client has refused a certificate that was meant to be refused.
        Err(_) if fault.is_some() => {}
        Err(error) => failure::report(engine, url, host, &error, transport.is_owned_by_client()),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn target(head: &str) -> Result<String, String> {
        target_of(head.as_bytes()).map(|target| target.to_string()).map_err(|why| why.to_string())
    }

    const NOT_CONNECT: &str = "it is not a whole CONNECT request";
    const BAD_TARGET: &str = "its target must be `host:port`";

    #[test]
    fn a_connect_names_a_host_and_a_port() {
        assert_eq!(
            target("CONNECT example.com:443 HTTP/1.1\r\nhost: other.example\r\n\r\n").unwrap(),
            "example.com:443"
        );
    }

    #[test]
    fn a_target_may_be_an_ipv6_address() {
        assert_eq!(
            target("CONNECT [2001:db8::1]:443 HTTP/1.1\r\n\r\n").unwrap(),
            "[2001:db8::1]:443"
        );
    }

    #[test]
    fn a_head_without_its_blank_line_is_refused() {
        assert_eq!(target("CONNECT example.com:443 HTTP/1.1\r\n").unwrap_err(), NOT_CONNECT);
    }

    #[test]
    fn another_method_is_refused() {
        assert_eq!(target("CONNECTS example.com:443 HTTP/1.1\r\n\r\n").unwrap_err(), NOT_CONNECT);
    }

    #[test]
    fn a_target_without_a_port_is_refused() {
        assert_eq!(target("CONNECT example.com HTTP/1.1\r\n\r\n").unwrap_err(), BAD_TARGET);
    }

    #[test]
    fn a_target_without_a_host_is_refused() {
        assert_eq!(target("CONNECT :443 HTTP/1.1\r\n\r\n").unwrap_err(), BAD_TARGET);
    }

    #[test]
    fn a_target_with_user_info_is_refused() {
        assert_eq!(target("CONNECT bob@example.com:443 HTTP/1.1\r\n\r\n").unwrap_err(), BAD_TARGET);
    }

    #[test]
    fn a_url_as_a_target_is_refused() {
        assert_eq!(
            target("CONNECT https://example.com:443/ HTTP/1.1\r\n\r\n").unwrap_err(),
            BAD_TARGET
        );
    }
}
