//! What this project's other crates need of a layer. It is no part of the API.

use super::{Builder, StubLayer};
use crate::engine::Incident;
use crate::error::{Error, ErrorKind};
use crate::secret::text;
use http::{Method, Uri};
use std::sync::Arc;

/// Calls `hook` at once with what [`Builder::on_outcome`] does not show.
pub fn on_incident(
    mut builder: Builder,
    hook: impl Fn(Incident<'_>) + Send + Sync + 'static,
) -> Builder {
    builder.settings.on_incident = Some(Arc::new(hook));
    builder
}

/// An inner service's error for a request that it cannot take. The client gets it as that of an
/// unmatched request, and verification fails.
pub fn unserved(stubs: &StubLayer, method: &Method, uri: &Uri, why: &str) -> Error {
    let uri = text::line(&uri.to_string(), stubs.engine.settings().secrets());
    let message = format!("no stub matches {method} {uri}, and {why}");
    stubs.engine.note_failure(&message);
    Error::new(ErrorKind::Unmatched, message)
}
