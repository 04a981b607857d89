//! A run that fails never costs a cassette.

use crate::support::*;

fn ok(url: &str) -> (Request<Body>, Reply) {
    (get(url), Reply::text("good"))
}

fn failed_runs() -> Vec<Vec<(Request<Body>, Reply)>> {
    let second = |reply| vec![ok("/a"), (get("/b"), reply)];
    vec![
        vec![(get("/a"), Reply::fault(Fault::Refused))],
        second(Reply::fault(Fault::Hang)),
        second(Reply::text("good").cut_after(1, BodyFault::Reset)),
        second(Reply::text("good").cut_after(1, BodyFault::Stall)),
        second(Reply::new(503)),
    ]
}

#[tokio::test(start_paused = true)]
async fn a_dropped_run_that_failed_is_written_beside_the_cassette() {
    let worse = [vec![ok("/a")], vec![ok("/a"), (get("/b"), Reply::new(401))]];
    for run in failed_runs().into_iter().chain(worse) {
        let tape = Tape::of([ok("/a"), ok("/b")]).await;
        let (before, beside) = (tape.text(), tape.path.with_extension("har.new"));
        drop(tape.run(run).await);
        assert_eq!(tape.text(), before);
        assert_has(std::fs::read_to_string(&beside).unwrap(), &["/a"]);

        drop(tape.run([ok("/a"), ok("/c")]).await);
        assert!(tape.text().contains("/c") && !beside.exists());
    }
}

#[tokio::test(start_paused = true)]
async fn a_first_run_that_failed_leaves_no_cassette_unless_it_is_finished() {
    for run in failed_runs() {
        let tape = Tape::new();
        drop(tape.run(run).await);
        assert!(!tape.path.exists());
    }
    for run in failed_runs() {
        assert!(Tape::of(run).await.path.exists());
    }
}

#[tokio::test]
async fn a_run_with_no_inner_service_is_not_saved() {
    let tape = Tape::new();
    let recorder = StubLayer::builder().record(&tape.path).unwrap();
    drop(recorder.service().call(get("/a")).await);

    assert_has(recorder.finish().unwrap_err(), &["GET /a, and there is no inner service"]);
    drop(recorder);
    assert!(!tape.path.exists());
}

#[tokio::test]
async fn a_sound_run_is_saved_by_a_drop_despite_a_retry_a_404_or_an_unread_body() {
    let tape = Tape::new();
    let recorder =
        tape.run([(get("/a"), Reply::new(503)), ok("/a"), (get("/b"), Reply::new(404))]).await;
    drop(recorder.layer(echo()).call(post("/unread", "x")).await);
    drop(recorder);
    assert_has(tape.text(), &["503", "404", "/unread"]);
}

#[tokio::test]
async fn stderr_says_what_became_of_a_run_and_where_a_failure_comes_from() {
    let stderr = stderr_of(async || {
        let tape = Tape::of([ok("/a?api_key=Zq9fakeSECRET7x41")]).await;
        let down = || [(get("/a"), Reply::fault(Fault::Refused))];
        drop(tape.run(down()).await);
        tape.run(down()).await.finish().unwrap();
        let error = send(&tape.replay(), get("/a")).await.unwrap_err();
        assert!(error.downcast_ref::<hyper_util::client::legacy::Error>().unwrap().is_connect());
    });
    let Some(stderr) = stderr.await else { return };
    assert_has(
        &stderr,
        &[
            "tape.har: masked api_key",
            "tape.har is left as it was",
            "GET /a failed",
            "tape.har.new;",
            "recorded earlier in this process",
            "log.entries[0]: for http://no-host.invalid/a this recording replays a failure",
        ],
    );
    assert!(!stderr.contains("Zq9"), "{stderr}");
}

#[tokio::test]
async fn requests_that_masking_makes_alike_are_warned_of() {
    let stderr = stderr_of(async || {
        let asking = |url, reply: &str| (get(url), Reply::text(reply));
        Tape::of([
            asking("/price?token=ETH", "3000"),
            asking("/price?token=BTC", "90000"),
            asking("/same?token=A", "1"),
            asking("/same?token=B", "1"),
        ])
        .await;
    });
    let Some(stderr) = stderr.await else { return };
    assert_has(
        &stderr,
        &["alike, GET http://no-host.invalid/price?token=__masked__", "`not_secret`: token"],
    );
    assert!(!stderr.contains("/same") && !stderr.contains("ETH"), "{stderr}");
}

#[tokio::test]
async fn the_limit_counts_all_exchanges_together_and_what_they_inflate_to() {
    let bomb = Reply::bytes(gzip(&vec![0; 6 << 20])).header("content-encoding", "gzip");
    for (reply, times) in [(Reply::bytes(vec![b'x'; 100_000]), 20), (bomb, 1)] {
        let (tape, real) = (Tape::new(), replying(reply));
        let recorder = StubLayer::builder().max_file_size(1 << 20).record(&tape.path).unwrap();
        for _ in 0..times {
            assert!(
                drain(recorder.layer(real.service()).call(get("/")).await.unwrap().into_body())
                    .await
                    .1
                    .is_none()
            );
        }
        let error = recorder.finish().unwrap_err();
        assert_eq!((error.kind(), tape.path.exists()), (ErrorKind::Limit, false));
        assert_has(error, &["max_file_size"]);
    }
}
