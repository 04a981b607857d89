//! Test HTTP clients in-process, with a [tower] layer that answers from stubs.
//!
//! [`StubLayer`] sits in a tower stack over hyper. It returns canned responses,
//! simulates latency and bandwidth on tokio's clock, and injects errors that
//! are hyper's real ones. It opens no socket and starts no thread, so URLs stay
//! as they are in production and the paused clock works.
//!
//! ```
//! use std::time::Duration;
//! use tower::{ServiceBuilder, ServiceExt};
//! use tower_stub::{Body, BoxError, Reply, Stub, StubLayer};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)]
//! # async fn main() -> Result<(), BoxError> {
//! let stubs = StubLayer::new();
//! stubs.add(
//!     Stub::get("https://api.example.com/breeds")
//!         .reply(Reply::json(&["Manx"]).delay(Duration::from_secs(3)))
//!         .expect(1),
//! );
//! let client = ServiceBuilder::new().timeout(Duration::from_secs(5)).service(stubs.service());
//!
//! let request = http::Request::get("https://api.example.com/breeds").body(Body::empty())?;
//! let response = client.oneshot(request).await?;
//!
//! assert_eq!(response.into_body().into_text().await?, r#"["Manx"]"#);
//! stubs.verify()?;
//! # Ok(()) }
//! ```
//!
//! For plain reqwest, `reqwest_builder!(stubs)` gives a `ClientBuilder` whose requests reach the
//! stubs, https URLs included. It needs the feature `tls`.
//!
//! New here? [Getting started](manual::getting_started) takes ten minutes, and the [`manual`] has the rest.
//!
//! # What may surprise
//!
//! - An unmatched request is an [`Error`] that names the closest stubs. It is
//!   not a 404, and it does not reach the inner service unless you ask.
//! - Among stubs of equal priority, the one added last answers.
//! - A mistake in code, such as a bad URL, panics where the stub is built. A
//!   mistake in a file is a `Result`.
//!
//! # Where to look
//!
//! | To | See |
//! |---|---|
//! | choose requests | [`Stub`], [`matcher`] |
//! | answer them | [`Reply`], [`Gate`], [`Event`], [`grpc`] |
//! | be slow or fail | [`Latency`], [`Network`], [`Fault`], [`BodyFault`] |
//! | check what was sent | [`Journal`], [`StubLayer::verify`] |
//! | forward to a `Client<_, Full<Bytes>>` | [`WholeBody`] |
//! | change settings and limits | [`Builder`] |
//!
//! # Features
//!
//! None is on by default, and `full` turns on all.
//!
//! | Feature | Adds |
//! |---|---|
//! | `regex` | `matcher::regex` |
//! | `decoding` | matchers see through gzip, deflate, brotli, zstd and any character set; `Reply::gzip` |
//! | `multipart` | `Stub::part`, `RecordedRequest::part` and `parts` |
//! | `http2` | HTTP/2 faults, and HTTP/2 on the connector and the server |
//! | `connector` | `StubLayer::connector`, beneath an unmodified hyper-util client |
//! | `server` | `StubLayer::server`, on a TCP port |
//! | `tls` | that server as an HTTPS proxy, `reqwest_builder!` for plain reqwest, and TLS faults |
//! | `sweep` | `Sweep`, which runs a test against every failure of its requests |
//! | `wiremock` | `StubLayer::load` and `from_env` for WireMock mappings |
//! | `templates` | their response templates |
//! | `json-schema` | their `matchesJsonSchema` |
//! | `xml` | `matcher::xml`, `xpath` and `xpath_text`, and XML in mappings and templates |
//! | `har` | `load` and `from_env` for HAR files, and `Builder::record` and `cassette` |
//! | `reqwest` | `StubLayer` as a `reqwest-middleware` middleware |
//!
//! [tower]: https://docs.rs/tower

#![cfg_attr(docsrs, feature(doc_cfg))]

mod body;
mod content;
mod delivery;
mod engine;
mod error;
#[cfg(any(feature = "har", feature = "wiremock"))]
mod files;
mod format;
mod front;
pub mod grpc;
mod layer;
// Its snippets need other crates, and run as their doctests.
#[cfg(all(doc, not(doctest)))]
pub mod manual;
pub mod matcher;
mod network;
mod reply;
mod request;
mod secret;
mod stub;
#[cfg(feature = "sweep")]
mod sweep;
mod system;
mod url;

pub use crate::body::Body;
#[cfg(feature = "multipart")]
pub use crate::content::multipart::Part;
pub use crate::error::{BoxError, Error, ErrorKind};
#[cfg(any(feature = "har", feature = "wiremock"))]
pub use crate::files::load::Loaded;
#[cfg(feature = "har")]
pub use crate::files::record::{Cassette, RecordMode, Recorder};
#[cfg(any(feature = "har", feature = "wiremock"))]
pub use crate::format::Warning;
#[cfg(feature = "har")]
pub use crate::format::har::HarOptions;
#[cfg(feature = "connector")]
pub use crate::front::connector::{Connection, Connector};
#[cfg(feature = "server")]
pub use crate::front::server::{Server, ServerBuilder};
#[cfg(any(feature = "connector", feature = "server"))]
pub use crate::front::wire::Upgrades;
pub use crate::layer::journal::{Journal, RequestStream};
pub use crate::layer::{
    Builder, NoInner, ResponseFuture, StubGuard, StubHandle, StubLayer, StubService, VerifyGuard,
    WholeBody,
};
#[cfg(feature = "http2")]
pub use crate::network::fault::Http2Code;
#[cfg(feature = "tls")]
pub use crate::network::fault::TlsFault;
pub use crate::network::fault::{BodyFault, Fault};
pub use crate::network::{Latency, Network};
pub use crate::reply::{BodySender, Event, Gate, HeldReply, Reply};
pub use crate::request::{Outcome, RecordedRequest};
pub use crate::stub::{Count, STARTED, Stub};
#[cfg(feature = "sweep")]
pub use crate::sweep::{Run, Sweep, SweepReport, Trouble};

/// Hooks for our macro, and for this project's other crates, which pin its version. They are no part
/// of the API, and may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::engine::Incident;
    pub use crate::error::{Advice, Ignorable, word_advice};
    #[cfg(feature = "har")]
    pub use crate::files::record::hooks::{discard, is_har};
    #[cfg(feature = "har")]
    pub use crate::files::reload::StubFiles;
    #[cfg(feature = "server")]
    pub use crate::front::server::drawing_for_each_request;
    #[cfg(feature = "tls")]
    pub use crate::front::server::{
        Authority, Crypto, child_variables, reqwest_builder, with_authority,
    };
    #[cfg(feature = "server")]
    pub use crate::front::wire::PriorKnowledge;
    pub use crate::layer::hooks::{on_incident, unserved};
    pub use crate::system::process::send_warnings_to;
}
