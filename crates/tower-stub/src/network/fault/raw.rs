//! The I/O errors and the bytes that each fault consists of.

use super::Fault;
use crate::error::BoxError;
use http::Uri;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::dns::Name;
use std::error::Error;
use std::future::{Ready, ready};
use std::net::SocketAddr;
use std::task::{Context, Poll};
use std::{fmt, io};
use tower_service::Service;

pub(crate) const GARBAGE: &[u8] = b"\x15\x03\x01 this is not HTTP\r\n\r\n";
pub(crate) const BAD_CHUNK: &[u8] = b"not a chunk size\r\n";

/// A GOAWAY frame, which names the last stream that may have been processed.
#[cfg(feature = "http2")]
pub(crate) fn go_away(last_id: u32, code: super::Http2Code) -> Vec<u8> {
    h2_frame(7, 0, 0, &[last_id.to_be_bytes(), code.0.to_be_bytes()].concat())
}

#[cfg(feature = "http2")]
pub(super) fn h2_frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

pub(crate) fn reset() -> io::Error {
    #[cfg(unix)]
    return io::Error::from_raw_os_error(libc::ECONNRESET);
    #[cfg(not(unix))]
    return io::ErrorKind::ConnectionReset.into();
}

fn refused() -> io::Error {
    #[cfg(unix)]
    return io::Error::from_raw_os_error(libc::ECONNREFUSED);
    #[cfg(not(unix))]
    return io::ErrorKind::ConnectionRefused.into();
}

pub(crate) fn unknown_name() -> io::Error {
    io::Error::other("failed to lookup address information: Name or service not known")
}

/// What a connector returns for a connect fault.
pub(crate) async fn connect_error(fault: Fault) -> BoxError {
    match fault {
        // A real connector whose resolver fails gives hyper-util's own error, and opens no socket.
        Fault::Dns => HttpConnector::new_with_resolver(NoSuchName)
            .call(Uri::from_static("http://stub.invalid/"))
            .await
            .map_or_else(Into::into, |_| unreachable!("there was no address")),
        Fault::ConnectTimeout => {
            let cause = io::Error::new(io::ErrorKind::TimedOut, "deadline has elapsed");
            ConnectError(cause).into()
        }
        #[cfg(feature = "tls")]
        Fault::Tls(fault) => handshake_error(fault).await.into(),
        _ => ConnectError(refused()).into(),
    }
}

/// What a rustls client's handshake fails with.
#[cfg(feature = "tls")]
async fn handshake_error(fault: super::TlsFault) -> io::Error {
    use super::TlsFault;
    use rustls::CertificateError;
    let error = match fault {
        TlsFault::Expired => CertificateError::Expired,
        TlsFault::WrongName => CertificateError::NotValidForName,
        TlsFault::UnknownAuthority => CertificateError::UnknownIssuer,
        TlsFault::HandshakeCut => {
            return io::Error::new(io::ErrorKind::UnexpectedEof, "tls handshake eof");
        }
        TlsFault::HandshakeHang => std::future::pending().await,
    };
    io::Error::new(io::ErrorKind::InvalidData, rustls::Error::InvalidCertificate(error))
}

/// Stands in for hyper-util's private error of the same name.
#[derive(Debug)]
struct ConnectError(io::Error);

impl fmt::Display for ConnectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("tcp connect error")
    }
}

impl Error for ConnectError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}

#[derive(Clone)]
struct NoSuchName;

impl Service<Name> for NoSuchName {
    type Response = std::iter::Empty<SocketAddr>;
    type Error = io::Error;
    type Future = Ready<io::Result<Self::Response>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Name) -> Self::Future {
        ready(Err(unknown_name()))
    }
}
