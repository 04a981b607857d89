//! Signals, for the server and for a program that it runs.

#[cfg(not(unix))]
mod other;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
pub(crate) use self::other::{Parent, end_if_interrupted, stop_flag};
#[cfg(unix)]
pub(crate) use self::unix::{Parent, end_if_interrupted, stop_flag};
