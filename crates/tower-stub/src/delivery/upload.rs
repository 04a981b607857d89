//! Request bodies: read for matchers, and passed on whole afterwards.

use crate::body::{Body, Collected, End, Length, Watcher};
use crate::engine::Engine;
use crate::error::BoxError;
use crate::request::{Content, RecordedRequest};
use crate::system::budget::Budget;
use bytes::Bytes;
use futures_util::stream;
use http::HeaderMap;
use http_body::{Body as _, Frame};
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// A request body, split into what has been read and the rest.
#[derive(Default)]
pub(super) struct Upload {
    read: Collected,
    trailers: Option<Arc<HeaderMap>>,
    /// `None` once it has ended or failed.
    rest: Option<Body>,
    failed: bool,
    length: Option<u64>,
    /// Its `content-length` is not its exact size, so it has to be sent to see how it ends.
    is_misstated: bool,
    budget: Budget,
}

impl Upload {
    pub(super) fn new(body: Body, stated_length: Option<u64>) -> Self {
        let length = body.size_hint().exact();
        let is_misstated = stated_length.is_some() && stated_length != length;
        let rest = (!body.is_end_stream() || is_misstated).then_some(body);
        Self { length, is_misstated, rest, ..Self::default() }
    }

    pub(super) fn is_done(&self) -> bool {
        self.rest.is_none() && !self.failed
    }

    /// Takes the body if it is fixed bytes, and says whether it was. Other crates' bodies show
    /// that only by an exact size, and by giving all of it at the first poll.
    pub(super) fn take_fixed(&mut self, cx: &mut Context<'_>, limit: usize) -> bool {
        let may_be_fixed = !self.is_misstated && self.length.is_some_and(|all| all <= limit as u64);
        let Some(rest) = self.rest.as_mut().filter(|_| may_be_fixed) else {
            return false;
        };
        let Poll::Ready(item) = rest.poll_next(cx) else {
            return false;
        };
        self.rest = match item.map(|item| item.map(Frame::into_data)) {
            Some(Ok(Ok(chunk))) if rest.is_end_stream() => {
                self.read.push(chunk);
                None
            }
            None => None,
            // Anything else is put back, to be read in its own phase.
            Some(Ok(frame)) => {
                let frame = frame.map_or_else(|trailers| trailers, Frame::data);
                Some(std::mem::take(rest).after([frame], Length::Known))
            }
            Some(Err(error)) => Some(Body::from_stream(stream::iter([Err::<Bytes, _>(error)]))),
        };
        self.rest.is_none()
    }

    /// From now on the body comes through `way`, from its first byte.
    pub(super) fn send_through(&mut self, way: impl FnOnce(Body) -> Body) {
        self.rest = Some(way(self.rewind()));
        self.read = Collected::default();
    }

    fn poll_step(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        let Some(rest) = &mut self.rest else {
            return Poll::Ready(Ok(()));
        };
        match ready!(self.budget.poll(cx, |cx| rest.poll_next(cx)))
            .map(|item| item.map(Frame::into_data))
        {
            Some(Ok(Ok(chunk))) => {
                self.read.push(chunk);
                self.rest.take_if(|rest| rest.is_end_stream());
            }
            Some(Ok(Err(frame))) => {
                self.trailers = frame.into_trailers().ok().map(Arc::new);
                self.rest = None;
            }
            Some(Err(error)) => {
                (self.rest, self.failed) = (None, true);
                return Poll::Ready(Err(error));
            }
            None => self.rest = None,
        }
        Poll::Ready(Ok(()))
    }

    /// Reads to the end. It is not done afterwards if the body is over `limit`.
    pub(super) fn poll_all(
        &mut self,
        cx: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<(), BoxError>> {
        self.failed |= self.length.is_some_and(|length| length > limit as u64);
        while self.rest.is_some() && !self.failed {
            ready!(self.poll_step(cx))?;
            self.failed = self.read.len() > limit;
        }
        Poll::Ready(Ok(()))
    }

    pub(super) fn content(&mut self) -> Content {
        let mut content = Content::new(self.read.bytes(), self.trailers.clone());
        content.partial = !self.is_done();
        content
    }

    /// The body as it came: the same bytes and trailers, and a length only if it had one.
    pub(super) fn rewind(&mut self) -> Body {
        let read = self.read.bytes();
        let length = Length::known_if(self.length.is_some());
        match (self.rest.take(), self.trailers.take()) {
            (Some(rest), _) if read.is_empty() => rest,
            (None, None) if length == Length::Known || read.is_empty() => read.into(),
            (rest, trailers) => {
                let trailers =
                    trailers.map(|trailers| Frame::trailers(Arc::unwrap_or_clone(trailers)));
                rest.unwrap_or_default()
                    .after([Frame::data(read)].into_iter().chain(trailers), length)
            }
        }
    }
}

/// A request's body, once the engine has decided.
pub(super) struct Taken {
    /// From its first byte, for a reply that passes it on.
    pub(super) body: Body,
    /// What a two-way closure leaves of `body`.
    pub(super) left_over: Option<Body>,
}

impl Taken {
    /// What the reply does not read.
    pub(super) fn rest(&mut self) -> Body {
        self.left_over.take().unwrap_or_else(|| std::mem::take(&mut self.body))
    }
}

/// Lets `body` stream, and gives the journal a copy when it ends.
pub(super) fn copy_to_journal(
    body: Body,
    engine: &Arc<Engine>,
    request: &RecordedRequest,
    number: u64,
) -> Body {
    let settings = &engine.settings();
    if settings.limits.journal_requests == 0 && settings.observer.is_none() {
        return body;
    }
    let (bytes, content) = Default::default();
    body.watch(JournalCopy {
        engine: engine.clone(),
        request: request.clone(),
        number,
        bytes,
        content,
    })
}

struct JournalCopy {
    engine: Arc<Engine>,
    request: RecordedRequest,
    number: u64,
    bytes: Collected,
    content: Content,
}

impl Watcher for JournalCopy {
    fn frame(&mut self, frame: &Frame<Bytes>) {
        match frame.data_ref() {
            Some(chunk) => {
                let limit = self.engine.settings().limits.streamed_copy;
                self.content.partial |= !self.bytes.push_within(chunk, limit);
            }
            None => self.content.trailers = frame.trailers_ref().cloned().map(Arc::new),
        }
    }

    fn end(mut self, end: End<'_>) {
        self.content.bytes = self.bytes.bytes();
        self.content.partial |= !matches!(end, End::Complete);
        self.engine.fill(self.number, &self.request, &self.content);
    }
}
