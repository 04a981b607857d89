use crate::support::*;
use serde_json::Value;
use std::path::PathBuf;

fn scratch() -> (tempfile::TempDir, PathBuf) {
    let folder = folder(&[]);
    let path = folder.path().join("new/tape.har");
    (folder, path)
}

fn entries(path: &std::path::Path) -> Vec<Value> {
    let har: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    har["log"]["entries"].as_array().unwrap().clone()
}

/// What a client can tell of an exchange, apart from how it was framed.
async fn seen(call: ResponseFuture) -> String {
    let failure = |error: BoxError| {
        format!(
            "{:?} {:?}",
            chain(&*error).take(1).map(ToString::to_string).collect::<String>(),
            io_kind(&error)
        )
    };
    let (mut head, mut body) = match call.await {
        Ok(response) => response.into_parts(),
        Err(error) => return failure(error),
    };
    let (mut bytes, mut end) = (Vec::new(), String::new());
    while let Some(frame) = body.frame().await {
        match frame.map(http_body::Frame::into_data) {
            Ok(Ok(chunk)) => bytes.extend(chunk),
            Ok(Err(trailers)) => end = format!("{trailers:?}"),
            Err(error) => return format!("{} {bytes:?} {}", head.status, failure(error)),
        }
    }
    head.headers.remove("transfer-encoding");
    let mut headers: Vec<_> = head.headers.iter().collect();
    headers.sort_by_key(|(name, _)| name.as_str());
    format!("{} {headers:?} {bytes:?} {end}", head.status)
}

/// Records each reply from a real server, stops it, replays, and compares.
async fn assert_replays(exchanges: Vec<(Bytes, Reply)>) {
    let ((_folder, path), service) = (scratch(), StubLayer::new());
    for (at, (_, reply)) in exchanges.iter().enumerate() {
        service.add(Stub::post(format!("/{at}")).reply(reply.clone()));
    }
    let server = service.listen().await.unwrap();
    let url = server.url();
    let run = async |cassette: Recorder| {
        let mut all = Vec::new();
        for (at, (body, _)) in exchanges.iter().enumerate() {
            let request =
                request("POST", &format!("{url}/{at}"), &[("te", "trailers")], body.clone());
            all.push(seen(cassette.layer(tcp_client()).call(request)).await);
        }
        cassette.finish().unwrap();
        all
    };
    let live = run(cassette(&path, RecordMode::Once)).await;
    assert_eq!(service.journal().count(), exchanges.len());
    drop(server);
    for (replayed, live) in run(cassette(&path, RecordMode::Once)).await.iter().zip(&live) {
        assert_eq!(replayed, live);
    }
}

#[tokio::test]
async fn trailers_faults_and_cut_bodies_replay() {
    let cut = |fault| Reply::text("abcdef").cut_after(3, fault);
    let replies = [
        Reply::text("hi").trailer("x-sum", 2).header("x", "b").header("x", "a"),
        Reply::bytes(&b"\x1f\x8b\x08\xff"[..]),
        Reply::text("not gzip").header("content-encoding", "gzip"),
        Reply::new(204),
        Reply::redirect(302, "/there"),
        Reply::fault(Fault::Reset),
        Reply::fault(Fault::EmptyReply),
        Reply::fault(Fault::Garbage),
        cut(BodyFault::Close),
        cut(BodyFault::Reset),
        cut(BodyFault::BadChunk),
    ];
    assert_replays(replies.map(|reply| (Bytes::new(), reply)).into()).await;
}

