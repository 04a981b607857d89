//! Lets a request end its connection, once all that came before is written.
//!
//! hyper owns the socket while it serves, and offers no way to break the protocol. So the
//! socket is shared with it, and taken back by dropping hyper's connection.

use super::backlog::Backlog;
#[cfg(feature = "http2")]
use super::go_away::GoAway;
use super::socket::{Closed, Flags, SharedSocket, Socket, close};
use crate::delivery::ConnectionEnd;
use crate::engine::Engine;
use crate::error::BoxError;
use crate::system::sync::lock;
use futures_util::future::BoxFuture;
use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use tokio::io::AsyncWrite;
use tokio::sync::{mpsc, oneshot};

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

impl Control {
    #[cfg(feature = "http2")]
    pub(super) fn go_away(&self) -> &GoAway {
        &self.flags.go_away
    }

    /// Takes an HTTP/2 request from hyper, and returns the number of its stream.
    #[cfg(feature = "http2")]
    pub(super) fn open_stream(&self) -> u64 {
        lock(&self.flags.refused).note_request();
        self.flags.backlog.add_stream();
        self.flags.go_away.next_stream()
    }

    pub(super) fn backlog(&self) -> &Arc<Backlog> {
        &self.flags.backlog
    }

    pub(super) fn connection_end(&self) -> &Arc<ConnectionEnd> {
        &self.flags.end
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
    (
        control,
        shared(),
        Supervisor {
            commands,
            due: Vec::new(),
            shared: shared(),
            is_client_gone: false,
            reset: None,
        },
    )
}

pub(super) struct Supervisor<S> {
    commands: mpsc::UnboundedReceiver<Command>,
    /// Commands that wait for hyper to write what it holds.
    due: Vec<Command>,
    shared: SharedSocket<S>,
    is_client_gone: bool,
    /// Set once the client has closed for sending.
    reset: Option<BoxFuture<'static, ()>>,
}

/// When dropped, tells the connection's exchanges that it is not the client that has left.
struct HangUp(Option<Arc<ConnectionEnd>>);

impl Drop for HangUp {
    fn drop(&mut self) {
        self.0.iter().for_each(|end| end.by_us());
    }
}

enum Stop<T> {
    Finished(T),
    ClientGone,
    Ended(Ending),
}

impl<S: Socket> Supervisor<S> {
    /// Returns hyper's result, unless the client went away or a request ended the connection.
    pub(super) async fn run<C: Future + Unpin>(
        mut self,
        mut connection: C,
        engine: &Engine,
        is_owned_by_client: bool,
    ) -> Option<C::Output> {
        // A local is dropped before `connection` is, if the server stops.
        let mut hang_up = HangUp((!is_owned_by_client).then(|| self.shared.flags.end.clone()));
        let stop = poll_fn(|cx| {
            let stop = self.poll_stop(cx, &mut connection);
            if self.is_client_gone || self.shared.flags.backlog.holds_end() {
                self.shared.flags.end.by_client(&engine.exchanges);
            }
            #[cfg(feature = "http2")]
            if stop.is_pending() {
                let refused = lock(&self.shared.flags.refused).take();
                refused.into_iter().for_each(|why| engine.fail(why));
            }
            stop
        })
        .await;
        self.shared.flags.backlog.release();
        hang_up.0 = matches!(stop, Stop::Ended(_)).then(|| self.shared.flags.end.clone());
        drop((hang_up, connection));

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

    fn poll_stop<C: Future + Unpin>(
        &mut self,
        cx: &mut Context<'_>,
        connection: &mut C,
    ) -> Poll<Stop<C::Output>> {
        // Commands first: whatever was queued before them is then part of this poll.
        while let Poll::Ready(Some(command)) = self.commands.poll_recv(cx) {
            self.due.push(command);
        }
        if let Poll::Ready(result) = Pin::new(connection).poll(cx) {
            return Poll::Ready(Stop::Finished(result));
        }
        let is_blocked = self.shared.flags.blocked.load(Relaxed);
        let backlog = self.shared.flags.backlog.clone();
        if !is_blocked {
            for command in self.due.drain(..) {
                match command {
                    Command::Flush(done) => drop(done.send(())),
                    Command::End(ending) => return Poll::Ready(Stop::Ended(ending)),
                }
            }
        }
        if backlog.holds_end() {
            ready!(backlog.poll_handled(cx));
            backlog.release();
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        self.is_client_gone = self.is_client_gone
            || backlog.has_write_failed()
            || (!is_blocked && self.poll_client_gone(cx).is_ready());
        if !self.is_client_gone {
            return Poll::Pending;
        }
        backlog.poll_handled(cx).map(|()| Stop::ClientGone)
    }

    /// Over TCP, a client that gave up looks like one that only finished sending, until it is sent
    /// something. Every response begins with `H`, so that is sent early. After the head it takes a nudge.
    fn poll_client_gone(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let (mut socket, flags) = (lock(&self.shared.socket), &self.shared.flags);
        if ready!(socket.poll_closed(cx)) == Closed::Wholly {
            return Poll::Ready(());
        }
        if flags.awaiting_head.load(Relaxed) {
            if !flags.sent_first_byte.load(Relaxed) {
                let Ok(_) = ready!(Pin::new(socket.stream()).poll_write(cx, b"H")) else {
                    return Poll::Ready(());
                };
                flags.sent_first_byte.store(true, Relaxed);
            }
        } else if self.reset.is_none() {
            socket.nudge();
        }
        if socket.poll_closed(cx) == Poll::Ready(Closed::Wholly) {
            return Poll::Ready(());
        }
        self.reset.get_or_insert_with(|| socket.reset()).as_mut().poll(cx)
    }
}
