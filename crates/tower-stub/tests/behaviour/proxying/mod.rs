//! What a server forwards, in both directions and between versions of HTTP.

#[cfg(feature = "har")]
mod recorded;
#[cfg(feature = "tls")]
mod tls_upstream;
mod upstream;

use self::upstream::*;
use crate::support::*;
use http::Version;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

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
async fn a_repeated_length_reaches_an_http2_client_once() {
    let response = "HTTP/1.1 200 OK\r\ncontent-length: 4, 4\r\ncontent-length: 4\r\n\r\npurr";
    let response = Proxy::to_script(response).await.get(H2, &[]).await;
    assert_eq!(values(response.headers(), "content-length"), ["4"]);
}

#[tokio::test]
async fn an_http2_client_is_told_of_a_transfer_coding() {
    let response = "HTTP/1.1 200 OK\r\ncontent-encoding: br\r\ntransfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n";
    let response = Proxy::to_script(response).await.get(H2, &[]).await;
    assert_eq!(values(response.headers(), "content-encoding"), ["br, gzip"]);
}

#[tokio::test]
async fn an_app_can_still_close_its_clients_connection() {
    let app = replying(Reply::new(200).header("connection", "close")).service();
    let server = replying(Reply::forward()).layer(app).listen().await.unwrap();
    let response = send_to(&server, H1, get("http://a.test/")).await.unwrap();
    assert_eq!(values(response.headers(), "connection"), ["close"]);
}

/// A POST with a length, as the upstream gets it.
async fn post_between(client: Version, upstream: Version) -> Vec<String> {
    let proxy = Proxy::to_mirror(upstream).await;
    proxy.seen(client, post(&format!("{}a?b", proxy.url()), "purr")).await
}

const AS_HTTP1: [&str; 4] = ["POST /a?b HTTP/1.1", "content-length: 4", "host: UPSTREAM", "purr"];
const AS_HTTP2: [&str; 3] = ["POST http://UPSTREAM/a?b HTTP/2.0", "content-length: 4", "purr"];

#[tokio::test]
async fn http1_goes_on_as_http1() {
    assert_eq!(post_between(H1, H1).await, AS_HTTP1);
}

#[tokio::test]
async fn http1_0_goes_on_as_http1_1() {
    assert_eq!(post_between(Version::HTTP_10, H1).await, AS_HTTP1);
}

#[tokio::test]
async fn http2_goes_on_as_http1_with_a_host() {
    assert_eq!(post_between(H2, H1).await, AS_HTTP1);
}

#[tokio::test]
async fn http1_goes_on_as_http2_with_no_host() {
    assert_eq!(post_between(H1, H2).await, AS_HTTP2);
}

#[tokio::test]
async fn http2_goes_on_as_http2() {
    assert_eq!(post_between(H2, H2).await, AS_HTTP2);
}

#[tokio::test]
async fn user_info_does_not_reach_the_authority() {
    let proxy = Proxy::to_mirror(H2).await;
    let seen = proxy.seen(H1, get(&format!("http://bob:made-up@{}/", proxy.upstream))).await;
    assert_eq!(seen, ["GET http://UPSTREAM/ HTTP/2.0"]);
}

#[tokio::test]
async fn a_host_that_an_http1_client_chose_is_kept() {
    let proxy = Proxy::to_mirror(H1).await;
    let seen = proxy.seen(H1, request("GET", &proxy.url(), &[("host", "a.test")], "")).await;
    assert_eq!(seen, ["GET / HTTP/1.1", "host: a.test"]);
}

#[tokio::test]
async fn an_authority_overrules_the_host_beside_it() {
    let proxy = Proxy::to_mirror(H1).await;
    let seen = proxy.seen(H2, request("GET", &proxy.url(), &[("host", "a.test")], "")).await;
    assert_eq!(seen, ["GET / HTTP/1.1", "host: UPSTREAM"]);
}

#[tokio::test]
async fn the_streamed_body_of_a_get_reaches_an_http1_upstream() {
    let proxy = Proxy::to_mirror(H1).await;
    let seen = proxy.seen(H2, request("GET", &proxy.url(), &[], chunked(&["pu", "rr"]))).await;
    assert_eq!(seen, ["GET / HTTP/1.1", "host: UPSTREAM", "transfer-encoding: chunked", "purr"]);
}

#[tokio::test]
async fn chunks_and_trailers_reach_an_http2_upstream_as_frames() {
    let proxy = Proxy::to_mirror(H2).await;
    let trailers = HeaderMap::from_iter([("x-sum".parse().unwrap(), 4.into())]);
    let body = Body::new(chunked(&["pu", "rr"]).with_trailers(async { Some(Ok(trailers)) }));
    let headers = [("trailer", "x-sum"), ("te", "trailers"), ("connection", "te")];
    assert_eq!(
        proxy.seen(H1, request("POST", &proxy.url(), &headers, body)).await,
        ["POST http://UPSTREAM/ HTTP/2.0", "te: trailers", "trailer: x-sum", "purr", "x-sum: 4"]
    );
}

#[tokio::test]
async fn an_app_still_gets_the_host_field() {
    let app = service_fn(mirror::<Body>);
    let server = replying(Reply::forward()).layer(app).listen().await.unwrap();
    let seen = text(send_to(&server, H1, get("http://a.test/"))).await;
    assert_eq!(seen, "GET http://a.test/ HTTP/1.1\nhost: a.test");
}

