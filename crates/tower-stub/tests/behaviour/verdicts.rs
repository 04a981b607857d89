//! A test never passes over a failure, and a reply is what a real server would send.

use crate::support::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn panicking_stubs() -> Vec<Stub> {
    let stream = || {
        stream::poll_fn(|_| -> std::task::Poll<Option<Result<Bytes, BoxError>>> { panic!("hiss") })
    };
    let replies = [
        Reply::from_fn(|_| async { panic!("hiss") }),
        Reply::from_request(|_| -> Reply { panic!("hiss") }),
        Reply::duplex(|_, _| async { panic!("hiss") }),
        Reply::error(|| -> BoxError { panic!("hiss") }),
        Reply::stream(stream),
        Reply::from_request(move |_| Reply::stream(stream)),
    ];
    let matchers = [
        Stub::all().matching(|_| panic!("hiss")),
        Stub::all().path(matcher::custom("any", |_| panic!("hiss"))),
    ];
    replies.map(|reply| Stub::all().reply(reply).expect(1)).into_iter().chain(matchers).collect()
}

/// As a client does that ignores its errors.
async fn swallow<B: http_body::Body<Data: Send, Error: Send> + Send, E: Send + 'static>(
    call: impl Future<Output = Result<Response<B>, E>> + Send + 'static,
) {
    let _ = tokio::spawn(async {
        drop(call.await.ok()?.into_body().collect().await);
        Some(())
    })
    .await;
}

#[tokio::test]
async fn a_panic_in_a_closure_fails_verification_on_every_front() {
    for stub in panicking_stubs() {
        let stubs = with(stub.clone());
        swallow(send(&stubs, get("/cat"))).await;
        assert_has(stubs.verify().unwrap_err(), &["GET /cat failed: a closure panicked: hiss"]);
        assert!(stubs.handles()[0].verify().is_err());
        stubs.reset();
        stubs.assert();

        #[cfg(all(feature = "connector", feature = "server"))]
        {
            use hyper_util::{client::legacy::Client, rt::TokioExecutor};
            stubs.add(stub);
            let server = stubs.listen().await.unwrap();
            swallow(tcp_client().request(get(&format!("{}/wire", server.url())))).await;
            swallow(
                Client::builder(TokioExecutor::new())
                    .build(stubs.connector())
                    .request(get("http://h/memory")),
            )
            .await;
            assert_has(
                stubs.verify().unwrap_err(),
                &["/wire failed: a closure panicked: hiss", "/memory failed"],
            );
        }
    }
}

#[tokio::test]
async fn our_own_errors_fail_verification_and_simulated_ones_do_not() {
    for (reply, body, cause) in [
        (Reply::new(200), "too long to be read", "max_request_body"),
        (Reply::once(Body::empty()), "", "can be sent once"),
        (Reply::forward(), "", "no inner service"),
        (grpc::duplex(|message| [message]), "not gRPC", "is not gRPC"),
    ] {
        let stubs = StubLayer::builder().max_request_body(10).build();
        stubs.add(Stub::all().reply(reply));
        for _ in 0..2 {
            swallow(send(&stubs, post("/", body))).await;
        }
        assert_has(stubs.verify().unwrap_err(), &[cause]);
    }
    for reply in [
        Reply::fault(Fault::Reset),
        Reply::error(|| "mine"),
        Reply::text("ab").cut_after(1, BodyFault::Close),
    ] {
        let stubs = replying(reply);
        swallow(send(&stubs, get("/"))).await;
        stubs.assert();
    }
}

#[cfg(feature = "wiremock")]
#[tokio::test]
async fn a_regex_that_gives_up_fails_the_request_and_no_other_stub_answers() {
    let stubs = loaded(
        json!([{"request": {}}, {"request": {"urlPath": "/", "bodyPatterns": [{"matches": "(a|aa|a?a)*(?=b)\\1c"}]}}]),
    );
    assert_has(send(&stubs, post("/", "a".repeat(200))).await.unwrap_err(), &["gave up"]);
    assert_has(stubs.verify().unwrap_err(), &["cannot tell whether"]);
}

