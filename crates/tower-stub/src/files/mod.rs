//! A layer's stubs from files, and its traffic to them. The formats themselves are in `format`.

mod env;
pub(crate) mod load;
#[cfg(feature = "har")]
pub(crate) mod record;
#[cfg(feature = "har")]
pub(crate) mod reload;
#[cfg(feature = "wiremock")]
mod unreachable;
