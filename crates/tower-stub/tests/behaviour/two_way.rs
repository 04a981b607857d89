//! The two directions of a stream move on their own.

use crate::support::*;
use tokio::sync::mpsc;

/// A body that is fed through a channel of four.
fn bounded() -> (mpsc::Sender<Bytes>, Body) {
    let (sender, mut chunks) = mpsc::channel(4);
    let chunks = stream::poll_fn(move |cx| chunks.poll_recv(cx));
    (sender, Body::from_stream(chunks.map(Ok::<_, BoxError>)))
}

/// Gets the head, sends `count` messages, and only then reads.
async fn send_and_then_read(stubs: &StubLayer, count: usize) -> Vec<u8> {
    let (sender, upload) = bounded();
    let response = send(stubs, post("/", upload)).await.unwrap();
    for _ in 0..count {
        sender.send_timeout(grpc::frame("a"), SECOND).await.unwrap();
    }
    drop(sender);
    drain(response.into_body()).await.0
}

#[tokio::test(start_paused = true)]
async fn a_client_of_a_two_way_stub_may_send_before_it_reads() {
    let stubs = replying(grpc::duplex(|message| [message]));
    assert_eq!(send_and_then_read(&stubs, 1000).await, grpc::frame("a").repeat(1000));
}

#[tokio::test(start_paused = true)]
async fn a_client_of_a_streaming_stub_may_send_before_it_reads() {
    let stubs = with(Stub::all().streaming().reply(Reply::text("ok")));
    assert_eq!(send_and_then_read(&stubs, 1000).await, b"ok");
    assert_eq!(grpc::messages(&stubs.journal().last().unwrap()).unwrap().len(), 1000);
}

