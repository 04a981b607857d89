//! A client that never has to wait still gives way to other tasks.

use crate::support::*;
use std::task::{Context, Poll, Wake, Waker};

/// Far beyond a task's budget.
const MANY: usize = 1000;

/// Whether another task gets to run while `work` does.
async fn gives_way(work: impl Future) -> bool {
    let other = tokio::spawn(async {});
    work.await;
    other.is_finished()
}

fn many_chunks(
    chunk: &'static str,
) -> impl futures_util::Stream<Item = Result<&'static str, BoxError>> {
    stream::repeat(chunk).take(100 * MANY).map(Ok)
}

#[tokio::test]
async fn a_polling_loop_gives_way() {
    let stubs = with(Stub::all());
    let polling = stream::iter(0..MANY).for_each(|_| send(&stubs, get("/")).map(drop));
    assert!(gives_way(polling).await);
}

#[tokio::test]
async fn a_polling_loop_meets_its_timeout_on_the_real_clock() {
    let stubs = with(Stub::all());
    let polling = stream::iter(0..10_000_000).for_each(|_| send(&stubs, get("/")).map(drop));
    assert!(tokio::time::timeout(ms(10), polling).await.is_err());
}

#[tokio::test]
async fn reading_a_long_stream_gives_way() {
    let stubs = replying(Reply::stream(|| many_chunks("a")));
    assert!(gives_way(text(send(&stubs, get("/")))).await);
}

#[tokio::test]
async fn reading_a_long_stream_of_empty_chunks_gives_way() {
    let stubs = replying(Reply::stream(|| many_chunks("")));
    assert!(gives_way(text(send(&stubs, get("/")))).await);
}

#[tokio::test]
async fn sending_a_long_stream_gives_way() {
    let stubs = with(Stub::all());
    assert!(gives_way(send(&stubs, post("/", Body::from_stream(many_chunks("a"))))).await);
}

#[tokio::test]
async fn now_or_never_works_any_number_of_times() {
    let stubs = with(Stub::all());
    assert!((0..MANY).all(|_| answers(&stubs, get("/"))));
}

#[tokio::test]
async fn now_or_never_reads_any_number_of_fed_chunks() {
    let (feed, reply) = Reply::channel();
    let mut body = send(&replying(reply), get("/")).await.unwrap().into_body();
    assert!((0..MANY).all(|_| feed.send("a").is_ok() && body.frame().now_or_never().is_some()));
}

#[tokio::test]
async fn another_executor_inside_a_task_is_never_left_waiting() {
    struct Woken(Counter);
    impl Wake for Woken {
        fn wake(self: std::sync::Arc<Self>) {
            self.0.add();
        }
    }
    let (stubs, wakes) = (replying(Reply::chunks(["a"])), Counter::default());
    let waker = Waker::from(std::sync::Arc::new(Woken(wakes.clone())));
    let calls = stream::iter(0..MANY).then(|_| text(send(&stubs, get("/"))));
    let mut all = std::pin::pin!(calls.collect::<String>());
    let read = loop {
        let before = wakes.get();
        match all.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(read) => break read,
            Poll::Pending => assert!(wakes.get() > before),
        }
    };
    assert_eq!(read.len(), MANY);
}
