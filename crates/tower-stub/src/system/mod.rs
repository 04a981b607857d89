//! What the crate asks of the operating system: paths, the environment, stderr and threads.

pub(crate) mod budget;
pub(crate) mod folder;
pub(crate) mod process;
pub(crate) mod sync;
