//! Lets the front end a body that has failed, with hyper's error or with the connection's bytes.

use super::cut::Cut;
use super::front::{BodyEnder, Ending, Front};
use crate::body::{Body, Length, Polled, hint_plus};
use crate::error::BoxError;
use crate::request::Record;
use bytes::Bytes;
use http_body::{Frame, SizeHint};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// `cut` has been applied to `body`, and `length` is what its head says.
pub(super) fn apply(
    body: Body,
    cut: Cut,
    length: Length,
    record: Arc<Record>,
    front: &impl Front,
) -> Body {
    if body.whole().is_some() {
        return body;
    }
    let before_cut = cut.filter(|_| record.connection.http2).map(|(bytes, _)| bytes);
    let stage = Stage::Flowing(front.body_ender());
    Body::boxed(Ended { body, before_cut, last_byte: None, length, record, stage })
}

struct Ended {
    body: Body,
    /// Over HTTP/2, how many more bytes come before the cut.
    before_cut: Option<usize>,
    /// hyper's HTTP/2 server takes a chunk only when the window has room, and a
    /// reset discards what it has taken but not sent. So the last byte goes
    /// alone: once that is taken, nothing before it is held up.
    last_byte: Option<Bytes>,
    length: Length,
    record: Arc<Record>,
    stage: Stage,
}

enum Stage {
    Flowing(BodyEnder),
    Ending(Ending),
    Over,
}

impl Ended {
    fn poll_flow(&mut self, cx: &mut Context<'_>) -> Polled {
        if let Some(last) = self.last_byte.take() {
            return Poll::Ready(Some(Ok(Frame::data(last))));
        }
        let mut item = ready!(self.body.poll_next(cx));
        let chunk = item.as_mut().and_then(|item| item.as_mut().ok()?.data_mut());
        if let (Some(chunk), Some(left)) = (chunk, &mut self.before_cut) {
            *left = left.saturating_sub(chunk.len());
            if *left == 0 && chunk.len() > 1 {
                self.last_byte = Some(chunk.split_off(chunk.len() - 1));
            }
        }
        Poll::Ready(item)
    }
}

impl http_body::Body for Ended {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if matches!(self.stage, Stage::Flowing(_)) {
            let cause = match ready!(self.poll_flow(cx)) {
                Some(Err(cause)) => cause,
                item => return Poll::Ready(item),
            };
            if let Some(fault) = cause.downcast_ref() {
                self.record.cut.get_or_init(|| *fault);
            }
            if let Stage::Flowing(body_ender) = std::mem::replace(&mut self.stage, Stage::Over) {
                self.stage = Stage::Ending(body_ender(cause, self.length));
            }
        }
        let Stage::Ending(ending) = &mut self.stage else {
            return Poll::Ready(None);
        };
        let end = ready!(ending.as_mut().poll(cx));
        self.stage = Stage::Over;
        Poll::Ready(end.err().map(Err))
    }

    fn is_end_stream(&self) -> bool {
        match self.stage {
            Stage::Flowing(_) => self.last_byte.is_none() && self.body.is_end_stream(),
            Stage::Ending(_) => false,
            Stage::Over => true,
        }
    }

    fn size_hint(&self) -> SizeHint {
        hint_plus(&self.body.size_hint(), self.last_byte.as_ref().map_or(0, Bytes::len))
    }
}
