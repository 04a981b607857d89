use crate::support::*;
use http_body::{Body as _, Frame};
use std::io;

fn passthrough() -> StubLayer {
    StubLayer::builder().passthrough().build()
}

#[tokio::test]
async fn nothing_reaches_the_inner_service_by_accident() {
    let (stubs, inner) = (with(Stub::get("/").times(1)), echo());
    let service = stubs.layer(inner.clone());
    service.clone().oneshot(get("/")).await.unwrap();

    let error = service.oneshot(get("/")).await.unwrap_err();

    assert_eq!(error.downcast::<Error>().unwrap().kind(), ErrorKind::Unmatched);
    assert_eq!(inner.stubs().journal().count(), 0);
}

#[tokio::test]
async fn a_request_arrives_unchanged_even_after_a_matcher_has_read_it() {
    let inner = service_fn(|request: Request<Body>| async {
        let (head, body) = request.into_parts();
        let (hint, body) = (body.size_hint().exact(), body.collect().await?);
        let trailers = body.trailers().cloned();
        let seen = (
            head.method,
            head.uri,
            head.version,
            head.headers,
            head.extensions.get::<u8>(),
            hint,
            trailers,
            body.to_bytes(),
        );
        Ok::<_, BoxError>(Response::new(format!("{seen:?}")))
    });
    let request = || {
        let trailers = HeaderMap::from_iter([("x-sum".parse().unwrap(), 3.into())]);
        let frames =
            [Frame::data(Bytes::from("ab")), Frame::data("c".into()), Frame::trailers(trailers)];
        let body = http_body_util::StreamBody::new(stream::iter(frames.map(Ok::<_, io::Error>)));
        let head = Request::put("https://H/a/../b?c")
            .version(http::Version::HTTP_2)
            .header("x", "1")
            .header("x", "2");
        head.extension(7_u8).body(Body::new(body)).unwrap()
    };
    let direct = inner.oneshot(request()).await.unwrap().into_body();
    assert_has(&direct, &["Some(7)", "x-sum", "abc"]);

    let stubs = passthrough();
    for _ in ["streamed", "buffered"] {
        assert_eq!(text(stubs.layer(inner).oneshot(request())).await, direct);
        let recorded = stubs.journal().last().unwrap();
        assert!(recorded.was_forwarded() && recorded.is_body_complete());
        assert_eq!(
            (&*recorded.text(), values(recorded.trailers().unwrap(), "x-sum")),
            ("abc", vec!["3".into()])
        );
        stubs.add(Stub::all().body("something else"));
    }
}

#[tokio::test]
async fn a_forwarded_body_streams_unless_a_candidate_looks_at_it() {
    let stubs = passthrough();
    stubs.add(Stub::post("/other").body("x"));
    stubs.add(Stub::post("/").body("x").header("x-absent", "1"));
    stubs.add(Stub::post("/").matching_head(|_| false));
    let (feed, body) = fed();

    let mut echoed =
        stubs.layer(echo()).call(post("/", body)).now_or_never().unwrap().unwrap().into_body();

    feed.send("ping").unwrap();
    assert_eq!(echoed.frame().await.unwrap().unwrap().into_data().unwrap(), "ping");
    assert!(!stubs.journal().last().unwrap().is_body_complete());
    drop(feed);
    assert!(echoed.frame().await.is_none());
    assert_eq!(stubs.journal().last().unwrap().body(), "ping");
}

#[tokio::test(start_paused = true)]
async fn a_forwarded_reply_takes_modifiers_and_sequences() {
    let forward =
        Reply::forward().delay(SECOND).status(202).header("x", "added").header("content-length", 9);
    let stubs = with(
        Stub::all()
            .reply(Reply::new(503))
            .reply(forward)
            .reply(Reply::from_fn(|_| async { Reply::forward() })),
    );
    let (service, start) = (stubs.layer(echo()), Instant::now());
    assert_eq!(service.clone().oneshot(post("/", "a")).await.unwrap().status(), 503);

    let response = service.clone().oneshot(post("/", "b")).await.unwrap();

    assert_eq!((start.elapsed(), response.status().as_u16()), (SECOND, 202));
    assert_eq!(values(response.headers(), "x"), ["added"]);
    assert!(!response.headers().contains_key("content-length"));
    assert_eq!(response.into_body().into_text().await.unwrap(), "b");
    assert_eq!(text(service.oneshot(post("/", chunked(&["c", "d"])))).await, "cd");
}

#[tokio::test]
async fn the_inner_error_comes_back_downcastable() {
    let inner = service_fn(|_| async {
        Err::<Response<Body>, _>(io::Error::from(io::ErrorKind::NotFound))
    });
    let error = passthrough().layer(inner).oneshot(get("/")).await.unwrap_err();
    assert_eq!(error.downcast::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);
    assert_has(send(&passthrough(), get("/")).await.unwrap_err(), &["no inner service"]);
}

#[tokio::test]
async fn only_a_forwarded_request_waits_for_the_inner_service() {
    let gate = Gate::new();
    let real = replying(Reply::text("real").hold_until(&gate));
    let stubs = passthrough();
    stubs.add(Stub::get("/stubbed"));
    // This limit panics if it is called without `poll_ready`.
    let mut service = stubs.layer(tower::limit::ConcurrencyLimit::new(real.service(), 1));

    let mut forwarded = [service.call(get("/1")), service.call(get("/2"))];
    assert!(forwarded.iter_mut().all(|call| call.now_or_never().is_none()));
    assert_eq!(real.journal().count(), 1);
    assert!(service.oneshot(get("/stubbed")).now_or_never().unwrap().is_ok());

    gate.open();
    for call in forwarded {
        assert_eq!(text(call).await, "real");
    }
}

#[test]
fn an_unmatched_request_fails_even_if_its_body_never_ends() {
    let (feed, body) = fed();
    feed.send("so far").unwrap();
    let error = send(&with(Stub::post("/other").body("x")), post("/", body))
        .now_or_never()
        .unwrap()
        .unwrap_err();
    assert_has(error, &["body: so far (incomplete)"]);
}

#[tokio::test]
async fn a_forwarded_body_of_plain_bytes_can_be_cloned_for_a_retry() {
    let inner = service_fn(|request: Request<Body>| async move {
        Ok::<_, BoxError>(Response::new(request.body().try_clone().unwrap_or("a stream".into())))
    });
    let mut service = passthrough().layer(inner);
    assert_eq!(text(service.call(Request::new("bytes".to_owned()))).await, "bytes");
    assert_eq!(text(service.call(post("/", chunked(&["a", "b"])))).await, "a stream");
}

#[tokio::test(start_paused = true)]
async fn forwarded_fixed_bytes_take_their_time_and_can_still_be_cloned() {
    let inner = service_fn(|request: Request<Body>| async move {
        Ok::<_, BoxError>(Response::new(request.body().try_clone().unwrap_or("a stream".into())))
    });
    let (stubs, start) = (passthrough(), Instant::now());
    stubs.set_network(Network::new().upload(5));
    assert_eq!(text(stubs.layer(inner).oneshot(post("/", "bytes"))).await, "bytes");
    assert_eq!(start.elapsed(), SECOND);
}
