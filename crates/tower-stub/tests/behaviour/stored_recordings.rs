//! Users keep files like this one, which the release 47df896 wrote. It must never be recorded again.

use crate::support::*;

fn replay(options: HarOptions) -> Recorder {
    let path = format!("{FIXTURES}/recording-v1-all-fields.har");
    StubLayer::cassette(Cassette::new(path).mode(RecordMode::Never).replay(options)).unwrap()
}

fn url(path: &str) -> String {
    format!("https://shelter.example{path}")
}

#[cfg(feature = "http2")]
#[tokio::test(start_paused = true)]
async fn every_failure_of_version_1_replays() {
    use Fault::*;
    let replay = replay(HarOptions::new());
    let outcome = async |path| {
        let exchange =
            async { send(&replay, get(&url(path))).await?.into_body().into_bytes().await };
        assert!(!matches!(tokio::time::timeout(SECOND, exchange).await, Ok(Ok(_))));
        replay.journal().last().unwrap().outcome()
    };
    let (cancel, calm) = (Http2Code::CANCEL, Http2Code::ENHANCE_YOUR_CALM);
    for fault in [
        Refused,
        Dns,
        ConnectTimeout,
        Reset,
        EmptyReply,
        Garbage,
        StreamReset(cancel),
        GoAway(calm),
        Hang,
    ] {
        assert_eq!(outcome("/fault").await, Outcome::Fault(fault));
    }
    for cut in [
        BodyFault::Close,
        BodyFault::Reset,
        BodyFault::BadChunk,
        BodyFault::StreamReset(cancel),
        BodyFault::Stall,
    ] {
        assert_eq!(outcome("/cut").await, Outcome::Cut(http::StatusCode::OK, cut));
    }
}

#[tokio::test(start_paused = true)]
async fn the_masks_and_timings_of_version_1_replay() {
    let (replay, start) = (replay(HarOptions::new().timings()), Instant::now());
    let login = |user| {
        post(
            &url("/login?v=2&api_key=k"),
            json!({"user": user, "password": "p", "pwd": 7}).to_string(),
        )
    };
    let response = send(&replay, login("zoe")).await.unwrap();
    assert_eq!(start.elapsed(), ms(300));
    assert_eq!(response.headers()["set-cookie"], format!("id={}; Path=/", Cassette::MASK));
    assert_eq!(
        response.into_body().into_text().await.unwrap(),
        r#"{"access_token":"__masked__","pwd":0}"#
    );
    assert_eq!(start.elapsed(), ms(340));
    assert!(!answers(&replay, login("max")));
    assert_eq!(text(send(&replay, get(&url("/keys/any")))).await, "valid");

    let body = multipart_body("form-data", "other", &[("user", "zoe"), ("password", "p")]);
    let form = send(&replay, request("POST", &url("/form"), &[("content-type", &body.0)], body.1))
        .await
        .unwrap();
    assert_eq!(values(form.headers(), "location"), ["/done?token=__masked__"]);
}

#[tokio::test]
async fn the_bodies_of_version_1_replay() {
    let replay = replay(HarOptions::new());
    let photo = send(&replay, post("https://any.test/photo", &b"\xfe\x00"[..])).await.unwrap();
    assert_eq!(photo.headers()["x-name"].as_bytes(), b"Zo\xeb");
    let photo = photo.into_body().collect().await.unwrap();
    assert_eq!(photo.trailers().unwrap()["x-sum"], "2");
    assert_eq!(photo.to_bytes(), &b"\xff\x00"[..]);
    assert!(!answers(&replay, post("/photo", &b"\xfd\x00"[..])));

    let coded = send(&replay, get(&url("/coded"))).await.unwrap();
    assert_eq!(values(coded.headers(), "content-encoding"), ["lzw"]);
    assert_eq!(coded.into_body().into_text().await.unwrap(), "opaque");
    assert_eq!(send(&replay, post(&url("/upload"), "anything")).await.unwrap().status(), 413);
}
