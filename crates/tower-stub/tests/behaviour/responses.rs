use crate::support::*;
use http_body::Body as _;

#[tokio::test]
async fn each_kind_of_body_has_its_type_and_true_length() {
    let files = folder(&[("page.html", b"<p>")]);
    for (reply, content_type, body) in [
        (Reply::text("héllo"), Some("text/plain; charset=utf-8"), "héllo"),
        (Reply::bytes(vec![b'a'; 3]), Some("application/octet-stream"), "aaa"),
        (Reply::json(&json!({"a": 1})), Some("application/json"), r#"{"a":1}"#),
        (Reply::file(files.path().join("page.html")), Some("text/html"), "<p>"),
        (Reply::new(200).body("raw").header("content-length", 99), None, "raw"),
        (Reply::new(500), None, ""),
    ] {
        let (head, received) = send(&replying(reply), get("/")).await.unwrap().into_parts();
        assert_eq!(values(&head.headers, "content-type"), Vec::from_iter(content_type));
        assert_eq!(values(&head.headers, "content-length"), [body.len().to_string()]);
        assert_eq!(received.size_hint().exact(), Some(body.len() as u64));
        assert_eq!(received.into_text().await.unwrap(), body);
    }
}

#[tokio::test]
async fn an_explicit_content_type_is_the_only_one_and_cookies_all_arrive() {
    let reply = Reply::text("<p>")
        .header("Content-Type", "text/html")
        .header("set-cookie", "b=2")
        .header("set-cookie", "a=1");
    let response = send(&replying(reply), get("/")).await.unwrap();
    assert_eq!(values(response.headers(), "content-type"), ["text/html"]);
    assert_eq!(values(response.headers(), "set-cookie"), ["b=2", "a=1"]);
}

#[tokio::test]
async fn there_is_no_body_where_http_has_none() {
    for (method, status, length) in [
        ("HEAD", 200, Some("5")),
        ("GET", 204, None),
        ("GET", 205, Some("0")),
        ("GET", 304, None),
        ("GET", 101, None),
    ] {
        let reply = Reply::text("hello").status(status);
        let response = send(&replying(reply), request(method, "/", &[], "")).await.unwrap();
        assert_eq!(
            values(response.headers(), "content-length"),
            Vec::from_iter(length),
            "{status}"
        );
        assert!(response.body().is_end_stream(), "{method} {status}");
    }
}

#[tokio::test]
async fn a_head_reply_may_state_the_length_of_a_body_it_lacks() {
    let stubs = replying(Reply::new(200).header("content-length", 1234));
    let response = send(&stubs, request("HEAD", "/", &[], "")).await.unwrap();
    assert_eq!(values(response.headers(), "content-length"), ["1234"]);
}

#[tokio::test]
async fn a_redirect_has_an_escaped_location() {
    let response =
        send(&replying(Reply::redirect(302, "/café au lait?a=%20")), get("/")).await.unwrap();
    assert_eq!(response.status(), 302);
    assert_eq!(values(response.headers(), "location"), ["/caf%C3%A9%20au%20lait?a=%20"]);
}

#[tokio::test]
async fn trailers_follow_the_data() {
    let reply = Reply::text("data").trailer("grpc-status", "0");
    let mut body = send(&replying(reply), get("/")).await.unwrap().into_body();
    assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), "data");
    assert_eq!(body.frame().await.unwrap().unwrap().into_trailers().unwrap()["grpc-status"], "0");
    assert!(body.frame().await.is_none());
}

#[tokio::test]
async fn a_computed_reply_sees_the_request_and_takes_the_outer_modifiers() {
    let reply = Reply::from_fn(|request| async move {
        let (name, rest) = (request.param("name").unwrap(), request.param("rest").unwrap());
        Reply::text(format!("{name} {rest} {} {}", request.query("q").unwrap(), request.text()))
            .header("x", "inner")
    });
    let stubs =
        with(Stub::post("/cats/{name}/{*rest}").reply(reply.status(201).header("x", "outer")));

    let response =
        send(&stubs, post("/cats/Zo%C3%AB/a/b?q=c+d", chunked(&["bo", "dy"]))).await.unwrap();

    assert_eq!(response.status(), 201);
    assert_eq!(values(response.headers(), "x"), ["inner", "outer"]);
    assert_eq!(response.into_body().into_text().await.unwrap(), "Zoë a/b c d body");
}

#[tokio::test]
async fn body_bytes_are_shared_and_not_copied() {
    let bytes = Bytes::from(vec![7; 4096]);
    let stubs = replying(Reply::bytes(bytes.clone()));
    let request = Request::new(http_body_util::Full::new(bytes.clone()));
    let received =
        stubs.service().oneshot(request).await.unwrap().into_body().into_bytes().await.unwrap();
    assert_eq!(received.as_ptr(), bytes.as_ptr());
    assert_eq!(stubs.journal().last().unwrap().body().as_ptr(), bytes.as_ptr());
}

#[tokio::test]
async fn the_types_suit_demanding_clients() {
    fn service<S: Clone + Send + Sync + std::fmt::Debug>(service: S) -> S {
        service
    }
    fn body<B: Send + Sync + Unpin + Default>(body: B) -> B {
        body
    }
    // Neither body is `Sync`, `Clone` or `Default`.
    let unsync = || http_body_util::Full::new(&b"unsync"[..]).boxed_unsync();
    let inner =
        service_fn(move |_| async move { Ok::<_, std::io::Error>(Response::new(unsync())) });
    let stubs = StubLayer::builder().passthrough().build();

    let response =
        tokio::spawn(service(stubs.layer(inner)).call(Request::new(unsync()))).await.unwrap();

    assert_eq!(body(response.unwrap().into_body()).into_text().await.unwrap(), "unsync");
}

#[tokio::test]
async fn an_interim_status_fails_its_request_and_verification() {
    let stubs = replying(Reply::new(103));
    assert_eq!(kind(&send(&stubs, get("/")).await.unwrap_err()), ErrorKind::Reply);
    assert_has(stubs.verify().unwrap_err(), &["status, 103, is an interim one"]);
}

#[cfg(feature = "connector")]
#[tokio::test]
async fn an_interim_status_fails_in_the_same_way_on_the_connector() {
    let stubs = replying(Reply::from_request(|_| Reply::new(100)));
    let error = connector_client(stubs.connector()).request(get("http://h/")).await.unwrap_err();
    assert_eq!(kind(&error.into()), ErrorKind::Reply);
    assert_has(stubs.verify().unwrap_err(), &["status, 100, is an interim one"]);
}

#[cfg(all(feature = "connector", feature = "http2"))]
#[tokio::test]
async fn a_switch_of_protocols_is_refused_over_http2() {
    let stubs = replying(Reply::new(101));
    connector_client(stubs.connector().http2()).request(get("http://h/")).await.unwrap_err();
    assert_has(stubs.verify().unwrap_err(), &["status, 101, does not exist in HTTP/2"]);
}
