//! What this project's other crates need of a layer. It is no part of the API.

use super::StubLayer;
use crate::error::{Error, ErrorKind};
use crate::secret::text;
use http::{Method, Uri};

/// An inner service's error for a request that it cannot take. The client gets it as that of an
/// unmatched request, and verification fails.
pub fn unserved(stubs: &StubLayer, method: &Method, uri: &Uri, why: &str) -> Error {
    let uri = text::line(&uri.to_string(), stubs.engine.settings().secrets());
    let message = format!("no stub matches {method} {uri}, and {why}");
    stubs.engine.fail(&message);
    Error::new(ErrorKind::Unmatched, message)
}