#[test]
fn a_report_names_the_stub_that_took_the_request_and_text_given_as_json() {
    let stubs = with(Stub::get("/cats").expect(1));
    stubs.add(Stub::all().name("catch-all"));
    assert!(answers(&stubs, get("/cats")));
    assert_has(
        stubs.verify().unwrap_err(),
        &["got 0\n  GET /cats was answered by \"catch-all\"", "`priority`"],
    );

    let stubs = with(Stub::all().json_includes(r#"{"a":1}"#));
    assert!(!answers(&stubs, post("/", r#"{"a":1}"#)));
    assert_has(stubs.verify().unwrap_err(), &["a JSON string: write `json!(..)`"]);
}

#[test]
fn one_stub_is_verified_by_its_count_or_else_by_one_hit() {
    let stubs = StubLayer::new();
    let [cats, never] = [Stub::get("/cats").query("page", 2), Stub::get("/dogs").expect(0)]
        .map(|stub| stubs.add(stub));
    assert!(!answers(&stubs, post("/owners", "")) && !answers(&stubs, get("/cats?page=3")));
    never.assert();
    assert_has(
        panic_text(|| cats.assert()),
        &[
            "expected at least 1 request, got 0\nnearest request: GET /cats?page=3 -> unmatched\n  query page: expected \"2\", got \"3\"\nalso near: POST /owners",
        ],
    );

    assert!(
        answers(&stubs, get("/cats?page=2"))
            && answers(&stubs, get("/cats?page=2"))
            && answers(&stubs, get("/dogs"))
    );
    cats.assert();
    assert_has(never.verify().unwrap_err(), &["expected 0 requests, got 1"]);
    let hits: Vec<_> = stubs
        .handles()
        .iter()
        .map(|stub| (stub.to_string().starts_with("GET /cats ("), stub.hits()))
        .collect();
    assert_eq!(hits, [(true, 2), (false, 1)]);
}

#[tokio::test]
async fn a_fallback_answers_only_what_nothing_else_matches() {
    let stubs = with(Stub::get("/cats").priority(i32::MAX).times(1).reply(Reply::text("cats")));
    stubs.add(Stub::all().fallback().priority(1).reply(Reply::text("fallback")));
    for reply in ["cats", "fallback"] {
        assert_eq!(text(send(&stubs, get("/cats"))).await, reply);
    }
}

#[tokio::test]
async fn body_changes_only_the_body_of_a_forwarded_or_computed_reply() {
    let made = Reply::text("old body").status(201).header("x-cat", "Mochi");
    let real = replying(made.clone().header("content-encoding", "gzip"));
    for reply in [
        Reply::forward(),
        Reply::from_request(move |_| made.clone()),
        Reply::from_request(|_| Reply::forward()),
    ] {
        let (head, body) = replying(reply.body("new"))
            .layer(real.service())
            .call(get("/"))
            .await
            .unwrap()
            .into_parts();
        let headers = ["x-cat", "content-length", "content-encoding"]
            .map(|name| values(&head.headers, name))
            .concat();
        assert_eq!(
            (head.status.as_u16(), headers),
            (201, vec!["Mochi".to_owned(), "3".to_owned()])
        );
        assert_eq!(body.into_text().await.unwrap(), "new");
    }
    assert!(send(&replying(Reply::fault(Fault::Reset).body("new")), get("/")).await.is_err());
}

#[tokio::test]
async fn forward_to_changes_the_origin_and_puts_the_path_beneath_the_base() {
    let real =
        with(Stub::get("http://localhost:3000/v2/cats?page=2").header("host", "localhost:3000"));
    let stubs = replying(Reply::forward_to("http://localhost:3000/v2/"));
    stubs
        .layer(real.service())
        .call(request("GET", "https://api.test/cats?page=2", &[("host", "api.test")], ""))
        .await
        .unwrap();
    assert_eq!(stubs.journal().last().unwrap().uri(), "https://api.test/cats?page=2");
    assert_has(panic_text(|| Reply::forward_to("/v2")), &["needs a scheme and a host"]);
}

#[tokio::test]
async fn a_reply_that_the_network_loses_was_made() {
    for (fault, runs) in [(Fault::Reset, 1), (Fault::Refused, 0)] {
        let (count, real) = (Arc::new(AtomicUsize::new(0)), with(Stub::all()));
        let counted = count.clone();
        for reply in [
            Reply::forward(),
            Reply::from_request(move |_| Reply::text(counted.fetch_add(1, Relaxed).to_string())),
        ] {
            let stubs = replying(reply);
            stubs.set_network(Network::new().fault(1.0, fault));
            stubs.layer(real.service()).call(get("/")).await.unwrap_err();
            assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Fault(fault));
        }
        assert_eq!((count.load(Relaxed), real.journal().count()), (runs, runs));
    }
}

#[tokio::test]
async fn header_text_is_sent_as_utf8() {
    for value in ["résumé", "e\u{301} \"q\" \\n \t 🐈"] {
        let mut layers = vec![
            replying(Reply::new(200).header("x-name", value)),
            replying(Reply::new(200).header("x-name", value.to_owned())),
        ];
        #[cfg(feature = "wiremock")]
        layers.push(loaded(json!({"response": {"headers": {"x-name": value}}})));
        for stubs in layers.drain(..) {
            assert_eq!(
                send(&stubs, get("/")).await.unwrap().headers()["x-name"].as_bytes(),
                value.as_bytes()
            );
        }
    }
    assert_has(
        panic_text(|| Reply::new(200).header("x", "é\r\nx-evil: {1}")),
        &["control character"],
    );
}

#[tokio::test]
async fn a_stated_length_holds_a_stream_to_it() {
    for (length, bytes, fails) in [(99, "abcd", true), (4, "abcd", false), (3, "abc", false)] {
        let stubs = replying(Reply::chunks(["ab", "cd"]).header("content-length", length));
        let (got, error) = drain(send(&stubs, get("/")).await.unwrap().into_body()).await;
        assert_eq!(
            (&got[..], error.as_ref().and_then(io_kind)),
            (bytes.as_bytes(), fails.then_some(std::io::ErrorKind::UnexpectedEof))
        );
    }
}

#[test]
fn a_body_matches_through_its_coding_and_its_character_set() {
    let latin1 =
        || request("POST", "/", &[("content-type", "text/plain; charset=ISO-8859-1")], b"Zo\xeb");
    assert!(
        answers(&with(Stub::all().body("Zoë")), latin1())
            && answers(&with(Stub::all().body(b"Zo\xeb")), latin1())
    );
    assert!(!answers(&with(Stub::all().body(matcher::not(matcher::contains("ë")))), latin1()));

    #[cfg(feature = "har")]
    {
        let gzipped = |plain: &str| {
            request("POST", "/", &[("content-encoding", "gzip")], gzip(plain.as_bytes()))
        };
        let stubs = with(Stub::all().json(json!({"a": 1})));
        assert!(answers(&stubs, gzipped(r#"{"a":1}"#)) && !answers(&stubs, gzipped(r#"{"a":2}"#)));
        assert_has(stubs.verify().unwrap_err(), &["body $.a: expected 1, got 2"]);
        assert_eq!(stubs.journal().last().unwrap().text(), r#"{"a":2}"#);
        assert!(answers(&with(Stub::all().form("a", 1)), gzipped("a=1")));
    }
    #[cfg(not(feature = "decoding"))]
    {
        let stubs = with(Stub::all().json(json!({"a": 1})));
        assert!(!answers(
            &stubs,
            request("POST", "/", &[("content-encoding", "gzip")], b"\x1f\x8b")
        ));
        assert_has(stubs.verify().unwrap_err(), &["`decoding` feature"]);
    }
}

#[test]
fn base_urls_nest() {
    let stubs = with(Stub::all().base_url("/v2").base_url("/api").base_url("https://h.test"));
    assert!(
        answers(&stubs, get("https://h.test/api/v2/cats"))
            && !answers(&stubs, get("https://h.test/api/v20"))
    );
}

#[cfg(feature = "wiremock")]
#[test]
fn warnings_are_data_and_a_skipped_file_is_named() {
    let mapping = "{\"mappings\": [\n{\"response\": {\"bodyFileName\": \"gone\"}}]}";
    let (files, stubs) =
        (folder(&[("a.json", mapping.as_bytes()), ("b.jsonc", b"{}")]), StubLayer::new());
    let loaded = stubs.load(files.path()).unwrap();
    let [skipped, body] = loaded.warnings() else { panic!("{loaded:?}") };
    assert!(
        skipped.file().ends_with("b.jsonc")
            && skipped.line().is_none()
            && body.file().ends_with("a.json")
    );
    assert_eq!((body.line(), body.key()), (Some(2), "mappings[0].response.bodyFileName"));
    assert_has(body.cause(), &["cannot read the body file"]);
}

#[cfg(feature = "wiremock")]
#[test]
fn the_expected_value_of_a_secret_path_parameter_is_masked() {
    let stubs = loaded(
        json!({"request": {"urlPathTemplate": "/r/{token}", "pathParameters": {"token": {"equalTo": "HUSH"}}}}),
    );
    assert!(!answers(&stubs, get("/r/other")));
    let report = stubs.verify().unwrap_err().to_string();
    assert!(
        report.contains("path parameter token: expected <masked>") && !report.contains("HUSH"),
        "{report}"
    );
}
