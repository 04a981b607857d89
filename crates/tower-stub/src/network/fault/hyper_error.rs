//! Makes hyper's own errors, whose constructors are private, by running a real
//! client against a scripted peer. It needs no socket and no runtime.

use super::script::{Script, Then};
use super::{BodyFault, Fault, IoFailure, Stage, raw};
use crate::body::{Body, Length};
use crate::error::BoxError;
use crate::system::sync::lock;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use futures_util::stream;
use http::header::CONTENT_LENGTH;
use http::{Method, Request, Uri};
use http_body_util::BodyExt;
use hyper_util::client::legacy::Client;
use std::fmt;
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use tokio::sync::oneshot;
use tokio::task::coop::unconstrained;

const SIZED: &[u8] = b"HTTP/1.1 200 OK\r\ncontent-length: 1\r\n\r\n";
const CHUNKED: &[u8] = b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n";

/// The error of a response future that meets `fault`.
pub(crate) async fn head_error(fault: Fault) -> BoxError {
    let script = match fault {
        Fault::Refused | Fault::Dns | Fault::ConnectTimeout => Script::Unreachable(fault),
        #[cfg(feature = "tls")]
        Fault::Tls(_) => Script::Unreachable(fault),
        Fault::Reset => Script::Answer(Bytes::new(), Then::Reset),
        Fault::EmptyReply => Script::Answer(Bytes::new(), Then::Close),
        Fault::Garbage => Script::Answer(raw::GARBAGE.into(), Then::Close),
        Fault::Hang => pending().await,
        #[cfg(feature = "http2")]
        Fault::StreamReset(code) => http2::script(&[http2::reset(code)]),
        #[cfg(feature = "http2")]
        Fault::GoAway(code) => http2::script(&[raw::go_away(0, code)]),
    };
    run(script).await.expect_err("the peer sent no head")
}

/// The error of a response future that meets `failure`.
pub(crate) async fn io_error(failure: IoFailure) -> BoxError {
    let script = match failure.stage {
        Stage::Connect => Script::ConnectError(failure),
        Stage::Exchange => Script::Answer(Bytes::new(), Then::Fail(failure)),
        Stage::Other => return failure.to_io().into(),
    };
    run(script).await.expect_err("the peer sent no head")
}

/// How a body that meets `fault` ends. hyper decides whether that is an error.
pub(crate) async fn body_end(fault: BodyFault, length: Length) -> Result<(), BoxError> {
    let head = Bytes::from_static(if length == Length::Known { SIZED } else { CHUNKED });
    run(match fault {
        BodyFault::Close => Script::Answer(head, Then::Close),
        BodyFault::Reset => Script::Answer(head, Then::Reset),
        BodyFault::BadChunk => {
            Script::Answer([CHUNKED, raw::BAD_CHUNK].concat().into(), Then::Close)
        }
        BodyFault::Stall => pending().await,
        #[cfg(feature = "http2")]
        BodyFault::StreamReset(code) => http2::script(&[http2::ok(), http2::reset(code)]),
    })
    .await
}

/// A request's body ended this many bytes short of its `content-length`.
#[derive(Debug)]
pub(crate) struct ShortUpload(pub(crate) u64);

impl fmt::Display for ShortUpload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the body ended {} bytes short", self.0)
    }
}

impl std::error::Error for ShortUpload {}

/// The error of a response future whose request's body fails with `cause`.
pub(crate) async fn upload_error(cause: BoxError) -> BoxError {
    let missing = cause.downcast_ref().map(|ShortUpload(missing)| *missing);
    let failure = missing.is_none().then_some(Err::<Bytes, _>(cause));
    let mut request = post(Body::from_stream(stream::iter(failure)));
    request.headers_mut().extend(missing.map(|missing| (CONTENT_LENGTH, missing.into())));
    let script = Script::Answer(Bytes::new(), Then::Stay);
    exchange(script, request, || {}).await.expect_err("the request is never complete")
}

/// The error of a response's body, when the request's fails after the head. hyper drops the cause.
pub(crate) async fn body_error_of_failed_upload() -> BoxError {
    let (alive, dropped) = oneshot::channel::<Bytes>();
    let request = post(Body::from_stream(stream::once(dropped)));
    let script = Script::Answer(CHUNKED.into(), Then::Stay);
    exchange(script, request, || drop(alive)).await.expect_err("the response is never complete")
}

fn post(body: Body) -> Request<Body> {
    let mut request = Request::new(body);
    (*request.method_mut(), *request.uri_mut()) =
        (Method::POST, Uri::from_static("http://stub.invalid/"));
    request
}

async fn run(script: Script) -> Result<(), BoxError> {
    exchange(script, post(Body::empty()), || {}).await
}

async fn exchange(
    script: Script,
    request: Request<Body>,
    at_head: impl FnOnce(),
) -> Result<(), BoxError> {
    let queue = Queue::default();
    let client = Client::builder(queue.clone()).pool_max_idle_per_host(0).build(script);
    let mut exchange = pin!(async {
        let response = client.request(request).await?;
        at_head();
        response.into_body().collect().await?;
        Ok(())
    });
    let mut tasks: Vec<BoxFuture<'static, ()>> = Vec::new();
    // It is a few polls of our own, which must not fail for the caller's lack of budget.
    unconstrained(poll_fn(|cx| {
        let result = exchange.as_mut().poll(cx);
        if result.is_ready() {
            return result;
        }
        loop {
            tasks.retain_mut(|task| task.as_mut().poll(cx).is_pending());
            let mut queued = lock(&queue.0);
            if queued.is_empty() {
                return Poll::Pending;
            }
            tasks.append(&mut queued);
        }
    }))
    .await
}

/// Collects the client's background tasks, for [`run`] to poll in place of a runtime.
#[derive(Clone, Default)]
struct Queue(Arc<Mutex<Vec<BoxFuture<'static, ()>>>>);

impl hyper::rt::Executor<BoxFuture<'static, ()>> for Queue {
    fn execute(&self, task: BoxFuture<'static, ()>) {
        lock(&self.0).push(task);
    }
}

#[cfg(feature = "http2")]
mod http2 {
    use super::raw::h2_frame;
    use super::{Script, Then};

    /// An empty SETTINGS frame, then `frames`.
    pub(super) fn script(frames: &[Vec<u8>]) -> Script {
        let answer = [h2_frame(4, 0, 0, &[]), frames.concat()].concat();
        Script::Answer(answer.into(), Then::StayOnHttp2)
    }

    /// HEADERS with END_HEADERS, holding HPACK's static entry for `:status: 200`.
    pub(super) fn ok() -> Vec<u8> {
        h2_frame(1, 4, 1, &[0x88])
    }

    pub(super) fn reset(code: crate::network::fault::Http2Code) -> Vec<u8> {
        h2_frame(3, 0, 1, &code.0.to_be_bytes())
    }
}
