//! A real service client over stubs.

use aws_sdk_sts::config::retry::RetryConfig;
use aws_sdk_sts::config::timeout::TimeoutConfig;
use aws_sdk_sts::config::{Builder, Credentials, HttpClient, Region};
use aws_sdk_sts::error::SdkError;
use aws_smithy_types::body::SdkBody;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::time::Instant;
use tower::Layer;
use tower_stub::{BodyFault, Cassette, Fault, RecordMode, Reply, Stub, StubLayer};
use tower_stub_aws::StubClient;

const SECOND: Duration = Duration::from_secs(1);

fn identity() -> Reply {
    Reply::text(
        "<GetCallerIdentityResponse><GetCallerIdentityResult><Account>42</Account></GetCallerIdentityResult></GetCallerIdentityResponse>",
    )
}

fn config(client: impl HttpClient + 'static) -> Builder {
    let credentials = Credentials::new(
        "MADEUPKEYID0123",
        "madeUpSecret0123",
        Some("madeUpSession0123".into()),
        None,
        "test",
    );
    let retry = RetryConfig::standard().with_initial_backoff(Duration::from_millis(1));
    aws_sdk_sts::Config::builder()
        .region(Region::new("us-east-1"))
        .credentials_provider(credentials)
        .retry_config(retry)
        .http_client(client)
}

fn answering(replies: impl IntoIterator<Item = Reply>) -> StubLayer {
    let stubs = StubLayer::new();
    stubs.add(
        replies.into_iter().fold(Stub::post("https://sts.us-east-1.amazonaws.com/"), Stub::reply),
    );
    stubs
}

/// The account, or what the SDK made of the failure.
async fn account(config: Builder) -> String {
    match aws_sdk_sts::Client::from_conf(config.build()).get_caller_identity().send().await {
        Ok(identity) => identity.account.unwrap(),
        Err(SdkError::DispatchFailure(failure)) => format!(
            "io {}, timeout {}, user {}, other {:?}",
            failure.is_io(),
            failure.is_timeout(),
            failure.is_user(),
            failure.as_other()
        ),
        Err(other) => other.to_string(),
    }
}

#[tokio::test(start_paused = true)]
async fn throttling_and_a_reset_are_retried() {
    let throttled =
        Reply::text("<ErrorResponse><Error><Code>Throttling</Code></Error></ErrorResponse>")
            .status(400);
    let stubs = answering([throttled, Reply::fault(Fault::Reset), identity()]);
    assert_eq!(account(config(StubClient::new(stubs.service()))).await, "42");
    assert_eq!(stubs.journal().count(), 3);
    assert_eq!(stubs.journal().last().unwrap().form("Action").unwrap(), "GetCallerIdentity");
}

#[tokio::test(start_paused = true)]
async fn the_timeouts_run_on_the_paused_clock() {
    let timeouts =
        TimeoutConfig::builder().connect_timeout(3 * SECOND).read_timeout(60 * SECOND).build();
    for (fault, seconds) in [(Fault::Hang, 60), (Fault::ConnectTimeout, 3)] {
        let (client, start) =
            (StubClient::new(answering([Reply::fault(fault)]).service()), Instant::now());
        let config =
            config(client).timeout_config(timeouts.clone()).retry_config(RetryConfig::disabled());
        assert!(account(config).await.contains("timeout true"));
        assert_eq!(start.elapsed(), seconds * SECOND);
    }
}

#[tokio::test]
async fn a_signed_request_replays_from_a_cassette_that_holds_no_credential() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sts.har");
    for (mode, real) in
        [(RecordMode::All, answering([identity()])), (RecordMode::Never, StubLayer::new())]
    {
        let cassette = StubLayer::cassette(Cassette::new(&path).mode(mode)).unwrap();
        assert_eq!(account(config(StubClient::new(cassette.layer(real.service())))).await, "42");
        cassette.finish().unwrap();
    }
    let file = std::fs::read_to_string(path).unwrap();
    assert!(
        file.contains("AWS4-HMAC-SHA256 __masked__") && !file.to_lowercase().contains("madeup"),
        "{file}"
    );
}

