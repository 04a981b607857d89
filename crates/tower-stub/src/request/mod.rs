//! A request as matchers, replies and the journal see it.

mod decoded;
#[cfg(feature = "multipart")]
mod multipart;
mod outcome;
mod record;
mod span;
mod transcript;

pub use self::outcome::Outcome;
pub(crate) use self::record::{ConnectionInfo, Content, Record, StubInfo};
pub(crate) use self::span::{OpenCount, Span};

use crate::content::form::values_of;
use crate::content::{MediaType, lossy};
use crate::error::{Error, ErrorKind};
use crate::secret::{self, Place, Secrets, text};
use crate::url::{Origin, normal_path};
use bytes::Bytes;
use http::{HeaderMap, Method, Uri, Version};
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tokio::time::Instant;

/// A request as the client sent it, and what became of it.
///
/// It is cheap to clone, and live: the [`outcome`](Self::outcome) of a request
/// that is still waiting fills in later. The accessors give true values, while
/// `Debug` and `Display` mask secrets.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("/cats/{name}"));
/// stubs.service().oneshot(http::Request::get("/cats/mochi").body(Body::empty())?).await?;
/// assert_eq!(stubs.journal().last().unwrap().param("name").unwrap(), "mochi");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RecordedRequest {
    pub(crate) record: Arc<Record>,
    /// All that was read, for matchers and responders. The journal may keep less.
    pub(crate) content: Option<Content>,
    /// The stub being tried, whose URL gives [`Self::param`] its meaning.
    candidate: Option<Arc<dyn StubInfo>>,
}

impl RecordedRequest {
    pub(crate) fn of(record: Arc<Record>) -> Self {
        Self { record, content: None, candidate: None }
    }

    pub(crate) fn with_candidate(&self, stub: Arc<dyn StubInfo>) -> Self {
        Self { candidate: Some(stub), ..self.clone() }
    }

    /// The method.
    pub fn method(&self) -> &Method {
        &self.record.method
    }

    /// The URI, which for some clients is only a path.
    pub fn uri(&self) -> &Uri {
        &self.record.uri
    }

    /// The HTTP version.
    pub fn version(&self) -> Version {
        self.record.version
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.record.headers
    }

    /// The first value of a header, if it is UTF-8.
    pub fn header(&self, name: impl AsRef<str>) -> Option<&str> {
        std::str::from_utf8(self.headers().get(name.as_ref())?.as_bytes()).ok()
    }

    /// The first value of a query parameter, decoded.
    pub fn query(&self, name: &str) -> Option<String> {
        first_value(self.uri().query()?.as_bytes(), name)
    }

    /// What the placeholder `{name}` or `{*name}` in the stub's URL matched, decoded.
    pub fn param(&self, name: &str) -> Option<String> {
        let path = self.path();
        let value = self.stub_info()?.path().capture(&path, name)?;
        Some(percent_decode_str(value).decode_utf8_lossy().into_owned())
    }

    /// The body as it was sent. One that streams through to the inner service or a two-way
    /// stub is empty here until it has ended.
    pub fn body(&self) -> &Bytes {
        static EMPTY: Bytes = Bytes::new();
        self.content().map_or(&EMPTY, |content| &content.bytes)
    }

    /// Whether [`body`](Self::body) is all of it. It is not while it streams, if
    /// it failed or was abandoned, or if it was more than the journal keeps.
    pub fn is_body_complete(&self) -> bool {
        self.record.bodiless || self.content().is_some_and(|content| !content.partial)
    }

