//! Replies that the user's closures make.

use super::argument::{FutureOf, Returns};
use super::{Reply, Source};
use crate::body::Body;
use crate::error::{BoxError, Error, ErrorKind, causes};
use crate::request::RecordedRequest;
use crate::system::sync::lock;
use futures_util::future::BoxFuture;
use std::future::ready;
use std::sync::{Arc, Mutex};

/// # Computed replies
impl Reply {
    /// Computes the reply from the request. Modifiers on this reply apply to the computed one.
    ///
    /// The closure runs as soon as the request has arrived, before any delay or gate, so it has run
    /// even if the client gives up. It runs outside every lock. A panic in it fails that request,
    /// and verification.
    ///
    /// ```
    /// # use tower_stub::{Reply, Stub};
    /// Stub::post("/echo").reply(Reply::from_request(|request| Reply::text(request.text())));
    /// ```
    pub fn from_request<R: Returns<Self>>(
        respond: impl Fn(&RecordedRequest) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::from_fn(move |request| ready(respond(&request).into_value()))
    }

    /// As [`from_request`](Self::from_request), for a closure that keeps state or uses `?`.
    ///
    /// An `Err` fails its request with an [`Error`], and fails verification, as a panic does.
    /// Calls take turns, so the closure must not wait for a request to itself. Clones of the reply
    /// share the closure, so several stubs can answer from one state.
    ///
    /// ```
    /// # use tower::ServiceExt;
    /// # use tower_stub::*;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() -> Result<(), BoxError> {
    /// let (stubs, mut cats) = (StubLayer::new(), Vec::new());
    /// stubs.add(Stub::any("/cats").reply(Reply::handler(move |request| {
    ///     if request.method() == "POST" {
    ///         cats.push(request.json::<String>()?);
    ///     }
    ///     Ok(Reply::json(&cats))
    /// })));
    ///
    /// stubs.service().oneshot(http::Request::post("/cats").body(Body::from(r#""Mochi""#))?).await?;
    /// let list = stubs.service().oneshot(http::Request::get("/cats").body(Body::empty())?).await?;
    /// assert_eq!(list.into_body().into_text().await?, r#"["Mochi"]"#);
    /// # Ok(()) }
    /// ```
    pub fn handler(
        respond: impl FnMut(&RecordedRequest) -> Result<Self, BoxError> + Send + 'static,
    ) -> Self {
        let respond = Mutex::new(respond);
        Self::computed(false, move |request, _| {
            let reply = lock(&respond)(&request);
            Box::pin(ready(reply.map_err(|error| handler_error(&request, &error))))
        })
    }

    /// As [`from_request`](Self::from_request), for a closure that awaits something.
    ///
    /// ```
    /// # use tower_stub::{RecordedRequest, Reply, Stub};
    /// Stub::get("/cats/{name}").reply(Reply::from_fn(|request: RecordedRequest| async move {
    ///     Reply::text(format!("Hello, {}", request.param("name").unwrap()))
    /// }));
    /// ```
    pub fn from_fn<F, R>(respond: F) -> Self
    where
        F: Fn(RecordedRequest) -> R + Send + Sync + 'static,
        R: FutureOf<Self>,
    {
        Self::computed(false, move |request, _| respond(request).boxed_ok())
    }

    /// As [`from_fn`](Self::from_fn), for two-way streams: the closure runs as
    /// soon as the head arrives, and is given the request body as it streams.
    ///
    /// ```
    /// # use tower_stub::{Reply, Stub};
    /// Stub::post("/echo").reply(Reply::duplex(|_request, body| async { Reply::once(body) }));
    /// ```
    pub fn duplex<F, R>(respond: F) -> Self
    where
        F: Fn(RecordedRequest, Body) -> R + Send + Sync + 'static,
        R: FutureOf<Self>,
    {
        Self::computed(true, move |request, body| respond(request, body).boxed_ok())
    }

    fn computed<F>(duplex: bool, responder: F) -> Self
    where
        F: Fn(RecordedRequest, Body) -> BoxFuture<'static, Result<Self, Error>>,
        F: Send + Sync + 'static,
    {
        Self::of(Source::Computed { responder: Arc::new(responder), duplex }, None)
    }
}

fn handler_error(request: &RecordedRequest, error: &BoxError) -> Error {
    let mut text = "the handler returned an error".to_owned();
    for cause in causes(&**error).map(ToString::to_string) {
        // Many errors repeat their source's text.
        if !text.ends_with(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    Error::new(ErrorKind::Reply, request.secrets().hide(&text))
}
