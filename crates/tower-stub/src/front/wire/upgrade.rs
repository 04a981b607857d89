//! Hands a connection on after a 101: to the test, or to the upstream.

use crate::body::Body;
use crate::content::base64;
use crate::error::{Advice, BoxError, Error, ErrorKind, problem};
use crate::reply::Reply;
use crate::request::RecordedRequest;
use crate::system::sync::block_on;
use http::header::{CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, UPGRADE};
use http::{Response, StatusCode};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use sha1_smol::Sha1;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::mpsc;

/// Travels in the response's extensions, from the reply to the front.
#[derive(Clone)]
struct Recipient(mpsc::UnboundedSender<OnUpgrade>);

impl Reply {
    /// 101, switching to `protocol`. The test then gets the server's end of the connection.
    ///
    /// Needs the feature `connector` or `server`.
    ///
    /// It needs a real connection: the connector or the server, over HTTP/1.
    ///
    /// For `"websocket"` it answers the client's key with `sec-websocket-accept`, unless you set that
    /// header. If the client asks for a subprotocol, choose one with `sec-websocket-protocol`.
    #[track_caller]
    pub fn upgrade(protocol: &str) -> (Upgrades, Self) {
        let (recipient, upgrades) = mpsc::unbounded_channel();
        let mut reply = Self::new(101).header(CONNECTION, "upgrade").header(UPGRADE, protocol);
        if protocol.trim().eq_ignore_ascii_case("websocket") {
            reply.extras().complete_head = Some(accept_websocket);
        }
        (Upgrades(upgrades), reply.extension(Recipient(recipient)))
    }
}

/// RFC 6455, 4.2.2.
fn accept_websocket(request: &RecordedRequest, response: &mut Response<Body>) {
    const SUFFIX: &[u8] = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    let switches = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    let Some(key) = request.headers().get(SEC_WEBSOCKET_KEY).filter(|_| switches) else {
        return;
    };
    let digest = Sha1::from([key.as_bytes().trim_ascii(), SUFFIX].concat()).digest().bytes();
    if let Ok(accept) = base64::encode(digest).try_into() {
        response.headers_mut().entry(SEC_WEBSOCKET_ACCEPT).or_insert(accept);
    }
}

/// The connections that a [`Reply::upgrade`] has switched.
///
/// Needs the feature `connector` or `server`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let (mut upgrades, reply) = Reply::upgrade("websocket");
/// StubLayer::new().add(Stub::get("/chat").reply(reply));
/// // No client has connected.
/// assert!(upgrades.accept(std::time::Duration::from_secs(5)).await.is_err());
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Upgrades(mpsc::UnboundedReceiver<OnUpgrade>);

impl Upgrades {
    /// The server's end of the next one, as tokio's `AsyncRead + AsyncWrite`.
    pub async fn accept(&mut self, timeout: Duration) -> Result<TokioIo<Upgraded>, Error> {
        let accepted = tokio::time::timeout(timeout, self.next()).await;
        accepted.unwrap_or_else(|_| Err(timed_out(timeout)))
    }

    /// As [`accept`](Self::accept), for a plain `#[test]` with a server on a thread of its own.
    /// `timeout` also bounds each read and write of the connection.
    pub fn blocking_accept(
        &mut self,
        timeout: Duration,
    ) -> Result<impl io::Read + io::Write + Send + use<>, Error> {
        let connection = block_on(self.next(), timeout).ok_or_else(|| timed_out(timeout))??;
        Ok(Blocking { connection, timeout })
    }

    async fn next(&mut self) -> Result<TokioIo<Upgraded>, Error> {
        let upgrade =
            self.0.recv().await.ok_or_else(|| {
                Error::new(ErrorKind::Reply, "no upgrade can come: its stub is gone")
            })?;
        upgrade
            .await
            .map(TokioIo::new)
            .map_err(|why| Error::new(ErrorKind::Reply, format_args!("the upgrade failed: {why}")))
    }
}

fn timed_out(timeout: Duration) -> Error {
    let why = problem!("waited {timeout:?} for an upgrade: the request needs an `upgrade` header");
    why.advise(Advice::UpgradeOnAConnection).into_error(ErrorKind::Timeout)
}

struct Blocking {
    connection: TokioIo<Upgraded>,
    timeout: Duration,
}

impl io::Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        block_on(self.connection.read(buffer), self.timeout).ok_or(io::ErrorKind::TimedOut)?
    }
}

impl io::Write for Blocking {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        block_on(self.connection.write(bytes), self.timeout).ok_or(io::ErrorKind::TimedOut)?
    }

    fn flush(&mut self) -> io::Result<()> {
        block_on(self.connection.flush(), self.timeout).ok_or(io::ErrorKind::TimedOut)?
    }
}

/// The two connections that a forwarded 101 has switched.
pub(super) struct Tunnel {
    client: OnUpgrade,
    upstream: OnUpgrade,
}

impl Tunnel {
    /// Copies both ways, until both have ended or either fails.
    pub(super) async fn run(self) -> Result<(u64, u64), BoxError> {
        let mut client = TokioIo::new(self.client.await?);
        let mut upstream = TokioIo::new(self.upstream.await?);
        Ok(tokio::io::copy_bidirectional(&mut client, &mut upstream).await?)
    }
}

/// After a 101, the client's connection goes to the test, or else into a tunnel to the upstream.
pub(super) fn hand_over(
    response: &mut Response<Body>,
    client: Option<OnUpgrade>,
) -> Option<Tunnel> {
    let client = client.filter(|_| response.status() == StatusCode::SWITCHING_PROTOCOLS)?;
    if let Some(Recipient(recipient)) = response.extensions_mut().remove() {
        // If the test does not want the connection, it closes.
        let _ = recipient.send(client);
        return None;
    }
    Some(Tunnel { client, upstream: response.extensions_mut().remove()? })
}
