//! A cassette that the release 96aed3a wrote, with every field that its recorder has. It must never
//! be recorded again. Each entry has a test.

use crate::support::*;
use http::{StatusCode, Version};
use hyper_util::client::legacy;
use std::io;

fn replay_with(options: impl FnOnce(Cassette) -> Cassette) -> Recorder {
    let cassette = Cassette::new(format!("{FIXTURES}/recording-96aed3a.har"));
    StubLayer::cassette(options(cassette.mode(RecordMode::Never))).unwrap()
}

fn replay() -> Recorder {
    replay_with(|cassette| cassette)
}

fn url(path: &str) -> String {
    format!("https://shelter.example{path}")
}

async fn answer(request: Request<Body>) -> Response<Body> {
    send(&replay(), request).await.unwrap()
}

async fn fetch(path: &str) -> Response<Body> {
    answer(get(&url(path))).await
}

async fn bytes(response: Response<Body>) -> Bytes {
    response.into_body().into_bytes().await.unwrap()
}

/// A test for each `name: check(arguments)`.
macro_rules! cases {
    ($($(#[$gate:meta])* $name:ident: $check:expr,)*) => {$(
        $(#[$gate])*
        #[tokio::test(start_paused = true)]
        async fn $name() {
            $check.await;
        }
    )*};
}

#[test]
fn it_loads_without_a_warning() {
    let loaded = StubLayer::new().load(format!("{FIXTURES}/recording-96aed3a.har")).unwrap();
    assert!(loaded.warnings().is_empty(), "{:?}", loaded.warnings());
}

#[test]
fn no_entry_is_left_out() {
    let unplayed = replay_with(Cassette::require_all_played).finish().unwrap_err().to_string();
    // Each request's line ends in "2 of 2" or the like.
    let entries = |line: &str| line.rsplit_once(" of ")?.1.parse::<usize>().ok();
    assert_eq!(unplayed.lines().filter_map(entries).sum::<usize>(), 63);
}

mod responses {
    use super::*;

    const CATS: &str = "/cats?coat=long%20hair&page=2";

    #[tokio::test]
    async fn text_is_utf_8() {
        assert_eq!(bytes(fetch(CATS).await).await, r#"["Zoë"]"#);
    }

    #[tokio::test]
    async fn a_repeated_header_keeps_its_order() {
        assert_eq!(values(fetch(CATS).await.headers(), "x-tag"), ["b", "a"]);
    }

    #[tokio::test]
    async fn repeats_answer_in_order() {
        let replay = replay();
        let next = || text(send(&replay, get(&url("/count"))));
        assert_eq!([next().await, next().await], ["one", "two"]);
    }

    #[tokio::test]
    async fn a_redirect_has_its_location() {
        let response = fetch("/redirect").await;
        assert_eq!(response.status(), 302);
        assert_eq!(values(response.headers(), "location"), ["/cats"]);
    }

    #[tokio::test]
    async fn head_has_a_length_and_no_body() {
        let response = answer(request("HEAD", &url("/head"), &[], "")).await;
        assert_eq!(values(response.headers(), "content-length"), ["4"]);
        assert_eq!(bytes(response).await, "");
    }

    #[tokio::test]
    async fn an_unusual_reason_phrase_is_kept() {
        let response = fetch("/reason").await;
        let reason = response.extensions().get::<hyper::ext::ReasonPhrase>().unwrap();
        assert_eq!(reason.as_bytes(), b"Purring");
    }

    #[tokio::test]
    async fn http_1_0_is_kept() {
        assert_eq!(fetch("/http-1.0").await.version(), Version::HTTP_10);
    }

    #[tokio::test]
    async fn http_2_is_kept() {
        assert_eq!(fetch("/http-2").await.version(), Version::HTTP_2);
    }

    #[cfg(feature = "reqwest")]
    #[tokio::test]
    async fn reqwest_gets_the_final_url() {
        let (replay, inner) = (replay(), reqwest::Client::builder().no_proxy().build().unwrap());
        let client = reqwest_middleware::ClientBuilder::new(inner).with(replay.clone()).build();
        let response = client.get(url("/old-home")).send().await.unwrap();
        assert_eq!(response.url().as_str(), url("/new-home"));
    }

    #[tokio::test]
    async fn a_binary_body_is_kept() {
        assert_eq!(bytes(fetch("/binary").await).await, &b"\xff\x00"[..]);
    }

    #[tokio::test]
    async fn a_binary_header_is_kept() {
        assert_eq!(fetch("/binary-header").await.headers()["x-name"].as_bytes(), b"Zo\xeb");
    }

    #[tokio::test]
    async fn trailers_follow_the_body() {
        let body = fetch("/trailers").await.into_body().collect().await.unwrap();
        let trailers = body.trailers().unwrap();
        assert_eq!(trailers["x-sum"], "4");
        assert_eq!(trailers["x-name"].as_bytes(), b"Zo\xeb");
    }

    #[tokio::test]
    async fn a_whole_gzip_body_comes_decoded() {
        let response = fetch("/gzip").await;
        assert_eq!(response.headers().get("content-encoding"), None);
        assert_eq!(values(response.headers(), "content-length"), ["4"]);
        assert_eq!(bytes(response).await, "purr");
    }

    #[tokio::test]
    async fn a_range_keeps_its_coding() {
        let response = answer(request("GET", &url("/range"), &[("range", "bytes=0-3")], "")).await;
        assert_eq!(response.status(), 206);
        assert_eq!(values(response.headers(), "content-encoding"), ["gzip"]);
        assert_eq!(bytes(response).await, &b"\x1f\x8b\x08\x00"[..]);
    }

    #[tokio::test]
    async fn utf_16_is_not_encoded_again() {
        assert_eq!(bytes(fetch("/utf-16").await).await, utf16("Zoë", u16::to_le_bytes));
    }

    /// `expected` has each chunk, and its milliseconds since the request.
    async fn has_chunks(path: &str, expected: &[(&'static str, u64)]) {
        let replay = replay_with(|cassette| cassette.replay(HarOptions::new().timings()));
        let start = Instant::now();
        let body = send(&replay, get(&url(path))).await.unwrap().into_body();
        let chunks = body.into_data_stream().map(|chunk| (chunk.unwrap(), start.elapsed()));
        let expected = expected.iter().map(|&(chunk, time)| (Bytes::from(chunk), ms(time)));
        assert_eq!(chunks.collect::<Vec<_>>().await, expected.collect::<Vec<_>>());
    }

    cases! {
        a_stream_keeps_its_chunks: has_chunks("/stream", &[("a", 400), ("bb", 500), ("ccc", 600)]),
        a_slow_body_of_known_length_keeps_its_chunks: has_chunks("/slow", &[("a", 100), ("bb", 200)]),
    }
}

mod requests {
    use super::*;

    async fn greets(language: &str, greeting: &str) {
        let request = request("GET", &url("/greeting"), &[("accept-language", language)], "");
        assert_eq!(bytes(answer(request).await).await, greeting);
    }

    /// The entry answers the request that is made of `recorded`, and not that of `other`.
    async fn tells_apart<T>(make: impl Fn(T) -> Request<Body>, recorded: T, other: T) {
        assert!(answers(&replay(), make(recorded)));
        assert!(!answers(&replay(), make(other)));
    }

    fn page(page: u8) -> Request<Body> {
        get(&url(&format!("/cats?page={page}&coat=long+hair")))
    }

    fn json(name: &str) -> Request<Body> {
        post(&url("/json"), format!("{:#}", json!({"name": name})))
    }

    fn photo(first: u8) -> Request<Body> {
        post(&url("/photo"), vec![first, 0])
    }

    fn gzipped(plain: &str) -> Request<Body> {
        request("POST", &url("/gzip"), &[("content-encoding", "gzip")], gzip(plain.as_bytes()))
    }

    fn form(name: &str) -> Request<Body> {
        let (content_type, body) = multipart_body("form-data", "second", &[("name", name)]);
        request("POST", &url("/form"), &[("content-type", &content_type)], body)
    }

    fn without_trailers(body: &'static str) -> Request<Body> {
        post(&url("/trailers"), body)
    }

    fn login(user: &str) -> Request<Body> {
        let body = json!({"user": user, "password": "other"}).to_string();
        request("POST", &url("/login?api_key=other"), &[("authorization", "Bearer other")], body)
    }

    cases! {
        a_header_chooses_the_first_variant: greets("de", "Miau"),
        a_header_chooses_the_second_variant: greets("fr", "Miaou"),
        a_query_matches_by_value: tells_apart(page, 2, 3),
        json_matches_by_value: tells_apart(json, "Mochi", "Max"),
        a_binary_body_matches_by_its_bytes: tells_apart(photo, 0xfe, 0xfd),
        a_gzip_body_matches_by_its_content: tells_apart(gzipped, "purr", "hiss"),
        a_form_matches_under_another_boundary: tells_apart(form, "Mochi", "Max"),
        recorded_trailers_are_not_required: tells_apart(without_trailers, "purr", "hiss"),
        masks_match_any_secret: tells_apart(login, "zoe", "max"),
    }

    #[tokio::test]
    async fn a_path_alone_matches_on_any_host() {
        assert_eq!(bytes(answer(get("https://any.test/no-host")).await).await, "anywhere");
    }

    #[tokio::test]
    async fn an_unfinished_upload_matches_any_body() {
        assert_eq!(answer(post(&url("/upload"), "anything")).await.status(), 413);
    }

    #[tokio::test]
    async fn a_login_gets_stand_ins() {
        let response = answer(login("zoe")).await;
        assert_eq!(values(response.headers(), "set-cookie"), ["session=__masked__; Path=/"]);
        assert_eq!(values(response.headers(), "content-length"), ["29"]);
        assert_eq!(bytes(response).await, r#"{"access_token":"__masked__"}"#);
    }
}

mod faults {
    use super::*;

    async fn fails(name: &str, fault: Fault) {
        let replay = replay();
        let call = send(&replay, get(&url(&format!("/fault/{name}"))));
        assert!(!matches!(tokio::time::timeout(SECOND, call).await, Ok(Ok(_))));
        assert_eq!(replay.journal().last().unwrap().outcome(), Outcome::Fault(fault));
    }

    cases! {
        refused: fails("refused", Fault::Refused),
        dns: fails("dns", Fault::Dns),
        connect_timeout: fails("connect-timeout", Fault::ConnectTimeout),
        reset: fails("reset", Fault::Reset),
        empty_reply: fails("empty-reply", Fault::EmptyReply),
        garbage: fails("garbage", Fault::Garbage),
        hang: fails("hang", Fault::Hang),
        #[cfg(feature = "http2")]
        stream_reset: fails("stream-reset", Fault::StreamReset(Http2Code::CANCEL)),
        #[cfg(feature = "http2")]
        go_away: fails("go-away", Fault::GoAway(Http2Code::ENHANCE_YOUR_CALM)),
    }
}

mod cut_bodies {
    use super::*;

    async fn is_cut(name: &str, fault: BodyFault) {
        let replay = replay();
        let response = send(&replay, get(&url(&format!("/cut/{name}")))).await.unwrap();
        let mut chunks = response.into_body().into_data_stream();
        assert_eq!(chunks.next().await.unwrap().unwrap(), "purr");
        assert!(matches!(
            tokio::time::timeout(SECOND, chunks.next()).await,
            Err(_) | Ok(Some(Err(_)))
        ));
        assert_eq!(replay.journal().last().unwrap().outcome(), Outcome::Cut(StatusCode::OK, fault));
    }

    cases! {
        close: is_cut("close", BodyFault::Close),
        reset: is_cut("reset", BodyFault::Reset),
        bad_chunk: is_cut("bad-chunk", BodyFault::BadChunk),
        stall: is_cut("stall", BodyFault::Stall),
        #[cfg(feature = "http2")]
        stream_reset: is_cut("stream-reset", BodyFault::StreamReset(Http2Code::CANCEL)),
        an_unread_rest_is_a_close: is_cut("unread", BodyFault::Close),
    }

    #[tokio::test]
    async fn an_io_error_follows_the_text() {
        let (text, error) = drain(fetch("/cut/io").await.into_body()).await;
        assert_eq!(text, b"purr");
        assert_eq!(io_kind(&error.unwrap()), Some(io::ErrorKind::BrokenPipe));
    }
}

mod io_errors {
    use super::*;
    use io::ErrorKind::*;

    /// `is_connect` is `None` for an error that did not come from hyper's client.
    async fn fails(name: &str, kind: io::ErrorKind, is_connect: Option<bool>, text: &str) {
        let error = send(&replay(), get(&url(&format!("/io/{name}")))).await.unwrap_err();
        assert_eq!(io_kind(&error), Some(kind));
        assert_eq!(find::<legacy::Error>(&*error).map(legacy::Error::is_connect), is_connect);
        assert_eq!(chain(&*error).last().unwrap().to_string(), text);
    }

    async fn has_kind(kind: io::ErrorKind) {
        fails(&format!("{kind:?}"), kind, None, "made up").await;
    }

    cases! {
        while_connecting: fails("connect", InvalidData, Some(true), "invalid peer certificate: Expired"),
        during_the_exchange: fails("exchange", ConnectionAborted, Some(false), "made up"),
        addr_in_use: has_kind(AddrInUse),
        addr_not_available: has_kind(AddrNotAvailable),
        broken_pipe: has_kind(BrokenPipe),
        connection_aborted: has_kind(ConnectionAborted),
        connection_refused: has_kind(ConnectionRefused),
        connection_reset: has_kind(ConnectionReset),
        host_unreachable: has_kind(HostUnreachable),
        interrupted: has_kind(Interrupted),
        invalid_data: has_kind(InvalidData),
        invalid_input: has_kind(InvalidInput),
        network_down: has_kind(NetworkDown),
        network_unreachable: has_kind(NetworkUnreachable),
        not_connected: has_kind(NotConnected),
        not_found: has_kind(NotFound),
        permission_denied: has_kind(PermissionDenied),
        timed_out: has_kind(TimedOut),
        unexpected_eof: has_kind(UnexpectedEof),
        other: has_kind(Other),
    }
}
