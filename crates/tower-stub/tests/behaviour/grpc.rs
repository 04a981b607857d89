use crate::support::*;

#[tokio::test]
async fn messages_are_framed_and_an_error_is_trailers_only() {
    let body = send(&replying(grpc::reply(["a", ""])), post("/", ""))
        .await
        .unwrap()
        .into_body()
        .collect()
        .await
        .unwrap();
    assert_eq!(body.trailers().unwrap()["grpc-status"], "0");
    assert_eq!(body.to_bytes(), &b"\0\0\0\0\x01a\0\0\0\0\0"[..]);

    let response = send(&replying(grpc::error(5, "50% é\n")), post("/", "")).await.unwrap();
    assert_eq!(values(response.headers(), "grpc-status"), ["5"]);
    assert_eq!(response.headers()["grpc-message"], "50%25%20%C3%A9%0A");
    assert!(http_body::Body::is_end_stream(response.body()));
}

#[tokio::test]
async fn messages_are_decoded_across_chunks() {
    let stubs = replying(grpc::duplex(|message| [message.clone(), message]));
    let upload = chunked(&["\0\0\0", "\0\x02a", "b\0\0\0\0\x01c"]);
    let answers = grpc::decode(send(&stubs, post("/", upload)).await.unwrap().into_body());
    assert_eq!(answers.map(Result::unwrap).collect::<Vec<_>>().await, ["ab", "ab", "c", "c"]);
    assert_eq!(grpc::messages(&stubs.journal().last().unwrap()).unwrap(), ["ab", "c"]);
}

#[tokio::test]
async fn a_body_that_is_not_grpc_says_why() {
    for (body, why) in [("\0\0\0\0\x05ab", "ends inside a message"), ("\x01\0\0\0\0", "compressed")]
    {
        let stubs = with(Stub::all());
        assert!(answers(&stubs, post("/", body)));
        assert_has(grpc::messages(&stubs.journal().last().unwrap()).unwrap_err(), &[why]);
        assert_has(grpc::decode(body.into()).next().await.unwrap().unwrap_err(), &[why]);
    }
}

/// The gRPC fields of the headers, and those of the trailers.
async fn fields(reply: Reply) -> (Vec<String>, Vec<String>) {
    let of = |map: &HeaderMap| {
        let grpc = map.iter().filter(|(name, _)| name.as_str().starts_with("grpc-"));
        let mut lines: Vec<_> =
            grpc.map(|(name, value)| format!("{name}: {}", value.to_str().unwrap())).collect();
        lines.sort();
        lines
    };
    let (head, body) = send(&replying(reply), post("/", "")).await.unwrap().into_parts();
    (of(&head.headers), body.collect().await.unwrap().trailers().map(of).unwrap_or_default())
}

#[tokio::test]
async fn a_status_replaces_that_of_a_reply() {
    let (_, trailers) = fields(grpc::status(grpc::reply(["a"]), 14, "lost")).await;
    assert_eq!(trailers, ["grpc-message: lost", "grpc-status: 14"]);
}

#[tokio::test]
async fn a_status_replaces_that_of_a_two_way_stream() {
    let (_, trailers) = fields(grpc::status(grpc::duplex(|message| [message]), 14, "")).await;
    assert_eq!(trailers, ["grpc-status: 14"]);
}

#[tokio::test]
async fn a_status_without_a_message_replaces_an_error_and_its_message() {
    let (headers, trailers) = fields(grpc::status(grpc::error(8, "full"), 14, "")).await;
    assert_eq!((headers, trailers), (vec!["grpc-status: 14".to_owned()], vec![]));
}

#[tokio::test]
async fn the_details_of_an_error_stand_beside_its_status() {
    let (headers, _) = fields(grpc::error(8, "x").trailer("grpc-status-details-bin", "AQID")).await;
    assert_eq!(headers, ["grpc-message: x", "grpc-status-details-bin: AQID", "grpc-status: 8"]);
}

#[tokio::test]
async fn an_error_that_is_given_messages_has_its_status_after_them() {
    let reply = grpc::status(grpc::error(8, "x").body(grpc::frame("a")), 14, "");
    assert_eq!(fields(reply).await, (vec![], vec!["grpc-status: 14".to_owned()]));
}

#[tokio::test]
async fn status_ok_does_not_hide_the_error_that_a_channel_ends_with() {
    let (feed, reply) = Reply::channel();
    feed.finish(HeaderMap::from_iter([("grpc-status".parse().unwrap(), 14.into())])).unwrap();
    assert_eq!(fields(grpc::status(reply, 0, "")).await.1, ["grpc-status: 14"]);
}
