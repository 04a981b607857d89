//! A request that reaches the server and no stub still fails verification.

use crate::raw_http2::{PREFACE, post};
use crate::support::*;
use std::io::{Read, Write};

/// The verdict once a client has sent `bytes`, and has read whatever comes.
fn verdict(stubs: &StubLayer, bytes: &[u8]) -> Result<(), Error> {
    let server = stubs.server().spawn().unwrap();
    let mut socket = std::net::TcpStream::connect(server.addr()).unwrap();
    // The server may close before it has read it all.
    let _ = socket.write_all(bytes);
    let _ = socket.shutdown(std::net::Shutdown::Write);
    let _ = socket.read_to_end(&mut Vec::new());
    stubs.verify()
}

fn http2_verdict(fields: &[(&str, &str)]) -> Result<(), Error> {
    verdict(&with(Stub::all().expect(1)), &[PREFACE, &post(1, "/", fields, "purr")].concat())
}

#[test]
fn a_cookie_of_20_kb_is_served_over_http2() {
    http2_verdict(&[("cookie", &"a".repeat(20_000))]).unwrap();
}

#[test]
fn http2_headers_over_the_limit_fail() {
    let report = http2_verdict(&[("cookie", &"a".repeat(420_000))]).unwrap_err();
    assert_has(report, &["its headers are over 409600 bytes"]);
}

#[test]
fn a_header_that_http2_forbids_fails() {
    let report = http2_verdict(&[("transfer-encoding", "chunked")]).unwrap_err();
    assert_has(report, &["refused as malformed", "`transfer-encoding`"]);
}

#[test]
fn a_malformed_stream_among_sound_ones_fails_once() {
    let streams = [post(1, "/", &[], ""), post(3, "", &[], ""), post(5, "/", &[], "")];
    let report = verdict(&with(Stub::all()), &[PREFACE, &streams.concat()].concat());
    assert_has(report.unwrap_err(), &["\n\nan HTTP/2 request was refused as malformed"]);
}

#[test]
fn a_thousand_streams_at_once_are_served() {
    let streams: Vec<u8> = (0..1000).flat_map(|at| post(2 * at + 1, "/", &[], "")).collect();
    verdict(&with(Stub::all().expect(1000)), &[PREFACE, &streams].concat()).unwrap();
}

#[test]
fn an_http2_body_that_differs_from_its_length_fails() {
    let report = http2_verdict(&[("content-length", "9")]).unwrap_err();
    assert_has(report, &["its body cannot be parsed", "`content-length`"]);
}

/// The verdict on an HTTP/2 upload that ends short of its length, after it has got `status`.
fn verdict_after_an_early(status: u16) -> Result<(), Error> {
    let (answered, answer) = std::sync::mpsc::channel();
    let stubs = StubLayer::builder().on_outcome(move |_, _| answered.send(()).unwrap()).build();
    stubs.add(Stub::all().reply(Reply::duplex(move |_, body| async move {
        tokio::spawn(body.collect());
        Reply::new(status)
    })));
    let server = stubs.server().spawn().unwrap();
    let frames = [PREFACE, &post(1, "/", &[("content-length", "9")], "")].concat();
    // The last frame is empty, and so has only its header.
    let (head, end) = frames.split_at(frames.len() - 9);
    let mut socket = std::net::TcpStream::connect(server.addr()).unwrap();
    socket.set_nodelay(true).unwrap();
    socket.write_all(head).unwrap();
    answer.recv().unwrap();
    socket.write_all(end).unwrap();
    stubs.verify()
}

#[test]
fn an_upload_that_ends_early_once_it_is_turned_down_passes() {
    verdict_after_an_early(413).unwrap();
}

#[test]
fn an_upload_that_ends_early_once_it_is_accepted_fails() {
    assert_has(verdict_after_an_early(200).unwrap_err(), &["`content-length`"]);
}

const BAD_CHUNK: &[u8] =
    b"POST / HTTP/1.1\r\nhost: h\r\ntransfer-encoding: chunked\r\n\r\nno size\r\n";

#[test]
fn a_bad_chunk_fails_a_streaming_stub() {
    let stubs = replying(Reply::duplex(|_, body| async { Reply::once(body) }));
    assert_has(verdict(&stubs, BAD_CHUNK).unwrap_err(), &["its body cannot be parsed"]);
}

#[test]
fn a_head_without_its_blank_line_fails() {
    let report = verdict(&with(Stub::all()), b"GET / HTTP/1.1\r\nhost: a.test\r\n").unwrap_err();
    assert_has(report, &["it ends inside its head"]);
}

#[test]
fn a_target_with_a_forbidden_character_fails_with_its_cure() {
    let report = verdict(&with(Stub::all()), b"GET /?a=<b> HTTP/1.1\r\nhost: a.test\r\n\r\n");
    assert_has(report.unwrap_err(), &["invalid URI", "must be percent-encoded"]);
}

#[test]
fn an_http2_head_that_is_cut_fails() {
    let report = verdict(&with(Stub::all()), &[PREFACE, &post(1, "/", &[], "")[..20]].concat());
    assert_has(report.unwrap_err(), &["it ends inside its head"]);
}

/// The verdict once a client has sent `bytes` over TLS, and has closed with no close_notify.
#[cfg(feature = "tls")]
async fn tls_verdict(reply: Reply, bytes: &[u8]) -> Result<(), Error> {
    use tokio::io::AsyncWriteExt;
    let stubs = replying(reply);
    let server = stubs.server().tls().spawn().unwrap();
    let socket = tokio::net::TcpStream::connect(server.addr()).await.unwrap();
    let connector = crate::tls::connector(&server.ca_pem(), "http/1.1");
    let mut stream = connector.connect("a.test".try_into().unwrap(), socket).await.unwrap();
    stream.write_all(bytes).await.unwrap();
    let socket = stream.get_mut().0;
    socket.shutdown().await.unwrap();
    tokio::io::copy(socket, &mut tokio::io::sink()).await.unwrap();
    stubs.verify()
}

#[cfg(feature = "tls")]
#[tokio::test]
async fn a_head_that_is_cut_under_tls_fails() {
    let report = tls_verdict(Reply::new(200), b"GET / HTTP/1.1\r\nhost: a.test\r\n").await;
    assert_has(report.unwrap_err(), &["it ends inside its head"]);
}

#[cfg(feature = "tls")]
#[tokio::test]
async fn a_client_that_leaves_a_stalled_body_under_tls_passes() {
    let stalled = Reply::text("purr").cut_after(2, BodyFault::Stall);
    tls_verdict(stalled, b"GET / HTTP/1.1\r\nhost: a.test\r\n\r\n").await.unwrap();
}

#[cfg(feature = "tls")]
#[tokio::test]
async fn a_tls_connection_that_is_closed_unused_passes() {
    tls_verdict(Reply::new(200), b"").await.unwrap();
}

#[test]
fn a_connection_that_is_closed_unused_passes() {
    verdict(&StubLayer::new(), b"").unwrap();
}

#[test]
fn an_http2_connection_that_is_closed_unused_passes() {
    verdict(&StubLayer::new(), PREFACE).unwrap();
}

#[test]
fn a_panic_in_on_outcome_fails() {
    let stubs = StubLayer::builder().on_outcome(|_, _| panic!("no cats")).build();
    stubs.add(Stub::all());
    let report = verdict(&stubs, b"GET / HTTP/1.1\r\nhost: a.test\r\n\r\n").unwrap_err();
    assert_has(report, &["`on_outcome` panicked: no cats"]);
}
