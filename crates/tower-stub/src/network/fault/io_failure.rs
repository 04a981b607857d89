//! A recorded error that is none of the [`Fault`](super::Fault)s.

use std::io;
use std::sync::Arc;

/// An I/O error, and where in the client it arose.
#[derive(Clone)]
pub(crate) struct IoFailure {
    pub(crate) kind: io::ErrorKind,
    pub(crate) text: Arc<str>,
    pub(crate) stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "har"), expect(dead_code))]
pub(crate) enum Stage {
    /// In hyper's client, while it was connecting.
    Connect,
    /// In hyper's client, after that.
    Exchange,
    /// Anywhere else, such as in a timeout around the client.
    Other,
}

impl IoFailure {
    pub(crate) fn to_io(&self) -> io::Error {
        io::Error::new(self.kind, &*self.text)
    }
}
