//! The data behind a [`RecordedRequest`](super::RecordedRequest), which all its clones share.

use super::decoded::Decoded;
use super::{OpenCount, Outcome, Span};
use crate::network::fault::BodyFault;
use crate::secret::Secrets;
use crate::url::PathPattern;
use bytes::Bytes;
use http::request::Parts;
use http::{HeaderMap, Method, StatusCode, Uri, Version};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;
use tokio::time::Instant;

pub(crate) struct Record {
    pub(super) method: Method,
    pub(super) uri: Uri,
    pub(super) version: Version,
    pub(super) headers: HeaderMap,
    pub(crate) connection: ConnectionInfo,
    pub(crate) other_server_ports: Box<[u16]>,
    /// The most that a compressed body may inflate to.
    pub(crate) decoded_limit: usize,
    /// It came with no body, so `content` is never set. That spares most requests an atomic write.
    pub(crate) bodiless: bool,
    pub(super) secrets: Option<Arc<Secrets>>,
    /// `secrets` with the values that this request holds. Only a report needs them.
    pub(super) own_secrets: OnceLock<Box<Secrets>>,
    pub(crate) received: Instant,
    /// The stub that answered, and which of its hits this was, from zero.
    pub(crate) hit: OnceLock<(Arc<dyn StubInfo>, usize)>,
    pub(crate) content: OnceLock<Content>,
    pub(super) answer: OnceLock<(Outcome, Duration)>,
    pub(crate) span: Span,
    pub(crate) cut: OnceLock<BodyFault>,
    pub(crate) forwarded: AtomicBool,
}

/// A request's body, as far as it was read or kept.
#[derive(Clone, Default)]
pub(crate) struct Content {
    pub(crate) bytes: Bytes,
    pub(crate) trailers: Option<Arc<HeaderMap>>,
    pub(crate) partial: bool,
    /// Filled in when a matcher first needs it.
    pub(super) decoded: OnceLock<Arc<Decoded>>,
}

/// How a request reached us. The default is a plain call, with no connection.
#[derive(Clone, Copy, Default)]
pub(crate) struct ConnectionInfo {
    /// It was addressed to our own server on this port, so it matches stubs for any host.
    pub(crate) own_port: Option<u16>,
    /// The network's connect faults were drawn when its connection was made.
    pub(crate) connect_faults_drawn: bool,
    /// It came over a connection, so its body may arrive after its head.
    pub(crate) over_wire: bool,
    /// That connection is HTTP/2, so the response is subject to flow control.
    pub(crate) http2: bool,
    /// It came through `CONNECT` or TLS.
    #[cfg_attr(not(any(feature = "connector", feature = "server")), expect(dead_code))]
    pub(crate) tunnelled: bool,
}

/// What a request needs to know of a stub. It is a trait because stubs lie above requests.
pub(crate) trait StubInfo: Send + Sync {
    /// Its place among the stubs that the layer has been given.
    #[cfg(feature = "templates")]
    fn serial(&self) -> u64;

    fn path(&self) -> &PathPattern;

    fn title(&self, secrets: &Secrets) -> String;

    /// The title without the place where it was defined.
    fn label(&self, secrets: &Secrets) -> String;

    /// Keeps the first failure of a request that this stub answered.
    fn note_failure(&self, text: String);

    /// Counts each of its exchanges from the hit on.
    fn open_count(&self) -> &Mutex<OpenCount>;
}

impl Content {
    pub(crate) fn new(bytes: Bytes, trailers: Option<Arc<HeaderMap>>) -> Self {
        Self { bytes, trailers, ..Self::default() }
    }
}

impl Record {
    /// Takes the method, URI and headers out of `head`, and leaves its extensions.
    pub(crate) fn new(head: &mut Parts, secrets: Option<Arc<Secrets>>) -> Self {
        Self {
            method: std::mem::take(&mut head.method),
            uri: std::mem::take(&mut head.uri),
            version: head.version,
            headers: std::mem::take(&mut head.headers),
            connection: ConnectionInfo::default(),
            other_server_ports: Box::default(),
            decoded_limit: 0,
            bodiless: true,
            secrets,
            own_secrets: OnceLock::new(),
            received: Instant::now(),
            hit: OnceLock::new(),
            content: OnceLock::new(),
            answer: OnceLock::new(),
            span: Span::default(),
            cut: OnceLock::new(),
            forwarded: AtomicBool::new(false),
        }
    }

    /// Does nothing if it already has an outcome.
    pub(crate) fn set_outcome(&self, outcome: Outcome) {
        self.answer.get_or_init(|| (outcome, self.received.elapsed()));
    }

    /// For a response that took no time, which spares a look at the clock.
    pub(crate) fn set_instant_response(&self, status: StatusCode) {
        self.answer.get_or_init(|| (Outcome::Response(status), Duration::ZERO));
    }

    /// Which hit of `stub` this was, if `stub` answered.
    pub(crate) fn hit_on(&self, stub: &Arc<impl StubInfo>) -> Option<usize> {
        let (answered, hit) = self.hit.get()?;
        std::ptr::addr_eq(Arc::as_ptr(answered), Arc::as_ptr(stub)).then_some(*hit)
    }
}
