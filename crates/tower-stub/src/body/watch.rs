//! Looking at a body as it streams past, without changing it.

use super::{Body, Polled};
use crate::error::BoxError;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// How a watched body stopped.
pub(crate) enum End<'a> {
    Complete,
    #[cfg_attr(not(feature = "har"), expect(dead_code))]
    Failed(&'a BoxError),
    /// Its reader dropped it while waiting for more.
    GivenUp,
    /// Its reader wanted no more.
    Dropped,
}

pub(crate) trait Watcher: Send + Unpin + 'static {
    fn frame(&mut self, frame: &Frame<Bytes>);

    /// Called exactly once.
    fn end(self, end: End<'_>);
}

impl Body {
    pub(crate) fn watch(self, mut watcher: impl Watcher) -> Self {
        // Plain bytes are seen at once, and stay plain bytes.
        if let Some(bytes) = self.whole().or_else(|| self.is_end_stream().then(Bytes::new)) {
            watcher.frame(&Frame::data(bytes));
            watcher.end(End::Complete);
            return self;
        }
        Self::boxed(Watched { body: self, watcher: Some(watcher), waiting: false })
    }
}

struct Watched<W: Watcher> {
    body: Body,
    watcher: Option<W>,
    waiting: bool,
}

impl<W: Watcher> Watched<W> {
    fn end(&mut self, end: End<'_>) {
        if let Some(watcher) = self.watcher.take() {
            watcher.end(end);
        }
    }
}

impl<W: Watcher> http_body::Body for Watched<W> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        self.waiting = true;
        let item = ready!(self.body.poll_next(cx));
        self.waiting = false;
        match &item {
            Some(Ok(frame)) => {
                if let Some(watcher) = &mut self.watcher {
                    watcher.frame(frame);
                }
                // Readers that trust `is_end_stream` or trailers never poll again.
                if frame.is_trailers() || self.body.is_end_stream() {
                    self.end(End::Complete);
                }
            }
            Some(Err(error)) => self.end(End::Failed(error)),
            None => self.end(End::Complete),
        }
        Poll::Ready(item)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// The watcher ends before the body is dropped, which may wake a test that then reads the copy.
impl<W: Watcher> Drop for Watched<W> {
    fn drop(&mut self) {
        self.end(match (self.body.size_hint().exact(), self.waiting) {
            // HTTP/1 stops at the stated length, and HTTP/2 may mark its end later.
            (Some(0), _) => End::Complete,
            (_, true) => End::GivenUp,
            (_, false) => End::Dropped,
        });
    }
}
