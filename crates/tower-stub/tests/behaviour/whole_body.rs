//! A client with its own body type, beneath the layer.

use crate::support::*;
use http_body_util::Full;

/// Echoes each request's body.
fn whole_echo()
-> impl Service<Request<Full<Bytes>>, Response = Response<Full<Bytes>>, Error = BoxError, Future: Send>
+ Clone
+ Send
+ 'static {
    service_fn(|request: Request<Full<Bytes>>| async { Ok(Response::new(request.into_body())) })
}

fn forwarding() -> StubLayer {
    replying(Reply::forward())
}

#[tokio::test]
async fn a_streamed_body_arrives_whole() {
    let service = forwarding().layer(WholeBody::new(whole_echo()));
    assert_eq!(text(service.oneshot(post("/", chunked(&["a", "b"])))).await, "ab");
}

#[tokio::test]
async fn any_type_that_is_made_from_bytes_will_do() {
    let inner = service_fn(|request: Request<Vec<u8>>| async move {
        Ok::<_, BoxError>(Response::new(format!("{} {:?}", request.uri(), request.body())))
    });
    assert_eq!(
        text(forwarding().layer(WholeBody::new(inner)).oneshot(post("/a", "b"))).await,
        "/a [98]"
    );
}

#[cfg(feature = "connector")]
#[tokio::test]
async fn hypers_client_keeps_its_type_and_its_errors() {
    use hyper_util::client::legacy::{self, Client};
    let real = replying(Reply::fault(Fault::Refused));
    let client: Client<_, Full<Bytes>> =
        Client::builder(hyper_util::rt::TokioExecutor::new()).build(real.connector());
    let call = forwarding().layer(WholeBody::new(client)).oneshot(post("http://h/", "a"));
    assert!(call.await.unwrap_err().downcast_ref::<legacy::Error>().unwrap().is_connect());
}

#[tokio::test]
async fn the_service_that_was_made_ready_gets_the_request() {
    // This limit panics if it is called without `poll_ready`.
    let limited = tower::limit::ConcurrencyLimit::new(whole_echo(), 1);
    assert_eq!(text(WholeBody::new(limited).oneshot(post("/", "a"))).await, "a");
}

#[tokio::test]
async fn a_body_over_the_layers_limit_fails_and_names_the_setting() {
    let stubs = StubLayer::builder().passthrough().max_request_body(1).build();
    let call = stubs.layer(WholeBody::new(whole_echo())).oneshot(post("/", chunked(&["a", "b"])));
    assert_eq!(kind(&call.await.unwrap_err()), ErrorKind::Limit);
    assert_has(stubs.verify().unwrap_err(), &["over 1 bytes: raise `max_request_body`"]);
}

#[tokio::test]
async fn a_body_that_fails_gives_hypers_error() {
    let upload = Body::from_stream(stream::iter([Ok("a"), Err(std::fmt::Error)]));
    let error = WholeBody::new(whole_echo()).oneshot(post("/", upload)).await.unwrap_err();
    assert!(
        find::<hyper::Error>(&*error).unwrap().is_user()
            && find::<std::fmt::Error>(&*error).is_some()
    );
}

#[cfg(feature = "har")]
#[tokio::test]
async fn stderr_says_that_trailers_are_dropped() {
    let said = stderr_of(async || {
        let upload = Body::new(Body::from("a").with_trailers(async { Some(Ok(HeaderMap::new())) }));
        assert_eq!(text(WholeBody::new(whole_echo()).oneshot(post("/cats", upload))).await, "a");
    });
    if let Some(said) = said.await {
        assert_has(said, &["`WholeBody` drops the trailers of POST /cats"]);
    }
}
