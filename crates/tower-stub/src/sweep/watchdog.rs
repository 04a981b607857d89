//! A thread that watches the real clock. It ends a run that keeps the paused clock from ever
//! reaching its bound, and shows progress on a terminal.

use super::case::Case;
use crate::system::process::warn;
use crate::system::sync::lock;
use std::future::poll_fn;
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(250);
/// A sweep that is over sooner shows nothing.
const QUIET_FOR: Duration = Duration::from_secs(1);

pub(super) struct Watchdog {
    watched: Arc<Mutex<Watched>>,
    stop: Option<mpsc::Sender<()>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

#[derive(Default)]
struct Watched {
    runs: usize,
    case: Case,
    deadline: Option<Instant>,
    waker: Option<Waker>,
}

impl Watchdog {
    pub(super) fn start() -> io::Result<Self> {
        let (watched, (stop, stopped)) = (Arc::<Mutex<Watched>>::default(), mpsc::channel());
        let shared = watched.clone();
        let thread = std::thread::Builder::new()
            .name("tower-stub-sweep".to_owned())
            .spawn(move || watch(&shared, &stopped))?;
        Ok(Self { watched, stop: Some(stop), thread: Some(thread) })
    }

    /// Begins a run. The future is ready once that has taken `limit` of real time.
    pub(super) fn begin(&self, case: &Case, limit: Duration) -> impl Future<Output = ()> + '_ {
        let (deadline, mut watched) = (Instant::now() + limit, lock(&self.watched));
        *watched = Watched {
            runs: watched.runs + 1,
            case: case.clone(),
            deadline: Some(deadline),
            waker: None,
        };
        poll_fn(move |cx| {
            lock(&self.watched).waker = Some(cx.waker().clone());
            if Instant::now() < deadline { Poll::Pending } else { Poll::Ready(()) }
        })
    }
}

fn watch(watched: &Mutex<Watched>, stopped: &mpsc::Receiver<()>) {
    let (start, is_terminal, mut has_shown) = (Instant::now(), io::stderr().is_terminal(), false);
    while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        let mut watched = lock(watched);
        let overdue =
            watched.deadline.and_then(|deadline| Instant::now().checked_duration_since(deadline));
        if overdue.is_some_and(|overdue| overdue > 8 * TICK) {
            warn(format_args!(
                "a swept run is blocking its thread, and cannot be ended: TOWER_STUB_CASE={}",
                watched.case
            ));
            watched.deadline = None;
        } else if overdue.is_some() {
            watched.waker.iter().for_each(Waker::wake_by_ref);
        }
        if is_terminal && start.elapsed() > QUIET_FOR {
            let _ = write!(
                io::stderr(),
                "\r\x1b[Ksweep: {} runs, at depth {}",
                watched.runs,
                watched.case.0.len()
            );
            has_shown = true;
        }
    }
    if has_shown {
        let _ = write!(io::stderr(), "\r\x1b[K");
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.stop = None;
        // It panics only if it cannot write, and has nothing to hand over.
        let _ = self.thread.take().map(std::thread::JoinHandle::join);
    }
}
