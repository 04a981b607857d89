//! Compressed replies.

use crate::support::*;
use std::io::Write;

const CATS: &str = "Mochi, Tofu, Mochi, Tofu, Mochi, Tofu, Mochi, Tofu";

async fn received(reply: Reply, method: &str) -> (HeaderMap, Bytes) {
    let inner = replying(Reply::text(CATS)).service();
    let response = replying(reply).layer(inner).oneshot(request(method, "/", &[], "")).await;
    let (head, body) = response.unwrap().into_parts();
    (head.headers, body.into_bytes().await.unwrap())
}

/// The body, which must be gzip once, and say so.
async fn decoded(reply: Reply) -> String {
    let (headers, body) = received(reply, "GET").await;
    assert_eq!(values(&headers, "content-encoding"), ["gzip"]);
    std::io::read_to_string(flate2::read::GzDecoder::new(&body[..])).unwrap()
}

#[tokio::test(start_paused = true)]
async fn fixed_bytes_are_compressed() {
    assert_eq!(decoded(Reply::text(CATS).gzip()).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn the_length_is_that_of_the_compressed_bytes() {
    let (headers, body) = received(Reply::text(CATS).gzip(), "GET").await;
    assert_eq!(headers["content-length"], body.len().to_string());
}

#[tokio::test(start_paused = true)]
async fn head_has_the_headers_of_get_and_no_body() {
    let (headers, _) = received(Reply::text(CATS).gzip(), "GET").await;
    assert_eq!(received(Reply::text(CATS).gzip(), "HEAD").await, (headers, Bytes::new()));
}

#[tokio::test(start_paused = true)]
async fn a_body_that_is_set_afterwards_is_compressed() {
    assert_eq!(decoded(Reply::new(404).gzip().body(CATS)).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn an_empty_body_is_valid_gzip() {
    assert_eq!(decoded(Reply::new(200).gzip()).await, "");
}

#[tokio::test(start_paused = true)]
async fn a_status_without_a_body_names_no_coding() {
    assert!(received(Reply::new(204).gzip(), "GET").await.0.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_computed_reply_is_compressed_once() {
    let computed = Reply::from_request(|_| Reply::text(CATS).gzip());
    assert_eq!(decoded(computed.gzip()).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn a_forwarded_response_is_compressed() {
    assert_eq!(decoded(Reply::forward().gzip()).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn a_forwarded_head_loses_the_plain_length() {
    assert!(!received(Reply::forward().gzip(), "HEAD").await.0.contains_key("content-length"));
}

#[tokio::test(start_paused = true)]
async fn a_header_that_names_gzip_is_not_repeated() {
    assert_eq!(decoded(Reply::text(CATS).header("content-encoding", "gzip").gzip()).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn a_body_that_is_gzip_and_says_so_stays() {
    let coded = Reply::bytes(gzip(CATS.as_bytes())).header("content-encoding", "gzip");
    assert_eq!(decoded(coded.gzip()).await, CATS);
}

#[tokio::test(start_paused = true)]
async fn a_stream_is_compressed_whatever_length_it_stated() {
    let stream = Reply::chunks(["Mo", "", "chi"]).header("content-length", 5);
    assert_eq!(decoded(stream.gzip()).await, "Mochi");
}

#[tokio::test(start_paused = true)]
async fn a_chunk_can_be_decoded_before_the_next_is_sent() {
    let (feed, reply) = Reply::event_channel();
    let mut body = send(&replying(reply.gzip()), get("/")).await.unwrap().into_body();
    feed.send(Event::data("3")).unwrap();

    let mut decoder = flate2::write::GzDecoder::new(Vec::new());
    decoder.write_all(&body.frame().await.unwrap().unwrap().into_data().unwrap()).unwrap();
    decoder.flush().unwrap();

    assert_eq!(decoder.get_ref(), b"data: 3\n\n");
}

#[tokio::test(start_paused = true)]
async fn fixed_chunks_take_no_further_delay_for_the_end() {
    let start = Instant::now();
    decoded(Reply::chunks(["Mo", "chi"]).chunk_delay(SECOND).gzip()).await;
    assert_eq!(start.elapsed(), 2 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn a_streams_trailers_follow_the_end_of_the_gzip() {
    let (feed, reply) = Reply::channel();
    feed.send("Mochi").unwrap();
    feed.finish(request("GET", "/", &[("x-sum", "7")], "").headers().clone()).unwrap();

    let response = send(&replying(reply.gzip()), get("/")).await.unwrap();
    let body = response.into_body().collect().await.unwrap();

    assert_eq!(body.trailers().unwrap()["x-sum"], "7");
    let coded = body.to_bytes();
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(&coded[..])).unwrap(), "Mochi");
}

#[tokio::test(start_paused = true)]
async fn a_cut_counts_compressed_bytes() {
    let (_, whole) = received(Reply::text(CATS).gzip(), "GET").await;
    let cut = Reply::text(CATS).cut_after(12, BodyFault::Reset).gzip();
    let (bytes, error) = drain(send(&replying(cut), get("/")).await.unwrap().into_body()).await;
    assert_eq!((&bytes[..], error.is_some()), (&whole[..12], true));
}
