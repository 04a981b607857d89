//! What became of a request.

use crate::error::Advice;
use crate::network::fault::{BodyFault, Fault};
use http::StatusCode;
use std::fmt;

/// What became of a request.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// let _ = stubs.service().oneshot(http::Request::new(Body::empty())).await;
/// assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Unmatched);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It is still being sent, delayed, held or forwarded.
    Pending,
    /// It got a response with this status.
    Response(StatusCode),
    /// It got a response, whose body then met an injected fault.
    Cut(StatusCode, BodyFault),
    /// It met an injected fault.
    Fault(Fault),
    /// It failed in another way: [`Reply::error`](crate::Reply::error), an error
    /// from the inner service or its own body, a limit, or a panic.
    Error,
    /// No stub matched it.
    Unmatched,
    /// The client dropped it before the answer came.
    Cancelled,
    /// The client broke off the TLS handshake, since it does not trust the server's authority.
    /// The request is the `CONNECT` to the host.
    Untrusted,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pending => f.write_str("pending"),
            Self::Response(status) => write!(f, "{}", status.as_u16()),
            Self::Cut(status, fault) => write!(f, "{}, then {fault:?}", status.as_u16()),
            Self::Fault(fault) => write!(f, "{fault:?}"),
            Self::Error => f.write_str("error"),
            Self::Unmatched => f.write_str("unmatched"),
            Self::Cancelled => f.write_str("cancelled"),
            Self::Untrusted => {
                let advice = Advice::TrustAuthority;
                write!(f, "the client does not trust the server's certificate authority{advice}")
            }
        }
    }
}
