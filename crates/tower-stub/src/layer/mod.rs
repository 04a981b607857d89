//! The tower front, and the handle through which a test drives the engine.

mod builder;
mod future;
mod handle;
pub(crate) mod hooks;
pub(crate) mod journal;
mod methods;
mod service;
mod whole_body;

pub use self::builder::Builder;
pub use self::future::ResponseFuture;
pub use self::handle::{StubGuard, StubHandle, VerifyGuard};
pub use self::service::{NoInner, StubService};
pub use self::whole_body::WholeBody;

use crate::engine::Engine;
use std::sync::Arc;

/// A [`Layer`](tower_layer::Layer) that answers requests from stubs.
///
/// A request that no stub matches is an [`Error`](crate::Error), not a 404, and the inner
/// service is reached only through [`Builder::passthrough`] or
/// [`Reply::forward`](crate::Reply::forward).
///
/// Clones share their stubs and journal, and separate layers share nothing.
/// Every method can be called while the service is in use.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::get("/").reply(Reply::text("Mochi")));
/// let response = stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// assert_eq!(response.into_body().into_text().await?, "Mochi");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct StubLayer {
    pub(crate) engine: Arc<Engine>,
}

impl Drop for StubLayer {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.engine.note_panic();
        }
    }
}
