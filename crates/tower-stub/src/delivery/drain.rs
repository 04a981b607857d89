//! The rest of an upload, which the reply does not wait for. It is read all the same, so that the
//! client can go on sending.

use crate::body::{Body, Polled};
use crate::error::BoxError;
use bytes::Bytes;
use futures_util::TryStreamExt;
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::BodyExt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use tokio::runtime::Handle;
use tokio::sync::oneshot;

/// How much is read while nobody waits for the response. An endless upload would otherwise keep a task
/// busy, and the paused clock still.
const UNATTENDED_BYTES: usize = 64 << 20;

/// What a frame counts for. Tiny ones reach the limit soon too.
fn cost(frame: &Frame<Bytes>) -> usize {
    frame.data_ref().map_or(0, Bytes::len).max(1024)
}

/// Reads `upload` for as long as `response` is there.
pub(super) fn beside(response: Body, upload: Body) -> Body {
    if upload.is_end_stream() {
        return response;
    }
    let unattended = Arc::new(AtomicUsize::new(0));
    let mut drain = Some(limited(upload, unattended.clone()).skipping(|_| true).read_ahead());
    response.poll_with(move |response, cx| {
        unattended.store(0, Relaxed);
        drain.take_if(|drain| drain.poll_next(cx).is_ready());
        response.poll_next(cx)
    })
}

/// Stops while `read` is at the limit.
fn limited(upload: Body, read: Arc<AtomicUsize>) -> Body {
    upload.poll_with(move |upload, cx| {
        if read.load(Relaxed) >= UNATTENDED_BYTES {
            return Poll::Pending;
        }
        upload.poll_next(cx).map_ok(|frame| {
            if read.fetch_add(cost(&frame), Relaxed).saturating_add(cost(&frame))
                >= UNATTENDED_BYTES
            {
                // A client that is waiting for the response lifts the limit when it wakes.
                cx.waker().wake_by_ref();
            }
            frame
        })
    })
}

/// The body for a closure, and a body that gives whatever the closure leaves unread.
pub(super) fn lend(upload: Body) -> (Body, Body) {
    let (give_back, given_back) = oneshot::channel::<Body>();
    let rest = futures_util::stream::once(given_back)
        .map_ok(Body::into_data_stream)
        .map_err(BoxError::from);
    (when_dropped(upload, |rest| drop(give_back.send(rest))), Body::from_stream(rest.try_flatten()))
}

/// Once `upload` is dropped, a task reads on. hyper's HTTP/1 server would close the connection, and
/// a client that is still sending may then lose a whole response.
pub(crate) fn linger(upload: Body) -> Body {
    when_dropped(upload, |mut rest| {
        let Ok(runtime) = Handle::try_current() else { return };
        runtime.spawn(async move {
            let mut read = 0;
            while let (..UNATTENDED_BYTES, Some(Ok(frame))) = (read, rest.frame().await) {
                read += cost(&frame);
            }
        });
    })
}

/// `take_rest` gets the body, if that is dropped before its end.
fn when_dropped(body: Body, take_rest: impl FnOnce(Body) + Send + 'static) -> Body {
    Body::boxed(WhenDropped { body, take_rest: Some(Box::new(take_rest)) })
}

struct WhenDropped {
    body: Body,
    take_rest: Option<Box<dyn FnOnce(Body) + Send>>,
}

impl http_body::Body for WhenDropped {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let item = ready!(self.body.poll_next(cx));
        self.take_rest.take_if(|_| !matches!(item, Some(Ok(_))));
        Poll::Ready(item)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for WhenDropped {
    fn drop(&mut self) {
        if let Some(take_rest) = self.take_rest.take().filter(|_| !self.body.is_end_stream()) {
            take_rest(std::mem::take(&mut self.body));
        }
    }
}
