//! A replay tells requests apart, equals the live run, and hides nothing.

use crate::support::*;
use hyper_util::client::legacy;
use std::io;

fn with_header(name: &str, value: &str) -> Request<Body> {
    request("GET", "/file", &[(name, value)], "")
}

#[tokio::test]
async fn headers_that_select_a_response_choose_among_entries() {
    for (name, first, second) in [
        ("range", "bytes=0-3", "bytes=4-7"),
        ("accept", "text/csv", "application/json"),
        ("accept-language", "de", "fr"),
        ("if-none-match", "\"a\"", "\"b\""),
        ("x-tenant", "a", "b"),
    ] {
        let entry = |value: &str, reply: &str| {
            (with_header(name, value), Reply::text(reply).header("vary", "X-Tenant"))
        };
        let replay = Tape::of([entry(first, "one"), entry(second, "two"), entry(second, "three")])
            .await
            .replay();
        for (value, reply) in
            [(second, "two"), (first, "one"), (second, "three"), (second, "three")]
        {
            assert_eq!(text(send(&replay, with_header(name, value))).await, reply, "{name}");
        }
        replay.reset();
        assert_eq!(text(send(&replay, with_header(name, "other"))).await, "one", "{name}");
    }
}

#[tokio::test]
async fn a_range_that_was_not_recorded_misses_and_a_required_header_must_agree() {
    let tape =
        Tape::of([(with_header("range", "bytes=0-3"), Reply::text("abcd").status(206))]).await;
    assert_has(
        send(&tape.replay(), with_header("range", "bytes=4-7")).await.unwrap_err(),
        &["header range", "bytes=0-3"],
    );

    let tape = Tape::of([
        (with_header("x-version", "1"), Reply::text("one")),
        (get("/file"), Reply::text("none")),
    ])
    .await;
    let replay =
        tape.replay_with(|cassette| cassette.replay(HarOptions::new().require_header("X-Version")));
    assert_eq!(text(send(&replay, get("/file"))).await, "none");
    assert_eq!(text(send(&replay, with_header("x-version", "1"))).await, "one");
    assert!(!answers(&replay, with_header("x-version", "2")));
}

