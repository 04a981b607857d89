//! Releasing a gate's replies one by one.

use crate::support::*;
use tokio::task::JoinHandle;

type Call = JoinHandle<Result<Response<Body>, BoxError>>;

fn gated() -> (StubLayer, Gate) {
    let gate = Gate::new();
    (replying(Reply::new(204).hold_until(&gate)), gate)
}

/// Calls to `/0`, `/1` and so on, which have all reached the gate.
async fn held<const N: usize>() -> (Gate, [Call; N]) {
    let (stubs, gate) = gated();
    let calls = std::array::from_fn(|at| tokio::spawn(send(&stubs, get(&format!("/{at}")))));
    stubs.journal().wait_for(N, SECOND).await.unwrap();
    (gate, calls)
}

async fn finished<const N: usize>(calls: &[Call; N]) -> [bool; N] {
    tokio::time::sleep(SECOND).await;
    calls.each_ref().map(Call::is_finished)
}

async fn next_uri(gate: &Gate) -> String {
    gate.next(SECOND).await.unwrap().request().uri().to_string()
}

#[tokio::test(start_paused = true)]
async fn each_is_given_once_and_the_oldest_first() {
    let (gate, _calls) = held::<3>().await;
    assert_eq!(
        [next_uri(&gate).await, next_uri(&gate).await, next_uri(&gate).await],
        ["/0", "/1", "/2"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_release_lets_that_reply_alone_go() {
    let (gate, calls) = held::<3>().await;
    let (_first, second) = (gate.next(SECOND).await.unwrap(), gate.next(SECOND).await.unwrap());
    second.release();
    assert_eq!(finished(&calls).await, [false, true, false]);
}

#[tokio::test(start_paused = true)]
async fn one_that_is_dropped_unreleased_waits_for_the_gate_to_open() {
    let (gate, calls) = held::<1>().await;
    drop(gate.next(SECOND).await.unwrap());
    assert_eq!(finished(&calls).await, [false]);
    gate.open();
    assert_eq!(finished(&calls).await, [true]);
}

#[tokio::test(start_paused = true)]
async fn one_whose_client_has_left_is_skipped() {
    let (gate, [first, _second]) = held().await;
    first.abort();
    first.await.unwrap_err();
    assert_eq!(next_uri(&gate).await, "/1");
}

#[tokio::test(start_paused = true)]
async fn a_late_release_frees_no_other_reply() {
    let (stubs, gate) = gated();
    tokio::spawn(send(&stubs, get("/")));
    let stale = gate.next(SECOND).await.unwrap();
    gate.open();
    gate.close();
    let later = [tokio::spawn(send(&stubs, get("/")))];
    gate.next(SECOND).await.unwrap();
    stale.release();
    assert_eq!(finished(&later).await, [false]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_comes_at_the_very_deadline_is_in_time() {
    let gate = Gate::new();
    tokio::spawn(send(&replying(Reply::new(204).delay(SECOND).hold_until(&gate)), get("/late")));
    assert_eq!(next_uri(&gate).await, "/late");
}

#[tokio::test(start_paused = true)]
async fn two_waiters_get_a_reply_each() {
    let (stubs, gate) = gated();
    let _calls = ["/a", "/b"].map(|url| tokio::spawn(send(&stubs, get(url))));
    let (first, second) = tokio::join!(next_uri(&gate), next_uri(&gate));
    assert_eq!(std::collections::BTreeSet::from([first, second]).len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_timeout_says_that_no_reply_came() {
    let error = Gate::new().next(SECOND).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout);
    assert_eq!(error.to_string(), "waited 1s for a held reply, but none has reached the gate");
}

#[tokio::test(start_paused = true)]
async fn a_timeout_says_that_every_reply_was_taken() {
    let (gate, _calls) = held::<1>().await;
    gate.next(SECOND).await.unwrap();
    assert_has(
        gate.next(SECOND).await.unwrap_err(),
        &["of the 1 that came; 1 taken and not released"],
    );
}

#[tokio::test(start_paused = true)]
async fn a_timeout_says_that_the_gate_is_open() {
    let gate = Gate::new();
    gate.open();
    assert_has(gate.next(SECOND).await.unwrap_err(), &["the gate is open"]);
}

#[test]
#[cfg(feature = "server")]
fn a_plain_test_releases_a_reply_of_a_server() {
    use std::io::Write;
    let (stubs, gate) = gated();
    let server = stubs.server().spawn().unwrap();
    let mut socket = std::net::TcpStream::connect(server.addr()).unwrap();
    socket.write_all(b"GET /cat HTTP/1.0\r\n\r\n").unwrap();

    gate.blocking_next(60 * SECOND).unwrap().release();

    assert!(std::io::read_to_string(socket).unwrap().starts_with("HTTP/1.0 204"));
}
