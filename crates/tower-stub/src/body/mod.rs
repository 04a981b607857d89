//! The one body type of responses and forwarded requests.

mod ahead;
mod collected;
mod length;
pub(crate) mod limits;
mod watch;

pub(crate) use self::ahead::{BUFFER_BYTES, Size};
pub(crate) use self::collected::Collected;
pub(crate) use self::length::{EndsAt, content_length};
pub(crate) use self::watch::{End, Watcher};

use crate::error::BoxError;
use crate::system::sync::lock;
use bytes::{Buf, Bytes};
use futures_core::Stream;
use futures_util::TryStreamExt;
use http_body::{Frame, SizeHint};
use http_body_util::{BodyExt, StreamBody};
use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};

pub(crate) type Polled = Poll<Option<Result<Frame<Bytes>, BoxError>>>;
type Erased = Pin<Box<dyn http_body::Body<Data = Bytes, Error = BoxError> + Send>>;

/// The body of every response from the layer, and of every request that it forwards.
///
/// It is `Send + Sync + Unpin + Default` whatever it wraps, and it shares bytes
/// rather than copying them. Once it has ended, it stays ended.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// assert_eq!(Body::from("Mochi").into_text().await?, "Mochi");
/// # Ok(()) }
/// ```
pub struct Body(Kind);

enum Kind {
    Whole(Bytes),
    // The mutex only makes the box `Sync`. Polling has `&mut`, and never locks.
    Streamed(Mutex<Erased>),
}

/// Whether a message announces the length of its body.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Length {
    Known,
    Unknown,
}

impl Length {
    pub(crate) fn known_if(is_known: bool) -> Self {
        if is_known { Self::Known } else { Self::Unknown }
    }
}

impl Body {
    /// Wraps any other body.
    pub fn new<B>(body: B) -> Self
    where
        B: http_body::Body + Send + 'static,
        B::Error: Into<BoxError>,
    {
        if body.is_end_stream() {
            return Self::empty();
        }
        let mut body = Some(body);
        if let Some(ours) = (&mut body as &mut dyn Any).downcast_mut::<Option<Self>>() {
            return ours.take().unwrap_or_default();
        }
        body.map_or_else(Self::empty, |body| {
            Self::boxed(Foreign { body: Box::pin(body), has_ended: false })
        })
    }

    /// A body with no bytes.
    pub const fn empty() -> Self {
        Self(Kind::Whole(Bytes::new()))
    }

    /// A body of unknown length that yields the stream's chunks.
    pub fn from_stream<S, D, E>(chunks: S) -> Self
    where
        S: Stream<Item = Result<D, E>> + Send + 'static,
        D: Into<Bytes> + 'static,
        E: Into<BoxError> + 'static,
    {
        Self::new(StreamBody::new(chunks.map_ok(|chunk| Frame::data(chunk.into()))))
    }

    /// A copy, unless the body streams. With it, a retry beneath the layer can resend a request.
    pub fn try_clone(&self) -> Option<Self> {
        self.whole().map(Self::from)
    }

    /// Reads the body to its end.
    pub async fn into_bytes(self) -> Result<Bytes, BoxError> {
        Ok(self.collect().await?.to_bytes())
    }

    /// Reads the body to its end, as UTF-8.
    pub async fn into_text(self) -> Result<String, BoxError> {
        Ok(String::from_utf8(self.into_bytes().await?.into())?)
    }

    /// Boxes one of our own adapters, whose types need no conversion.
    pub(crate) fn boxed<B>(body: B) -> Self
    where
        B: http_body::Body<Data = Bytes, Error = BoxError> + Send + 'static,
    {
        Self(Kind::Streamed(Mutex::new(Box::pin(body))))
    }

    /// Yields `frames`, then `self`.
    pub(crate) fn after(
        self,
        frames: impl IntoIterator<Item = Frame<Bytes>>,
        length: Length,
    ) -> Self {
        let is_empty = |frame: &Frame<Bytes>| frame.data_ref().is_some_and(Bytes::is_empty);
        let frames = frames.into_iter().filter(|frame| !is_empty(frame)).collect();
        Self::boxed(Prefixed { frames, rest: self, length })
    }

    pub(crate) fn without_length(self) -> Self {
        self.after([], Length::Unknown)
    }

    pub(crate) fn length(&self) -> Length {
        Length::known_if(http_body::Body::size_hint(self).exact().is_some())
    }

