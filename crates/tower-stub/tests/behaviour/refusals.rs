//! Failures in the connect and accept phases, which come before the upload.

use crate::support::*;
use std::io::ErrorKind::ConnectionRefused;

/// The error of a POST whose body never ends. No chunk of it may be taken.
async fn refusal(stubs: &StubLayer) -> BoxError {
    let taken = Counter::default();
    let call = stubs.layer(echo()).oneshot(post("/", taken.open_body(3)));
    let error = tokio::time::timeout(ms(1), call).await.unwrap().unwrap_err();
    assert_eq!(taken.get(), 0);
    error
}

#[tokio::test(start_paused = true)]
async fn a_stubs_refusal_takes_no_chunk_and_is_a_hit() {
    let stubs = with(Stub::all().reply(Reply::fault(Fault::Refused)).expect(1));
    assert_eq!(io_kind(&refusal(&stubs).await), Some(ConnectionRefused));
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn an_offline_network_takes_no_chunk_and_reaches_no_stub() {
    let stubs = on(Network::offline().upload(1), Stub::all().expect(0));
    assert_eq!(io_kind(&refusal(&stubs).await), Some(ConnectionRefused));
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn an_offline_network_does_not_wait_for_a_stub_that_looks_at_the_body() {
    let stubs = on(Network::offline(), Stub::all().body("chunk"));
    assert_eq!(io_kind(&refusal(&stubs).await), Some(ConnectionRefused));
}

#[tokio::test(start_paused = true)]
async fn an_offline_network_takes_no_chunk_of_a_forwarded_request() {
    let stubs = StubLayer::builder().passthrough().network(Network::offline()).build();
    assert_eq!(io_kind(&refusal(&stubs).await), Some(ConnectionRefused));
}

#[tokio::test(start_paused = true)]
async fn a_refusing_stub_that_is_chosen_by_the_body_reads_it() {
    let stubs = with(Stub::all().body("ab").reply(Reply::fault(Fault::Refused)));
    let error = send(&stubs, post("/", chunked(&["a", "b"]))).await.unwrap_err();
    assert_eq!(io_kind(&error), Some(ConnectionRefused));
}

#[tokio::test(start_paused = true)]
async fn refused_fixed_bytes_take_no_time_and_reach_the_journal() {
    let (stubs, start) = (on(Network::offline().upload(1), Stub::all()), Instant::now());
    let upload = Request::new(http_body_util::Full::new(Bytes::from("Mochi")));
    stubs.service().oneshot(upload).await.unwrap_err();
    assert_eq!(start.elapsed(), Duration::ZERO);
    assert_eq!(stubs.journal().last().unwrap().body(), "Mochi");
}

#[tokio::test(start_paused = true)]
async fn of_uploads_under_way_at_once_none_is_refused_after_it_was_read() {
    let stubs = on(Network::new().fault(0.5, Fault::Refused).upload(1), Stub::all());
    let start = Instant::now();
    let call = |_| {
        send(&stubs, post("/", chunked(&["a"]))).map(|result| (result.is_ok(), start.elapsed()))
    };
    let mut ends = futures_util::future::join_all((0..20).map(call)).await;
    ends.sort();
    ends.dedup();
    assert_eq!(ends, [(false, Duration::ZERO), (true, SECOND)]);
}

#[tokio::test(start_paused = true)]
async fn a_streamed_upload_gets_the_draws_that_fixed_bytes_get() {
    let luck = async |body: fn() -> Body| {
        let (stubs, mut luck) = (on(Network::new().fault(0.5, Fault::Dns), Stub::all()), vec![]);
        for _ in 0..20 {
            luck.push(send(&stubs, post("/", body())).await.is_ok());
        }
        luck
    };
    assert_eq!(luck(|| chunked(&["a"])).await, luck(|| "a".into()).await);
}

#[cfg(feature = "sweep")]
#[test]
fn a_sweeps_refusal_takes_no_chunk() {
    Sweep::new().troubles([Trouble::Refused]).run(async |run| {
        run.stubs().add(Stub::all());
        let taken = Counter::default();
        let call = send(run.stubs(), post("/", taken.open_body(1)));
        let _ = tokio::time::timeout(SECOND, call).await;
        assert_eq!(taken.get(), usize::from(run.is_clean()));
    });
}

#[cfg(feature = "sweep")]
#[test]
fn a_sweeps_filter_sees_a_streamed_body() {
    let sweep = Sweep::new().troubles([Trouble::Refused]).only(|request| request.body() == "ab");
    let refused = Counter::default();
    sweep.run(async |run| {
        run.stubs().add(Stub::all());
        if send(run.stubs(), post("/", chunked(&["a", "b"]))).await.is_err() {
            refused.add();
        }
    });
    assert_eq!(refused.get(), 1);
}

#[cfg(feature = "http2")]
async fn runs_and_hits_under(fault: Fault) -> (usize, usize) {
    let (runs, stubs) = (Counter::default(), StubLayer::new());
    let stub = stubs.add(Stub::all().reply(runs.before(Reply::new(201))));
    stubs.set_network(Network::new().fault(1.0, fault));
    send(&stubs, post("/", "a")).await.unwrap_err();
    (runs.get(), stub.hits())
}

#[cfg(feature = "http2")]
#[tokio::test]
async fn a_networks_refused_stream_is_not_processed() {
    assert_eq!(runs_and_hits_under(Fault::StreamReset(Http2Code::REFUSED_STREAM)).await, (0, 0));
}

#[cfg(feature = "http2")]
#[tokio::test]
async fn a_networks_go_away_is_not_processed() {
    assert_eq!(runs_and_hits_under(Fault::GoAway(Http2Code::NO_ERROR)).await, (0, 0));
}

#[cfg(feature = "http2")]
#[tokio::test]
async fn any_other_stream_reset_comes_after_the_service_has_acted() {
    assert_eq!(runs_and_hits_under(Fault::StreamReset(Http2Code::CANCEL)).await, (1, 1));
}

fn always_busy() -> Network {
    Network::new().status(1.0, 503)
}

#[tokio::test]
async fn a_status_by_chance_has_its_rate_and_reaches_no_stub() {
    let (stubs, runs) = (
        StubLayer::builder().network(Network::new().status(0.25, 503)).build(),
        Counter::default(),
    );
    let stub = stubs.add(Stub::all().reply(runs.before(Reply::new(200))));
    let mut busy = 0;
    for _ in 0..2000 {
        busy += usize::from(send(&stubs, post("/", "a")).await.unwrap().status() == 503);
    }
    assert!(busy.abs_diff(500) < 60, "{busy}");
    assert_eq!((stub.hits(), runs.get()), (2000 - busy, 2000 - busy));
}

#[tokio::test(start_paused = true)]
async fn a_status_by_chance_comes_after_the_latency_and_is_journaled() {
    let stubs = on(always_busy().latency(SECOND), Stub::all().reply(Reply::new(200).delay(SECOND)));
    assert_eq!(text(send(&stubs, post("/", chunked(&["a", "b"])))).await, "");
    let request = stubs.journal().last().unwrap();
    assert_eq!(request.outcome(), Outcome::Response(http::StatusCode::SERVICE_UNAVAILABLE));
    assert_eq!((request.answered_after(), &*request.text()), (Some(SECOND), "ab"));
}

#[tokio::test]
async fn a_status_by_chance_does_not_wait_for_an_open_upload() {
    let stubs = on(always_busy(), Stub::all().body("chunk"));
    let response = send(&stubs, post("/", Counter::default().open_body(1))).await.unwrap();
    assert_eq!(response.status(), 503);
}

#[tokio::test]
async fn a_status_by_chance_reaches_no_inner_service() {
    let (stubs, inner) =
        (StubLayer::builder().passthrough().network(always_busy()).build(), echo());
    assert_eq!(stubs.layer(inner.clone()).oneshot(get("/")).await.unwrap().status(), 503);
    assert_eq!(inner.stubs().journal().count(), 0);
}

#[cfg(feature = "server")]
#[tokio::test]
async fn a_client_that_reads_only_after_a_large_upload_gets_a_status_by_chance() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let server = on(always_busy(), Stub::all()).listen().await.unwrap();
    let mut socket = tokio::net::TcpStream::connect(server.addr()).await.unwrap();
    socket.write_all(b"POST / HTTP/1.1\r\ncontent-length: 20000000\r\n\r\n").await.unwrap();
    socket.write_all(&vec![0; 20_000_000]).await.unwrap();
    let mut status = [0; 12];
    socket.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 503");
}

#[test]
fn a_status_by_chance_cannot_be_an_interim_one() {
    assert_has(panic_text(|| Network::new().status(0.1, 100)), &["invalid status 100"]);
}

#[test]
fn statuses_and_faults_together_have_a_rate_of_at_most_one() {
    assert_has(panic_text(|| Network::offline().status(0.1, 503)), &["the rates add up to 1.1"]);
}

#[tokio::test(start_paused = true)]
async fn a_stubs_refusal_comes_before_the_networks_status() {
    let stubs = on(always_busy(), Stub::all().reply(Reply::fault(Fault::Refused)));
    assert_eq!(io_kind(&refusal(&stubs).await), Some(ConnectionRefused));
}
