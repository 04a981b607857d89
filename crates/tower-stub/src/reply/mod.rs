//! What a stub answers with.

mod argument;
mod computed;
mod dir;
mod event;
mod gate;
mod modifiers;
mod pieces;
mod stream;
mod target;

pub use self::event::Event;
pub use self::gate::{Gate, HeldReply};
pub(crate) use self::modifiers::{GRPC_MESSAGE, GRPC_STATUS, header_name, merge_headers};
pub(crate) use self::pieces::Pieces;
pub use self::stream::BodySender;
pub(crate) use self::target::Target;

use self::argument::{IntoBytes, IntoError};
use crate::body::Body;
use crate::content::json::{Json, json_text};
use crate::error::{BoxError, Error, or_panic};
use crate::network::Latency;
use crate::network::fault::{BodyFault, Fault, IoFailure, Stage};
use crate::request::RecordedRequest;
use crate::secret;
use crate::system::process::Notice;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::header::LOCATION;
use http::{Extensions, HeaderMap, HeaderName, HeaderValue, Response, StatusCode, Version};
use percent_encoding::{CONTROLS, utf8_percent_encode};
use serde::Serialize;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

/// A response, a failure, or a way to get one. Start with a constructor, then add modifiers.
///
/// What arrives is what HTTP would deliver. The `content-length` of fixed bytes
/// is their true length, whatever header was set, and a response to `HEAD` or with
/// status 101, 204, 205 or 304 has no body. Any other 1xx is an interim status, which cannot
/// answer a request: that request fails with an [`Error`].
///
/// # Panics
///
/// A method that is given a bad status, header or path panics there, and names it.
///
/// ```
/// use std::time::Duration;
/// use tower_stub::{BodyFault, Reply};
///
/// Reply::json(&["Manx"]).status(201).header("set-cookie", "a=1");
/// Reply::new(503).header("retry-after", 1).delay(Duration::from_millis(300));
/// Reply::bytes(vec![0; 4096]).bandwidth(1024).cut_after(3000, BodyFault::Reset);
/// ```
#[derive(Clone)]
#[must_use = "a reply does nothing until it is passed to `Stub::reply`"]
pub struct Reply {
    pub(crate) source: Source,
    pub(crate) status: Option<StatusCode>,
    pub(crate) headers: Vec<(HeaderName, HeaderValue)>,
    /// Sent unless `headers` has a content type.
    pub(crate) default_type: Option<HeaderValue>,
    pub(crate) extras: Option<Box<Extras>>,
}

type Responder =
    dyn Fn(RecordedRequest, Body) -> BoxFuture<'static, Result<Reply, Error>> + Send + Sync;

#[derive(Clone)]
pub(crate) enum Source {
    Bytes(Bytes),
    Stream(Pieces),
    Forward(Option<Arc<Target>>),
    Fault(Fault),
    #[cfg_attr(not(feature = "har"), expect(dead_code))]
    Io(IoFailure),
    Error(Arc<dyn Fn() -> BoxError + Send + Sync>),
    /// With `duplex`, the responder takes the request body as it streams.
    Computed {
        responder: Arc<Responder>,
        duplex: bool,
    },
}

/// What few replies have, boxed so that the rest stay small.
#[derive(Clone, Default)]
pub(crate) struct Extras {
    pub(crate) trailers: HeaderMap,
    pub(crate) extensions: Extensions,
    pub(crate) delays: Vec<Latency>,
    pub(crate) gates: Vec<Gate>,
    pub(crate) bandwidth: Option<NonZeroU64>,
    pub(crate) chunk_delay: Duration,
    pub(crate) cut: Option<(usize, BodyFault)>,
    /// A further wait before each of the first chunks.
    pub(crate) chunk_gaps: Vec<Duration>,
    /// Replaces the body of a forwarded or computed response.
    pub(crate) body: Option<Bytes>,
    pub(crate) version: Option<Version>,
    pub(crate) is_gzipped: bool,
    pub(crate) serves_ranges: bool,
    /// Completes the head from the request's, once the modifiers have had their say.
    pub(crate) complete_head: Option<fn(&RecordedRequest, &mut Response<Body>)>,
    /// Where a failure of this reply comes from, since its error has no room to say so.
    pub(crate) on_failure: Option<Arc<Notice>>,
}

/// In a response's extensions, the URL that its request reached after redirects.
#[derive(Clone)]
#[cfg(any(feature = "har", feature = "reqwest"))]
pub(crate) struct FinalUrl(pub(crate) String);

impl Reply {
    pub(crate) const OK: Self = Self::of(Source::Bytes(Bytes::new()), None);
    pub(crate) const FORWARD: Self = Self::of(Source::Forward(None), None);

