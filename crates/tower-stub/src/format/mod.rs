//! Turns existing file formats into ordinary stubs and replies.

#[cfg(any(feature = "har", feature = "wiremock"))]
mod batch;
mod curl;
#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) mod document;
pub(crate) mod file;
#[cfg(feature = "har")]
pub(crate) mod har;
#[cfg(any(feature = "har", feature = "wiremock"))]
mod warning;
#[cfg(feature = "wiremock")]
pub(crate) mod wiremock;

#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) use self::batch::Batch;
#[cfg(feature = "templates")]
use self::batch::{cannot_produce, find_body_file};
#[cfg(any(feature = "har", feature = "wiremock"))]
pub use self::warning::Warning;

use http::HeaderName;

/// Far above any real response, and far below where `HeaderMap` panics.
const MAX_HEADERS: usize = 1000;

/// Whether a recorded header is about the connection that it came on, and so no longer holds.
fn describes_connection(name: &HeaderName) -> bool {
    matches!(name.as_str(), "connection" | "keep-alive" | "proxy-connection" | "transfer-encoding")
}