    /// The body as text, with anything that is not valid replaced. Like [`json`](Self::json) and
    /// [`form`](Self::form), it decodes the body as [`Stub::body`](crate::Stub::body) does.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.text_body())
    }

    /// Decodes the body as JSON.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        serde_json::from_slice(self.text_body())
            .map_err(|why| self.undecodable("the JSON expected", why))
    }

    /// The first value of a field in a URL-encoded body, decoded.
    pub fn form(&self, name: &str) -> Option<String> {
        first_value(self.plain_body(), name)
    }

    /// The trailers that followed the body.
    pub fn trailers(&self) -> Option<&HeaderMap> {
        self.content()?.trailers.as_deref()
    }

    /// Describes the stub that answered, with the file and line that defined it.
    pub fn stub(&self) -> Option<String> {
        Some(self.record.hit.get()?.0.title(self.secrets()))
    }

    /// Whether it was passed to the inner service.
    pub fn was_forwarded(&self) -> bool {
        self.record.forwarded.load(Relaxed)
    }

    /// Whether the client has left before the end of the reply, as it does on a timeout, or when
    /// it drops a hedged call or a body that is still on its way.
    ///
    /// A body that takes no time is sent with its head, so dropping that unread does not count.
    /// The connector and the server learn that a client has left
    /// [a moment later](crate::manual::journal#concurrent-clients).
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower::ServiceExt;
    /// # use tower_stub::*;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() -> Result<(), BoxError> {
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::all().reply(Reply::fault(Fault::Hang)));
    /// let call = stubs.service().oneshot(http::Request::new(Body::empty()));
    /// assert!(tokio::time::timeout(Duration::from_secs(5), call).await.is_err());
    /// assert!(stubs.journal().last().unwrap().was_abandoned());
    /// # Ok(()) }
    /// ```
    pub fn was_abandoned(&self) -> bool {
        self.record.span.is_abandoned.load(Relaxed)
    }

    /// What has become of it so far.
    pub fn outcome(&self) -> Outcome {
        match (self.record.answer.get().copied(), self.record.cut.get()) {
            (Some((Outcome::Response(status), _)), Some(fault)) => Outcome::Cut(status, *fault),
            (Some((outcome, _)), _) => outcome,
            (None, _) => Outcome::Pending,
        }
    }

    /// When its head arrived, on tokio's clock.
    pub fn received_at(&self) -> Instant {
        self.record.received
    }

    /// How long it took to get a response head, to fail or to be cancelled.
    /// It is zero if there was nothing to wait for.
    pub fn answered_after(&self) -> Option<Duration> {
        Some(self.record.answer.get()?.1)
    }

    /// Whether the journal has all of the body that it will get.
    pub(crate) fn has_final_body(&self) -> bool {
        self.record.bodiless || self.content().is_some()
    }

    fn content(&self) -> Option<&Content> {
        self.content.as_ref().or_else(|| self.record.content.get())
    }

    fn stub_info(&self) -> Option<&Arc<dyn StubInfo>> {
        self.candidate.as_ref().or_else(|| Some(&self.record.hit.get()?.0))
    }

    /// The layer's secrets, with the values in this request, which are masked wherever they occur.
    pub(crate) fn secrets(&self) -> &Secrets {
        self.record.own_secrets.get_or_init(|| {
            let mut secrets = self.record.secrets.as_deref().unwrap_or(&secret::DEFAULT).clone();

            self.collect_secrets(&mut secrets, text::MAX_SEARCHED);
            Box::new(secrets)
        })
    }

    /// Adds the secret values in this request to `secrets`. Of its body it searches `most` bytes.
    pub(crate) fn collect_secrets(&self, secrets: &mut Secrets, most: usize) {
        secrets.collect(Place::Url, self.uri().to_string().as_bytes());
        for (name, value) in self.headers().iter().chain(self.trailers().into_iter().flatten()) {
            let name = if value.is_sensitive() { "secret" } else { name.as_str() };
            secrets.collect(Place::Field(name), value.as_bytes());
        }
        secrets.collect(
            Place::Body(self.media_type()),
            &self.text_body()[..self.text_body().len().min(most)],
        );
    }

    /// Where the client sent it.
    pub(crate) fn address(&self) -> Origin<'_> {
        Origin::of(self.uri(), self.headers())
    }

    /// Where it counts as going, for a stub's URL.
    pub(crate) fn origin(&self) -> Origin<'_> {
        match self.record.connection.own_port {
            Some(_) => Origin::Any { other_ports: &self.record.other_server_ports },
            None => self.address(),
        }
    }

    pub(crate) fn path(&self) -> Cow<'_, str> {
        normal_path(self.uri().path())
    }

    pub(crate) fn rest_of_path(&self) -> String {
        let path = self.path();
        self.stub_info().map_or(&*path, |stub| stub.path().rest(&path)).to_owned()
    }

    pub(crate) fn media_type(&self) -> MediaType<'_> {
        MediaType::of(self.headers())
    }

    /// The body as a report shows it.
    pub(crate) fn shown_body(&self) -> String {
        let shown = text::body(self.text_body(), self.media_type(), self.secrets());
        match self.why_still_coded() {
            _ if !self.is_body_complete() => shown + " (incomplete)",
            Some(why) => format!("{shown} ({why})"),
            None => shown,
        }
    }

    pub(crate) fn undecodable(&self, format: &str, why: impl fmt::Display) -> Error {
        let (why, body) = (text::line(&why.to_string(), self.secrets()), self.shown_body());
        let message = format!("the body of {self} is not {format}: {why}\n  body: {body}");
        Error::new(ErrorKind::Decode, message)
    }
}

fn first_value(encoded: &[u8], name: &str) -> Option<String> {
    values_of(encoded, name).next().as_deref().map(lossy)
}

/// The method and URI.
impl fmt::Display for RecordedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let uri = text::line(&self.uri().to_string(), self.secrets());
        write!(f, "{} {uri}", self.method())
    }
}

impl fmt::Debug for RecordedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordedRequest")
            .field("request", &format_args!("{self}"))
            .field("headers", &self.secrets().hide_headers(self.headers()))
            .field("body", &format_args!("{}", self.shown_body()))
            .field("stub", &self.stub())
            .field("outcome", &self.outcome())
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first(encoded: &str, name: &str) -> Option<String> {
        first_value(encoded.as_bytes(), name)
    }

    #[test]
    fn the_first_of_several_values_counts() {
        assert_eq!(first("b=0&a=1&a=2", "a").unwrap(), "1");
    }

    #[test]
    fn a_name_and_its_value_are_decoded() {
        assert_eq!(first("a+b=caf%C3%A9+noir", "a b").unwrap(), "café noir");
    }

    #[test]
    fn a_name_alone_has_an_empty_value() {
        assert_eq!(first("a&b=1", "a").unwrap(), "");
    }

    #[test]
    fn a_missing_name_has_no_value() {
        assert_eq!(first("ab=1", "a"), None);
    }

    #[test]
    fn a_byte_that_is_not_utf8_is_replaced() {
        assert_eq!(first("a=%FF", "a").unwrap(), "\u{fffd}");
    }
}
