//! An HTTP/1 client that leaves a body, and one that only stops sending.

use crate::support::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

const HOUR: Duration = Duration::from_secs(3600);

/// A client that has read all that there is, up to `last`. It then closes with no reset.
async fn reading(server: &Server, last: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server.addr()).await.unwrap();
    socket.write_all(b"GET / HTTP/1.1\r\nhost: a.test\r\n\r\n").await.unwrap();
    let mut read = Vec::new();
    while !read.ends_with(last.as_bytes()) {
        read.push(socket.read_u8().await.unwrap());
    }
    socket
}

async fn assert_released(reply: Reply, last: &str) {
    let server = replying(reply).listen().await.unwrap();
    drop(reading(&server, last).await);
    assert_tasks_settle_at(1).await;
}

#[tokio::test(start_paused = true)]
async fn a_stalled_body_of_a_stated_length_is_released() {
    assert_released(Reply::text("purr").cut_after(2, BodyFault::Stall), "\r\npu").await;
}

#[tokio::test(start_paused = true)]
async fn a_body_between_two_chunks_is_released() {
    assert_released(Reply::chunks(["pu", "rr"]).chunk_delay(HOUR), "pu\r\n").await;
}

#[tokio::test(start_paused = true)]
async fn an_idle_channel_is_closed() {
    let (sender, reply) = Reply::channel();
    let server = replying(reply).listen().await.unwrap();
    drop(reading(&server, "\r\n\r\n").await);
    assert_tasks_settle_at(1).await;
    assert!(sender.is_closed());
}

/// What a client reads if it closes for sending after the first of two chunks.
async fn rest_after_half_close(reply: Reply, last: &str) -> String {
    let server = replying(reply.chunk_delay(HOUR)).listen().await.unwrap();
    let (mut socket, mut rest) = (reading(&server, last).await, String::new());
    socket.shutdown().await.unwrap();
    socket.read_to_string(&mut rest).await.unwrap();
    rest
}

#[tokio::test(start_paused = true)]
async fn a_client_that_half_closes_after_the_head_gets_the_same_chunks() {
    let rest = rest_after_half_close(Reply::chunks(["pu", "rr"]), "pu\r\n").await;
    assert_eq!(rest, "2\r\nrr\r\n0\r\n\r\n");
}

#[tokio::test(start_paused = true)]
async fn a_client_that_half_closes_after_the_head_gets_its_stated_length() {
    let reply = Reply::chunks(["pu", "rr"]).header("content-length", 4);
    assert_eq!(rest_after_half_close(reply, "\r\npu").await, "rr");
}