#[tokio::test]
async fn numbers_are_compared_exactly_however_long() {
    let long = "9".repeat(400);
    for (ours, same, other) in [
        ("100000000000000000001", "1.00000000000000000001e20", "100000000000000000002"),
        ("0.10000000000000000001", "0.100000000000000000010", "0.1"),
        (&long, &format!("{long}.0"), &format!("{long}9")),
        ("-0", "0.0", "1e-400"),
    ] {
        let body = |number: &str| format!(r#"{{"wei":{number}}}"#);
        let mut layers =
            vec![(*Tape::of([(post("/", body(ours)), Reply::new(200))]).await.replay()).clone()];
        if cfg!(feature = "wiremock") {
            let patterns = [
                json!({"equalToJson": body(ours)}),
                json!({"matchesJsonPath": format!("$[?(@.wei == {ours})]")}),
            ];
            layers.extend(
                patterns.map(|pattern| loaded(json!({"request": {"bodyPatterns": [pattern]}}))),
            );
        }
        for layer in layers {
            assert!(
                answers(&layer, post("/", body(same))) && !answers(&layer, post("/", body(other))),
                "{ours}"
            );
        }
    }
    let stubs = with(Stub::post("/").json(&[100000000000000000001_u128]));
    assert!(answers(&stubs, post("/", "[100000000000000000001]")));
    assert_has(
        send(&stubs, post("/", "[100000000000000000002]")).await.unwrap_err(),
        &["expected 100000000000000000001, got 100000000000000000002"],
    );
}

#[tokio::test]
async fn boundaries_never_count_and_the_order_of_parts_counts_outside_forms() {
    let batch = |subtype, boundary: &str, first, second| {
        let (inner_type, inner) =
            multipart_body("mixed", &format!("in{boundary}"), &[("a", "1"), ("b", second)]);
        let nested = format!(
            "POST /x HTTP/1.1\r\nContent-Type: {inner_type}\r\nContent-Length: {}\r\n\r\n{inner}",
            inner.len()
        );
        let mut parts = [("p", "text"), ("q", &*nested)];
        parts.rotate_left(first);
        let (content_type, body) = multipart_body(subtype, boundary, &parts);
        request("POST", "/", &[("content-type", &content_type)], body)
    };
    for (subtype, is_ordered) in [("mixed", true), ("related", true), ("form-data", false)] {
        let replay = Tape::of([(batch(subtype, "one", 0, "2"), Reply::new(200))]).await.replay();
        assert!(
            answers(&replay, batch(subtype, "other", 0, "2"))
                && !answers(&replay, batch(subtype, "one", 0, "3"))
        );
        assert_eq!(answers(&replay, batch(subtype, "one", 1, "2")), !is_ordered);
    }
}

#[tokio::test]
async fn ignore_json_applies_to_each_json_line() {
    let lines = |at, name| {
        post("/_bulk", format!("{{\"index\":{{}}}}\n{{\"at\":{at},\"name\":\"{name}\"}}\n"))
    };
    let replay = Tape::of([(lines(1, "a"), Reply::new(200))])
        .await
        .replay_with(|cassette| cassette.replay(HarOptions::new().ignore_json("at")));
    assert!(answers(&replay, lines(2, "a")) && !answers(&replay, lines(1, "b")));
}

/// All that a client can tell of an exchange, with the times.
async fn seen(call: ResponseFuture) -> Vec<String> {
    let start = Instant::now();
    let failure = |error: BoxError| {
        format!(
            "{:?} {:?} {:?}",
            start.elapsed(),
            find::<legacy::Error>(&*error).map(legacy::Error::is_connect),
            io_kind(&error)
        )
    };
    let (head, mut body) = match call.await {
        Ok(response) => response.into_parts(),
        Err(error) => return vec![failure(error)],
    };
    let mut headers: Vec<_> =
        head.headers.iter().filter(|(name, _)| *name != "transfer-encoding").collect();
    headers.sort_by_key(|(name, _)| name.as_str());
    let reason = head.extensions.get::<hyper::ext::ReasonPhrase>();
    let mut seen = vec![format!(
        "{:?} {:?} {} {reason:?} {headers:?}",
        start.elapsed(),
        head.version,
        head.status
    )];
    while let Some(frame) = body.frame().await {
        seen.push(frame.map_or_else(failure, |frame| format!("{:?} {frame:?}", start.elapsed())));
    }
    seen
}

fn any_reply(rng: &mut fastrand::Rng) -> Reply {
    let piece =
        |rng: &mut fastrand::Rng| (0..rng.usize(1..40)).map(|_| rng.u8(..)).collect::<Vec<_>>();
    let kind = rng
        .choice([io::ErrorKind::TimedOut, io::ErrorKind::BrokenPipe, io::ErrorKind::Other])
        .unwrap();
    let coded = gzip(&(0..2000).map(|_| rng.lowercase() as u8).collect::<Vec<_>>());
    let reply = match rng.u8(..8) {
        0 => Reply::fault(
            rng.choice([
                Fault::Refused,
                Fault::Dns,
                Fault::ConnectTimeout,
                Fault::Reset,
                Fault::EmptyReply,
                Fault::Garbage,
            ])
            .unwrap(),
        ),
        1 => Reply::error(move || io::Error::new(kind, "made up")),
        2 => Reply::bytes(coded[..coded.len() / rng.usize(1..3)].to_vec())
            .status(206)
            .header("content-encoding", "gzip"),
        3 => Reply::bytes(piece(rng)).extension(hyper::ext::ReasonPhrase::from_static(b"Purring")),
        4 => Reply::text("abcdef").cut_after(
            rng.usize(..6),
            rng.choice([BodyFault::Close, BodyFault::Reset, BodyFault::BadChunk]).unwrap(),
        ),
        5 => Reply::stream(move || stream::iter([Ok("a"), Err(io::Error::new(kind, "made up"))])),
        _ => Reply::chunks((0..rng.usize(..5)).map(|_| piece(rng)).collect::<Vec<_>>())
            .chunk_delay(ms(rng.u64(..2000))),
    };
    reply.delay(ms(rng.u64(..500)))
}

#[tokio::test(start_paused = true)]
async fn one_client_sees_the_same_live_and_replayed() {
    let (mut rng, tape, real) = (fastrand::Rng::with_seed(12), Tape::new(), StubLayer::new());
    let urls: Vec<_> = (0..80).map(|at| format!("/{at}")).collect();
    urls.iter().for_each(|url| drop(real.add(Stub::get(url).reply(any_reply(&mut rng)))));
    let recorder = cassette(&tape.path, RecordMode::All);
    let mut live = Vec::new();
    for url in &urls {
        live.push(seen(recorder.layer(real.service()).call(get(url))).await);
    }
    recorder.finish().unwrap();

    let replay = tape.replay_with(|cassette| cassette.replay(HarOptions::new().timings()));
    for (url, live) in urls.iter().zip(live) {
        assert_eq!(seen(send(&replay, get(url))).await, live);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_keeps_its_chunks_when_it_is_masked_or_decoded() {
    let events = ["data: {\"token\":\"Zq9fakeSECRET7x41\"}\n\n", "data: 2\n\n", "data: 3\n\n"];
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let coded = events.map(|event| {
        io::Write::write_all(&mut encoder, event.as_bytes())
            .and_then(|()| io::Write::flush(&mut encoder))
            .unwrap();
        std::mem::take(encoder.get_mut())
    });
    let coded = Reply::chunks(coded.into_iter().chain([encoder.finish().unwrap()]))
        .header("content-encoding", "gzip");
    for reply in [Reply::chunks(events), coded] {
        let (replay, start) =
            (Tape::of([(get("/"), reply.chunk_delay(SECOND))]).await.replay(), Instant::now());
        let chunks: Vec<_> = send(&replay, get("/"))
            .await
            .unwrap()
            .into_body()
            .into_data_stream()
            .map(Result::unwrap)
            .collect()
            .await;
        assert_eq!(chunks, ["data: {\"token\":\"__masked__\"}\n\n", events[1], events[2]]);
        assert_eq!(start.elapsed(), Duration::ZERO);
    }
}

#[tokio::test]
async fn a_damaged_entry_is_named_in_the_error_that_it_causes() {
    type Damage = fn(&mut serde_json::Value);
    fn rename(holder: &mut serde_json::Value, from: &str, to: &str) {
        holder[to] = holder.as_object_mut().unwrap().remove(from).unwrap();
    }
    let cases: [(Damage, &str); 5] = [
        (|entry| entry["request"]["url"] = "h.test/cat".into(), "is not an HTTP URL"),
        (|entry| rename(&mut entry["response"]["content"], "text", "txet"), "txet"),
        (|entry| rename(&mut entry["request"]["postData"], "text", "txet"), "txet"),
        (|entry| rename(&mut entry["response"], "status", "state"), "no `status`"),
        (|entry| rename(&mut entry["response"], "content", "contents"), "no `content`"),
    ];
    for (damage, cause) in cases {
        let tape = Tape::of([(post("https://h.test/cat", "x"), Reply::text("purr"))]).await;
        tape.edit(|entries| damage(&mut entries[0]));
        assert_has(
            send(&tape.replay(), post("https://h.test/cat", "x")).await.unwrap_err(),
            &["tape.har:", "log.entries[0]", cause],
        );
    }
}

#[tokio::test]
async fn passthrough_holds_and_a_reset_starts_the_replay_again() {
    let tape = Tape::of([(get("/a"), Reply::text("one")), (get("/a"), Reply::text("two"))]).await;
    let replay = StubLayer::builder()
        .passthrough()
        .cassette(Cassette::new(&tape.path).mode(RecordMode::Never))
        .unwrap();
    assert_eq!(text(replay.layer(echo()).call(post("/other", "real"))).await, "real");
    for _ in 0..3 {
        assert_eq!(text(send(&replay, get("/a"))).await, "one");
        replay.add(Stub::get("/a"));
        replay.reset();
    }
}

#[tokio::test]
async fn finish_can_require_that_every_entry_was_played() {
    let tape = Tape::of(["/a", "/a", "/b"].map(|url| (get(url), Reply::new(200)))).await;
    let replay = tape.replay_with(Cassette::require_all_played);
    assert!(answers(&replay, get("/a")) && answers(&replay, get("/b")));
    let error = replay.finish().unwrap_err().to_string();
    assert!(
        error.contains("/a (") && error.ends_with("1 of 2") && !error.contains("/b ("),
        "{error}"
    );
    assert!(answers(&replay, get("/a")));
    replay.finish().unwrap();
}

#[tokio::test]
async fn a_hook_adjusts_a_reply_as_it_is_replayed() {
    let tape = Tape::of([(get("/file"), Reply::text("id old").header("x-id", "old"))]).await;
    let replay = tape.replay_with(|cassette| {
        cassette.on_replay(|request, response| {
            response.headers_mut().insert("x-id", request.headers()["x-id"].clone());
            *response.body_mut() = String::from_utf8_lossy(response.body())
                .replace("old", request.header("x-id").unwrap())
                .into();
        })
    });
    let response = send(&replay, with_header("x-id", "fresh")).await.unwrap();
    assert_eq!(
        (values(response.headers(), "x-id"), values(response.headers(), "content-length")),
        (vec!["fresh".into()], vec!["8".into()])
    );
    assert_eq!(response.into_body().into_text().await.unwrap(), "id fresh");
}
