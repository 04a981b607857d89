//! A connection's bytes, as hyper reads and writes them.

use super::backlog::Backlog;
#[cfg(feature = "http2")]
use super::go_away::GoAway;
use crate::delivery::ConnectionEnd;
use crate::error::BoxError;
use crate::system::sync::lock;
use futures_util::future::BoxFuture;
use std::io;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};

pub(crate) trait Socket: Unpin + Send + 'static {
    type Stream: AsyncRead + AsyncWrite + Unpin + Send;

    fn stream(&mut self) -> &mut Self::Stream;

    /// Ready once the client has closed its end, wholly or by half.
    fn poll_closed(&mut self, _: &mut Context<'_>) -> Poll<Closed> {
        Poll::Pending
    }

    /// Makes a client that has gone answer with a reset, and adds nothing to the stream.
    fn nudge(&mut self) {}

    /// Ends when a connection that is closed for sending is reset.
    fn reset(&self) -> BoxFuture<'static, ()> {
        Box::pin(std::future::pending())
    }

    /// Closes so that the peer reads a reset, or `cause` if the socket can carry it.
    fn abort(self, cause: Option<BoxError>);
}

#[derive(PartialEq)]
pub(crate) enum Closed {
    Wholly,
    /// It sends no more. Only a write shows whether it still reads.
    #[cfg_attr(not(feature = "server"), expect(dead_code))]
    ForSending,
}

#[derive(Default)]
pub(super) struct Flags {
    /// An HTTP/1 request has come, and hyper has no response to it yet.
    pub(super) awaiting_head: AtomicBool,
    /// hyper's last write had to wait, so it still holds bytes.
    pub(super) blocked: AtomicBool,
    /// The `H` of the next `HTTP/1.1` has been sent already.
    pub(super) sent_first_byte: AtomicBool,
    pub(super) backlog: Arc<Backlog>,
    pub(super) end: Arc<ConnectionEnd>,
    #[cfg(feature = "http2")]
    pub(super) go_away: GoAway,
    #[cfg(feature = "http2")]
    pub(super) refused: Mutex<super::refused::Refused>,
}

pub(crate) async fn close(
    socket: &mut (impl AsyncRead + AsyncWrite + Unpin),
    last: &[u8],
) -> io::Result<u64> {
    socket.write_all(last).await?;
    socket.shutdown().await?;
    // Closing with bytes unread would be a reset.
    tokio::io::copy(socket, &mut tokio::io::sink()).await
}

/// The socket as hyper holds it.
pub(super) struct SharedSocket<S> {
    pub(super) socket: Arc<Mutex<S>>,
    pub(super) flags: Arc<Flags>,
}

impl<S: Socket> SharedSocket<S> {
    /// `done` is the result if all is written.
    fn write_with<T>(
        &self,
        done: T,
        write: impl FnOnce(Pin<&mut S::Stream>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let written = write(Pin::new(lock(&self.socket).stream()));
        self.flags.blocked.store(written.is_pending(), Relaxed);
        match ready!(written).inspect_err(|_| self.flags.end.by_failed_write()) {
            Err(_) if self.flags.backlog.hide_failed_write() => Poll::Ready(Ok(done)),
            written => Poll::Ready(written),
        }
    }
}

impl<S: Socket> AsyncRead for SharedSocket<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let room = buf.remaining();
        let read = Pin::new(lock(&self.socket).stream()).poll_read(cx, buf);
        #[cfg(feature = "http2")]
        lock(&self.flags.refused).note_read(&buf.filled()[buf.capacity() - room..]);
        // Many clients end TLS with no close_notify. HTTP's own framing shows whether anything is cut.
        let read = ready!(read).or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Ok(()),
            _ => Err(error),
        });
        if buf.remaining() < room {
            self.flags.backlog.note_progress();
        } else if room > 0 {
            #[cfg(feature = "http2")]
            lock(&self.flags.refused).note_end();
            ready!(self.flags.backlog.poll_end(cx));
        }
        Poll::Ready(read)
    }
}

impl<S: Socket> AsyncWrite for SharedSocket<S> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[io::IoSlice::new(buf)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.flags.sent_first_byte.load(Relaxed) && bufs.iter().any(|buf| !buf.is_empty()) {
            self.flags.sent_first_byte.store(false, Relaxed);
            return Poll::Ready(Ok(1));
        }
        #[cfg(feature = "http2")]
        if self.flags.go_away.has_begun() {
            let bytes = bufs.iter().find(|buf| !buf.is_empty()).map_or(&[][..], |buf| buf);
            return self.write_with(bytes.len(), |stream| {
                self.flags.go_away.poll_write(stream, cx, bytes)
            });
        }
        let length = bufs.iter().map(|buf| buf.len()).sum();
        self.write_with(length, |stream| stream.poll_write_vectored(cx, bufs))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.write_with((), |stream| stream.poll_flush(cx))
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(lock(&self.socket).stream()).poll_shutdown(cx)
    }
}
