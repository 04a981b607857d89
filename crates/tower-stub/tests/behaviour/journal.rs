use crate::support::*;

fn paths(requests: &[RecordedRequest]) -> Vec<&str> {
    requests.iter().map(|request| request.uri().path()).collect()
}

fn send_later(stubs: &StubLayer, after: Duration, path: &str) {
    let call = send(stubs, get(path));
    tokio::spawn(tokio::time::sleep(after).then(|()| call));
}

#[tokio::test(start_paused = true)]
async fn a_request_shows_before_its_delay_and_its_outcome_follows() {
    let stubs = StubLayer::new();
    let stub = stubs.add(Stub::post("/").name("slow").reply(Reply::new(201).delay(5 * SECOND)));
    let start = Instant::now();
    let call = tokio::spawn(send(
        &stubs,
        request("POST", "/?a=1", &[("x", "y")], chunked(&["k=", "v+w"])),
    ));

    let request = stub.journal().wait_for(1, SECOND).await.unwrap().remove(0);
    assert_eq!(
        (request.received_at(), request.outcome(), request.answered_after()),
        (start, Outcome::Pending, None)
    );
    assert_eq!((request.header("X"), request.form("k")), (Some("y"), Some("v w".into())));
    assert_has(request.stub().unwrap(), &["\"slow\" POST / (", "journal.rs:"]);
    assert_has(request.json::<u8>().unwrap_err(), &["POST /?a=1", "line 1", "body: k=v+w"]);

    call.await.unwrap().unwrap();
    assert_eq!(
        (request.outcome().to_string(), request.answered_after()),
        ("201".into(), Some(5 * SECOND))
    );
}

#[tokio::test(start_paused = true)]
async fn a_request_that_is_still_sending_is_shown_but_not_yet_awaited() {
    let (stubs, (feed, body)) = (with(Stub::all()), fed());
    tokio::spawn(send(&stubs, post("/", body)));
    assert_has(
        stubs.journal().wait_for(1, SECOND).await.unwrap_err(),
        &["POST / none (incomplete) -> pending"],
    );
    assert_eq!(stubs.journal().requests().len(), 1);

    feed.send("all").unwrap();
    drop(feed);
    assert_eq!(stubs.journal().wait_for(1, SECOND).await.unwrap()[0].body(), "all");
    assert_eq!(stubs.journal().requests().len(), 1);
}

#[tokio::test]
async fn a_failing_upload_fails_its_request_and_is_journaled() {
    let stubs = with(Stub::all());
    let body = Body::from_stream(stream::iter([Ok("ab"), Err(std::fmt::Error)]));
    let error = send(&stubs, post("/", body)).await.unwrap_err();
    assert!(find::<std::fmt::Error>(&*error).is_some());
    let request = stubs.journal().last().unwrap();
    assert_eq!(
        (request.outcome(), &*request.text(), request.is_body_complete()),
        (Outcome::Error, "ab", false)
    );
}

#[tokio::test(start_paused = true)]
async fn waiting_counts_earlier_requests_and_one_at_the_very_deadline() {
    let stubs = with(Stub::all());
    assert!(answers(&stubs, get("/early")));
    send_later(&stubs, SECOND, "/late");
    assert_eq!(paths(&stubs.journal().wait_for(2, SECOND).await.unwrap()), ["/early", "/late"]);
    assert_eq!(stubs.journal().wait_for(3, SECOND).await.unwrap_err().kind(), ErrorKind::Timeout);
}

