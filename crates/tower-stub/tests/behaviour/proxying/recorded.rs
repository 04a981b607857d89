//! What is recorded between two versions of HTTP. HTTP/2 may end a stream some time after its last
//! byte, and HTTP/1 does not wait for that.

use super::upstream::*;
use crate::support::*;
use futures_util::stream::{self, StreamExt};
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::Value;

fn never_ending(text: &'static str) -> Body {
    let first = stream::iter([Ok::<_, BoxError>(Bytes::from(text))]);
    Body::from_stream(first.chain(stream::pending()))
}

/// The entry of one exchange from one version to the other, with an upstream that runs `answer`.
async fn entry(
    client: http::Version,
    request: Request<Body>,
    answer: fn() -> http::Result<Response<Body>>,
) -> Value {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let upstream = listener.local_addr().unwrap();
    tokio::spawn(async move {
        let socket = TokioIo::new(listener.accept().await.unwrap().0);
        let service =
            hyper::service::service_fn(move |request: Request<hyper::body::Incoming>| async move {
                request.collect().await.unwrap();
                answer()
            });
        let server = hyper_util::server::conn::auto::Builder::new(TokioExecutor::new());
        server.serve_connection(socket, service).await
    });
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.har");
    let recorder = StubLayer::builder().record(&path).unwrap();
    let other = if client == H1 { H2 } else { H1 };
    let proxy = Proxy::of(StubLayer::clone(&recorder), upstream, other).await;
    send_to(&proxy.server, client, request).await.unwrap().collect().await.unwrap();
    recorder.finish().unwrap();
    let har: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    har["log"]["entries"][0].clone()
}

#[tokio::test]
async fn a_response_with_all_of_its_length_is_whole() {
    let answer = || Response::builder().header("content-length", 4).body(never_ending("purr"));
    let content = &entry(H1, get("http://a.test/"), answer).await["response"]["content"];
    assert_eq!((content["text"].as_str(), content.get("_cut")), (Some("purr"), None));
}

#[tokio::test]
async fn a_response_that_may_have_no_body_is_whole() {
    let answer = || Response::builder().status(304).body(never_ending(""));
    let content = &entry(H1, get("http://a.test/"), answer).await["response"]["content"];
    assert_eq!(content.get("_cut"), None);
}

#[tokio::test]
async fn an_upload_with_all_of_its_length_is_whole() {
    let upload =
        request("POST", "http://a.test/", &[("content-length", "4")], never_ending("purr"));
    let entry = entry(H2, upload, || Ok(Response::default())).await;
    assert_eq!(entry["request"]["postData"]["text"], "purr");
}

#[tokio::test]
async fn a_transfer_coding_is_undone() {
    let answer = || {
        let mut coded = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        std::io::Write::write_all(&mut coded, b"purr").unwrap();
        let head = Response::builder().header("transfer-encoding", "gzip, chunked");
        head.body(coded.finish().unwrap().into())
    };
    let entry = entry(H2, get("http://a.test/"), answer).await;
    assert_eq!(entry["response"]["content"]["text"], "purr");
}
