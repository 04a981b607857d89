use futures_util::StreamExt;
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware, Error, Middleware};
use reqwest_retry::policies::ExponentialBackoff;
use reqwest_retry::{
    DefaultRetryableStrategy, RetryTransientMiddleware, Retryable, RetryableStrategy,
};
use serde_json::json;
use std::time::Duration;
use tokio::time::Instant;
use tower_stub::{BodyFault, Cassette, ErrorKind, Fault, RecordMode, Reply, Stub, StubLayer};

const SECOND: Duration = Duration::from_secs(1);

fn plain() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().build().unwrap()
}

fn client(stubs: impl Middleware) -> ClientWithMiddleware {
    ClientBuilder::new(plain()).with(stubs).build()
}

fn answering(reply: Reply) -> StubLayer {
    let stubs = StubLayer::new();
    stubs.add(Stub::all().reply(reply));
    stubs
}

#[tokio::test(start_paused = true)]
async fn status_headers_url_latency_and_the_journal() {
    let stubs = StubLayer::new();
    let reply = Reply::json(&json!({"id": 7})).status(201).header("etag", "1").delay(60 * SECOND);
    stubs.add(
        Stub::post("https://cats.invalid/cats")
            .basic_auth("zoe", "tuna")
            .json(&json!({"name": "Mochi"}))
            .reply(reply),
    );
    let start = Instant::now();

    let request = client(stubs.clone())
        .post("https://zoe:tuna@cats.invalid/cats?a=1#top")
        .body(r#"{"name":"Mochi"}"#);
    let response = request.send().await.unwrap();

    assert_eq!((response.status().as_u16(), start.elapsed()), (201, 60 * SECOND));
    assert_eq!(
        (response.url().as_str(), response.content_length()),
        ("https://cats.invalid/cats?a=1", Some(8))
    );
    assert_eq!(response.headers()["etag"], "1");
    assert_eq!(response.json::<serde_json::Value>().await.unwrap(), json!({"id": 7}));
    assert_eq!(stubs.journal().last().unwrap().body(), r#"{"name":"Mochi"}"#);
}

#[tokio::test]
async fn bodies_stream_both_ways() {
    let (feed, reply) = Reply::channel();
    let stubs = answering(reply);
    let upload = reqwest::Body::wrap_stream(futures_util::stream::iter(
        ["a", "b"].map(Ok::<_, std::io::Error>),
    ));
    let mut chunks = client(stubs.clone())
        .post("https://cats.invalid/")
        .body(upload)
        .send()
        .await
        .unwrap()
        .bytes_stream();

    feed.send("purr").unwrap();
    assert_eq!(chunks.next().await.unwrap().unwrap(), "purr");
    feed.cut(BodyFault::Close).unwrap();
    assert!(chunks.next().await.unwrap().is_err());
    assert_eq!(stubs.journal().last().unwrap().body(), "ab");
}

#[tokio::test]
async fn an_unmatched_request_is_a_middleware_error() {
    let Err(Error::Middleware(error)) =
        client(StubLayer::new()).get("https://cats.invalid/").send().await
    else {
        panic!("not a middleware error");
    };
    assert_eq!(error.downcast_ref::<tower_stub::Error>().unwrap().kind(), ErrorKind::Unmatched);
}

#[tokio::test]
async fn passthrough_keeps_the_body_for_a_redirect_and_the_final_url() {
    let real = answering(Reply::redirect(307, "/new"));
    real.add(Stub::post("/new").body("purr").expect(1));
    let server = real.listen().await.unwrap();

    let client = client(StubLayer::builder().passthrough().build());
    let response = client.post(server.url()).body("purr").send().await.unwrap();

    assert_eq!(response.url().path(), "/new");
    real.assert();
}

#[tokio::test]
async fn a_cassette_is_middleware_too() {
    let folder = tempfile::tempdir().unwrap();
    let mut server = Some(answering(Reply::text("purr")).listen().await.unwrap());
    let url = server.as_ref().unwrap().url();
    for _ in ["record", "replay"] {
        let cassette =
            StubLayer::cassette(Cassette::new(folder.path().join("a.har")).mode(RecordMode::Once))
                .unwrap();
        assert_eq!(
            client(cassette.clone()).get(&url).send().await.unwrap().text().await.unwrap(),
            "purr"
        );
        cassette.finish().unwrap();
        server.take();
    }
}

#[tokio::test(start_paused = true)]
async fn reqwest_retry_recovers_from_faults_and_a_timeout() {
    let stubs = StubLayer::new();
    let faults = [Fault::Dns, Fault::Reset, Fault::Hang].map(Reply::fault);
    stubs.add(
        faults.into_iter().fold(Stub::all(), Stub::reply).reply(Reply::text("purr")).expect(4),
    );
    let retry = RetryTransientMiddleware::new_with_policy(
        ExponentialBackoff::builder().build_with_max_retries(3),
    );
    let client = ClientBuilder::new(plain()).with(retry).with(stubs.clone()).build();

    let response = client.get("https://cats.invalid/").timeout(SECOND).send().await.unwrap();

    assert_eq!(response.text().await.unwrap(), "purr");
    stubs.assert();
}

/// A plain `reqwest::Client` meets each fault on a real socket, and that is the standard.
#[tokio::test]
async fn faults_are_classified_as_real_ones_are() {
    let is_transient =
        |result| DefaultRetryableStrategy.handle(&result) == Some(Retryable::Transient);
    for (fault, transient) in [
        (Fault::Reset, true),
        (Fault::EmptyReply, true),
        (Fault::Garbage, false),
        (Fault::Refused, true),
    ] {
        let stubs = answering(Reply::fault(fault));
        let server = stubs.listen().await.unwrap();
        let url = server.url();
        // Only a closed port refuses.
        let _server = (fault != Fault::Refused).then_some(server);

        assert_eq!(
            is_transient(plain().get(&url).send().await.map_err(Into::into)),
            transient,
            "real {fault:?}"
        );
        assert_eq!(is_transient(client(stubs).get(&url).send().await), transient, "{fault:?}");
    }
    for fault in [Fault::Refused, Fault::Dns, Fault::ConnectTimeout] {
        let result =
            client(answering(Reply::fault(fault))).get("https://cats.invalid/a").send().await;
        let Err(Error::Reqwest(error)) = result else { panic!("{result:?}") };
        assert!(error.is_connect() && error.url().unwrap().path() == "/a");
        assert_eq!(
            (error.is_dns(), error.is_timeout()),
            (fault == Fault::Dns, fault == Fault::ConnectTimeout)
        );
    }
}

#[tokio::test]
async fn a_timeout_is_the_real_one_before_the_head_and_in_the_body() {
    async fn failure(client: ClientWithMiddleware, url: &str) -> [bool; 4] {
        let error = match client.get(url).timeout(SECOND).send().await {
            Ok(response) => response.bytes().await.unwrap_err(),
            Err(Error::Reqwest(error)) => error,
            Err(other) => panic!("{other:?}"),
        };
        [error.is_timeout(), error.is_connect(), error.is_request(), error.is_decode()]
    }
    for reply in [Reply::fault(Fault::Hang), Reply::text("purr").cut_after(2, BodyFault::Stall)] {
        let stubs = answering(reply);
        let server = stubs.listen().await.unwrap();
        let real = failure(plain().into(), &server.url()).await;

        tokio::time::pause();
        let start = Instant::now();
        assert_eq!(failure(client(stubs), "https://cats.invalid/").await, real);
        assert_eq!((real[0], start.elapsed().as_secs()), (true, 1));
        tokio::time::resume();
    }
}

#[tokio::test]
async fn a_replay_has_the_final_url_and_the_timeout_of_the_live_run() {
    let real = answering(Reply::fault(Fault::Hang));
    real.add(Stub::get("/old").reply(Reply::redirect(302, "/new")));
    real.add(Stub::get("/new"));
    let (server, folder) = (real.listen().await.unwrap(), tempfile::tempdir().unwrap());
    for mode in [RecordMode::All, RecordMode::Never] {
        let cassette =
            StubLayer::cassette(Cassette::new(folder.path().join("a.har")).mode(mode)).unwrap();
        let inner = reqwest::Client::builder().no_proxy().timeout(SECOND).build().unwrap();
        let client = ClientBuilder::new(inner).with(cassette.clone()).build();

        let response = client.get(format!("{}/old", server.url())).send().await.unwrap();
        assert_eq!(response.url().path(), "/new");
        response.bytes().await.unwrap();
        let error = client.get(server.url()).send().await.unwrap_err();
        assert!(error.is_timeout() && !error.is_connect(), "{error:?}");
        cassette.finish().unwrap();
    }
}

/// reqwest-retry sends a POST again after its reply is lost, and does not retry a broken body.
#[test]
fn reqwest_retry_under_a_sweep() {
    let sweep = |method: reqwest::Method| {
        tower_stub::Sweep::new().depth(2).try_run(async |run| {
            let stub = run.stubs().add(Stub::all().reply(Reply::text("purr")));
            let retry = RetryTransientMiddleware::new_with_policy(
                ExponentialBackoff::builder().build_with_max_retries(3),
            );
            let client = ClientBuilder::new(plain()).with(retry).with(run.stubs().clone()).build();

            let response = client
                .request(method.clone(), "https://cats.invalid/")
                .timeout(SECOND)
                .send()
                .await;
            let text = async { response.ok()?.error_for_status().ok()?.text().await.ok() }.await;

            assert!(text.map_or(!run.is_clean(), |text| text == "purr"));
            assert!(method.is_idempotent() || stub.hits() <= 1, "handled twice");
        })
    };
    assert_eq!(sweep(reqwest::Method::GET).unwrap().runs(), 36);
    let report = sweep(reqwest::Method::POST).unwrap_err().to_string();
    assert!(
        report
            .contains("1. when POST https://cats.invalid/ is handled, and then its reply is lost"),
        "{report}"
    );
}

#[tokio::test]
async fn an_upload_that_fails_is_reqwests_error_and_holds_hypers() {
    let chunks = futures_util::stream::iter([Ok("a"), Err(std::fmt::Error)]);
    let request = client(answering(Reply::new(200))).post("https://cats.invalid/");

    let Err(Error::Reqwest(error)) = request.body(reqwest::Body::wrap_stream(chunks)).send().await
    else {
        panic!("not reqwest's error");
    };

    let outermost: &dyn std::error::Error = &error;
    let causes: Vec<_> =
        std::iter::successors(Some(outermost), |cause| (*cause).source()).collect();
    assert!(causes[1].is::<hyper_util::client::legacy::Error>() && !error.is_connect());
    assert!(causes.last().unwrap().is::<std::fmt::Error>());
}
