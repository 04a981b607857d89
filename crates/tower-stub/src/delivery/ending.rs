//! The end of a body, which closes its exchange. The front ends one that has failed, with hyper's
//! error or with the connection's bytes.

use super::cut::Cut;
use super::front::{BodyEnder, Ending, Front};
use super::open::OpenExchange;
use crate::body::{Body, Length, Polled, hint_plus};
use crate::error::BoxError;
use crate::network::fault::BodyFault;
use crate::request::Record;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// `cut` has been applied to `body`, and `length` is what its head says.
pub(super) fn apply(
    body: Body,
    cut: Cut,
    length: Length,
    record: Arc<Record>,
    open: Option<OpenExchange>,
    front: &impl Front,
) -> Body {
    let before_cut = cut.filter(|_| record.connection.http2).map(|(bytes, _)| bytes);
    let before_end = before_cut.or(body.whole().map(|bytes| bytes.len()));
    let stage = Stage::Flowing(front.body_ender());
    Body::boxed(Ended { body, before_end, last_byte: None, length, record, open, stage })
}

/// Only the client can end a body that has met this.
pub(super) fn is_stall(cause: &BoxError) -> bool {
    cause.downcast_ref() == Some(&BodyFault::Stall)
}

struct Ended {
    body: Body,
    /// How many more bytes come before a cut over HTTP/2, or before the end of one long chunk.
    before_end: Option<usize>,
    /// hyper's server takes a chunk of any size when it has room for some, and an HTTP/2 reset
    /// discards what it has taken but not sent. So the last byte goes alone: once that is taken,
    /// nothing before it is held up.
    last_byte: Option<Bytes>,
    length: Length,
    record: Arc<Record>,
    open: Option<OpenExchange>,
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
        if let (Some(chunk), Some(left)) = (chunk, &mut self.before_end) {
            *left = left.saturating_sub(chunk.len());
            if *left == 0 && chunk.len() > 1 {
                self.last_byte = Some(chunk.split_off(chunk.len() - 1));
            }
        }
        Poll::Ready(item)
    }

    /// Readers that trust a length, `is_end_stream` or trailers never poll again.
    fn is_last(&self, item: &Option<Result<Frame<Bytes>, BoxError>>) -> bool {
        match item {
            Some(Ok(frame)) if frame.is_data() => {
                self.is_end_stream() || self.size_hint().exact() == Some(0)
            }
            Some(Err(cause)) => !is_stall(cause),
            _ => true,
        }
    }
}

impl http_body::Body for Ended {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if matches!(self.stage, Stage::Flowing(_)) {
            let item = ready!(self.poll_flow(cx));
            if self.open.is_some() && self.is_last(&item) {
                self.open.take().into_iter().for_each(OpenExchange::finish);
            }
            let cause = match item {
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
