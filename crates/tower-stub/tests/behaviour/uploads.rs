//! A request whose own body goes wrong.

use crate::support::*;
use hyper_util::client::legacy;
use std::fmt;

/// One chunk, and then an error after `wait`.
fn failing_after(wait: Duration) -> Body {
    let failure = async move {
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        Err(fmt::Error)
    };
    Body::from_stream(stream::iter([Ok("a")]).chain(stream::once(failure)))
}

#[track_caller]
fn assert_is_the_users(error: &BoxError) {
    assert!(!error.downcast_ref::<legacy::Error>().unwrap().is_connect());
    let hyper = error.source().unwrap().downcast_ref::<hyper::Error>().unwrap();
    assert!(hyper.is_user() && std::error::Error::source(hyper).unwrap().is::<fmt::Error>());
}

fn of_length(length: &str, body: impl Into<Body>) -> Request<Body> {
    request("POST", "/", &[("content-length", length)], body)
}

#[tokio::test(start_paused = true)]
async fn the_error_of_a_body_comes_inside_hypers_and_reaches_no_stub() {
    let stubs = with(Stub::all().expect(0));
    assert_is_the_users(&send(&stubs, post("/", failing_after(SECOND))).await.unwrap_err());
    assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Error);
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn an_error_that_a_two_way_closure_ignores_still_fails_the_request() {
    let stubs = with(Stub::all().reply(Reply::duplex(|_, body| async move {
        let _ = body.into_bytes().await;
        Reply::new(200).delay(9 * SECOND)
    })));
    let start = Instant::now();
    assert_is_the_users(&send(&stubs, post("/", failing_after(SECOND))).await.unwrap_err());
    assert_eq!(start.elapsed(), SECOND);
}

#[tokio::test(start_paused = true)]
async fn an_error_after_the_head_fails_the_responses_body() {
    let (_feed, reply) = Reply::channel();
    let stubs = with(Stub::all().streaming().reply(reply));
    let response = send(&stubs, post("/", failing_after(SECOND))).await.unwrap();
    assert!(drain(response.into_body()).await.1.unwrap().is::<hyper::Error>());
}

#[tokio::test]
async fn a_stream_short_of_its_stated_length_is_hypers_error() {
    let stubs = with(Stub::all().expect(0));
    let error = send(&stubs, of_length("10", chunked(&["abc"]))).await.unwrap_err();
    assert!(find::<hyper::Error>(&*error).unwrap().is_body_write_aborted());
    assert_has(chain(&*error).last().unwrap(), &["7 more bytes"]);
    stubs.assert();
}

#[tokio::test]
async fn fixed_bytes_beyond_their_stated_length_are_not_sent() {
    let stubs = with(Stub::all().body("abc"));
    assert_eq!(send(&stubs, of_length("3", "abcdef")).await.unwrap().status(), 200);
}

#[tokio::test(start_paused = true)]
async fn a_stated_length_with_no_body_is_waited_for() {
    let call = send(&with(Stub::all()), of_length("3", ""));
    assert!(tokio::time::timeout(3600 * SECOND, call).await.is_err());
}

#[tokio::test]
async fn a_forwarded_body_is_left_to_the_inner_service() {
    let inner = service_fn(|request: Request<Body>| async move {
        Ok::<_, BoxError>(Response::new(request.into_body()))
    });
    let service = replying(Reply::forward()).layer(inner);
    assert_eq!(text(service.oneshot(of_length("10", "abc"))).await, "abc");
}

#[tokio::test(start_paused = true)]
async fn an_error_that_a_two_way_closure_answers_at_once_still_fails_the_request() {
    let stubs = replying(Reply::duplex(|_, body| async move {
        Reply::text(body.into_bytes().await.is_ok().to_string())
    }));
    assert_is_the_users(&send(&stubs, post("/", failing_after(SECOND))).await.unwrap_err());
}

fn over_http2(mut request: Request<Body>) -> Request<Body> {
    *request.version_mut() = http::Version::HTTP_2;
    request
}

#[tokio::test(start_paused = true)]
async fn an_http1_request_ends_with_its_last_stated_byte() {
    let response = send(&with(Stub::all()), of_length("1", failing_after(SECOND))).await;
    assert_eq!(response.unwrap().status(), 200);
}

#[tokio::test(start_paused = true)]
async fn an_http2_request_may_fail_after_its_last_stated_byte() {
    let request = over_http2(of_length("1", failing_after(SECOND)));
    assert_is_the_users(&send(&with(Stub::all()), request).await.unwrap_err());
}

#[tokio::test]
async fn an_http2_request_may_have_trailers_after_its_last_stated_byte() {
    let trailers = HeaderMap::from_iter([("x-sum".parse().unwrap(), 3.into())]);
    let (stubs, body) =
        (with(Stub::all()), chunked(&["abc"]).with_trailers(async { Some(Ok(trailers)) }));
    send(&stubs, over_http2(of_length("3", Body::new(body)))).await.unwrap();
    assert_eq!(stubs.journal().last().unwrap().trailers().unwrap()["x-sum"], "3");
}
