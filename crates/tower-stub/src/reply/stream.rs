//! Bodies that arrive piece by piece.

use super::argument::IntoBytes;
use super::{Pieces, Reply, Source};
use crate::body::Body;
use crate::error::{Advice, BoxError, Error, ErrorKind};
use crate::network::fault::BodyFault;
use crate::system::sync::lock;
use bytes::Bytes;
use futures_core::Stream;
use http::HeaderMap;
use http_body::Frame;
use http_body_util::StreamBody;
use std::sync::{Arc, Mutex};
use tokio::sync::mpsc;

/// # Streamed bodies
///
/// These have status 200, and no content type or length unless you add the header.
/// A `content-length` then acts as over TCP: it is the body's size hint, the client reads no
/// further, and a body that ends sooner meets [`BodyFault::Close`].
impl Reply {
    /// A body of these chunks. Space them out with [`chunk_delay`](Self::chunk_delay).
    pub fn chunks<C: Into<Bytes>>(chunks: impl IntoIterator<Item = C>) -> Self {
        Self::streamed(Pieces::Fixed(chunks.into_iter().map(Into::into).collect()))
    }

    /// A body from the stream that `make` returns for each request. It runs
    /// ahead of the client by no more than a connection's buffer, so it can be of any size.
    ///
    /// `make` runs when the head is sent, so the stream's timers start after any delay. To act on a
    /// request before that, give this reply from [`from_request`](Self::from_request).
    ///
    /// The client gets the stream's error, except that a [`BodyFault`] becomes hyper's error for it.
    pub fn stream<S, D, E>(make: impl Fn() -> S + Send + Sync + 'static) -> Self
    where
        S: Stream<Item = Result<D, E>> + Send + 'static,
        D: Into<Bytes> + 'static,
        E: Into<BoxError> + 'static,
    {
        Self::streamed(Pieces::Live(Arc::new(move || Ok(Body::from_stream(make())))))
    }

    /// Any body, for one request. A second request fails with an [`Error`].
    pub fn once<B>(body: B) -> Self
    where
        B: http_body::Body + Send + 'static,
        B::Error: Into<BoxError>,
    {
        let body = Mutex::new(Some(Body::new(body)));
        Self::streamed(Pieces::Live(Arc::new(move || {
            let used = "this reply's body can be sent once, and an earlier request took it";
            let error = || Error::new(ErrorKind::Reply, used).advise(Advice::GiveMoreReplies);
            lock(&body).take().ok_or_else(error)
        })))
    }

    /// A body that the test feeds chunk by chunk, for one request.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), tower_stub::BoxError> {
    /// # use tower::ServiceExt;
    /// # use tower_stub::{Reply, Stub, StubLayer};
    /// let stubs = StubLayer::new();
    /// let (feed, reply) = Reply::channel();
    /// stubs.add(Stub::get("/").reply(reply));
    ///
    /// let response = stubs.service().oneshot(http::Request::new(String::new())).await?;
    /// feed.send("one, ")?;
    /// feed.send("two")?;
    /// drop(feed);
    /// assert_eq!(response.into_body().into_text().await?, "one, two");
    /// # Ok(()) }
    /// ```
    pub fn channel() -> (BodySender, Self) {
        let (sender, mut frames) = mpsc::unbounded_channel();
        let frames = futures_util::stream::poll_fn(move |cx| frames.poll_recv(cx));
        (BodySender(sender), Self::once(StreamBody::new(frames)))
    }

    fn streamed(pieces: Pieces) -> Self {
        Self::of(Source::Stream(pieces), None)
    }
}

/// Feeds the body of a [`Reply::channel`]. Dropping it ends the body.
///
/// Sending never waits, and may begin before the request. It fails once the
/// client has dropped the body.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let (stubs, (feed, reply)) = (StubLayer::new(), Reply::channel());
/// stubs.add(Stub::all().reply(reply));
/// let response = stubs.service().oneshot(http::Request::new(Body::empty())).await?;
/// feed.send("Mochi")?;
/// drop(feed);
/// assert_eq!(response.into_body().into_text().await?, "Mochi");
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct BodySender(mpsc::UnboundedSender<Result<Frame<Bytes>, BodyFault>>);

impl BodySender {
    /// Sends one chunk.
    pub fn send<K>(&self, chunk: impl IntoBytes<K>) -> Result<(), Error> {
        self.push(Ok(Frame::data(chunk.into_bytes())))
    }

    /// Ends the body with trailers.
    pub fn finish(self, trailers: HeaderMap) -> Result<(), Error> {
        self.push(Ok(Frame::trailers(trailers)))
    }

    /// Ends the body with a fault.
    pub fn cut(self, fault: BodyFault) -> Result<(), Error> {
        self.push(Err(fault))
    }

    /// Whether the client has dropped the body.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    fn push(&self, item: Result<Frame<Bytes>, BodyFault>) -> Result<(), Error> {
        let gone = |_| Error::new(ErrorKind::Reply, "cannot send: the response body was dropped");
        self.0.send(item).map_err(gone)
    }
}
