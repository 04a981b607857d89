//! hyper's server, with our settings, and what its errors say about the client.

use super::socket::{SharedSocket, Socket};
use crate::body::Body;
use crate::error::{BoxError, Problem, causes, problem};
use futures_util::future::BoxFuture;
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;

pub(super) type Answer = BoxFuture<'static, Result<Response<Body>, BoxError>>;

/// No `date` header: the layer sends none, and it would not follow the paused clock.
#[cfg(feature = "http2")]
pub(super) fn serve<S: Socket>(
    socket: SharedSocket<S>,
    answer: impl Fn(Request<Incoming>) -> Answer + Send + 'static,
) -> BoxFuture<'static, Result<(), BoxError>> {
    let streams = std::sync::Arc::default();
    let mut builder =
        hyper_util::server::conn::auto::Builder::new(Streams(std::sync::Arc::downgrade(&streams)));
    builder.http1().half_close(true).auto_date_header(false);
    // h2 guards a public server against floods of streams, resets and small frames, and a test sends
    // them in good faith. It allows small frames in proportion to the connection's window.
    builder
        .http2()
        .auto_date_header(false)
        .max_pending_accept_reset_streams(usize::MAX)
        .max_concurrent_streams(None)
        .max_header_list_size(super::refused::LONGEST_HEAD)
        .max_local_error_reset_streams(None)
        .initial_connection_window_size(i32::MAX as u32);
    let connection = builder
        .serve_connection_with_upgrades(TokioIo::new(socket), service_fn(answer))
        .into_owned();
    Box::pin(async move {
        let _streams = streams;
        connection.await
    })
}

#[cfg(not(feature = "http2"))]
pub(super) fn serve<S: Socket>(
    socket: SharedSocket<S>,
    answer: impl Fn(Request<Incoming>) -> Answer + Send + 'static,
) -> BoxFuture<'static, Result<(), BoxError>> {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.half_close(true).auto_date_header(false);
    let connection = builder.serve_connection(TokioIo::new(socket), service_fn(answer));
    Box::pin(async { Ok(connection.with_upgrades().await?) })
}

/// How the client broke the protocol, unless it merely went away.
pub(super) fn malformed(error: &BoxError) -> Option<Problem> {
    // With `half_close`, hyper does not say this of a client that leaves a response.
    if error.downcast_ref().is_some_and(hyper::Error::is_incomplete_message) {
        return Some("a request could not be parsed: it ends inside its head".into());
    }
    let is_malformed = causes(&**error).any(|cause| {
        #[cfg(feature = "http2")]
        if cause.downcast_ref().is_some_and(|h2: &h2::Error| h2.is_go_away() && h2.is_library()) {
            return true;
        }
        cause.downcast_ref().is_some_and(hyper::Error::is_parse)
    });
    let causes: Vec<_> = causes(&**error).map(ToString::to_string).collect();
    // hyper keeps neither the request nor the kind of its parse error.
    let likely = match causes.iter().any(|cause| cause == "invalid URI") {
        true => ": most likely its path or query has a character that must be percent-encoded",
        false => "",
    };
    is_malformed.then(|| problem!("a request could not be parsed: {}{likely}", causes.join(": ")))
}

/// Runs HTTP/2 streams as tasks that are aborted when their connection ends.
#[cfg(feature = "http2")]
#[derive(Clone)]
struct Streams(std::sync::Weak<std::sync::Mutex<tokio::task::JoinSet<()>>>);

#[cfg(feature = "http2")]
impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Streams {
    fn execute(&self, stream: F) {
        if let Some(tasks) = self.0.upgrade() {
            let mut tasks = crate::system::sync::lock(&tasks);
            while tasks.try_join_next().is_some() {}
            tasks.spawn(stream);
        }
    }
}
