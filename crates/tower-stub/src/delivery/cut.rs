//! Bodies that break off.

use crate::body::{Body, Polled};
use crate::engine::Plan;
use crate::error::BoxError;
use crate::network::fault::BodyFault;
use crate::network::{Effect, Phase};
use crate::reply::Reply;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::BodyExt;
use std::pin::Pin;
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

/// Leaves out a cut that does no harm: as over TCP, one after the announced length.
pub(super) fn harmful(body: &Body, cut: Cut) -> Cut {
    let all = body.size_hint().exact();
    cut.filter(|(bytes, _)| all.is_none_or(|all| (*bytes as u64) < all))
}

/// The body as far as the cut, and then the fault as its error.
pub(super) fn apply(body: Body, cut: Cut) -> Body {
    match cut {
        Some((left, fault)) => Body::boxed(CutBody { body, left, fault }),
        None => body,
    }
}

struct CutBody {
    body: Body,
    left: usize,
    fault: BodyFault,
}

impl http_body::Body for CutBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        if this.left == 0 {
            return Poll::Ready(Some(Err(this.fault.into())));
        }
        let mut item = ready!(this.body.poll_next(cx));
        if let Some(chunk) = item.as_mut().and_then(|item| item.as_mut().ok()?.data_mut()) {
            if chunk.len() > this.left {
                // The rest is lost, but a client still expects it.
                let (lost, length) = (Frame::data(chunk.split_off(this.left)), this.body.length());
                this.body = std::mem::take(&mut this.body).after([lost], length);
            }
            this.left -= chunk.len();
        }
        Poll::Ready(item)
    }

    fn is_end_stream(&self) -> bool {
        self.left > 0 && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
