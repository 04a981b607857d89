use crate::support::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

async fn raw(server: &Server, target: &str, host: &str) -> String {
    let mut socket = TcpStream::connect(server.addr()).await.unwrap();
    socket
        .write_all(
            format!("GET {target} HTTP/1.1\r\nhost: {host}\r\nconnection: close\r\n\r\n")
                .as_bytes(),
        )
        .await
        .unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).await.unwrap();
    response
}

#[tokio::test]
async fn the_server_stands_in_for_any_host_unless_the_request_names_one() {
    let stubs = with(Stub::get("https://a.test/x").reply(Reply::text("from a")));
    stubs.add(Stub::get("https://b.test/x").reply(Reply::text("from b")));
    let server = stubs.listen().await.unwrap();
    assert_eq!(server.url(), format!("http://127.0.0.1:{}", server.addr().port()));

    assert_has(raw(&server, "/x", &server.addr().to_string()).await, &["from b"]);
    assert_has(raw(&server, "/x", "a.test").await, &["from a"]);
    assert_has(raw(&server, "https://a.test/x", "b.test").await, &["from a"]);
    assert_has(raw(&server, "/x", "c.test").await, &["404"]);
}

#[tokio::test]
async fn an_unmatched_request_gets_the_report_and_fails_verification() {
    let stubs = with(Stub::post("/cats"));
    let server = stubs.listen().await.unwrap();
    let response = tcp_client()
        .request(post(&format!("{}/cat", server.url()), chunked(&["a", "b"])))
        .await
        .unwrap();

    assert_eq!(response.status(), 404);
    assert_eq!(values(response.headers(), "content-type"), ["text/plain; charset=utf-8"]);
    assert_has(
        Body::new(response.into_body()).into_text().await.unwrap(),
        &["no stub matches POST /cat", "body: ab\n"],
    );
    assert!(stubs.verify().is_err());
}

#[tokio::test]
async fn what_a_socket_cannot_do_is_a_reset_or_a_status() {
    let stubs = StubLayer::builder().max_request_body(1).build();
    stubs.add(
        Stub::get("/")
            .reply(Reply::fault(Fault::Refused))
            .reply(Reply::error(|| "mine"))
            .reply(Reply::forward()),
    );
    stubs.add(Stub::post("/"));
    let server = stubs.listen().await.unwrap();
    for _ in 0..2 {
        let error = tcp_client().request(get(&server.url())).await.unwrap_err();
        assert_eq!(io_kind(&error.into()), Some(std::io::ErrorKind::ConnectionReset));
    }
    assert_has(raw(&server, "/", "h").await, &["500", "no inner service"]);
    assert_eq!(tcp_client().request(post(&server.url(), "ab")).await.unwrap().status(), 413);
}

#[tokio::test]
async fn dropping_the_server_closes_its_port_and_its_connections() {
    let stubs = replying(Reply::fault(Fault::Hang));
    let server = stubs.listen().await.unwrap();
    let (addr, call) = (server.addr(), tokio::spawn(tcp_client().request(get(&server.url()))));
    stubs.journal().wait_for(1, 30 * SECOND).await.unwrap();

    drop(server);

    assert!(std::net::TcpStream::connect(addr).is_err());
    assert!(call.await.unwrap().is_err());
    assert_tasks_settle_at(0).await;
}

#[tokio::test]
async fn a_forwarded_request_reaches_the_inner_service() {
    let server = replying(Reply::forward()).layer(echo()).listen().await.unwrap();
    let response = tcp_client().request(post(&server.url(), chunked(&["a", "b"]))).await.unwrap();
    assert_eq!(Body::new(response.into_body()).into_text().await.unwrap(), "ab");
}

#[tokio::test]
async fn an_upgraded_socket_is_handed_to_the_test() {
    let (mut upgrades, reply) = Reply::upgrade("meow");
    let server = replying(reply).listen().await.unwrap();
    let asks = request("GET", &server.url(), &[("connection", "upgrade"), ("upgrade", "meow")], "");
    let response = tcp_client().request(asks).await.unwrap();
    let mut near = hyper_util::rt::TokioIo::new(hyper::upgrade::on(response).await.unwrap());

    upgrades.accept(30 * SECOND).await.unwrap().write_u8(7).await.unwrap();

    assert_eq!(near.read_u8().await.unwrap(), 7);
}

#[tokio::test]
async fn a_client_that_half_closes_gets_its_reply_and_one_that_leaves_is_cancelled() {
    let (gate, ask) = (Gate::new(), b"POST / HTTP/1.1\r\nhost: h\r\ncontent-length: 2\r\n\r\nhi");
    let stubs = replying(Reply::chunks(["pu", "rr"]).hold_until(&gate).chunk_delay(ms(1)));
    let server = stubs.listen().await.unwrap();
    let mut sockets = Vec::new();
    for count in [1, 2] {
        let mut socket = TcpStream::connect(server.addr()).await.unwrap();
        socket.write_all(ask).await.unwrap();
        stubs.journal().wait_for(count, 30 * SECOND).await.unwrap();
        sockets.push(socket);
    }
    sockets[0].shutdown().await.unwrap();
    sockets.pop();
    assert_tasks_settle_at(2).await;
    assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Cancelled);

    gate.open();
    let mut response = String::new();
    sockets[0].read_to_string(&mut response).await.unwrap();
    assert!(
        response.starts_with("HTTP/1.1 200 OK") && response.ends_with("rr\r\n0\r\n\r\n"),
        "{response}"
    );
}

#[tokio::test]
async fn a_request_that_cannot_be_parsed_fails_verification() {
    let chunks = "POST / HTTP/1.1\r\nhost: h\r\ntransfer-encoding: chunked\r\n\r\nnot a size\r\n";
    for (sent, cause) in [
        ("GET /a b c HTTP/1.1\r\n\r\n", "could not be parsed"),
        ("GET / HTTP/1.1\r\nno colon\r\n\r\n", "header"),
        (chunks, "its body cannot be parsed"),
    ] {
        let stubs = with(Stub::all());
        let server = stubs.listen().await.unwrap();
        let mut socket = TcpStream::connect(server.addr()).await.unwrap();
        socket.write_all(sent.as_bytes()).await.unwrap();
        let _ = socket.read_to_end(&mut Vec::new()).await;
        assert_has(stubs.verify().unwrap_err(), &[cause]);
    }
}

#[tokio::test]
async fn each_server_of_a_layer_has_its_own_stubs_and_stands_in_for_other_hosts() {
    let stubs = with(
        Stub::get("/host").scheme("https").host("api.test").port(443).reply(Reply::text("api")),
    );
    let servers = [stubs.listen().await.unwrap(), stubs.listen().await.unwrap()];
    for server in &servers {
        stubs.add(Stub::get("/url").base_url(server.url()).reply(Reply::text(server.url())));
        stubs.add(Stub::get("/port").port(server.addr().port()).reply(Reply::text(server.url())));
    }
    for server in &servers {
        for (path, reply) in [("/url", &*server.url()), ("/port", &server.url()), ("/host", "api")]
        {
            assert!(raw(server, path, &server.addr().to_string()).await.ends_with(reply), "{path}");
        }
    }
    assert_has(raw(&servers[0], "/host", "other.test").await, &["404"]);
}
