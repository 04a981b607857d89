//! Without Unix's signals, the console ends this process and the program alike.

use std::io;
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The console has done that already.
pub(crate) fn end_if_interrupted() {}

/// It is never set.
pub(crate) fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    Ok(Arc::default())
}

pub(crate) struct Parent;

impl Parent {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self)
    }

    pub(crate) fn start(&mut self, command: &mut Command) -> io::Result<Child> {
        command.spawn()
    }

    pub(crate) fn wait(&mut self, mut child: Child) -> io::Result<u8> {
        Ok(child.wait()?.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1))
    }
}
