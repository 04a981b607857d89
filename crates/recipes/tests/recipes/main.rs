//! Real clients with their https URLs unchanged. Each is given the server as its proxy.

mod blocking;
mod programs;
mod reqwest;
mod reqwest_builder;
mod websocket;

use tower_stub::{Reply, Stub, StubLayer};

const CAT: &str = "https://api.cats.test/cat";

fn cats() -> StubLayer {
    let stubs = StubLayer::new();
    stubs.add(Stub::get(CAT).reply(Reply::text("Mochi")));
    stubs
}
