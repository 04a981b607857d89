//! The handshake of a WebSocket.

use crate::support::*;

/// The key and its answer in RFC 6455, 1.3.
const KEY: &str = "dGhlIHNhbXBsZSBub25jZQ==";
const ACCEPT: &str = "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=";

async fn accepts(reply: Reply) -> Vec<String> {
    let headers = [("connection", "upgrade"), ("upgrade", "websocket"), ("sec-websocket-key", KEY)];
    let client = connector_client(replying(reply).connector());
    let response = client.request(request("GET", "http://h.test/", &headers, "")).await.unwrap();
    values(response.headers(), "sec-websocket-accept")
}

#[tokio::test(start_paused = true)]
async fn the_clients_key_is_answered() {
    assert_eq!(accepts(Reply::upgrade("websocket").1).await, [ACCEPT]);
}

#[tokio::test(start_paused = true)]
async fn the_letter_case_of_the_protocol_does_not_count() {
    assert_eq!(accepts(Reply::upgrade("WebSocket").1).await, [ACCEPT]);
}

#[tokio::test(start_paused = true)]
async fn an_upgrade_from_a_closure_answers_the_key() {
    let computed = Reply::from_request(|_| Reply::upgrade("websocket").1);
    assert_eq!(accepts(computed).await, [ACCEPT]);
}

#[tokio::test(start_paused = true)]
async fn the_users_own_answer_stands_alone() {
    let wrong = Reply::upgrade("websocket").1.header("sec-websocket-accept", "wrong");
    assert_eq!(accepts(wrong).await, ["wrong"]);
}

#[tokio::test(start_paused = true)]
async fn a_refusal_does_not_answer_the_key() {
    assert_eq!(accepts(Reply::upgrade("websocket").1.status(403)).await, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn another_protocol_does_not_answer_the_key() {
    assert_eq!(accepts(Reply::upgrade("purr").1).await, [""; 0]);
}
