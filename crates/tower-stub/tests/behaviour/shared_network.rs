//! Transfers on one link.

use crate::support::*;
use futures_util::future::join_all;

/// `/{size}` gives that many bytes.
fn downloads(network: Network) -> StubLayer {
    let sized = Reply::from_request(|request| {
        Reply::bytes(vec![0; request.param("size").unwrap().parse().unwrap()])
    });
    on(network, Stub::get("/{size}").reply(sized))
}

fn link() -> Network {
    Network::new().bandwidth(1000).shared()
}

/// Sends the requests at once, and gives the millisecond at which each is over.
async fn ends(stubs: &StubLayer, requests: impl IntoIterator<Item = Request<Body>>) -> Vec<u128> {
    let start = Instant::now();
    let end = |request| text(send(stubs, request)).map(|_| start.elapsed().as_millis());
    join_all(requests.into_iter().map(end)).await
}

#[track_caller]
fn assert_about(ends: &[u128], expected: &[u128]) {
    let is_near = ends.iter().zip(expected).all(|(end, expected)| end.abs_diff(*expected) <= 20);
    assert!(is_near && ends.len() == expected.len(), "{ends:?} is not {expected:?}");
}

#[tokio::test(start_paused = true)]
async fn one_transfer_has_the_whole_link() {
    assert_eq!(ends(&downloads(link()), [get("/3000")]).await, [3000]);
}

#[tokio::test(start_paused = true)]
async fn a_link_of_one_byte_a_second_is_shared_as_truly() {
    let stubs = downloads(Network::new().download(1).shared());
    assert_about(&ends(&stubs, [get("/1"), get("/3")]).await, &[2000, 4000]);
}

#[tokio::test(start_paused = true)]
async fn four_downloads_share_the_bandwidth() {
    let ends =
        ends(&downloads(Network::mobile().shared()), [(); 4].map(|()| get("/1250000"))).await;
    assert_about(&ends, &[4060; 4]);
}

#[tokio::test(start_paused = true)]
async fn a_hundred_downloads_share_the_bandwidth() {
    assert_about(&ends(&downloads(link()), [(); 100].map(|()| get("/20"))).await, &[2000; 100]);
}

#[tokio::test(start_paused = true)]
async fn a_download_that_ends_gives_up_its_share() {
    assert_about(&ends(&downloads(link()), [get("/1000"), get("/3000")]).await, &[2000, 4000]);
}

#[tokio::test(start_paused = true)]
async fn a_download_that_is_dropped_gives_up_its_share() {
    let stubs = downloads(link());
    tokio::spawn(tokio::time::timeout(SECOND, text(send(&stubs, get("/9000")))));
    assert_about(&ends(&stubs, [get("/2000")]).await, &[2500]);
}

#[tokio::test(start_paused = true)]
async fn a_download_that_stalls_gives_up_its_share() {
    let stubs = downloads(link());
    stubs.add(
        Stub::get("/stall").reply(Reply::bytes(vec![0; 9000]).cut_after(500, BodyFault::Stall)),
    );
    tokio::spawn(text(send(&stubs, get("/stall"))));
    assert_about(&ends(&stubs, [get("/2000")]).await, &[2500]);
}

#[tokio::test(start_paused = true)]
async fn a_download_that_nobody_reads_takes_its_share_until_it_has_arrived() {
    let stubs = downloads(link());
    let _unread = send(&stubs, get("/500")).await.unwrap();
    assert_about(&ends(&stubs, [get("/2000")]).await, &[2500]);
}

#[tokio::test(start_paused = true)]
async fn small_chunks_get_as_large_a_share_as_one_large_chunk() {
    let stubs = downloads(Network::new().download(100_000).shared());
    stubs.add(Stub::get("/small").reply(Reply::chunks(vec!["0123456789"; 10_000])));
    assert_about(&ends(&stubs, [get("/small"), get("/100000")]).await, &[2000, 2000]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_with_a_lower_bandwidth_leaves_the_rest_to_others() {
    let stubs = downloads(Network::new().download(100_000).shared());
    stubs.add(Stub::get("/slow").reply(Reply::bytes(vec![0; 60_000]).bandwidth(20_000)));
    assert_about(&ends(&stubs, [get("/slow"), get("/160000")]).await, &[3000, 2000]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_does_not_pass_its_own_bandwidth_once_the_link_is_free() {
    let stubs = downloads(link());
    stubs.add(Stub::get("/slow").reply(Reply::bytes(vec![0; 1800]).bandwidth(800)));
    let ends = ends(&stubs, [get("/slow"), get("/1000")]).await;
    assert!((2950..=3020).contains(&ends[0]), "{ends:?}");
}

#[tokio::test(start_paused = true)]
async fn uploads_share_their_own_direction() {
    let stubs = downloads(link());
    stubs.add(Stub::post("/"));
    let requests = [post("/", vec![0; 1000]), post("/", vec![0; 1000]), get("/1000")];
    assert_about(&ends(&stubs, requests).await, &[2000, 2000, 1000]);
}

#[tokio::test(start_paused = true)]
async fn an_upload_that_the_service_stops_reading_gives_up_its_share_once_it_has_arrived() {
    let stubs = on(link(), Stub::post("/"));
    stubs.add(Stub::post("/idle").reply(Reply::duplex(|_, mut body| async move {
        let _ = tokio::time::timeout(ms(5), body.frame()).await;
        std::future::pending().await
    })));
    tokio::spawn(send(&stubs, post("/idle", vec![0; 100])));
    tokio::time::sleep(5 * SECOND).await;
    assert_eq!(ends(&stubs, [post("/", vec![0; 1000])]).await, [1000]);
}

#[tokio::test(start_paused = true)]
async fn hosts_with_clones_of_a_network_are_behind_one_link() {
    let (stubs, both) = (downloads(link()), link());
    stubs.set_host_network("a", both.clone());
    stubs.set_host_network("b", both);
    let requests = ["http://a/1000", "http://b/1000", "http://c/1000"].map(get);
    assert_about(&ends(&stubs, requests).await, &[2000, 2000, 1000]);
}

#[tokio::test(start_paused = true)]
async fn separate_layers_share_no_link() {
    let link = link();
    let (one, other) = (downloads(link.clone()), downloads(link));
    let both = tokio::join!(ends(&one, [get("/1000")]), ends(&other, [get("/1000")]));
    assert_eq!(both, (vec![1000], vec![1000]));
}

#[tokio::test(start_paused = true)]
async fn time_scale_speeds_a_link_up() {
    let stubs = StubLayer::builder().time_scale(0.1).network(link()).build();
    stubs.add(Stub::all().reply(Reply::bytes(vec![0; 5000])));
    assert_about(&ends(&stubs, [get("/"), get("/")]).await, &[1000, 1000]);
}

#[test]
fn sharing_is_part_of_a_networks_value() {
    assert!(link() == link() && link() != Network::new().bandwidth(1000));
}

#[cfg(feature = "connector")]
#[tokio::test(start_paused = true)]
async fn the_layer_and_the_connector_are_on_the_same_link() {
    let stubs = downloads(link());
    let response = connector_client(stubs.connector()).request(get("http://h/1000")).await.unwrap();
    tokio::spawn(drain(response.into_body()));
    assert_about(&ends(&stubs, [get("/2000")]).await, &[3000]);
}