#[tokio::test(start_paused = true)]
async fn a_client_may_send_while_the_head_is_delayed() {
    let stubs = with(Stub::all().streaming().reply(Reply::new(200).delay(60 * SECOND)));
    let (sender, upload) = bounded();
    tokio::spawn(send(&stubs, post("/", upload)));
    for _ in 0..10 {
        sender.send_timeout("a".into(), SECOND).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_two_way_closure_runs_for_each_message_while_nobody_reads() {
    let (runs, (sender, upload)) = (Counter::default(), bounded());
    let counted = runs.clone();
    let stubs = replying(grpc::duplex(move |message| {
        counted.add();
        [message]
    }));
    let _unread = send(&stubs, post("/", upload)).await.unwrap();
    sender.send(grpc::frame("a")).await.unwrap();
    tokio::time::sleep(SECOND).await;
    assert_eq!(runs.get(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_client_that_never_reads_is_held_up_once_the_buffers_are_full() {
    let (sender, upload) = bounded();
    let _unread = echo().oneshot(post("/", upload)).await.unwrap();
    let mut kilobytes = 0;
    while sender.send_timeout(vec![0; 1024].into(), SECOND).await.is_ok() {
        kilobytes += 1;
        assert!(kilobytes < 1100);
    }
    assert!(kilobytes >= 1024);
}

#[tokio::test(start_paused = true)]
async fn dropping_the_response_ends_the_upload_at_once_and_leaves_no_task() {
    let (sender, upload) = bounded();
    drop(echo().oneshot(post("/", upload)).await.unwrap());
    assert!(sender.is_closed());
    assert_tasks_settle_at(0).await;
}

#[test]
fn a_two_way_stream_needs_no_runtime() {
    let (feed, upload) = fed();
    let mut body = echo().oneshot(post("/", upload)).now_or_never().unwrap().unwrap().into_body();
    feed.send("ping").unwrap();
    assert_eq!(body.frame().now_or_never().unwrap().unwrap().unwrap().into_data().unwrap(), "ping");
}

#[tokio::test(start_paused = true)]
async fn an_error_that_is_ready_at_once_keeps_a_streaming_stub_from_acting() {
    let stubs = with(Stub::all().streaming().expect(0));
    let upload = Body::from_stream(stream::iter([Ok("a"), Err(std::fmt::Error)]));
    let error = send(&stubs, post("/", upload)).await.unwrap_err();
    assert!(find::<hyper::Error>(&*error).unwrap().is_user());
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_a_stream_that_ran_ahead_reaches_its_reader() {
    let panics = || {
        stream::poll_fn(|_| -> std::task::Poll<Option<Result<Bytes, BoxError>>> {
            panic!("in a stream")
        })
    };
    let response = send(&replying(Reply::stream(panics)), get("/")).await.unwrap();
    tokio::time::sleep(SECOND).await;
    assert!(tokio::spawn(response.into_body().into_bytes()).await.unwrap_err().is_panic());
}

#[tokio::test(start_paused = true)]
async fn what_a_two_way_closure_leaves_unread_is_read_all_the_same() {
    let stubs = replying(Reply::duplex(|_, _| async { Reply::text("ok") }));
    assert_eq!(send_and_then_read(&stubs, 10).await, b"ok");
}

#[cfg(feature = "connector")]
#[tokio::test(start_paused = true)]
async fn a_client_that_is_still_sending_gets_all_of_an_early_response_over_http1() {
    let stubs = with(Stub::all().streaming().reply(Reply::chunks(["o", "k"])));
    let call = connector_client(stubs.connector()).request(post("http://h/", vec![0; 5_000_000]));
    let response = call.await.unwrap();
    tokio::time::sleep(SECOND).await;
    assert_eq!(response.collect().await.unwrap().to_bytes(), "ok");
}

fn megabytes(count: usize) -> Body {
    let chunks = stream::repeat(Bytes::from(vec![0; 1 << 20])).take(count);
    Body::from_stream(chunks.map(Ok::<_, BoxError>))
}

#[tokio::test(start_paused = true)]
async fn an_endless_upload_beside_an_unread_response_lets_the_paused_clock_run() {
    let stubs = with(Stub::all().streaming().reply(Reply::new(413)));
    let response = send(&stubs, post("/", megabytes(usize::MAX))).await.unwrap();
    tokio::time::sleep(SECOND).await;
    assert_eq!(response.status(), 413);
}

#[tokio::test(start_paused = true)]
async fn an_upload_of_any_size_is_read_while_the_client_waits_for_the_response() {
    let (feed, reply) = Reply::channel();
    let last =
        stream::once(
            async move { feed.send("done").map(|()| Bytes::new()).map_err(BoxError::from) },
        );
    let upload = Body::from_stream(megabytes(1000).into_data_stream().chain(last));
    let call = text(send(&with(Stub::all().streaming().reply(reply)), post("/", upload)));
    assert_eq!(tokio::time::timeout(SECOND, call).await.unwrap(), "done");
}

#[tokio::test(start_paused = true)]
async fn an_upload_may_itself_read_the_response() {
    let (hand_over, response) = tokio::sync::oneshot::channel::<Body>();
    let answers = stream::once(response).flat_map(|body| body.unwrap().into_data_stream());
    let upload = Body::from_stream(stream::iter([Ok("hi".into())]).chain(answers.take(3)));
    let service = echo();

    hand_over.send(service.clone().oneshot(post("/", upload)).await.unwrap().into_body()).unwrap();
    tokio::time::sleep(SECOND).await;

    assert!(service.stubs().journal().last().unwrap().text().starts_with("hihihi"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn no_wake_up_is_lost_between_threads() {
    let talk = |_| {
        tokio::spawn(async {
            let (sender, upload) = bounded();
            let mut body = echo().oneshot(post("/", upload)).await.unwrap().into_body();
            for _ in 0..200 {
                sender.send("a".into()).await.unwrap();
                assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), "a");
            }
        })
    };
    let all = futures_util::future::try_join_all((0..50).map(talk));
    tokio::time::timeout(60 * SECOND, all).await.unwrap().unwrap();
}
