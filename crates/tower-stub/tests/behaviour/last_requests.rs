//! A request whose client leaves as soon as it has sent it.

use crate::raw_http2;
use crate::support::*;
use std::io::Write;
use std::net::TcpStream;

fn send_and_leave(server: &Server, bytes: &[u8]) {
    TcpStream::connect(server.addr()).unwrap().write_all(bytes).unwrap();
}

fn over_http2(body: &str) -> Vec<u8> {
    [raw_http2::PREFACE, &raw_http2::post(1, "/a", &[], body)].concat()
}

/// The first request, once the server has read `bytes` together with the end of their connection.
async fn first_request(stubs: &StubLayer, bytes: &[u8]) -> RecordedRequest {
    let server = stubs.listen().await.unwrap();
    send_and_leave(&server, bytes);
    stubs.journal().wait_for(1, 30 * SECOND).await.unwrap().remove(0)
}

#[tokio::test(start_paused = true)]
async fn an_http2_request_is_matched_by_its_body() {
    let stubs = with(Stub::post("/a").body("purr"));
    assert!(first_request(&stubs, &over_http2("purr")).await.stub().is_some());
}

#[tokio::test(start_paused = true)]
async fn an_http2_request_is_missed() {
    let stubs = with(Stub::post("/a").body("purr"));
    assert_eq!(first_request(&stubs, &over_http2("hiss")).await.outcome(), Outcome::Unmatched);
}

#[tokio::test(start_paused = true)]
async fn each_of_many_pipelined_requests_is_handled() {
    let stubs = with(Stub::all());
    let server = stubs.listen().await.unwrap();
    send_and_leave(&server, &b"GET / HTTP/1.1\r\nhost: a.test\r\n\r\n".repeat(100));
    assert_eq!(stubs.journal().wait_for(100, 30 * SECOND).await.unwrap().len(), 100);
}

#[cfg(feature = "tls")]
#[tokio::test]
async fn an_http1_request_over_tls_is_missed() {
    use tokio::io::AsyncWriteExt;
    let stubs = StubLayer::new();
    let server = stubs.server().tls().listen().await.unwrap();
    let socket = tokio::net::TcpStream::connect(server.addr()).await.unwrap();
    let connector = crate::tls::connector(&server.ca_pem(), "http/1.1");
    let mut stream = connector.connect("a.test".try_into().unwrap(), socket).await.unwrap();
    stream.write_all(b"GET / HTTP/1.1\r\nhost: a.test\r\n\r\n").await.unwrap();
    stream.shutdown().await.unwrap();
    let requests = stubs.journal().wait_for(1, 30 * SECOND).await.unwrap();
    assert_eq!(requests[0].outcome(), Outcome::Unmatched);
}

const OVER_HTTP1: &[u8] = b"GET /a HTTP/1.1\r\nhost: a.test\r\n\r\n";

/// How many of 200 requests, each to a new server on a thread, fail verification as unmatched.
fn misses_reported(bytes: &[u8], keep: fn(Server) -> Option<Server>) -> usize {
    let is_reported = |_: &_| {
        let stubs = StubLayer::new();
        let server = stubs.server().spawn().unwrap();
        send_and_leave(&server, bytes);
        let _server = keep(server);
        stubs.verify().is_err_and(|report| report.to_string().contains("no stub matches"))
    };
    (0..200).filter(is_reported).count()
}

#[test]
fn verification_waits_for_a_server_on_a_thread() {
    assert_eq!(misses_reported(OVER_HTTP1, Some), 200);
}

#[test]
fn a_server_on_a_thread_reads_what_has_come_before_it_stops() {
    assert_eq!(misses_reported(OVER_HTTP1, |_| None), 200);
}

#[test]
fn a_server_on_a_thread_runs_its_streams_before_it_stops() {
    assert_eq!(misses_reported(&over_http2("purr"), |_| None), 200);
}

#[test]
fn a_stub_counts_a_request_that_its_server_had_not_read() {
    let stubs = StubLayer::new();
    let (stub, server) = (stubs.add(Stub::get("/a")), stubs.server().spawn().unwrap());
    send_and_leave(&server, OVER_HTTP1);
    stub.assert();
}

#[test]
fn a_client_that_never_stops_reading_does_not_hold_up_the_end() {
    let stubs = replying(Reply::stream(|| stream::repeat("purr").map(Ok::<_, BoxError>)));
    let server = stubs.server().spawn().unwrap();
    let mut socket = TcpStream::connect(server.addr()).unwrap();
    socket.write_all(OVER_HTTP1).unwrap();
    let reader = std::thread::spawn(move || std::io::copy(&mut socket, &mut std::io::sink()));
    drop(server);
    let _ = reader.join().unwrap();
    assert_eq!(stubs.journal().count(), 1);
}

#[test]
fn a_request_whose_body_is_still_awaited_is_missed_when_the_server_stops() {
    let stubs = StubLayer::new();
    let server = stubs.server().spawn().unwrap();
    let mut socket = TcpStream::connect(server.addr()).unwrap();
    socket.write_all(b"POST /a HTTP/1.1\r\nhost: a.test\r\ncontent-length: 9\r\n\r\npurr").unwrap();
    drop(server);
    assert_has(stubs.verify().unwrap_err(), &["no stub matches POST", "purr (incomplete)"]);
}
