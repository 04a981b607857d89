//! Lets a request end its connection, once all that came before is written.
//!
//! hyper owns the socket while it serves, and offers no way to break the protocol. So the
//! socket is shared with it, and taken back by dropping hyper's connection.

#[cfg(feature = "http2")]
use super::go_away::GoAway;
use crate::error::BoxError;
use crate::system::sync::lock;
use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::sync::{mpsc, oneshot};

pub(crate) trait Socket: Unpin + Send + 'static {
    type Stream: AsyncRead + AsyncWrite + Unpin + Send;

    /// Whether a client that has stopped sending may still be reading. If not, hyper ends the
    /// connection at the end of its input.
    const HALF_CLOSES: bool = true;

    fn stream(&mut self) -> &mut Self::Stream;

    /// Ready once the client has closed its end, wholly or by half.
    fn poll_closed(&mut self, _: &mut Context<'_>) -> Poll<Closed> {
        Poll::Pending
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

pub(crate) enum Ending {
    /// Sends these last bytes, and closes in good order.
    Close(Vec<u8>),
    /// Resets the connection. One in memory hands the client this cause instead.
    Reset(Option<BoxError>),
}

enum Command {
    Flush(oneshot::Sender<()>),
    End(Ending),
}

#[derive(Clone)]
pub(super) struct Control {
    commands: mpsc::UnboundedSender<Command>,
    flags: Arc<Flags>,
}

#[derive(Default)]
struct Flags {
    /// An HTTP/1 request has come, and hyper has no response to it yet.
    awaiting_head: AtomicBool,
    /// hyper's last write had to wait, so it still holds bytes.
    blocked: AtomicBool,
    /// The `H` of the next `HTTP/1.1` has been sent already.
    sent_first_byte: AtomicBool,
    #[cfg(feature = "http2")]
    go_away: GoAway,
}

impl Control {
    #[cfg(feature = "http2")]
    pub(super) fn go_away(&self) -> &GoAway {
        &self.flags.go_away
    }

    pub(super) async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        // If the connection is gone, there is nothing left to flush.
        let _ = self.commands.send(Command::Flush(done));
        let _ = flushed.await;
    }

    /// Never returns: the caller is dropped with the connection.
    pub(super) async fn end<T>(&self, ending: Ending) -> T {
        let _ = self.commands.send(Command::End(ending));
        pending().await
    }

    /// Awaits the response to an HTTP/1 request.
    pub(super) async fn await_head<T>(&self, head: impl Future<Output = T>) -> T {
        self.flags.awaiting_head.store(true, Relaxed);
        let head = head.await;
        self.flags.awaiting_head.store(false, Relaxed);
        head
    }
}

pub(super) fn attach<S: Socket>(socket: S) -> (Control, SharedSocket<S>, Supervisor<S>) {
    let (sender, commands) = mpsc::unbounded_channel();
    let (socket, flags) = (Arc::new(Mutex::new(socket)), Arc::<Flags>::default());
    let shared = || SharedSocket { socket: socket.clone(), flags: flags.clone() };
    let control = Control { commands: sender, flags: flags.clone() };
    (control, shared(), Supervisor { commands, shared: shared() })
}

pub(super) struct Supervisor<S> {
    commands: mpsc::UnboundedReceiver<Command>,
    shared: SharedSocket<S>,
}

enum Stop<T> {
    Finished(T),
    ClientGone,
    Ended(Ending),
}

impl<S: Socket> Supervisor<S> {
    /// Returns hyper's result, unless the client went away or a request ended the connection.
    pub(super) async fn run<C: Future + Unpin>(mut self, mut connection: C) -> Option<C::Output> {
        let mut due = Vec::new();
        let stop = poll_fn(|cx| {
            // Commands first: whatever was queued before them is then part of this poll.
            while let Poll::Ready(Some(command)) = self.commands.poll_recv(cx) {
                due.push(command);
            }
            if let Poll::Ready(result) = Pin::new(&mut connection).poll(cx) {
                return Poll::Ready(Stop::Finished(result));
            }
            if self.shared.flags.blocked.load(Relaxed) {
                return Poll::Pending;
            }
            for command in due.drain(..) {
                match command {
                    Command::Flush(done) => drop(done.send(())),
                    Command::End(ending) => return Poll::Ready(Stop::Ended(ending)),
                }
            }
            self.poll_client_gone(cx).map(|()| Stop::ClientGone)
        })
        .await;
        drop(connection);

        let ending = match stop {
            Stop::Finished(result) => return Some(result),
            Stop::ClientGone => return None,
            Stop::Ended(ending) => ending,
        };
        let mut socket = Arc::into_inner(self.shared.socket)?.into_inner().ok()?;
        match ending {
            // An error here means that the connection is already closed.
            Ending::Close(last) => drop(close(socket.stream(), &last).await),
            Ending::Reset(cause) => socket.abort(cause),
        }
        None
    }

    /// Over TCP, a client that gave up looks like one that only finished sending. Every response
    /// begins with `H`, so that is sent early: a client that has gone answers it with a reset.
    fn poll_client_gone(&self, cx: &mut Context<'_>) -> Poll<()> {
        let (mut socket, flags) = (lock(&self.shared.socket), &self.shared.flags);
        if ready!(socket.poll_closed(cx)) == Closed::Wholly {
            return Poll::Ready(());
        }
        if flags.awaiting_head.load(Relaxed) && !flags.sent_first_byte.load(Relaxed) {
            let is_sent = ready!(Pin::new(socket.stream()).poll_write(cx, b"H")).is_ok();
            flags.sent_first_byte.store(is_sent, Relaxed);
            if !is_sent || socket.poll_closed(cx) == Poll::Ready(Closed::Wholly) {
                return Poll::Ready(());
            }
        }
        Poll::Pending
    }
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
    socket: Arc<Mutex<S>>,
    flags: Arc<Flags>,
}

impl<S: Socket> SharedSocket<S> {
    fn note_blocked<T>(&self, write: impl FnOnce(Pin<&mut S::Stream>) -> Poll<T>) -> Poll<T> {
        let written = write(Pin::new(lock(&self.socket).stream()));
        self.flags.blocked.store(written.is_pending(), Relaxed);
        written
    }
}

impl<S: Socket> AsyncRead for SharedSocket<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(lock(&self.socket).stream()).poll_read(cx, buf)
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
            return self.note_blocked(|stream| self.flags.go_away.poll_write(stream, cx, bytes));
        }
        self.note_blocked(|stream| stream.poll_write_vectored(cx, bufs))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.note_blocked(|stream| stream.poll_flush(cx))
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(lock(&self.socket).stream()).poll_shutdown(cx)
    }
}
