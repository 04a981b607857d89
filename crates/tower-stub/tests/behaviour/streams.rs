use crate::support::*;
use http_body::Body as _;

async fn next(body: &mut Body) -> Bytes {
    body.frame().await.unwrap().unwrap().into_data().unwrap()
}

#[tokio::test]
async fn a_channel_is_fed_chunk_by_chunk_for_one_request() {
    let (feed, reply) = Reply::channel();
    let stubs = replying(reply);
    feed.send("early").unwrap();
    let mut body = send(&stubs, get("/")).await.unwrap().into_body();
    assert_eq!(next(&mut body).await, "early");
    assert!(body.frame().now_or_never().is_none());

    feed.finish(HeaderMap::from_iter([("x-sum".parse().unwrap(), 5.into())])).unwrap();

    assert_eq!(body.collect().await.unwrap().trailers().unwrap()["x-sum"], "5");
    assert_has(send(&stubs, get("/")).await.unwrap_err(), &["can be sent once"]);
}

#[tokio::test]
async fn a_feeder_can_cut_the_body_and_learns_when_it_is_dropped() {
    let ((cut, first), (dropped, second)) = (Reply::channel(), Reply::channel());
    let stubs = with(Stub::all().reply(first).reply(second));
    cut.cut(BodyFault::Reset).unwrap();
    let error = drain(send(&stubs, get("/")).await.unwrap().into_body()).await.1.unwrap();
    assert!(error.is::<hyper::Error>());

    assert!(!dropped.is_closed());
    drop(send(&stubs, get("/")).await.unwrap());
    assert!(dropped.is_closed() && dropped.send("x").is_err());
}

#[tokio::test]
async fn a_stream_is_made_for_each_request_and_its_error_is_passed_on() {
    let stubs = replying(Reply::stream(|| stream::iter([Ok("a"), Err(std::fmt::Error)])));
    for _ in 0..2 {
        let (bytes, error) = drain(send(&stubs, get("/")).await.unwrap().into_body()).await;
        assert!(bytes == b"a" && error.unwrap().is::<std::fmt::Error>());
    }
}

#[tokio::test(start_paused = true)]
async fn events_are_framed_so_that_text_stays_data() {
    let events = [
        Event::data("a\r\n\nevent: b").name("tick").id("1").retry(SECOND),
        Event::comment("still here"),
    ];
    let (start, stubs) = (Instant::now(), replying(Reply::events(events).chunk_delay(SECOND)));
    let (head, mut body) = send(&stubs, get("/")).await.unwrap().into_parts();
    assert_eq!(values(&head.headers, "content-type"), ["text/event-stream"]);
    assert_eq!(
        next(&mut body).await,
        "event: tick\nid: 1\nretry: 1000\ndata: a\ndata: \ndata: event: b\n\n"
    );
    assert_eq!((next(&mut body).await, start.elapsed()), (": still here\n\n".into(), 2 * SECOND));

    let (feed, reply) = Reply::event_channel();
    feed.send(Event::data("live")).unwrap();
    assert_eq!(
        next(send(&replying(reply), get("/")).await.unwrap().body_mut()).await,
        "data: live\n\n"
    );
}

#[test]
fn a_gate_forces_an_order_without_a_runtime() {
    let (first, second) = (Gate::new(), Gate::new());
    let stubs = with(
        Stub::all()
            .reply(Reply::new(201).hold_until(&first))
            .reply(Reply::new(202).hold_until(&second)),
    );
    let (mut a, mut b) = (send(&stubs, get("/")), send(&stubs, get("/")));
    assert!((&mut a).now_or_never().is_none() && (&mut b).now_or_never().is_none());
    assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Pending);

    // A brief opening releases what is held, and nothing later.
    second.open();
    second.close();
    assert!(send(&stubs, get("/")).now_or_never().is_none() && (&mut a).now_or_never().is_none());
    assert_eq!(b.now_or_never().unwrap().unwrap().status(), 202);
    first.open();
    assert_eq!(a.now_or_never().unwrap().unwrap().status(), 201);
}

