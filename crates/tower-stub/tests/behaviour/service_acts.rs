//! The service acts as soon as it has the request, even if the client then gives up.

use crate::support::*;

/// Tries twice, for five seconds each.
async fn give_up_twice<F: Future>(mut call: impl FnMut() -> F) {
    for _ in 0..2 {
        assert!(tokio::time::timeout(5 * SECOND, call()).await.is_err());
    }
}

async fn charges(stubs: impl FnOnce(&Counter) -> StubLayer) -> usize {
    let ledger = Counter::default();
    let stubs = stubs(&ledger);
    give_up_twice(|| send(&stubs, post("/", "5"))).await;
    ledger.get()
}

#[tokio::test(start_paused = true)]
async fn a_closure_runs_before_its_delay() {
    assert_eq!(
        charges(|ledger| replying(ledger.before(Reply::new(201)).delay(10 * SECOND))).await,
        2
    );
}

#[tokio::test(start_paused = true)]
async fn a_closure_runs_before_its_gate() {
    let held = |ledger: &Counter| ledger.before(Reply::new(201)).hold_until(&Gate::new());
    assert_eq!(charges(|ledger| replying(held(ledger))).await, 2);
}

#[tokio::test(start_paused = true)]
async fn a_closure_runs_before_the_networks_latency() {
    let slow = Network::new().latency(10 * SECOND);
    assert_eq!(
        charges(|ledger| on(slow, Stub::all().reply(ledger.before(Reply::new(201))))).await,
        2
    );
}

#[tokio::test(start_paused = true)]
async fn a_closure_that_a_closure_gives_runs_before_every_delay() {
    let inner = |ledger: &Counter| ledger.before(Reply::new(201)).delay(10 * SECOND);
    let outer = |ledger: &Counter| Counter::default().before(inner(ledger)).delay(10 * SECOND);
    assert_eq!(charges(|ledger| replying(outer(ledger))).await, 2);
}

#[tokio::test(start_paused = true)]
async fn a_closure_does_not_run_for_an_upload_that_the_client_gives_up() {
    let slow = Network::new().upload(1).latency(SECOND);
    let (ledger, stubs) = (Counter::default(), StubLayer::builder().network(slow).build());
    let stub = stubs.add(Stub::all().reply(ledger.before(Reply::new(201))));
    give_up_twice(|| send(&stubs, post("/", "more than five bytes"))).await;
    assert_eq!((ledger.get(), stub.hits()), (0, 0));
}

#[tokio::test(start_paused = true)]
async fn a_forwarded_request_waits_before_it_leaves() {
    let (stubs, inner) = (replying(Reply::forward().delay(10 * SECOND)), echo());
    give_up_twice(|| stubs.layer(inner.clone()).oneshot(post("/", "5"))).await;
    assert_eq!(inner.stubs().journal().count(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_body_for_one_request_is_left_by_a_client_that_gives_up_before_the_head() {
    let stubs = replying(Reply::once(Body::from("Mochi")).delay(10 * SECOND));
    give_up_twice(|| send(&stubs, get("/"))).await;
    assert_eq!(text(send(&stubs, get("/"))).await, "Mochi");
}

#[cfg(feature = "connector")]
#[tokio::test(start_paused = true)]
async fn a_closure_runs_before_its_delay_on_the_connector() {
    let ledger = Counter::default();
    let stubs = replying(ledger.before(Reply::new(201)).delay(10 * SECOND));
    let client = connector_client(stubs.connector());
    give_up_twice(|| client.request(post("http://h/", "5"))).await;
    assert_eq!(ledger.get(), 2);
}

#[cfg(feature = "server")]
#[tokio::test(start_paused = true)]
async fn a_closure_runs_before_its_delay_on_the_server() {
    let ledger = Counter::default();
    let server =
        replying(ledger.before(Reply::new(201)).delay(10 * SECOND)).listen().await.unwrap();
    give_up_twice(|| tcp_client().request(post(&server.url(), "5"))).await;
    assert_eq!(ledger.get(), 2);
}
