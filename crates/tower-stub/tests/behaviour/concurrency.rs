//! What a test learns of a concurrent client, on every front.

use crate::support::*;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tower::ServiceBuilder;
use tower::util::BoxCloneService;

const URL: &str = "http://cats.test/";

struct Front {
    stubs: StubLayer,
    client: BoxCloneService<Request<Body>, Response<Body>, BoxError>,
}

impl Front {
    fn of<S, B>(stubs: StubLayer, client: S) -> Self
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        let client = client.map_response(|response: Response<B>| response.map(Body::new));
        Self { stubs, client: BoxCloneService::new(client.map_err(Into::into)) }
    }

    fn replying(self, reply: Reply) -> Self {
        self.stubs.add(Stub::all().reply(reply));
        self
    }

    fn call(&self) -> impl Future<Output = Result<Response<Body>, BoxError>> + use<> {
        self.client.clone().oneshot(get(URL))
    }

    fn peak(&self) -> usize {
        self.stubs.journal().peak_in_flight()
    }

    /// For each request, once a connection has had time to notice.
    async fn abandoned(&self) -> Vec<bool> {
        sleep(ms(1)).await;
        self.stubs.journal().requests().iter().map(RecordedRequest::was_abandoned).collect()
    }
}

/// Makes ten calls at once, and reads each body.
async fn ten_calls<S>(client: S)
where
    S: Service<Request<Body>, Response = Response<Body>, Error = BoxError, Future: Send>,
    S: Clone + Send + 'static,
{
    let call = |_| {
        let response = client.clone().oneshot(get(URL));
        async { response.await?.into_body().into_bytes().await }
    };
    JoinSet::from_iter((0..10).map(call)).join_all().await;
}

fn slow() -> Reply {
    Reply::text("Mochi").delay(10 * SECOND)
}

fn slow_body() -> Reply {
    Reply::chunks(["Mo", "chi"]).chunk_delay(10 * SECOND)
}

async fn a_concurrency_limit_is_the_peak(front: Front) {
    let front = front.replying(slow());
    ten_calls(ServiceBuilder::new().concurrency_limit(3).service(front.client.clone())).await;
    assert_eq!(front.peak(), 3);
}

async fn a_buffer_alone_limits_nothing(front: Front) {
    let front = front.replying(slow());
    ten_calls(ServiceBuilder::new().buffer(2).service(front.client.clone())).await;
    assert_eq!(front.peak(), 10);
}

async fn a_limit_beneath_a_buffer_is_the_peak(front: Front) {
    let front = front.replying(slow());
    let stack = ServiceBuilder::new().buffer(10).concurrency_limit(2);
    ten_calls(stack.service(front.client.clone())).await;
    assert_eq!(front.peak(), 2);
}

async fn calls_that_time_out_stay_within_their_limit(front: Front) {
    let front = front.replying(slow());
    let stack = ServiceBuilder::new().concurrency_limit(2).timeout(SECOND);
    ten_calls(stack.service(front.client.clone())).await;
    assert_eq!((front.peak(), front.abandoned().await), (2, vec![true; 10]));
}

async fn bodies_that_are_dropped_one_after_another_do_not_overlap(front: Front) {
    let front = front.replying(slow_body());
    for _ in 0..5 {
        drop(front.call().await.unwrap());
    }
    assert_eq!((front.peak(), front.abandoned().await), (1, vec![true; 5]));
}

async fn streams_outlast_the_permits_of_a_concurrency_limit(front: Front) {
    let front = front.replying(slow_body());
    ten_calls(ServiceBuilder::new().concurrency_limit(3).service(front.client.clone())).await;
    assert_eq!((front.peak(), front.abandoned().await), (10, vec![false; 10]));
}

async fn instant_replies_do_not_overlap_though_they_are_unread(front: Front) {
    let front = front.replying(Reply::text("Mochi"));
    let _unread = (front.call().await.unwrap(), front.call().await.unwrap());
    assert_eq!(front.peak(), 1);
}

async fn chunks_that_take_no_time_are_not_abandoned_unread(front: Front) {
    let front = front.replying(Reply::chunks(["Mo", "chi"]));
    drop(front.call().await.unwrap());
    assert_eq!(front.abandoned().await, [false]);
}

async fn a_stream_that_is_ready_whole_is_not_abandoned_unread(front: Front) {
    let (feed, reply) = Reply::channel();
    feed.send("Mochi").unwrap();
    drop(feed);
    let front = front.replying(reply);
    drop(front.call().await.unwrap());
    assert_eq!(front.abandoned().await, [false]);
}

async fn an_unread_body_closes_when_its_last_byte_is_sent(front: Front) {
    let front = front.replying(slow_body());
    let unread = front.call().await.unwrap();
    sleep(21 * SECOND).await;
    text(front.call()).await;
    drop(unread);
    assert_eq!((front.peak(), front.abandoned().await), (1, vec![false; 2]));
}

