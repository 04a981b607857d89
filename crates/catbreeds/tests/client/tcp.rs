//! The production transport, against a server on loopback.

use super::*;
use tower_stub::{BodyFault, Fault};

#[tokio::test]
async fn each_outcome_is_told_apart_over_real_tcp() {
    let stubs = StubLayer::new();
    let list = Reply::file(format!("{FIXTURES}/breeds.json"));
    let replies = [
        list.clone(),
        Reply::new(500),
        list.cut_after(100, BodyFault::Close),
        Reply::fault(Fault::Reset),
    ];
    stubs.add(replies.into_iter().fold(Stub::get("/breeds.json").expect(4), Stub::reply));
    let server = stubs.listen().await.unwrap();
    let mut client =
        BreedsClient::new(catbreeds::transport()).base_url(server.url().parse().unwrap());

    assert_eq!(client.breeds(BreedsUrl::Standard).await.unwrap().len(), 14);
    assert!(matches!(client.breeds(BreedsUrl::Standard).await, Err(Error::Status(_))));
    assert!(matches!(client.breeds(BreedsUrl::Standard).await, Err(Error::Body(_))));
    assert!(matches!(client.breeds(BreedsUrl::Standard).await, Err(Error::Transport(_))));
    stubs.assert();
}

#[tokio::test]
async fn https_is_never_spoken_in_the_clear() {
    let stubs = StubLayer::new();
    let server = stubs.listen().await.unwrap();
    let base = format!("https://{}", server.addr()).parse().unwrap();

    let result =
        BreedsClient::new(catbreeds::transport()).base_url(base).breeds(BreedsUrl::Standard).await;

    assert!(matches!(result, Err(Error::Transport(_))));
    assert_eq!(stubs.journal().count(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_never_answers_the_tls_hello_is_given_up_after_ten_seconds() {
    // The kernel accepts for it.
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base = format!("https://{}", silent.local_addr().unwrap()).parse().unwrap();
    let (mut client, start) =
        (BreedsClient::new(catbreeds::transport()).base_url(base), tokio::time::Instant::now());

    let error = client.breeds(BreedsUrl::Standard).await.unwrap_err();

    assert_eq!(start.elapsed().as_secs(), 10);
    assert!(cause::<hyper_util::client::legacy::Error>(&error).unwrap().is_connect());
    assert_eq!(cause::<std::io::Error>(&error).unwrap().kind(), std::io::ErrorKind::TimedOut);
    let mut hello = [0];
    let (peer, _) = silent.accept().await.unwrap();
    assert_eq!((peer.peek(&mut hello).await.unwrap(), hello), (1, [0x16]));
}
