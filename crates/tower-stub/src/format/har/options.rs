use crate::error::or_panic;
use crate::reply::header_name;
use crate::url::{HostName, Origin};
use http::HeaderName;

/// How the entries of a HAR file are chosen, matched and replayed.
///
/// Needs the feature `har`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cats.har");
/// # std::fs::write(&path, r#"{"log": {"entries": [{"request": {"url": "https://h.test/?ts=1"}, "response": {"status": 204}}, {}]}}"#)?;
/// let stubs = StubLayer::new();
/// stubs.load_with(path, HarOptions::new().only_host("h.test").ignore_query("ts"))?;
///
/// let request = http::Request::get("https://h.test/?ts=2").body(Body::empty())?;
/// assert_eq!(stubs.service().oneshot(request).await?.status(), 204);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct HarOptions {
    pub(crate) timings: bool,
    hosts: Vec<HostName>,
    pub(super) any_host: bool,
    pub(super) ignored_query: Vec<String>,
    pub(super) ignored_json: Vec<String>,
    pub(super) ignored_form: Vec<String>,
    pub(super) required_headers: Vec<HeaderName>,
}

impl HarOptions {
    /// Every entry, matched in full and answered at once.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes as long as the recording did, for the head and for the body.
    pub fn timings(mut self) -> Self {
        self.timings = true;
        self
    }

    /// Loads only the entries for this host, and for any other that is named in
    /// the same way. A host without a port covers all its ports.
    ///
    /// # Panics
    ///
    /// If `host` is not a host name or address.
    #[track_caller]
    pub fn only_host(mut self, host: &str) -> Self {
        self.hosts.push(HostName::setting(host));
        self
    }

    /// Leaves scheme, host and port out of matching, as for a server on a free port.
    pub fn ignore_host(mut self) -> Self {
        self.any_host = true;
        self
    }

    /// Leaves a query parameter out of matching.
    pub fn ignore_query(mut self, name: impl Into<String>) -> Self {
        self.ignored_query.push(name.into());
        self
    }

    /// Leaves a field of JSON request bodies out of matching: every field of this
    /// name at any depth, or the one at a JSON Pointer such as `/meta/sent_at`.
    /// In JSON lines it applies to each line.
    pub fn ignore_json(mut self, name_or_pointer: impl Into<String>) -> Self {
        self.ignored_json.push(name_or_pointer.into());
        self
    }

    /// Leaves a field of URL-encoded and multipart request bodies out of matching.
    pub fn ignore_form(mut self, name: impl Into<String>) -> Self {
        self.ignored_form.push(name.into());
        self
    }

    /// Requires a header to be as it was recorded, or absent if it was.
    ///
    /// Otherwise headers only choose among entries that match equally: `range`, the `accept`
    /// and `if-` headers, and those that a response names in `vary`.
    ///
    /// # Panics
    ///
    /// If `name` is not a header's name.
    #[track_caller]
    pub fn require_header(mut self, name: impl AsRef<str>) -> Self {
        self.required_headers.push(or_panic(header_name(name.as_ref())));
        self
    }

    pub(super) fn wants(&self, origin: &Origin<'_>) -> bool {
        self.hosts.is_empty() || self.hosts.iter().any(|host| host.is(origin))
    }
}
