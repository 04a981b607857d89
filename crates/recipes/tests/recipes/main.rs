//! Real clients with their https URLs unchanged. Each is given the server as its proxy.

mod blocking;
mod programs;
mod reqwest;
mod websocket;

use tower_stub::{Reply, Stub, StubLayer};

const CAT: &str = "https://api.cats.test/cat";

#[allow(deprecated, reason = "ring needs only a C compiler")]
fn cats() -> StubLayer {
    // Several clients here share one build of rustls, so its provider is named once for all.
    let _ = rustls::crypto::ring::default_provider().install_default();
    let stubs = StubLayer::new();
    stubs.add(Stub::get(CAT).reply(Reply::text("Mochi")));
    stubs
}
