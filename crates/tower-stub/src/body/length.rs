//! A body that is held to the length which its message states.

use super::{Body, Polled};
use crate::error::BoxError;
use bytes::Bytes;
use http_body::{Frame, SizeHint};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

impl Body {
    /// As over TCP, it ends at `length`. If it ends sooner, `short` is given the number of bytes
    /// that are missing, and makes its error.
    pub(crate) fn held_to(self, length: u64, short: fn(u64) -> BoxError) -> Self {
        Self::boxed(Held { body: self, left: length, short })
    }
}

struct Held {
    body: Body,
    left: u64,
    short: fn(u64) -> BoxError,
}

impl http_body::Body for Held {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if self.left == 0 {
            return Poll::Ready(None);
        }
        let frame = ready!(self.body.poll_next(cx)).transpose()?;
        let Some(Ok(mut chunk)) = frame.map(Frame::into_data) else {
            return Poll::Ready(Some(Err((self.short)(self.left))));
        };
        chunk.truncate(usize::try_from(self.left).unwrap_or(usize::MAX));
        self.left -= chunk.len() as u64;
        Poll::Ready(Some(Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        self.left == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left)
    }
}
