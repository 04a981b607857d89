//! The process's environment variables and stderr.

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::OnceLock;

/// Writes to stderr, past the test harness. Unlike `eprintln!`, it does not panic if that is closed.
pub(crate) fn warn(message: impl std::fmt::Display) {
    if !IS_MUTED.get() {
        let line = format!("tower-stub: {message}\n");
        match WRITER.get() {
            Some(write) => write(line),
            None => drop(io::stderr().write_all(line.as_bytes())),
        }
    }
}

/// Writes to the test's output, which the harness shows only if the test fails. A program that takes
/// the warnings has a log of its own for this.
pub(crate) fn show_in_test(message: impl std::fmt::Display) {
    if !IS_MUTED.get() && WRITER.get().is_none() {
        let line = format!("tower-stub: {message}");
        // The harness captures only the macro, which panics if stderr is closed.
        let _ = std::panic::catch_unwind(|| eprintln!("{line}"));
    }
}

static WRITER: OnceLock<fn(String)> = OnceLock::new();

/// Gives `write` each line that would go to stderr. Only the first call counts.
pub fn send_warnings_to(write: fn(String)) {
    WRITER.get_or_init(|| write);
}

thread_local! {
    /// Set in the troubled runs of a sweep, which would each repeat what the clean run has said.
    pub(crate) static IS_MUTED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// An environment variable, unless it is unset or empty.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// A message that goes to stderr at most once.
pub(crate) struct Notice(String, std::sync::Once);

impl Notice {
    #[cfg(feature = "har")]
    pub(crate) fn new(message: String) -> Self {
        Self(message, std::sync::Once::new())
    }

    pub(crate) fn warn(&self) {
        self.1.call_once(|| warn(&self.0));
    }
}