#[tokio::test]
async fn each_fault_gets_the_verdict_and_the_retries_that_it_gets_over_tcp() {
    let faults = [Fault::Reset, Fault::EmptyReply, Fault::Garbage, Fault::Hang].map(Reply::fault);
    let cuts = [BodyFault::Close, BodyFault::Reset, BodyFault::BadChunk]
        .map(|fault| identity().cut_after(9, fault));
    let own_client = || aws_smithy_http_client::Builder::new().build_http();
    let timeouts = || TimeoutConfig::builder().read_timeout(SECOND / 2).build();
    for reply in faults.into_iter().chain(cuts) {
        let (real, ours) = (answering([reply.clone()]), answering([reply.clone()]));
        let server = real.listen().await.unwrap();
        let over_tcp =
            account(config(own_client()).endpoint_url(server.url()).timeout_config(timeouts()))
                .await;
        let in_process =
            account(config(StubClient::new(ours.service())).timeout_config(timeouts())).await;
        assert_eq!(
            (in_process, ours.journal().count()),
            (over_tcp, real.journal().count()),
            "{reply:?}"
        );
    }

    // A port that is bound, and does not listen, refuses.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let refused = account(
        config(own_client()).endpoint_url(format!("http://{}", socket.local_addr().unwrap())),
    )
    .await;
    for fault in [Fault::Refused, Fault::Dns] {
        assert_eq!(
            account(config(StubClient::new(answering([Reply::fault(fault)]).service()))).await,
            refused
        );
    }
}

/// The SDK's own client speaks HTTP/2 only over TLS, so these verdicts are read from its source.
#[tokio::test(start_paused = true)]
async fn only_an_http2_stream_that_was_not_processed_is_retried() {
    use tower_stub::Http2Code;
    for (fault, tries) in [
        (Fault::GoAway(Http2Code::NO_ERROR), 3),
        (Fault::StreamReset(Http2Code::REFUSED_STREAM), 3),
        (Fault::StreamReset(Http2Code::INTERNAL_ERROR), 1),
    ] {
        let stubs = answering([Reply::fault(fault)]);
        account(config(StubClient::new(stubs.service()))).await;
        assert_eq!(stubs.journal().count(), tries, "{fault:?}");
    }
}

#[test]
fn the_sdk_survives_a_sweep_once_it_has_a_timeout() {
    let sweep = |timeouts: TimeoutConfig| {
        tower_stub::Sweep::new().try_run(async |run| {
            run.stubs().add(Stub::all().reply(identity()));
            let account = account(
                config(StubClient::new(run.stubs().service())).timeout_config(timeouts.clone()),
            )
            .await;
            assert!(account == "42" || !run.is_clean());
        })
    };
    assert_eq!(
        sweep(TimeoutConfig::builder().operation_attempt_timeout(SECOND).build()).unwrap().runs(),
        8
    );
    assert!(
        sweep(TimeoutConfig::disabled()).unwrap_err().to_string().contains("is never answered")
    );
}

#[tokio::test]
async fn a_streamed_reply_may_be_polled_after_its_end() {
    const XML: &str = "<GetCallerIdentityResponse><GetCallerIdentityResult><Account>7</Account></GetCallerIdentityResult></GetCallerIdentityResponse>";
    let once =
        |is_first: bool| async move { is_first.then_some((Ok::<_, std::io::Error>(XML), false)) };
    let stubs = answering([Reply::stream(move || futures_util::stream::unfold(true, once))]);
    assert_eq!(account(config(StubClient::new(stubs.service()))).await, "7");
}

#[tokio::test]
async fn a_body_that_fails_is_the_users_error() {
    let chunks = futures_util::stream::iter([Ok("a"), Err(std::fmt::Error)]);
    let body = Arc::new(Mutex::new(Some(tower_stub::Body::from_stream(chunks))));
    let config = config(StubClient::new(answering([identity()]).service()));
    let call = aws_sdk_sts::Client::from_conf(config.build()).get_caller_identity().customize();

    let call = call.mutate_request(move |request| {
        *request.body_mut() = SdkBody::from_body_1_x(body.lock().unwrap().take().unwrap());
        request.headers_mut().insert("x-amz-content-sha256", "UNSIGNED-PAYLOAD");
    });

    let Err(SdkError::DispatchFailure(failure)) = call.send().await else {
        panic!("not a dispatch failure");
    };
    assert!(failure.is_user(), "{failure:?}");
}
