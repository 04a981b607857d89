//! Writes the log on a thread of its own, so that a reader who has stopped does not stop the server.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Condvar, Mutex, MutexGuard, Once, PoisonError};
use std::thread;
use std::time::Duration;

/// Lines are left out while more than this waits.
const MOST_WAITING: usize = 16 << 20;
/// How long the last lines may take, after a signal to end.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

static QUEUE: Mutex<Queue> = Mutex::new(Queue::new());
static CHANGED: Condvar = Condvar::new();

struct Queue {
    lines: VecDeque<String>,
    /// Of the lines, and of the one that is being written.
    bytes: usize,
    left_out: usize,
    is_hurried: bool,
}

impl Queue {
    const fn new() -> Self {
        Self { lines: VecDeque::new(), bytes: 0, left_out: 0, is_hurried: false }
    }

    fn push(&mut self, line: String) {
        if self.bytes > MOST_WAITING {
            self.left_out += 1;
        } else {
            self.bytes += line.len();
            self.lines.push_back(line);
        }
    }

    fn note_written(&mut self, line: &str) {
        self.bytes -= line.len();
        if self.left_out > 0 && self.bytes <= MOST_WAITING / 2 {
            let count = std::mem::take(&mut self.left_out);
            self.push(format!(
                "warning: stderr was not read, so log entries are missing: {count}\n"
            ));
        }
    }
}

fn queue() -> MutexGuard<'static, Queue> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn write(line: String) {
    static WRITER: Once = Once::new();
    WRITER.call_once(|| drop(thread::spawn(write_all)));
    queue().push(line);
    CHANGED.notify_all();
}

fn write_all() {
    loop {
        let waited = CHANGED.wait_while(queue(), |queue| queue.lines.is_empty());
        let line = waited.unwrap_or_else(PoisonError::into_inner).lines.pop_front();
        let line = line.unwrap_or_default();
        // One write, so that lines do not mix with a child's. A closed stderr is no failure.
        let _ = io::stderr().write_all(line.as_bytes());
        queue().note_written(&line);
        CHANGED.notify_all();
    }
}

/// We were told to end, so [`flush`] no longer waits for ever.
pub(crate) fn hurry() {
    queue().is_hurried = true;
}

/// Waits until every line is written.
pub(crate) fn flush() {
    let queue = queue();
    let limit = if queue.is_hurried { LONGEST_WAIT } else { Duration::MAX };
    drop(CHANGED.wait_timeout_while(queue, limit, |queue| queue.bytes > 0));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn overflowed() -> Queue {
        let mut queue = Queue::new();
        for line in ["x".repeat(MOST_WAITING + 1), "a".into(), "b".into()] {
            queue.push(line);
        }
        queue
    }

    #[test]
    fn a_full_queue_takes_no_more() {
        assert_eq!(overflowed().lines.len(), 1);
    }

    #[test]
    fn what_was_left_out_is_counted_once_there_is_room() {
        let mut queue = overflowed();
        let first = queue.lines.pop_front().unwrap();
        queue.note_written(&first);
        assert_eq!(queue.lines, ["warning: stderr was not read, so log entries are missing: 2\n"]);
    }
}
