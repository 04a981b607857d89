//! The ways in which an exchange can fail.

pub(crate) mod hyper_error;
mod io_failure;
pub(crate) mod raw;
mod script;

pub(crate) use self::io_failure::{IoFailure, Stage};

use super::Phase;
use std::fmt;

/// A failure before the response head.
///
/// The error is a real `hyper_util::client::legacy::Error`, made by a real
/// client, with the chain of sources that the same failure has over TCP. Below,
/// `hyper` is a `hyper::Error` in that chain and `io` an `io::Error`.
///
/// One link differs. Between a refused or timed-out connection and its `io`
/// error, hyper-util has a private type, and a stand-in with the same text
/// takes its place.
///
/// A real connection is made before its request is known. So on the connector, the server and
/// `reqwest_builder!`, a stub's connect fault is a reset if another stub could answer on its host.
/// Give such a fault to [the host's network](crate::StubLayer::set_host_network).
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// use hyper_util::client::legacy;
/// use tower::ServiceExt;
/// use tower_stub::{Fault, Reply, Stub, StubLayer};
///
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("/").reply(Reply::fault(Fault::Refused)));
///
/// let request = http::Request::new(String::new());
/// let error = stubs.service().oneshot(request).await.unwrap_err();
/// assert!(error.downcast_ref::<legacy::Error>().unwrap().is_connect());
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// Nothing listens: `is_connect`, and `io` is `ConnectionRefused`.
    Refused,
    /// The name does not resolve: `is_connect`, then "dns error".
    Dns,
    /// Connecting took too long: `is_connect`, and `io` is `TimedOut`. It fails
    /// at once; add a [`delay`](crate::Reply::delay) for the time it took.
    ConnectTimeout,
    /// The peer resets the connection: `io` is `ConnectionReset`.
    Reset,
    /// The peer closes the connection unanswered: `hyper` is `is_incomplete_message`.
    EmptyReply,
    /// The peer answers with something that is not HTTP: `hyper` is `is_parse`.
    Garbage,
    /// The peer never answers.
    Hang,
    /// An HTTP/2 peer resets the stream: the chain ends in an `h2::Error` that `is_reset`.
    ///
    /// Needs the feature `http2`.
    #[cfg(feature = "http2")]
    StreamReset(Http2Code),
    /// An HTTP/2 peer goes away without processing this request: the chain ends in an
    /// `h2::Error` that `is_go_away`. On a connection, earlier requests are still served.
    ///
    /// Needs the feature `http2`.
    #[cfg(feature = "http2")]
    GoAway(Http2Code),
    /// The TLS handshake fails: `is_connect`. A server with TLS fails it for real.
    ///
    /// Needs the feature `tls`.
    #[cfg(feature = "tls")]
    Tls(TlsFault),
}

/// A failure of the TLS handshake, for [`Fault::Tls`].
///
/// Needs the feature `tls`.
///
/// Like a refusal, it belongs to a connection and not to one request, so give it to a whole host.
///
/// ```
/// use tower_stub::{Fault, Network, StubLayer, TlsFault};
///
/// let expired = Network::new().fault(1.0, Fault::Tls(TlsFault::Expired));
/// StubLayer::new().set_host_network("old.example.com", expired);
/// ```
#[cfg(feature = "tls")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TlsFault {
    /// The certificate has expired.
    Expired,
    /// The certificate is for another host.
    WrongName,
    /// The certificate comes from an authority that the client does not know.
    UnknownAuthority,
    /// The peer closes the connection during the handshake.
    HandshakeCut,
    /// The peer never answers the client's hello.
    HandshakeHang,
}

impl Fault {
    /// Where it falls when a stub or a network gives it.
    pub(crate) fn phase(self) -> Phase {
        match self {
            Self::Refused | Self::Dns | Self::ConnectTimeout => Phase::Connect,
            #[cfg(feature = "tls")]
            Self::Tls(_) => Phase::Connect,
            // RFC 9113, section 8.7: these promise that the request was not processed.
            #[cfg(feature = "http2")]
            Self::StreamReset(Http2Code::REFUSED_STREAM) | Self::GoAway(_) => Phase::Accept,
            #[cfg(feature = "http2")]
            Self::StreamReset(_) => Phase::Head,
            Self::Reset | Self::EmptyReply | Self::Garbage | Self::Hang => Phase::Head,
        }
    }

    /// Whether the request never left the client.
    pub(crate) fn is_connect(self) -> bool {
        self.phase() == Phase::Connect
    }

    /// Whether the client waits for ever.
    pub(crate) fn is_silence(self) -> bool {
        #[cfg(feature = "tls")]
        if self == Self::Tls(TlsFault::HandshakeHang) {
            return true;
        }
        self == Self::Hang
    }
}

/// A failure inside the response body.
///
/// The body yields a real `hyper::Error`, whose source is given below. A
/// [streamed](crate::Reply::stream) reply may yield a `BodyFault` as its error,
/// with the same effect.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::all().reply(Reply::text("Mochi").cut_after(2, BodyFault::Reset)));
/// let response = stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// assert!(response.into_body().into_text().await.is_err());
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BodyFault {
    /// The peer closes the connection: an `io::Error` of kind `UnexpectedEof`.
    Close,
    /// The peer resets the connection: an `io::Error` of kind `ConnectionReset`.
    Reset,
    /// The peer sends nothing more, and keeps the connection open.
    Stall,
    /// The peer sends a malformed chunk: an `io::Error` of kind `InvalidInput`.
    /// The response is chunked, so it has no `content-length`.
    BadChunk,
    /// An HTTP/2 peer resets the stream: an `h2::Error` that `is_reset`.
    ///
    /// Needs the feature `http2`.
    #[cfg(feature = "http2")]
    StreamReset(Http2Code),
}

impl fmt::Display for BodyFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "body fault: {self:?}")
    }
}

impl std::error::Error for BodyFault {}

/// An HTTP/2 error code (RFC 9113, section 7).
///
/// Needs the feature `http2`.
///
/// ```
/// # use tower_stub::*;
/// Stub::get("/cat").reply(Reply::fault(Fault::StreamReset(Http2Code::REFUSED_STREAM)));
/// ```
#[cfg(feature = "http2")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Http2Code(pub u32);

#[cfg(feature = "http2")]
impl Http2Code {
    /// A graceful shutdown.
    pub const NO_ERROR: Self = Self(0);
    /// The peer saw a protocol violation.
    pub const PROTOCOL_ERROR: Self = Self(1);
    /// The peer failed.
    pub const INTERNAL_ERROR: Self = Self(2);
    /// The request was not processed, and is safe to retry.
    pub const REFUSED_STREAM: Self = Self(7);
    /// The peer no longer wants the stream.
    pub const CANCEL: Self = Self(8);
    /// The peer finds the load excessive.
    pub const ENHANCE_YOUR_CALM: Self = Self(11);
}
