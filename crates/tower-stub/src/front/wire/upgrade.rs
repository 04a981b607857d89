//! Hands a connection to the test after a 101.

use crate::body::Body;
use crate::error::{Error, ErrorKind};
use crate::reply::Reply;
use http::header::{CONNECTION, UPGRADE};
use http::{Response, StatusCode};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use std::time::Duration;
use tokio::sync::mpsc;

/// Travels in the response's extensions, from the reply to the front.
#[derive(Clone)]
struct Recipient(mpsc::UnboundedSender<OnUpgrade>);

impl Reply {
    /// 101, switching to `protocol`. The test then gets the server's end of the connection.
    ///
    /// It needs a real connection: the connector or the server, over HTTP/1.
    #[track_caller]
    pub fn upgrade(protocol: &str) -> (Upgrades, Self) {
        let (recipient, upgrades) = mpsc::unbounded_channel();
        let reply = Self::new(101).header(CONNECTION, "upgrade").header(UPGRADE, protocol);
        (Upgrades(upgrades), reply.extension(Recipient(recipient)))
    }
}

/// The connections that a [`Reply::upgrade`] has switched.
#[derive(Debug)]
pub struct Upgrades(mpsc::UnboundedReceiver<OnUpgrade>);

impl Upgrades {
    /// The server's end of the next one, as tokio's `AsyncRead + AsyncWrite`.
    pub async fn accept(&mut self, timeout: Duration) -> Result<TokioIo<Upgraded>, Error> {
        let next = async { Some(self.0.recv().await?.await) };
        match tokio::time::timeout(timeout, next).await {
            Ok(Some(Ok(connection))) => Ok(TokioIo::new(connection)),
            Ok(Some(Err(why))) => {
                Err(Error::new(ErrorKind::Reply, format_args!("the upgrade failed: {why}")))
            }
            Ok(None) => Err(Error::new(ErrorKind::Reply, "no upgrade can come: its stub is gone")),
            Err(_) => Err(Error::new(
                ErrorKind::Timeout,
                format_args!(
                    "waited {timeout:?} for an upgrade: the request needs an `upgrade` header, and must come through `connector()` or `listen()`"
                ),
            )),
        }
    }
}

pub(super) fn hand_over(response: &mut Response<Body>, on_upgrade: Option<OnUpgrade>) {
    if response.status() != StatusCode::SWITCHING_PROTOCOLS {
        return;
    }
    if let (Some(on_upgrade), Some(Recipient(recipient))) =
        (on_upgrade, response.extensions_mut().remove())
    {
        // If the test does not want the connection, it closes.
        let _ = recipient.send(on_upgrade);
    }
}
