//! What only an HTTP/2 connection has: guards against floods, and GOAWAY.

use crate::support::*;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;

fn tcp_http2_client() -> Client<HttpConnector, Body> {
    Client::builder(TokioExecutor::new()).http2_only(true).build_http()
}

fn lines(line: Bytes, count: usize) -> Body {
    Body::from_stream(stream::repeat(line).take(count).map(Ok::<_, BoxError>))
}

#[tokio::test(start_paused = true)]
async fn a_two_way_stub_may_stay_silent_for_many_messages() {
    let stubs = replying(grpc::duplex(|_| None::<Bytes>));
    let call = connector_client(stubs.connector().http2());
    let response = call.request(post("http://h/", lines(grpc::frame("a"), 5000))).await.unwrap();
    assert_eq!(response.collect().await.unwrap().trailers().unwrap()["grpc-status"], "0");
}
