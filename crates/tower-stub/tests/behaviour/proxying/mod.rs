//! What a server forwards, in both directions and between versions of HTTP.

mod upstream;

use self::upstream::*;
use crate::support::*;

const OF_ONE_HOP: [(&str, &str); 7] = [
    ("connection", "x-a"),
    ("x-a", "1"),
    ("keep-alive", "timeout=5"),
    ("proxy-connection", "keep-alive"),
    ("proxy-authorization", "Basic bWFkZTp1cA=="),
    ("te", "gzip"),
    ("x-b", "2"),
];

#[tokio::test]
async fn fields_for_the_proxy_do_not_reach_an_http1_upstream() {
    let proxy = Proxy::to_mirror(H1).await;
    let seen = proxy.seen(H1, request("GET", &proxy.url(), &OF_ONE_HOP, "")).await;
    assert_eq!(seen, ["GET / HTTP/1.1", "host: UPSTREAM", "x-b: 2"]);
}

#[tokio::test]
async fn the_journal_keeps_the_fields_for_the_proxy() {
    let proxy = Proxy::to_mirror(H1).await;
    proxy.get(H1, &OF_ONE_HOP).await;
    assert_eq!(values(proxy.stubs.journal().last().unwrap().headers(), "x-a"), ["1"]);
}

#[tokio::test]
async fn fields_of_the_upstreams_connection_do_not_reach_the_client() {
    let response = "HTTP/1.1 200 OK\r\nconnection: close, x-a\r\nx-a: 1\r\nkeep-alive: timeout=5\r\n\
        upgrade: h2\r\nproxy-authenticate: Basic\r\ncontent-length: 0\r\n\r\n";
    let response = Proxy::to_script(response).await.get(H1, &[]).await;
    assert_eq!(response.headers().keys().collect::<Vec<_>>(), ["content-length"]);
}

#[tokio::test]
async fn a_length_beside_chunks_does_not_cut_the_body() {
    let response = "HTTP/1.1 200 OK\r\ncontent-length: 1\r\ntransfer-encoding: chunked\r\n\r\n\
        4\r\npurr\r\n0\r\n\r\n";
    let proxy = Proxy::to_script(response).await;
    assert_eq!(proxy.get(H1, &[]).await.into_body().into_text().await.unwrap(), "purr");
}

#[tokio::test]
async fn an_app_can_still_close_its_clients_connection() {
    let app = replying(Reply::new(200).header("connection", "close")).service();
    let server = replying(Reply::forward()).layer(app).listen().await.unwrap();
    let response = send_to(&server, H1, get("http://a.test/")).await.unwrap();
    assert_eq!(values(response.headers(), "connection"), ["close"]);
}
