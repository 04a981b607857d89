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