async fn the_loser_of_a_hedge_is_abandoned(front: Front) {
    front.stubs.add(Stub::all().reply(slow()).reply(Reply::new(204)));
    let hedge = sleep(SECOND).then(|()| front.call());
    tokio::select! {
        _ = front.call() => panic!("the slow call won"),
        response = hedge => assert_eq!(response.unwrap().status(), 204),
    }
    assert_eq!((front.peak(), front.abandoned().await), (2, vec![true, false]));
}

async fn a_hang_is_open_until_the_client_gives_up(front: Front) {
    let front = front.replying(Reply::fault(Fault::Hang));
    let call = tokio::spawn(timeout(5 * SECOND, front.call()));
    sleep(SECOND).await;
    assert_eq!(front.abandoned().await, [false]);
    call.await.unwrap().unwrap_err();
    assert_eq!(front.abandoned().await, [true]);
}

async fn a_stalled_body_is_abandoned_when_the_client_gives_up(front: Front) {
    let front = front.replying(Reply::text("Mochi").cut_after(2, BodyFault::Stall));
    timeout(SECOND, text(front.call())).await.unwrap_err();
    assert_eq!(front.abandoned().await, [true]);
}

async fn a_body_that_is_cut_is_not_abandoned(front: Front) {
    let front = front.replying(slow_body().cut_after(3, BodyFault::Reset));
    front.call().await.unwrap().into_body().into_bytes().await.unwrap_err();
    assert_eq!(front.abandoned().await, [false]);
}

async fn a_fault_abandons_neither_its_request_nor_another(front: Front) {
    let front = front.replying(slow());
    let other = tokio::spawn(front.call());
    sleep(SECOND).await;
    front.stubs.add(Stub::all().reply(Reply::fault(Fault::Reset)));
    front.call().await.unwrap_err();
    drop(other.await);
    assert_eq!(front.abandoned().await, [false; 2]);
}

async fn a_client_that_leaves_during_its_upload_abandons_it(front: Front) {
    let front = front.replying(Reply::new(201));
    let (feed, upload) = fed();
    feed.send("Mo").unwrap();
    timeout(SECOND, front.client.clone().oneshot(post(URL, upload))).await.unwrap_err();
    assert_eq!(front.abandoned().await, [true]);
}

async fn held_replies_go_in_the_order_of_their_release(front: Front) {
    let gate = Gate::new();
    let echo = Reply::from_request(|request| Reply::text(request.uri().path()));
    let front = front.replying(echo.hold_until(&gate));
    let call = |name| text(front.client.clone().oneshot(get(&format!("{URL}{name}"))));
    let mut calls = JoinSet::from_iter(["a", "b", "c"].map(call));
    let mut held = Vec::new();
    for _ in 0..3 {
        held.push(gate.next(SECOND).await.unwrap());
    }
    for at in [1, 2, 0] {
        held[at].release();
        assert_eq!(calls.join_next().await.unwrap().unwrap(), held[at].request().uri().path());
    }
}

macro_rules! on_front {
    ($module:ident, $client:expr) => {
        on_front!($module, $client;
            a_concurrency_limit_is_the_peak
            a_buffer_alone_limits_nothing
            a_limit_beneath_a_buffer_is_the_peak
            calls_that_time_out_stay_within_their_limit
            bodies_that_are_dropped_one_after_another_do_not_overlap
            streams_outlast_the_permits_of_a_concurrency_limit
            instant_replies_do_not_overlap_though_they_are_unread
            chunks_that_take_no_time_are_not_abandoned_unread
            a_stream_that_is_ready_whole_is_not_abandoned_unread
            an_unread_body_closes_when_its_last_byte_is_sent
            the_loser_of_a_hedge_is_abandoned
            a_hang_is_open_until_the_client_gives_up
            a_stalled_body_is_abandoned_when_the_client_gives_up
            a_body_that_is_cut_is_not_abandoned
            a_fault_abandons_neither_its_request_nor_another
            a_client_that_leaves_during_its_upload_abandons_it
            held_replies_go_in_the_order_of_their_release
        );
    };
    ($module:ident, $client:expr; $($test:ident)*) => {
        mod $module {
            use super::*;
            $(
                #[tokio::test(start_paused = true)]
                async fn $test() {
                    let stubs = StubLayer::new();
                    super::$test(Front::of(stubs.clone(), $client(&stubs).await)).await;
                }
            )*
        }
    };
}

on_front!(layer, async |stubs: &StubLayer| stubs.service());
#[cfg(feature = "connector")]
on_front!(connector, async |stubs: &StubLayer| connector_client(stubs.connector()));
#[cfg(all(feature = "connector", feature = "http2"))]
on_front!(connector_http2, async |stubs: &StubLayer| connector_client(stubs.connector().http2()));
#[cfg(feature = "server")]
on_front!(server, async |stubs| over_tcp(stubs, |client| client).await);
#[cfg(all(feature = "server", feature = "http2"))]
on_front!(server_http2, async |stubs| over_tcp(stubs, |client| client.http2_only(true)).await);

