use crate::support::*;
use std::convert::Infallible;

async fn time(stubs: &StubLayer, request: Request<Body>) -> Duration {
    let start = Instant::now();
    let mut body = stubs.layer(echo()).oneshot(request).await.unwrap().into_body();
    while body.frame().await.transpose().unwrap().is_some() {}
    start.elapsed()
}

async fn sorted_draws(latency: Latency, count: usize) -> Vec<Duration> {
    let stubs = StubLayer::builder().seed(3).build();
    stubs.add(Stub::all().reply(Reply::new(200).delay(latency)));
    let mut draws = Vec::new();
    for _ in 0..count {
        draws.push(time(&stubs, get("/")).await);
    }
    draws.sort();
    draws
}

#[track_caller]
fn assert_near(got: Duration, expected: Duration, tolerance: f64) {
    assert!(
        (got.div_duration_f64(expected) - 1.0).abs() <= tolerance,
        "{got:?} is not {expected:?}"
    );
}

/// `count` chunks of `size` bytes, with no memory of their own.
fn zeros(size: usize, count: usize) -> impl futures_util::Stream<Item = Result<Bytes, Infallible>> {
    stream::repeat(Bytes::from(vec![0; size])).take(count).map(Ok)
}

#[tokio::test(start_paused = true)]
async fn a_fixed_delay_measures_exactly_and_delays_add_up() {
    assert_eq!(
        time(&replying(Reply::new(200).delay(3600 * SECOND).delay(ms(7))), get("/")).await,
        ms(3_600_007)
    );
    let (start, stubs) =
        (Instant::now(), replying(Reply::fault(Fault::ConnectTimeout).delay(SECOND)));
    send(&stubs, get("/")).await.unwrap_err();
    assert_eq!(start.elapsed(), SECOND);
    let forever = replying(Reply::new(200).delay(Duration::MAX).delay(Duration::MAX));
    assert!(tokio::time::timeout(SECOND, send(&forever, get("/"))).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn random_latencies_have_their_stated_shape() {
    let uniform = sorted_draws(Latency::uniform(ms(100), ms(200)), 2000).await;
    assert_eq!((uniform[0], uniform[1999]), (ms(100), ms(200)));
    assert_near(uniform[500], ms(125), 0.03);

    let tail = sorted_draws(Latency::log_normal(ms(100), SECOND), 10_000).await;
    assert_near(tail[5000], ms(100), 0.05);
    assert_near(tail[9900], SECOND, 0.12);
    assert_eq!(
        sorted_draws(Latency::log_normal(ms(100), SECOND).at_most(ms(150)), 50).await[49],
        ms(150)
    );
}

#[tokio::test(start_paused = true)]
async fn bandwidth_is_true_to_one_percent_at_every_rate() {
    for (rate, size, count) in [
        (1, 3, 1),
        (7, 1, 21),
        (1000, 300, 10),
        (50_000, 150_000, 1),
        (100_000_000, 3000, 100_000),
        (100_000_000, 3_000_000, 100),
    ] {
        let download = replying(Reply::stream(move || zeros(size, count)).bandwidth(rate));
        assert_near(time(&download, get("/")).await, 3 * SECOND, 0.01);

        let upload =
            StubLayer::builder().passthrough().network(Network::new().upload(rate)).build();
        assert_near(
            time(&upload, post("/", Body::from_stream(zeros(size, count)))).await,
            3 * SECOND,
            0.01,
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_body_has_a_prompt_head_and_arrives_gradually() {
    let (start, stubs) = (Instant::now(), replying(Reply::bytes(vec![0; 1000]).bandwidth(100)));
    let mut body = send(&stubs, get("/")).await.unwrap().into_body();
    assert_eq!(start.elapsed(), Duration::ZERO);
    assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap().len(), 2);
    assert_eq!((start.elapsed(), http_body::Body::size_hint(&body).exact()), (ms(20), Some(998)));
}

#[tokio::test(start_paused = true)]
async fn an_idle_source_earns_no_burst() {
    let late = || zeros(1000, 1).then(|chunk| tokio::time::sleep(10 * SECOND).map(move |()| chunk));
    assert_eq!(time(&replying(Reply::stream(late).bandwidth(1000)), get("/")).await, 11 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn the_network_adds_its_latency_and_the_lower_bandwidth_wins() {
    let stubs =
        StubLayer::builder().network(Network::new().latency(ms(100)).bandwidth(1000)).build();
    stubs.add(Stub::post("/").reply(Reply::bytes(vec![0; 2000]).bandwidth(9000).delay(ms(5))));
    assert_eq!(time(&stubs, post("/", vec![0; 500])).await, ms(500 + 100 + 5 + 2000));
}

#[tokio::test(start_paused = true)]
async fn time_scale_speeds_everything_up() {
    for (scale, expected) in [(0.001, ms(100)), (0.0, Duration::ZERO)] {
        let stubs = StubLayer::builder()
            .time_scale(scale)
            .network(Network::new().latency(10 * SECOND))
            .build();
        stubs.add(Stub::all().reply(
            Reply::chunks(["1234"]).delay(20 * SECOND).chunk_delay(66 * SECOND).bandwidth(1),
        ));
        assert_eq!(time(&stubs, get("/")).await, expected);
    }
}

/// Gets three heads at once, and then reads the bodies in turn.
async fn three_read_in_turn(reply: Reply) -> Duration {
    let (stubs, start) = (replying(reply), Instant::now());
    for response in futures_util::future::join_all([(); 3].map(|()| send(&stubs, get("/")))).await {
        response.unwrap().into_body().into_bytes().await.unwrap();
    }
    start.elapsed()
}

#[tokio::test(start_paused = true)]
async fn chunk_delays_run_while_nobody_reads() {
    assert_eq!(three_read_in_turn(Reply::chunks(["a", "b"]).chunk_delay(ms(200))).await, ms(400));
}

#[tokio::test(start_paused = true)]
async fn a_bandwidth_runs_while_nobody_reads() {
    assert_eq!(three_read_in_turn(Reply::bytes(vec![0; 400]).bandwidth(1000)).await, ms(400));
}

#[tokio::test(start_paused = true)]
async fn a_streams_own_waits_run_while_nobody_reads() {
    let slow = || zeros(1, 2).then(|chunk| tokio::time::sleep(ms(200)).map(move |()| chunk));
    assert_eq!(three_read_in_turn(Reply::stream(slow)).await, ms(400));
}

#[tokio::test(start_paused = true)]
async fn an_unread_body_gets_only_a_buffer_ahead() {
    const MIB: usize = 1024 * 1024;
    let stubs = replying(Reply::bytes(vec![0; 10 * MIB]).bandwidth(MIB as u64));
    let body = send(&stubs, get("/")).await.unwrap().into_body();
    tokio::time::sleep(60 * SECOND).await;
    let start = Instant::now();
    body.into_bytes().await.unwrap();
    assert_near(start.elapsed(), ms(9500), 0.01);
}

#[tokio::test(start_paused = true)]
async fn paced_fixed_bytes_need_no_task() {
    let _unread = send(&replying(Reply::text("ab").bandwidth(1)), get("/")).await.unwrap();
    assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 0);
}

#[tokio::test(start_paused = true)]
async fn the_timers_of_a_stream_start_after_the_delay() {
    let late = || stream::once(tokio::time::sleep(SECOND)).map(|()| Ok::<_, Infallible>("a"));
    assert_eq!(time(&replying(Reply::stream(late).delay(5 * SECOND)), get("/")).await, 6 * SECOND);
}
