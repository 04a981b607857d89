//! Connections to real hosts.

use super::OwnAddr;
use crate::tls;
use http::Uri;
use hyper_rustls::{HttpsConnectorBuilder, MaybeHttpsStream};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use std::net::SocketAddr;
use std::{fmt, io};
use tokio::net::TcpStream;
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;
use tower_stub::BoxError;

pub(super) type Connector =
    BoxCloneSyncService<Uri, MaybeHttpsStream<TokioIo<TcpStream>>, BoxError>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Protocol {
    Http1,
    Http2,
    /// Whichever the TLS handshake settles on.
    Agreed,
}

pub(super) struct Settings {
    tls: rustls::ClientConfig,
    own: OwnAddr,
}

impl Settings {
    pub(super) fn new(own: OwnAddr) -> Result<Self, rustls::Error> {
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(tls::system_roots());
        let tls = rustls::ClientConfig::builder_with_provider(tls::provider())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth();
        Ok(Self { tls, own })
    }

    /// It connects to `target`, whatever host it is asked for.
    pub(super) fn to(&self, target: Uri, protocol: Protocol) -> Connector {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        let own = self.own.clone();
        let tcp = tcp.map_result(move |socket| {
            let socket = socket?;
            match own.get() {
                Some(own) if reaches(socket.inner(), *own)? => Err(BoxError::from(LeadsBack)),
                _ => Ok(socket),
            }
        });
        let https = HttpsConnectorBuilder::new().with_tls_config(self.tls.clone()).https_or_http();
        let https = match protocol {
            Protocol::Http1 => https.enable_http1().wrap_connector(tcp),
            Protocol::Http2 | Protocol::Agreed => https.enable_all_versions().wrap_connector(tcp),
        };
        Connector::new(https.map_request(move |_| target.clone()))
    }
}

/// Only the address can tell, since a machine has any number of names.
fn reaches(socket: &TcpStream, server: SocketAddr) -> io::Result<bool> {
    let (ours, peer) = (socket.local_addr()?.ip().to_canonical(), socket.peer_addr()?);
    let host = peer.ip().to_canonical();
    let is_this_machine = host.is_loopback() || host == ours;
    let takes_any = server.ip().is_unspecified() && (server.is_ipv6() || host.is_ipv4());
    Ok(peer.port() == server.port() && (host == server.ip() || takes_any && is_this_machine))
}

#[derive(Debug)]
pub(super) struct LeadsBack;

impl fmt::Display for LeadsBack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the host is this server")
    }
}

impl std::error::Error for LeadsBack {}