#[tokio::test]
async fn options_for_a_whole_server_keeps_its_target_over_http2() {
    let proxy = Proxy::to_mirror(H1).await;
    let mut options = request("OPTIONS", "/", &[], "");
    let uri = http::Uri::builder().scheme("http").authority("a.test").path_and_query("*");
    *options.uri_mut() = uri.build().unwrap();
    assert_eq!(
        proxy.seen(H2, options).await,
        ["OPTIONS * HTTP/1.1", "content-length: 0", "host: a.test"]
    );
}

async fn with_max_forwards(method: &str, hops: &str) -> Vec<String> {
    let proxy = Proxy::to_mirror(H2).await;
    proxy.seen(H1, request(method, &proxy.url(), &[("max-forwards", hops)], "")).await
}

#[tokio::test]
async fn options_loses_one_of_its_forwards() {
    assert_eq!(with_max_forwards("OPTIONS", "2").await.last().unwrap(), "max-forwards: 1");
}

#[tokio::test]
async fn trace_with_no_forwards_left_does_not_reach_the_upstream() {
    assert_eq!(with_max_forwards("TRACE", "0").await, [""; 0]);
}

#[tokio::test]
async fn a_get_is_forwarded_whatever_its_max_forwards() {
    assert_eq!(with_max_forwards("GET", "0").await[1], "max-forwards: 0");
}

#[tokio::test]
async fn a_client_that_reads_only_after_its_upload_gets_an_early_answer() {
    let proxy =
        Proxy::to_script("HTTP/1.1 413 \r\nconnection: close\r\ncontent-length: 0\r\n\r\n").await;
    let mut socket = tokio::net::TcpStream::connect(proxy.server.addr()).await.unwrap();
    let upload = vec![0; 32 << 20];
    let head = format!(
        "POST http://a.test/ HTTP/1.1\r\nhost: a.test\r\ncontent-length: {}\r\n\r\n",
        upload.len()
    );
    socket.write_all(head.as_bytes()).await.unwrap();
    socket.peek(&mut [0]).await.unwrap();
    socket.write_all(&upload).await.unwrap();
    assert_has(read_head(&mut socket).await, &["HTTP/1.1 413"]);
}

const CRUMBS: [(&str, &str); 2] = [("cookie", "a=1"), ("cookie", "b=2")];

#[tokio::test]
async fn cookies_from_http2_reach_an_http1_upstream_in_one_line() {
    let proxy = Proxy::to_mirror(H1).await;
    let seen = proxy.seen(H2, request("GET", &proxy.url(), &CRUMBS, "")).await;
    assert_eq!(seen, ["GET / HTTP/1.1", "cookie: a=1; b=2", "host: UPSTREAM"]);
}

#[tokio::test]
async fn cookies_from_http2_match_as_one_value() {
    let server = with(Stub::all().header("cookie", "a=1; b=2")).listen().await.unwrap();
    let response = send_to(&server, H2, request("GET", &server.url(), &CRUMBS, "")).await;
    assert_eq!(response.unwrap().status(), 200);
}

#[tokio::test]
async fn an_upstreams_reset_of_a_stream_resets_only_the_clients_stream() {
    let reset = Reply::fault(Fault::StreamReset(Http2Code::REFUSED_STREAM));
    let upstream = replying(reset).listen().await.unwrap();
    let proxy = Proxy::to(upstream.addr(), H2).await;
    let error = send_to(&proxy.server, H2, get("http://a.test/")).await.unwrap_err();
    assert_has(format!("{error:?}"), &["Reset", "REFUSED_STREAM"]);
}

/// The client's end of a connection that `server` has switched.
async fn upgraded(server: &Server) -> TokioIo<hyper::upgrade::Upgraded> {
    let asks =
        request("GET", "http://a.test/", &[("connection", "upgrade"), ("upgrade", "meow")], "");
    TokioIo::new(hyper::upgrade::on(send_to(server, H1, asks).await.unwrap()).await.unwrap())
}

#[tokio::test]
async fn an_upgrade_is_tunnelled_both_ways_to_its_end() {
    let (mut upgrades, reply) = Reply::upgrade("meow");
    let upstream = with(Stub::all().header("upgrade", "meow").reply(reply)).listen().await.unwrap();
    let proxy = Proxy::to(upstream.addr(), H1).await;
    let mut near = upgraded(&proxy.server).await;
    let mut far = upgrades.accept(30 * SECOND).await.unwrap();

    near.write_u8(1).await.unwrap();
    near.shutdown().await.unwrap();
    let mut got = Vec::new();
    far.read_to_end(&mut got).await.unwrap();
    far.write_u8(2).await.unwrap();
    drop(far);
    near.read_to_end(&mut got).await.unwrap();

    assert_eq!(got, [1, 2]);
}

#[tokio::test]
async fn a_tunnel_ends_with_its_server() {
    let (_upgrades, reply) = Reply::upgrade("meow");
    let upstream = replying(reply).listen().await.unwrap();
    let proxy = Proxy::to(upstream.addr(), H1).await;
    let mut near = upgraded(&proxy.server).await;
    drop(proxy);
    assert_eq!(near.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test]
async fn an_app_can_take_an_upgraded_connection() {
    let app = service_fn(|request: Request<Body>| async {
        tokio::spawn(async {
            TokioIo::new(hyper::upgrade::on(request).await.unwrap()).write_u8(7).await
        });
        Response::builder().status(101).header("upgrade", "meow").body(Body::empty())
    });
    let server = replying(Reply::forward()).layer(app).listen().await.unwrap();
    assert_eq!(upgraded(&server).await.read_u8().await.unwrap(), 7);
}