#[tokio::test(start_paused = true)]
async fn a_stream_yields_earlier_and_later_requests_and_ends_after_a_timeout() {
    let stubs = with(Stub::all());
    let cats = stubs.add(Stub::get("/cats/{id}"));
    assert!(answers(&stubs, get("/cats/1")) && answers(&stubs, get("/dogs")));
    send_later(&stubs, SECOND, "/cats/2");

    let mut items: Vec<_> = cats.journal().stream(2 * SECOND).collect().await;

    assert_has(
        items.pop().unwrap().unwrap_err(),
        &["for 3 requests to GET /cats/{id}", "other requests:\n  1. GET /dogs"],
    );
    assert_eq!(
        items.into_iter().map(|item| item.unwrap().param("id").unwrap()).collect::<Vec<_>>(),
        ["1", "2"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_stream_reports_what_it_missed_and_outlives_a_reset() {
    let stubs = StubLayer::builder().max_journal_requests(2).build();
    let stub = stubs.add(Stub::all());
    let mut streams = [stub.journal().stream(SECOND), stubs.journal().stream(SECOND)];
    (1..=5).for_each(|n| assert!(answers(&stubs, get(&format!("/{n}")))));
    for requests in &mut streams {
        assert_has(
            requests.recv().await.unwrap_err(),
            &["dropped 3 requests", "max_journal_requests"],
        );
        assert_eq!(requests.recv().await.unwrap().uri(), "/4");
    }
    stubs.reset();
    assert!(!answers(&stubs, get("/after")));
    assert_eq!(streams[1].recv().await.unwrap().uri(), "/after");
}

#[test]
fn the_journal_keeps_the_newest_ten_thousand_and_counts_stay_exact() {
    let stubs = StubLayer::new();
    let (stub, journal) = (stubs.add(Stub::all()), stubs.journal());
    (0..10_000).for_each(|n| assert!(answers(&stubs, get(&format!("/{n}")))));
    assert_eq!(journal.dropped(), 0);
    assert!(answers(&stubs, get("/last")));
    assert_eq!(
        (stub.hits(), journal.count(), journal.dropped(), stub.journal().dropped()),
        (10_001, 10_001, 1, 1)
    );
    assert_eq!(paths(&journal.requests()[..1]), ["/1"]);
}

#[test]
fn bodies_are_limited_to_64_mib_each_and_in_all() {
    let (stubs, big) = (with(Stub::all()), Bytes::from(vec![0; (64 << 20) + 1]));
    assert!(answers(&stubs, post("/fits", big.slice(1..))) && answers(&stubs, get("/empty")));
    assert_eq!(stubs.journal().dropped(), 0);
    assert!(answers(&stubs, post("/one-more", "x")));
    assert_eq!(paths(&stubs.journal().requests()), ["/empty", "/one-more"]);

    let error = send(&stubs, post("/", big)).now_or_never().unwrap().unwrap_err();
    assert_eq!(kind(&error), ErrorKind::Limit);
    assert_has(error, &["over 67108864 bytes", "max_request_body"]);
}

#[tokio::test]
async fn the_body_limit_binds_only_what_must_be_buffered() {
    let stubs = StubLayer::builder().passthrough().max_request_body(4).max_streamed_copy(5).build();
    stubs.add(Stub::post("/stubbed"));
    let service = stubs.layer(echo());
    assert!(service.clone().oneshot(post("/stubbed", chunked(&["ab", "cd"]))).await.is_ok());
    assert_eq!(
        kind(
            &service.clone().oneshot(post("/stubbed", chunked(&["ab", "cde"]))).await.unwrap_err()
        ),
        ErrorKind::Limit
    );

    for (body, complete) in [("abcde", true), ("abcdef", false)] {
        assert_eq!(text(service.clone().oneshot(post("/forwarded", body))).await, body);
        let request = stubs.journal().last().unwrap();
        assert_eq!((&*request.text(), request.is_body_complete()), ("abcde", complete));
    }
}

#[tokio::test]
async fn a_body_larger_than_the_journal_is_kept_in_part_and_matched_whole() {
    let stubs = StubLayer::builder().max_journal_bytes(3).build();
    stubs.add(
        Stub::all()
            .body("abcdef")
            .reply(Reply::from_fn(|request| async move { Reply::text(request.text()) })),
    );
    assert_eq!(text(send(&stubs, post("/", "abcdef"))).await, "abcdef");
    let request = stubs.journal().last().unwrap();
    assert_eq!((&*request.text(), request.is_body_complete()), ("abc", false));
}

#[tokio::test]
async fn an_abandoned_upload_is_in_the_journal_before_its_body_is_dropped() {
    struct ReadOnDrop(StubLayer, std::sync::mpsc::Sender<Bytes>);
    impl Drop for ReadOnDrop {
        fn drop(&mut self) {
            self.1.send(self.0.journal().last().unwrap().body().clone()).unwrap();
        }
    }
    let stubs = replying(Reply::duplex(|_, mut upload| async move {
        upload.frame().await;
        Reply::new(200)
    }));
    let (sender, seen) = std::sync::mpsc::channel();
    let reader = ReadOnDrop(stubs.clone(), sender);
    let endless = stream::repeat_with(move || {
        let _held = &reader;
        Ok::<_, BoxError>("part")
    });
    send(&stubs, post("/", Body::from_stream(endless))).await.unwrap();
    assert_eq!(seen.try_recv().unwrap(), "part");
}
