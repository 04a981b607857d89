//! A body that is held to the length which its message states.

use super::{Body, Polled};
use crate::error::BoxError;
use bytes::Bytes;
use http::HeaderValue;
use http_body::{Frame, SizeHint};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pub(crate) fn content_length(value: &HeaderValue) -> Option<u64> {
    // `parse` alone would take a plus sign.
    value.to_str().ok().filter(|digits| !digits.starts_with('+'))?.parse().ok()
}

/// Where a body of a stated length ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EndsAt {
    /// With its last byte, as over HTTP/1.
    Length,
    /// When it says so, as over HTTP/2. Trailers or an error may follow its last byte.
    OwnEnd,
}

impl Body {
    /// It gives no more than `length` bytes. If it ends sooner, `short` is given the number that
    /// are missing, and makes its error.
    pub(crate) fn held_to(self, length: u64, ends_at: EndsAt, short: fn(u64) -> BoxError) -> Self {
        Self::boxed(Held { body: self, left: length, ends_at, short })
    }
}

struct Held {
    body: Body,
    left: u64,
    ends_at: EndsAt,
    short: fn(u64) -> BoxError,
}

impl http_body::Body for Held {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if self.is_end_stream() {
            return Poll::Ready(None);
        }
        let mut chunk = match ready!(self.body.poll_next(cx)).transpose()? {
            Some(frame) if frame.is_data() => frame.into_data().unwrap_or_default(),
            end if self.left == 0 => return Poll::Ready(end.map(Ok)),
            _ => return Poll::Ready(Some(Err((self.short)(self.left)))),
        };
        chunk.truncate(usize::try_from(self.left).unwrap_or(usize::MAX));
        self.left -= chunk.len() as u64;
        Poll::Ready(Some(Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        self.left == 0 && (self.ends_at == EndsAt::Length || self.body.is_end_stream())
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left)
    }
}