/// Across threads a head may arrive before hyper has taken the chunks. A small window makes that certain.
#[cfg(all(feature = "server", feature = "http2"))]
#[tokio::test(start_paused = true)]
async fn chunks_that_take_no_time_count_as_sent_with_their_head() {
    let stubs = replying(Reply::chunks(["Mo", "ch", "i"]));
    let client =
        over_tcp(&stubs, |it| it.http2_only(true).http2_initial_stream_window_size(1)).await;
    let front = Front::of(stubs, client);
    let _unread = (front.call().await.unwrap(), front.call().await.unwrap());
    assert_eq!(front.peak(), 1);
}

#[cfg(feature = "server")]
use hyper_util::client::legacy::{Builder as ClientBuilder, Client};

/// A client that owns its server, and sends everything there.
#[cfg(feature = "server")]
async fn over_tcp(
    stubs: &StubLayer,
    set_up: fn(&mut ClientBuilder) -> &mut ClientBuilder,
) -> BoxCloneService<
    Request<Body>,
    Response<hyper::body::Incoming>,
    hyper_util::client::legacy::Error,
> {
    let server = std::sync::Arc::new(stubs.listen().await.unwrap());
    // A write that waits for an acknowledgement would let the paused clock run ahead.
    let mut tcp = hyper_util::client::legacy::connect::HttpConnector::new();
    tcp.set_nodelay(true);
    let client = set_up(&mut Client::builder(hyper_util::rt::TokioExecutor::new())).build(tcp);
    BoxCloneService::new(client.map_request(move |mut request: Request<Body>| {
        *request.uri_mut() = (server.url() + request.uri().path()).parse().unwrap();
        request
    }))
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "server")]
async fn a_long_download_that_a_client_leaves_is_abandoned_on_a_connection() {
    let stubs = replying(Reply::bytes(vec![0; 64 << 20]));
    let front = Front::of(stubs.clone(), over_tcp(&stubs, |client| client).await);
    drop(front.call().await.unwrap());
    assert_eq!(front.abandoned().await, [true]);
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "server")]
async fn a_server_that_stops_abandons_nothing() {
    let stubs = replying(slow());
    let server = stubs.listen().await.unwrap();
    let call = tokio::spawn(tcp_client().request(get(&server.url())));
    let requests = stubs.journal().wait_for(1, SECOND).await.unwrap();
    drop(server);
    call.await.unwrap().unwrap_err();
    assert!(!requests[0].was_abandoned());
}

#[tokio::test(start_paused = true)]
async fn a_stubs_peak_counts_its_own_exchanges() {
    let stubs = replying(slow());
    let cats = stubs.add(Stub::get("/cats").reply(slow()));
    let calls = ["/cats", "/dogs", "/cats"].map(|url| send(&stubs, get(url)));
    JoinSet::from_iter(calls).join_all().await;
    assert_eq!((cats.journal().peak_in_flight(), stubs.journal().peak_in_flight()), (2, 3));
}

#[tokio::test(start_paused = true)]
async fn a_stubs_peak_counts_uploads_that_overlap() {
    let stubs = StubLayer::builder().network(Network::mobile()).build();
    let uploads = stubs.add(Stub::post("/"));
    let calls = [1, 2, 3].map(|size| send(&stubs, post("/", vec![0; size << 20])));
    JoinSet::from_iter(calls).join_all().await;
    assert_eq!(uploads.journal().peak_in_flight(), 3);
}

#[tokio::test(start_paused = true)]
async fn a_peak_outlasts_its_requests_in_the_journal() {
    let stubs = StubLayer::builder().max_journal_requests(1).build();
    let handle = stubs.add(Stub::all().reply(slow()));
    ten_calls(stubs.service()).await;
    assert_eq!((handle.journal().peak_in_flight(), stubs.journal().peak_in_flight()), (10, 10));
}

#[tokio::test(start_paused = true)]
async fn an_exchange_from_before_a_reset_does_not_count() {
    let stubs = replying(slow());
    let earlier = tokio::spawn(send(&stubs, get("/")));
    sleep(SECOND).await;
    stubs.reset();
    stubs.add(Stub::all().reply(slow()));
    let (_, _) = tokio::join!(earlier, send(&stubs, get("/")));
    assert_eq!(stubs.journal().peak_in_flight(), 1);
}

#[test]
fn a_closure_that_panics_abandons_nothing() {
    let stubs = replying(Reply::from_request(|request| -> Reply { panic!("{request}") }));
    panic_text(|| answers(&stubs, get("/")));
    assert!(!stubs.journal().last().unwrap().was_abandoned());
}
