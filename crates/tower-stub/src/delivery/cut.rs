//! Bodies that break off.

use super::front::{BodyEnder, Ending, Front};
use crate::body::{Body, Length, Polled};
use crate::engine::Plan;
use crate::error::BoxError;
use crate::network::fault::BodyFault;
use crate::network::{Effect, Phase};
use crate::reply::Reply;
use crate::request::Record;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::BodyExt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// How many bytes to deliver, and the fault that follows them.
pub(super) type Cut = Option<(usize, BodyFault)>;

/// The earlier of the reply's cut and the network's.
pub(super) fn first(plan: &Plan<'_>, reply: &Reply) -> Cut {
    let own = reply.extras.as_ref().and_then(|extras| extras.cut);
    let others = plan.effects(Phase::Body).filter_map(|effect| match effect {
        Effect::Cut(bytes, fault) => Some((bytes, fault)),
        _ => None,
    });
    own.into_iter().chain(others).min_by_key(|(bytes, _)| *bytes)
}

/// Adds `fault` in the middle of a body, or after its first chunk if its length is not known.
pub(super) fn part_way(body: Body, cut: Cut, fault: BodyFault) -> (Body, Cut) {
    if let Some(length) = body.size_hint().exact() {
        let cuts = cut.into_iter().chain([((length / 2) as usize, fault)]);
        return (body, cuts.min_by_key(|(bytes, _)| *bytes));
    }
    let frames = futures_util::stream::try_unfold(Some(body), move |body| async move {
        let mut body = body.ok_or(fault)?;
        let chunk = body.frame().await.ok_or(fault)??.into_data().map_err(|_| fault)?;
        let length = if body.is_end_stream() { chunk.len() / 2 } else { chunk.len() };
        Ok::<_, BoxError>(Some((chunk.slice(..length), None)))
    });
    (Body::from_stream(frames), cut)
}

pub(super) fn apply(
    body: Body,
    cut: Cut,
    length: Length,
    record: Arc<Record>,
    front: &impl Front,
) -> Body {
    if body.is_end_stream() && (cut.is_none() || body.size_hint().exact().is_some()) {
        return body;
    }
    // A cut after the announced length has no effect, as over TCP.
    let harms =
        |(bytes, _): &(usize, _)| body.size_hint().exact().is_none_or(|all| (*bytes as u64) < all);
    let (cut, stage) = (cut.filter(harms), Stage::Flowing(front.body_ender()));
    Body::boxed(CutBody { body, cut, last_byte: None, length, record, stage })
}

struct CutBody {
    body: Body,
    /// How many more bytes to deliver, and what follows them.
    cut: Cut,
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

impl CutBody {
    fn poll_flow(&mut self, cx: &mut Context<'_>) -> Polled {
        if let Some(last) = self.last_byte.take() {
            return Poll::Ready(Some(Ok(Frame::data(last))));
        }
        if let Some((0, fault)) = self.cut {
            return Poll::Ready(Some(Err(fault.into())));
        }
        let mut item = ready!(self.body.poll_next(cx));
        let chunk = item.as_mut().and_then(|item| item.as_mut().ok()?.data_mut());
        if let (Some(chunk), Some((left, _))) = (chunk, &mut self.cut) {
            if chunk.len() > *left {
                // The rest is lost, but a client still expects it.
                let lost = Frame::data(chunk.split_off(*left));
                let length = self.body.length();
                self.body = std::mem::take(&mut self.body).after([lost], length);
            }
            *left -= chunk.len();
            if *left == 0 && self.record.connection.http2 && chunk.len() > 1 {
                self.last_byte = Some(chunk.split_off(chunk.len() - 1));
            }
        }
        Poll::Ready(item)
    }
}

impl http_body::Body for CutBody {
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
            Stage::Flowing(_) => !matches!(self.cut, Some((0, _))) && self.body.is_end_stream(),
            Stage::Ending(_) => false,
            Stage::Over => true,
        }
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