#[tokio::test]
async fn arbitrary_headers_and_bodies_replay() {
    let mut rng = fastrand::Rng::with_seed(9);
    let bytes = |rng: &mut fastrand::Rng| -> Bytes {
        match (rng.u8(..3), rng.usize(..300)) {
            (0, length) => (0..length).map(|_| rng.u8(..)).collect(),
            (1, length) => (0..length).map(|_| rng.char(..)).collect::<String>().into(),
            (_, length) => {
                (0..length).map(|_| *rng.choice(b"{}[]\":,\\ a1=&\r\n\0").unwrap()).collect()
            }
        }
    };
    let exchanges = (0..150).map(|_| {
        let mut reply = Reply::new(rng.choice([200, 201, 404, 599]).unwrap()).body(bytes(&mut rng));
        for _ in 0..rng.usize(..5) {
            let value: Vec<_> = bytes(&mut rng)
                .iter()
                .copied()
                .filter(|byte| *byte > b' ' && *byte != 0x7f)
                .collect();
            reply = reply.header(format!("x-{}", rng.u8(..3)), value);
        }
        (bytes(&mut rng), reply)
    });
    assert_replays(exchanges.collect()).await;
}

#[tokio::test]
async fn connect_failures_and_timeouts_replay() {
    let ((_folder, path), faults) =
        (scratch(), [Fault::Refused, Fault::Dns, Fault::ConnectTimeout, Fault::Hang]);
    let real = with(faults.into_iter().map(Reply::fault).fold(Stub::all(), Stub::reply));
    for mode in [RecordMode::All, RecordMode::Never] {
        let cassette = cassette(&path, mode);
        for fault in faults {
            let result = tokio::time::timeout(
                ms(1),
                cassette.layer(real.service()).call(get("/only-a-path")),
            )
            .await;
            assert!(!matches!(result, Ok(Ok(_))));
            assert!(
                mode == RecordMode::All
                    || cassette.journal().last().unwrap().outcome() == Outcome::Fault(fault)
            );
        }
        cassette.finish().unwrap();
    }
}

