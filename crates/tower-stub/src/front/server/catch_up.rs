//! Lets another thread wait until a server has dealt with all that has reached it.
//!
//! A child process can send a request and exit before the server's thread has run at all.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Sender, channel};
use std::thread::{self, ThreadId};
use std::time::Duration;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

/// A new connection takes a turn to be accepted, one to be read, and over HTTP/2 one more.
const QUIET_TURNS: u32 = 4;
/// A client that keeps the server busy must not hold up the waiter.
const MOST_TURNS: u32 = 200;

/// Counts how often the server's connections have run.
#[derive(Clone, Default)]
pub(super) struct Activity(Arc<AtomicU64>);

impl Activity {
    pub(super) fn count<F: Future>(
        &self,
        connection: F,
    ) -> impl Future<Output = F::Output> + use<F> {
        let (polls, mut connection) = (self.0.clone(), Box::pin(connection));
        poll_fn(move |cx| {
            polls.fetch_add(1, Relaxed);
            connection.as_mut().poll(cx)
        })
    }

    /// Each turn runs the tasks that are ready, and asks the system for new input.
    async fn until_quiet(&self) {
        let mut quiet = 0;
        for _ in 0..MOST_TURNS {
            let before = self.0.load(Relaxed);
            tokio::task::yield_now().await;
            quiet = if self.0.load(Relaxed) == before { quiet + 1 } else { 0 };
            if quiet == QUIET_TURNS {
                return;
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct CatchUp {
    waiters: UnboundedSender<Sender<()>>,
    thread: ThreadId,
}

impl CatchUp {
    /// For the server whose runtime is on this thread alone.
    pub(super) fn spawn(activity: Activity) -> Self {
        let (waiters, mut waiting) = unbounded_channel::<Sender<()>>();
        tokio::spawn(async move {
            while let Some(waiter) = waiting.recv().await {
                activity.until_quiet().await;
                drop(waiter);
            }
        });
        Self { waiters, thread: thread::current().id() }
    }

    /// Returns at once if the server has stopped, or if one of its closures is the caller.
    pub(super) fn wait(&self, at_most: Duration) {
        let (waiter, done) = channel();
        if thread::current().id() != self.thread && self.waiters.send(waiter).is_ok() {
            let _ = done.recv_timeout(at_most);
        }
    }
}