    /// Reads this body through `poll`, which must not change its length.
    pub(crate) fn poll_with(
        self,
        poll: impl FnMut(&mut Self, &mut Context<'_>) -> Polled + Send + Unpin + 'static,
    ) -> Self {
        Self::boxed(PollWith { body: self, poll })
    }

    /// Leaves out the frames that are `unwanted`. It yields now and then, since they may never end.
    pub(crate) fn skipping(self, unwanted: fn(&Frame<Bytes>) -> bool) -> Self {
        const FRAMES_A_POLL: usize = 256;
        self.poll_with(move |body, cx| {
            for _ in 0..FRAMES_A_POLL {
                match ready!(body.poll_next(cx)) {
                    Some(Ok(frame)) if unwanted(&frame) => {}
                    item => return Poll::Ready(item),
                }
            }
            cx.waker().wake_by_ref();
            Poll::Pending
        })
    }

    /// The bytes, if they are all at hand.
    pub(crate) fn whole(&self) -> Option<Bytes> {
        match &self.0 {
            Kind::Whole(bytes) => Some(bytes.clone()),
            Kind::Streamed(_) => None,
        }
    }

    pub(crate) fn poll_next(&mut self, cx: &mut Context<'_>) -> Polled {
        match &mut self.0 {
            Kind::Whole(bytes) if bytes.is_empty() => Poll::Ready(None),
            Kind::Whole(bytes) => Poll::Ready(Some(Ok(Frame::data(std::mem::take(bytes))))),
            Kind::Streamed(body) => {
                let body = body.get_mut().unwrap_or_else(PoisonError::into_inner);
                body.as_mut().poll_frame(cx)
            }
        }
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        self.get_mut().poll_next(cx)
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Kind::Whole(bytes) => bytes.is_empty(),
            Kind::Streamed(body) => lock(body).is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Kind::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Kind::Streamed(body) => lock(body).size_hint(),
        }
    }
}

impl Default for Body {
    fn default() -> Self {
        Self::empty()
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match http_body::Body::size_hint(self).exact() {
            Some(length) => write!(f, "Body({length} bytes)"),
            None => f.write_str("Body(streamed)"),
        }
    }
}

macro_rules! from_bytes {
    ($($source:ty),*) => {$(
        impl From<$source> for Body {
            fn from(bytes: $source) -> Self {
                Self(Kind::Whole(bytes.into()))
            }
        }
    )*};
}
from_bytes!(Bytes, String, Vec<u8>, &'static str, &'static [u8]);

macro_rules! copy_bytes {
    ($($source:ty),*) => {$(
        impl From<$source> for Body {
            fn from(bytes: $source) -> Self {
                Bytes::copy_from_slice(bytes.as_ref()).into()
            }
        }
    )*};
}
copy_bytes!(&String, &Vec<u8>);

impl<const N: usize> From<&[u8; N]> for Body {
    fn from(bytes: &[u8; N]) -> Self {
        Bytes::copy_from_slice(bytes).into()
    }
}

/// Widens a hint by bytes that an adapter has taken from its source and still holds. As on a
/// connection, a size is exact or unknown.
pub(crate) fn hint_plus(hint: &SizeHint, held: usize) -> SizeHint {
    let exact = hint.exact().map(|rest| rest.saturating_add(held as u64));
    exact.map_or_else(SizeHint::new, SizeHint::with_exact)
}

/// Converts another crate's body to our data and error types.
struct Foreign<B> {
    body: Pin<Box<B>>,
    /// A stream may panic if it is polled after its end.
    has_ended: bool,
}

impl<B> http_body::Body for Foreign<B>
where
    B: http_body::Body,
    B::Error: Into<BoxError>,
{
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if self.has_ended {
            return Poll::Ready(None);
        }
        let polled = self.body.as_mut().poll_frame(cx);
        self.has_ended = matches!(polled, Poll::Ready(None));
        polled
            .map_ok(|frame| frame.map_data(|mut data| data.copy_to_bytes(data.remaining())))
            .map_err(Into::into)
    }

    fn is_end_stream(&self) -> bool {
        self.has_ended || self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

struct PollWith<F> {
    body: Body,
    poll: F,
}

impl<F: FnMut(&mut Body, &mut Context<'_>) -> Polled + Unpin> http_body::Body for PollWith<F> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let Self { body, poll } = self.get_mut();
        poll(body, cx)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

struct Prefixed {
    frames: VecDeque<Frame<Bytes>>,
    rest: Body,
    length: Length,
}

impl http_body::Body for Prefixed {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        match self.frames.pop_front() {
            Some(frame) => Poll::Ready(Some(Ok(frame))),
            None => self.rest.poll_next(cx),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.frames.is_empty() && self.rest.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        if self.length == Length::Unknown {
            return SizeHint::new();
        }
        let held = self.frames.iter().filter_map(Frame::data_ref);
        hint_plus(&self.rest.size_hint(), held.map(Bytes::len).sum())
    }
}
