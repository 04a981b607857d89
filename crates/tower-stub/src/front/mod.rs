//! The ways into a layer other than tower's. None of them imports another.

#[cfg(feature = "connector")]
pub(crate) mod connector;
#[cfg(feature = "reqwest")]
mod reqwest;
#[cfg(feature = "server")]
pub(crate) mod server;
#[cfg(any(feature = "connector", feature = "server"))]
pub(crate) mod wire;