#[tokio::test]
async fn a_streaming_stub_answers_before_the_request_ends() {
    let (answer, reply) = Reply::channel();
    let stubs = with(Stub::post("/").streaming().reply(reply));
    let (feed, upload) = fed();
    let mut body = send(&stubs, post("/", upload)).now_or_never().unwrap().unwrap().into_body();

    feed.send("ping").unwrap();
    answer.send("pong").unwrap();
    assert_eq!(next(&mut body).await, "pong");
    drop((feed, answer));
    assert!(body.frame().await.is_none());

    let request = stubs.journal().last().unwrap();
    assert!(request.is_body_complete() && request.body() == "ping");
}

#[tokio::test(start_paused = true)]
async fn a_gate_releases_replies_in_order_of_arrival() {
    let (gate, mut calls) = (Gate::new(), tokio::task::JoinSet::new());
    let stubs = replying(Reply::new(200).hold_until(&gate));
    for number in 0..100 {
        calls.spawn(send(&stubs, get("/")).map(move |_| number));
    }
    stubs.journal().wait_for(100, SECOND).await.unwrap();

    gate.open();

    assert_eq!(calls.join_all().await, Vec::from_iter(0..100));
}

fn hello_of_stated_length() -> Reply {
    Reply::chunks(["he", "llo"]).header("content-length", 5)
}

#[tokio::test]
async fn a_stated_length_is_the_size_hint_and_counts_down() {
    let mut body = send(&replying(hello_of_stated_length()), get("/")).await.unwrap().into_body();
    assert_eq!(body.size_hint().exact(), Some(5));
    next(&mut body).await;
    assert_eq!(body.size_hint().exact(), Some(3));
}

#[tokio::test]
async fn a_cut_at_the_stated_length_does_no_harm() {
    let stubs = replying(hello_of_stated_length().cut_after(5, BodyFault::Reset));
    assert_eq!(text(send(&stubs, get("/"))).await, "hello");
}

#[tokio::test]
async fn a_stated_length_that_is_no_number_is_refused() {
    let stubs = replying(Reply::chunks(["a"]).header("content-length", "one"));
    assert_has(
        send(&stubs, get("/")).await.unwrap_err(),
        &[r#"content-length, "one", is no number"#],
    );
}

/// It panics if it is polled after its end.
fn unfolded() -> impl futures_util::Stream<Item = Result<&'static str, BoxError>> {
    stream::unfold(true, |is_first| async move { is_first.then_some((Ok("a"), false)) })
}

#[tokio::test]
async fn a_streamed_reply_stays_ended() {
    let mut body = send(&replying(Reply::stream(unfolded)), get("/")).await.unwrap().into_body();
    next(&mut body).await;
    assert!(body.frame().await.is_none() && body.frame().await.is_none());
}

#[tokio::test]
async fn a_body_from_a_stream_stays_ended() {
    let mut body = Body::from_stream(unfolded());
    next(&mut body).await;
    assert!(body.frame().await.is_none() && body.frame().await.is_none());
}

#[tokio::test]
async fn an_empty_chunk_is_not_delivered() {
    let stubs = replying(Reply::stream(|| stream::iter(["", "a"]).map(Ok::<_, BoxError>)));
    assert_eq!(next(send(&stubs, get("/")).await.unwrap().body_mut()).await, "a");
}

#[tokio::test]
async fn a_stream_that_is_known_to_be_empty_has_the_size_zero() {
    let response = send(&replying(Reply::chunks([""])), get("/")).await.unwrap();
    assert_eq!(response.body().size_hint().exact(), Some(0));
}

#[tokio::test]
async fn a_size_that_is_not_exact_is_unknown_to_the_client() {
    let at_most_nine = http_body_util::Limited::new(chunked(&["a"]), 9);
    assert_eq!(at_most_nine.size_hint().upper(), Some(9));
    let response = send(&replying(Reply::once(at_most_nine)), get("/")).await.unwrap();
    assert_eq!(response.body().size_hint().upper(), None);
}
