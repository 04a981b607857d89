//! Lets a request end its connection, once all that came before is written.
//!
//! hyper owns the socket while it serves, and offers no way to break the protocol. So
//! the socket is lent to it, and taken back by dropping hyper's connection.

use crate::error::BoxError;
use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::sync::{mpsc, oneshot};

pub(crate) trait Socket: Unpin + Send + 'static {
    type Stream: AsyncRead + AsyncWrite + Unpin + Send;

    fn stream(&mut self) -> &mut Self::Stream;

    /// Closes so that the peer reads a reset, or `cause` if the socket can carry it.
    fn abort(self, cause: Option<BoxError>);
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
pub(super) struct Control(mpsc::UnboundedSender<Command>);

impl Control {
    pub(super) async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        // If the connection is gone, there is nothing left to flush.
        let _ = self.0.send(Command::Flush(done));
        let _ = flushed.await;
    }

    /// Never returns: the caller is dropped with the connection.
    pub(super) async fn end<T>(&self, ending: Ending) -> T {
        let _ = self.0.send(Command::End(ending));
        pending().await
    }
}

pub(super) fn attach<S: Socket>(socket: S) -> (Control, BorrowedSocket<S>, Supervisor<S>) {
    let (control, commands) = mpsc::unbounded_channel();
    let (owner, returned) = oneshot::channel();
    let blocked = Arc::new(AtomicBool::new(false));
    let lent = BorrowedSocket { loan: Some((socket, owner)), blocked: blocked.clone() };
    let supervisor = Supervisor { commands, returned, blocked };
    (Control(control), lent, supervisor)
}

pub(super) struct Supervisor<S> {
    commands: mpsc::UnboundedReceiver<Command>,
    returned: oneshot::Receiver<S>,
    /// Whether hyper's last write had to wait, so that it still holds bytes.
    blocked: Arc<AtomicBool>,
}

impl<S: Socket> Supervisor<S> {
    pub(super) async fn run(mut self, mut connection: impl Future + Unpin) {
        let mut due = Vec::new();
        let ending = poll_fn(|cx| {
            // Commands first: whatever was queued before them is then part of this poll.
            while let Poll::Ready(Some(command)) = self.commands.poll_recv(cx) {
                due.push(command);
            }
            if Pin::new(&mut connection).poll(cx).is_ready() {
                return Poll::Ready(None);
            }
            if !self.blocked.load(Relaxed) {
                for command in due.drain(..) {
                    match command {
                        Command::Flush(done) => drop(done.send(())),
                        Command::End(ending) => return Poll::Ready(Some(ending)),
                    }
                }
            }
            Poll::Pending
        })
        .await;
        drop(connection);

        let (Some(ending), Ok(mut socket)) = (ending, self.returned.try_recv()) else {
            return;
        };
        match ending {
            // An error here means that the connection is already closed.
            Ending::Close(last) => drop(close(socket.stream(), &last).await),
            Ending::Reset(cause) => socket.abort(cause),
        }
    }
}

async fn close(socket: &mut (impl AsyncRead + AsyncWrite + Unpin), last: &[u8]) -> io::Result<u64> {
    socket.write_all(last).await?;
    socket.shutdown().await?;
    // Closing with bytes unread would be a reset.
    tokio::io::copy(socket, &mut tokio::io::sink()).await
}

/// The socket as hyper holds it. Dropping it gives the socket back.
pub(super) struct BorrowedSocket<S> {
    loan: Option<(S, oneshot::Sender<S>)>,
    blocked: Arc<AtomicBool>,
}

impl<S: Socket> BorrowedSocket<S> {
    fn socket(&mut self) -> Pin<&mut S::Stream> {
        Pin::new(self.loan.as_mut().expect("the loan ends only on drop").0.stream())
    }

    fn note<T>(&self, write: Poll<T>) -> Poll<T> {
        self.blocked.store(write.is_pending(), Relaxed);
        write
    }
}

impl<S> Drop for BorrowedSocket<S> {
    fn drop(&mut self) {
        if let Some((socket, owner)) = self.loan.take() {
            // After an upgrade nobody wants it back, and it closes here.
            let _ = owner.send(socket);
        }
    }
}

impl<S: Socket> AsyncRead for BorrowedSocket<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.socket().poll_read(cx, buf)
    }
}

impl<S: Socket> AsyncWrite for BorrowedSocket<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = self.socket().poll_write(cx, buf);
        self.note(write)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let write = self.socket().poll_write_vectored(cx, bufs);
        self.note(write)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket().poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket().poll_shutdown(cx)
    }
}
