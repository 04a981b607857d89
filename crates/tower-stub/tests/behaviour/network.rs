use crate::support::*;

fn lossy(seed: u64) -> StubLayer {
    let network = Network::new().fault(0.3, Fault::Reset).latency(Latency::uniform(ms(0), SECOND));
    let stubs = StubLayer::builder().seed(seed).network(network).build();
    stubs.add(Stub::get("/a").reply(Reply::new(200).delay(Latency::log_normal(ms(100), SECOND))));
    stubs.add(Stub::get("/b"));
    stubs
}

/// The time of each of six requests to `/a`, negative where it failed.
async fn luck(stubs: &StubLayer, noise: usize) -> Vec<i64> {
    let mut draws = Vec::new();
    for _ in 0..6 {
        for _ in 0..noise {
            let _ = send(stubs, get("/b")).await;
        }
        let start = Instant::now();
        let sign = if send(stubs, get("/a")).await.is_ok() { 1 } else { -1 };
        draws.push(sign * start.elapsed().as_millis() as i64);
    }
    draws
}

#[tokio::test(start_paused = true)]
async fn a_seed_gives_the_same_draws_in_every_release_whatever_other_stubs_get() {
    // Users' tests depend on these numbers: they must never change.
    let promised = [-282, -875, 922, 831, 199, 886];
    assert_eq!(luck(&lossy(7), 0).await, promised);
    assert_eq!(luck(&lossy(7), 3).await, promised);
    assert_ne!(luck(&lossy(8), 0).await, promised);
}

#[tokio::test]
async fn fault_rates_hold_for_stubbed_and_forwarded_traffic() {
    let network = Network::new().fault(0.1, Fault::Reset).fault(0.2, Fault::Refused).cut_after(
        0.3,
        1,
        BodyFault::Close,
    );
    let stubs = StubLayer::builder().seed(1).passthrough().network(network).build();
    let (stub, inner) = (stubs.add(Stub::post("/stubbed").reply(Reply::text("ab"))), echo());
    for path in ["/stubbed", "/forwarded"] {
        let mut counts = [0; 4];
        for _ in 0..2000 {
            counts[match stubs.layer(inner.clone()).oneshot(post(path, "ab")).await {
                Err(error) => {
                    usize::from(io_kind(&error) == Some(std::io::ErrorKind::ConnectionRefused))
                }
                Ok(response) => 2 + usize::from(drain(response.into_body()).await.1.is_none()),
            }] += 1;
        }
        assert!(
            counts
                .iter()
                .zip([200, 400, 600, 800])
                .all(|(got, mean): (&usize, _)| got.abs_diff(mean) < 70),
            "{counts:?}"
        );
        match path {
            "/stubbed" => assert_eq!(stub.hits(), 2000 - counts[1]),
            _ => assert_eq!(inner.stubs().journal().count(), 2000 - counts[1]),
        }
    }
}

#[tokio::test]
async fn going_offline_uses_up_no_stub() {
    let stubs = with(Stub::get("/").times(1).expect(1));
    stubs.set_network(Network::offline());
    assert_eq!(
        io_kind(&send(&stubs, get("/")).await.unwrap_err()),
        Some(std::io::ErrorKind::ConnectionRefused)
    );
    stubs.set_network(Network::new());
    assert!(answers(&stubs, get("/")));
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn a_host_may_have_its_own_network() {
    let stubs = StubLayer::builder()
        .network(Network::broadband())
        .host_network("Far.test", Network::satellite())
        .build();
    stubs.add(Stub::all());
    stubs.set_host_network("near.test:81", Network::mobile());
    let latency = async |url| {
        send(&stubs, get(url)).await.unwrap();
        stubs.journal().last().unwrap().answered_after().unwrap().as_millis()
    };
    assert_eq!(
        [
            latency("https://far.test:1/").await,
            latency("http://near.test:81/").await,
            latency("http://near.test/").await
        ],
        [600, 60, 20]
    );
    stubs.set_host_network("far.test", None);
    stubs.set_network(Network::slow_mobile());
    assert_eq!(latency("https://far.test/").await, 400);
}

#[tokio::test(start_paused = true)]
async fn a_report_names_the_seed_only_if_chance_was_used() {
    let stubs = lossy(42);
    assert!(!send(&stubs, get("/x")).await.unwrap_err().to_string().contains("seed"));
    luck(&stubs, 0).await;
    assert_has(send(&stubs, get("/x")).await.unwrap_err(), &["TOWER_STUB_SEED=42"]);
    assert_has(stubs.verify().unwrap_err(), &["TOWER_STUB_SEED=42"]);
    assert_has(stubs.journal().wait_for(99, SECOND).await.unwrap_err(), &["TOWER_STUB_SEED=42"]);
}