    pub(crate) const fn of(source: Source, default_type: Option<&'static str>) -> Self {
        let default_type = match default_type {
            Some(name) => Some(HeaderValue::from_static(name)),
            None => None,
        };
        Self { source, status: None, headers: Vec::new(), default_type, extras: None }
    }

    /// This status, with no body. Takes a number or a [`StatusCode`].
    ///
    /// For a status with a body, begin with the body: `Reply::json(&error).status(404)`.
    #[track_caller]
    pub fn new(status: impl TryInto<StatusCode> + fmt::Debug + Copy) -> Self {
        Self::OK.status(status)
    }

    /// 200 with a `text/plain` body.
    pub fn text(text: impl Into<String>) -> Self {
        Self::of(Source::Bytes(text.into().into()), Some("text/plain; charset=utf-8"))
    }

    /// 200 with an `application/octet-stream` body.
    pub fn bytes<K>(bytes: impl IntoBytes<K>) -> Self {
        Self::of(Source::Bytes(bytes.into_bytes()), Some("application/octet-stream"))
    }

    /// 200 with `value` as an `application/json` body.
    #[track_caller]
    pub fn json<T: Serialize + ?Sized>(mut value: impl Json<T>) -> Self {
        Self::of(Source::Bytes(json_text(value.value()).into()), Some("application/json"))
    }

    /// A 3xx status with a `location` header. Characters that a URL cannot hold are escaped.
    #[track_caller]
    pub fn redirect(
        status: impl TryInto<StatusCode> + fmt::Debug + Copy,
        location: impl fmt::Display,
    ) -> Self {
        let reply = Self::new(status);
        let is_redirect = reply.status.is_some_and(|status| status.is_redirection());
        assert!(is_redirect, "invalid redirect status {status:?}: it must be 3xx");
        let location = location.to_string();
        assert!(
            !location.contains(char::is_control),
            "invalid location {location:?}: it holds a control character"
        );
        const UNSAFE: &percent_encoding::AsciiSet = &CONTROLS.add(b' ');
        reply.header(LOCATION, utf8_percent_encode(&location, UNSAFE).to_string())
    }

    /// Passes the request to the inner service. Modifiers apply to its response,
    /// and delays come before it is called.
    pub fn forward() -> Self {
        Self::FORWARD
    }

    /// As [`forward`](Self::forward), to another base URL, such as a local instance of the service.
    ///
    /// The request keeps its path and query, beneath the base's path, and the journal shows it as
    /// it was sent. It still goes through the inner service, so the layer needs one.
    ///
    /// ```
    /// # use tower_stub::{Reply, Stub};
    /// Stub::all().base_url("https://api.example.com").reply(Reply::forward_to("http://localhost:3000"));
    /// ```
    #[track_caller]
    pub fn forward_to(base: impl fmt::Display) -> Self {
        Self::to(or_panic(Target::parse(&base.to_string())))
    }

    pub(crate) fn to(target: Target) -> Self {
        Self::of(Source::Forward(Some(Arc::new(target))), None)
    }

    /// Fails with hyper's own error for `fault`.
    pub fn fault(fault: Fault) -> Self {
        Self::of(Source::Fault(fault), None)
    }

    /// Fails with your own error, which the caller can downcast.
    pub fn error<E: IntoError>(make: impl Fn() -> E + Send + Sync + 'static) -> Self {
        Self::of(Source::Error(Arc::new(move || make().into_error())), None)
    }

    pub(crate) fn fails_to_connect(&self) -> bool {
        matches!(self.source, Source::Fault(fault) if fault.is_connect())
    }

    pub(crate) fn is_duplex(&self) -> bool {
        matches!(self.source, Source::Computed { duplex: true, .. })
    }

    pub(crate) fn serves_ranges(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| extras.serves_ranges)
    }

    /// Whether it is a failure that comes before the request's body.
    pub(crate) fn is_refusal(&self) -> bool {
        match &self.source {
            Source::Fault(fault) => fault.phase().is_before_upload(),
            Source::Io(failure) => failure.stage == Stage::Connect,
            _ => false,
        }
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = match &self.source {
            Source::Bytes(bytes) => format!("{} bytes", bytes.len()),
            Source::Stream(_) => "stream".to_owned(),
            Source::Forward(_) => "forward".to_owned(),
            Source::Fault(fault) => format!("{fault:?}"),
            Source::Io(_) | Source::Error(_) => "error".to_owned(),
            Source::Computed { .. } => "computed".to_owned(),
        };
        let headers = self.headers.iter();
        let headers = headers.map(|(name, value)| (name, secret::DEFAULT.hide_header(name, value)));
        f.debug_struct("Reply")
            .field("source", &source)
            .field("status", &self.status)
            .field("headers", &headers.collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