#[tokio::test]
async fn compressed_text_is_stored_readably_and_replayed_with_true_headers() {
    let plain = b"purr purr purr";
    let read = |mut encoder: Box<dyn std::io::Read>| {
        let mut coded = Vec::new();
        encoder.read_to_end(&mut coded).map(|_| coded).unwrap()
    };
    let level = flate2::Compression::fast();
    for (coding, coded) in [
        ("gzip", gzip(plain)),
        ("deflate", read(Box::new(flate2::read::ZlibEncoder::new(&plain[..], level)))),
        ("deflate", read(Box::new(flate2::read::DeflateEncoder::new(&plain[..], level)))),
        ("br", read(Box::new(brotli::CompressorReader::new(&plain[..], 64, 1, 20)))),
        (
            "zstd",
            ruzstd::encoding::compress_to_vec(
                &plain[..],
                ruzstd::encoding::CompressionLevel::Fastest,
            ),
        ),
        ("gzip, GZIP", gzip(&gzip(plain))),
    ] {
        let ((_folder, path), real) =
            (scratch(), replying(Reply::bytes(coded.clone()).header("content-encoding", coding)));
        let recorder = StubLayer::builder().record(&path).unwrap();
        assert_eq!(
            drain(recorder.layer(real.service()).call(get("/")).await.unwrap().into_body()).await.0,
            coded
        );
        recorder.layer(real.service()).call(request("HEAD", "/", &[], "")).await.unwrap();
        recorder.finish().unwrap();
        assert_eq!(entries(&path)[0]["response"]["content"]["text"], "purr purr purr", "{coding}");

        let replay = cassette(&path, RecordMode::Never);
        let (head, body) = send(&replay, get("/")).await.unwrap().into_parts();
        assert_eq!(
            (values(&head.headers, "content-length"), head.headers.get("content-encoding")),
            (vec!["14".into()], None)
        );
        assert_eq!(body.into_bytes().await.unwrap(), &plain[..]);
        let head = send(&replay, request("HEAD", "/", &[], "")).await.unwrap();
        assert_eq!(values(head.headers(), "content-length"), [coded.len().to_string()]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_file_is_har_in_order_of_asking_with_timings() {
    let ((_folder, path), real) = (scratch(), replying(Reply::text("fast")));
    real.add(Stub::post("/slow").reply(Reply::text("slow").delay(SECOND).chunk_delay(ms(5))));
    let recorder = StubLayer::builder().record(&path).unwrap();
    let mut client = recorder.layer(real.service());
    tokio::join!(
        text(client.call(post("https://h/slow?a=b", "ask"))),
        text(client.call(get("https://h/fast")))
    );
    recorder.finish().unwrap();

    let mut slow = entries(&path).remove(0);
    assert_eq!(
        slow["startedDateTime"].take().as_str().unwrap().len(),
        "2026-01-01T00:00:00.000Z".len()
    );
    let content_type = "text/plain; charset=utf-8";
    let expected = json!({
        "_towerStub": 1, "cache": {}, "startedDateTime": null, "time": 1005, "timings": {"send": 0, "wait": 1000, "receive": 5},
        "request": {
            "method": "POST", "url": "https://h/slow?a=b", "httpVersion": "HTTP/1.1", "cookies": [], "headers": [],
            "queryString": [{"name": "a", "value": "b"}], "postData": {"mimeType": "", "text": "ask"}, "headersSize": -1, "bodySize": 3,
        },
        "response": {
            "status": 200, "statusText": "OK", "httpVersion": "HTTP/1.1", "cookies": [], "redirectURL": "", "headersSize": -1, "bodySize": 4,
            "headers": [{"name": "content-length", "value": "4"}, {"name": "content-type", "value": content_type}],
            "content": {"size": 4, "mimeType": content_type, "text": "slow"},
        },
    });
    assert_eq!(slow, expected);
    assert_eq!(std::fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
}

#[tokio::test]
async fn each_mode_forwards_and_saves_what_it_should() {
    let (_folder, path) = scratch();
    assert_has(
        StubLayer::cassette(Cassette::new(&path).mode(RecordMode::Never)).unwrap_err(),
        &["does not exist: to record it"],
    );
    for (mode, urls, forwarded, saved) in [
        (RecordMode::Once, &["/a"][..], 1, 1),
        (RecordMode::Once, &["/a", "/b"], 0, 1),
        (RecordMode::New, &["/a", "/b"], 1, 2),
        (RecordMode::Never, &["/a", "/b", "/c"], 0, 2),
        (RecordMode::Check, &["/a"], 1, 2),
        (RecordMode::All, &["/a"], 1, 1),
        (RecordMode::All, &[], 0, 0),
        (RecordMode::Once, &[], 0, 0),
    ] {
        let (cassette, real) = (cassette(&path, mode), with(Stub::all()));
        for url in urls {
            let _ = cassette.layer(real.service()).call(get(url)).await;
        }
        cassette.finish().unwrap();
        assert_eq!((real.journal().count(), entries(&path).len()), (forwarded, saved), "{mode:?}");
    }
}

#[tokio::test]
async fn the_response_streams_and_finish_reports_it_while_in_flight() {
    let ((_folder, path), (feed, reply)) = (scratch(), Reply::channel());
    let recorder = StubLayer::builder().record(&path).unwrap();
    recorder.layer(echo()).call(get("/done")).await.unwrap().into_body().collect().await.unwrap();
    let mut body =
        recorder.layer(replying(reply).service()).call(get("/open")).await.unwrap().into_body();
    feed.send("first").unwrap();
    assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), "first");

    assert_has(recorder.finish().unwrap_err(), &["1 request still in flight: GET /open"]);
    assert_eq!(entries(&path).len(), 1);
    assert!(body.frame().now_or_never().is_none());
    drop(body);
    drop(recorder.layer(echo()).call(post("/unread", "x")).await.unwrap());
    recorder.finish().unwrap();
    let cuts: Vec<_> =
        entries(&path).iter().map(|entry| entry["response"]["content"]["_cut"].clone()).collect();
    assert_eq!(cuts, [Value::Null, "stall".into(), "close".into()]);
}

#[tokio::test]
async fn dropping_saves_unless_the_thread_is_panicking() {
    let (_folder, path) = scratch();
    // The recorder goes first, as it does when it is moved into a `ServiceBuilder`.
    let service = StubLayer::builder().record(&path).unwrap().layer(echo());
    text(service.oneshot(post("/", "kept"))).await;
    let before = std::fs::read(&path).unwrap();

    let recorder = StubLayer::builder().record(&path).unwrap();
    let mut survivor = recorder.layer(echo());
    text(survivor.call(post("/", "lost"))).await;
    panic_text(move || {
        let _recorder = recorder;
        std::panic::panic_any("the test failed".to_owned());
    });
    drop(survivor);
    drop(StubLayer::builder().record(&path).unwrap());

    assert_eq!(std::fs::read(&path).unwrap(), before);
}

#[tokio::test]
async fn a_failed_save_is_reported_and_leaves_the_earlier_file() {
    let (_folder, path) = scratch();
    StubLayer::builder().record(&path).unwrap().finish().unwrap();
    for length in [1999, 2001] {
        let recorder = StubLayer::builder().max_file_size(2000).record(&path).unwrap();
        text(recorder.layer(echo()).call(post("/", "x".repeat(length)))).await;
        assert_has(recorder.finish().unwrap_err(), &["max_file_size"]);
        assert_eq!(entries(&path).len(), 0);
    }
    let recorder = StubLayer::builder().record(&path).unwrap();
    std::fs::remove_dir_all(path.parent().unwrap()).unwrap();
    assert_has(recorder.finish().unwrap_err(), &["cannot write", "tape.har"]);
}

#[test]
fn two_recorders_cannot_share_a_path() {
    let (folder, path) = scratch();
    let first = StubLayer::builder().record(&path).unwrap();
    assert_has(
        StubLayer::builder().record(folder.path().join("new/../new/tape.har")).unwrap_err(),
        &["another recorder"],
    );
    first.finish().unwrap();
    assert!(StubLayer::builder().record(&path).is_ok());
}

/// Users keep such files. This one must never be recorded again.
#[tokio::test]
async fn a_version_1_recording_still_opens_whole() {
    let replay = cassette(format!("{FIXTURES}/recording-v1.har").as_ref(), RecordMode::Never);
    let login = send(
        &replay,
        post("https://shelter.example/login?api_key=any", r#"{"user":"zoe","password":"any"}"#),
    )
    .await
    .unwrap();
    assert_eq!(
        values(login.headers(), "set-cookie"),
        ["id=__masked__; Path=/", "theme=__masked__"]
    );
    assert_eq!(login.into_body().into_text().await.unwrap(), r#"{"access_token":"__masked__"}"#);

    let photo = send(&replay, post("/photo", &b"\xff\x00"[..])).await.unwrap();
    assert_eq!(photo.headers()["x-name"].as_bytes(), b"Zo\xeb");
    let photo = photo.into_body().collect().await.unwrap();
    assert_eq!(photo.trailers().unwrap()["x-sum"], "4");
    assert_eq!(photo.to_bytes(), &b"\x1f\x8b\x08\xff"[..]);

    let flaky = || send(&replay, get("https://shelter.example/flaky"));
    assert_eq!(io_kind(&flaky().await.unwrap_err()), Some(std::io::ErrorKind::ConnectionRefused));
    let (bytes, error) = drain(flaky().await.unwrap().into_body()).await;
    assert_eq!(
        (&bytes[..], io_kind(&error.unwrap())),
        (&b"abc"[..], Some(std::io::ErrorKind::ConnectionReset))
    );
    assert_eq!(values(flaky().await.unwrap().headers(), "content-encoding"), ["lzw"]);
}

async fn tape_of_an_upgrade() -> Tape {
    Tape::of([(get("http://a.test/chat"), Reply::new(101))]).await
}

#[tokio::test]
async fn the_entry_of_an_upgrade_says_that_it_holds_no_messages() {
    assert_has(tape_of_an_upgrade().await.text(), &["the recording holds no messages"]);
}

#[tokio::test]
async fn saving_an_upgrade_warns_that_its_messages_are_missing() {
    if let Some(stderr) = stderr_of(async || drop(tape_of_an_upgrade().await)).await {
        assert_has(stderr, &["warning: GET http://a.test/chat: ", "holds no messages"]);
    }
}
