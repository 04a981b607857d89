//! The client's half of an upload, which hyper's client would do if the request went through one.

use super::front::Failure;
use crate::body::{Body, EndsAt, content_length};
use crate::error::BoxError;
use crate::network::fault::hyper_error::{self, ShortUpload};
use crate::request::RecordedRequest;
use crate::system::process::warn;
use crate::system::sync::lock;
use bytes::Bytes;
use futures_util::stream;
use futures_util::task::AtomicWaker;
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use http::{HeaderMap, HeaderName, Version};
use http_body::Body as _;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

/// The length that hyper's client holds a request's body to.
pub(super) fn stated_length(headers: &HeaderMap) -> Option<u64> {
    // For a request's few headers, a scan is cheaper than a hash.
    let has = |wanted: HeaderName| headers.keys().any(|name| *name == wanted);
    if !has(CONTENT_LENGTH) || has(TRANSFER_ENCODING) {
        return None;
    }
    content_length(headers.get(CONTENT_LENGTH)?)
}

/// Tells the client that its upload has failed, whatever the service is doing by then.
#[derive(Clone, Default)]
pub(super) struct Sending(Arc<Shared>);

#[derive(Default)]
struct Shared {
    cause: Mutex<Option<BoxError>>,
    client: AtomicWaker,
}

impl Sending {
    /// `body` as the service gets it. Its error goes to the client, and the service sees it break off.
    pub(super) fn send(&self, body: Body, request: &RecordedRequest) -> Body {
        let ends_at =
            if request.version() == Version::HTTP_2 { EndsAt::OwnEnd } else { EndsAt::Length };
        let short = |missing| ShortUpload(missing).into();
        let body = match stated_length(request.headers()) {
            Some(length @ 1..) if body.is_end_stream() => {
                warn(format_args!(
                    "{request} has a content-length of {length} and no body, which a server waits for"
                ));
                Body::from_stream(stream::pending::<io::Result<Bytes>>())
                    .held_to(length, ends_at, short)
            }
            Some(length) => body.held_to(length, ends_at, short),
            None => body,
        };
        let shared = self.0.clone();
        body.poll_with(move |body, cx| {
            body.poll_next(cx).map_err(|cause| {
                *lock(&shared.cause) = Some(cause);
                shared.client.wake();
                io::Error::new(io::ErrorKind::UnexpectedEof, "the client's upload failed").into()
            })
        })
    }

    /// Polls `work`, unless the upload has failed before it or during it.
    fn poll_beside<T>(
        &self,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<Result<T, BoxError>> {
        self.0.client.register(cx.waker());
        let check = || lock(&self.0.cause).take().map_or(Ok(()), Err);
        check()?;
        let polled = work(cx);
        check()?;
        polled.map(Ok)
    }

    /// A failure after the head ends the connection, and so a body that is still on its way.
    pub(super) fn after_head(self, body: Body) -> Body {
        let mut ending = None;
        body.poll_with(move |body, cx| {
            let ending = match &mut ending {
                Some(ending) => ending,
                None => match ready!(self.poll_beside(cx, |cx| body.poll_next(cx))) {
                    Ok(item) => return Poll::Ready(item),
                    Err(_) => ending.insert(Box::pin(hyper_error::body_error_of_failed_upload())),
                },
            };
            ending.as_mut().poll(cx).map(|error| Some(Err(error)))
        })
    }
}

/// Fails if the upload has failed by now.
pub(super) async fn check(sending: Option<Sending>) -> Result<(), Failure> {
    unless_it_fails(sending, std::future::ready(Ok(()))).await
}

/// Awaits `work`, which comes before the head, unless the upload fails first.
pub(super) async fn unless_it_fails<T>(
    sending: Option<Sending>,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let cause = {
        let mut work = pin!(work);
        let Some(sending) = sending else {
            return work.await;
        };
        match poll_fn(|cx| sending.poll_beside(cx, |cx| work.as_mut().poll(cx))).await {
            Ok(result) => return result,
            Err(cause) => cause,
        }
    };
    Err(Failure::Upload(Box::pin(hyper_error::upload_error(cause)).await))
}
