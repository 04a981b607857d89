//! Which failures `Backoff` repeats.

use std::time::Duration;
use tower::{ServiceBuilder, ServiceExt};
use tower_stub::{Fault, Reply, Stub, StubLayer};
use tower_stub_examples::Backoff;

async fn tries(method: &str, fault: Fault) -> usize {
    let stubs = StubLayer::new();
    let stub = stubs.add(Stub::all().reply(Reply::fault(fault)));
    let backoff = Backoff { retries: 2, wait: Duration::from_secs(1) };
    let service = ServiceBuilder::new().retry(backoff).service(stubs.service());
    let request = http::Request::builder().method(method).body(String::new()).unwrap();
    service.oneshot(request).await.unwrap_err();
    stub.hits()
}

#[tokio::test(start_paused = true)]
async fn a_get_is_repeated_after_a_reset() {
    assert_eq!(tries("GET", Fault::Reset).await, 3);
}

#[tokio::test(start_paused = true)]
async fn a_post_is_not_repeated_after_a_reset() {
    assert_eq!(tries("POST", Fault::Reset).await, 1);
}

#[tokio::test(start_paused = true)]
async fn a_post_is_repeated_after_a_refusal() {
    assert_eq!(tries("POST", Fault::Refused).await, 3);
}
