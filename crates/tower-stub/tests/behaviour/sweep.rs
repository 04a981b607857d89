//! The sweep's search, verdicts and limits.

use crate::support::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A body, if all went well within a minute.
async fn fetch<B: BodyExt, E>(call: impl Future<Output = Result<Response<B>, E>>) -> Option<Bytes> {
    let fetch = async {
        Some(
            call.await
                .ok()
                .filter(|response| response.status() == 200)?
                .into_body()
                .collect()
                .await
                .ok()?
                .to_bytes(),
        )
    };
    tokio::time::timeout(60 * SECOND, fetch).await.ok()?
}

async fn ask(run: &Run, url: &str) -> bool {
    fetch(send(run.stubs(), get(url))).await.is_some()
}

fn cats(run: &Run) {
    run.stubs().add(Stub::get("/cats/{id}").reply(Reply::text("purr")));
}

fn refusing() -> Sweep {
    Sweep::new().troubles([Trouble::Refused])
}

#[test]
fn troubles_requests_and_runs_can_be_limited() {
    let test = async |run: Run| {
        cats(&run);
        run.stubs().add(Stub::get("/empty"));
        let answered = [ask(&run, "/cats/1").await, ask(&run, "/empty").await];
        assert_eq!(answered == [true; 2], run.is_clean());
    };
    // An empty body cannot be cut or stall, and nothing here is cancellable.
    assert_eq!(Sweep::new().run(test).runs(), 1 + 7 + 5);
    assert_eq!(
        refusing().statuses([429, 500]).only(|request| request.uri() == "/empty").run(test).runs(),
        1 + 3
    );
    let capped = Sweep::new().max_runs(4).run(test);
    assert!(
        !capped.is_complete()
            && capped.runs() == 4
            && Sweep::new().max_runs(13).run(test).is_complete()
    );
    assert_has(capped, &["incomplete", "max_runs"]);
    assert_has(Sweep::new().only(|_| false).try_run(test).unwrap_err(), &["nothing to sweep"]);
}

#[test]
fn a_clean_run_that_fails_or_asks_nothing_is_reported_as_that() {
    assert_has(Sweep::new().try_run(async |_| ()).unwrap_err(), &["made no request"]);
    assert_has(
        Sweep::new().try_run(async |_| Err::<(), _>("hiss")).unwrap_err(),
        &["the clean run failed", "returned an error:\n     \"hiss\""],
    );
    let unmet = Sweep::new().try_run(async |run| drop(run.stubs().add(Stub::all().expect(1))));
    assert_has(unmet.unwrap_err(), &["the clean run failed", "expected 1 request, got 0"]);
}

#[tokio::test]
async fn a_sweep_inside_a_runtime_is_refused() {
    assert_has(Sweep::new().try_run(async |_| ()).unwrap_err(), &["plain `#[test]`"]);
}

#[test]
fn counts_hold_in_the_clean_run_only_and_an_unmatched_request_in_none() {
    let test = async |run: Run, fallback| {
        let stub = run.stubs().add(Stub::get("/cats/{id}").expect(1));
        let _verified = run.stubs().verify_on_drop();
        let _ = ask(&run, "/cats/1").await || ask(&run, fallback).await;
        stub.assert();
    };
    Sweep::new().depth(2).run(async |run| test(run, "/cats/2").await);
    assert_has(
        Sweep::new().try_run(async |run| test(run, "/dogs").await).unwrap_err(),
        &["no stub matches GET /dogs"],
    );
}

#[test]
fn a_panic_in_a_task_fails_the_run() {
    for is_blocking in [false, true] {
        let report = refusing().try_run(async |run| {
            cats(&run);
            let answered = ask(&run, "/cats/1").await;
            let check = move || assert!(answered, "in a task");
            if is_blocking {
                drop(tokio::task::spawn_blocking(check).await)
            } else {
                drop(tokio::spawn(async move { check() }))
            }
        });
        assert_has(report.unwrap_err(), &["GET /cats/1 is refused", "sweep.rs:", "in a task"]);
    }
}

#[test]
fn slow_retries_and_a_hang_beside_a_ticker_end_at_the_bound_of_time() {
    let sweep = Sweep::new().troubles([Trouble::Outage, Trouble::Hang]).max_time(600 * SECOND);
    let report = sweep.try_run(async |run| {
        cats(&run);
        tokio::spawn(async {
            loop {
                tokio::time::sleep(SECOND).await
            }
        });
        while send(run.stubs(), get("/cats/1")).await.is_err() {
            tokio::time::sleep(10 * SECOND).await;
        }
    });
    assert_has(
        report.unwrap_err(),
        &["still sending requests after 600.000 s", "still waiting after 600.000 s"],
    );
}

#[test]
fn concurrent_requests_keep_their_names() {
    let mut failed = Vec::new();
    refusing().run(async |run| {
        cats(&run);
        let mut urls = ["/cats/1", "/cats/2", "/cats/3"];
        urls.rotate_left(failed.len() % 3);
        let results = futures_util::future::join_all(urls.map(|url| ask(&run, url))).await;
        failed.push(
            urls.into_iter().zip(results).find(|(_, answered)| !answered).map(|(url, _)| url),
        );
    });
    assert_eq!(failed, [None, Some("/cats/1"), Some("/cats/2"), Some("/cats/3")]);
}

#[test]
fn a_url_with_a_random_id_is_covered_and_a_request_that_never_comes_is_reported() {
    let (ids, mut failures) = (AtomicUsize::new(0), Vec::new());
    refusing().depth(2).run(async |run| {
        cats(&run);
        let url = format!("/cats/{}", ids.fetch_add(1, Relaxed));
        let _ = ask(&run, &url).await || ask(&run, &url).await;
        failures.push(run.stubs().journal().count() - run.stubs().handles()[0].hits());
    });
    assert_eq!(failures, [0, 0, 1, 2]);

    let report = refusing().try_run(async |run| {
        cats(&run);
        let _ = run.is_clean() && ask(&run, "/cats/1").await;
    });
    assert_has(
        report.unwrap_err(),
        &["incomplete", "could not cover 1 case", "GET /cats/1 is refused"],
    );
}

#[test]
fn a_report_masks_secrets_and_their_echoes() {
    let report = refusing().try_run(async |run| {
        cats(&run);
        let token = "Zq9fakeSECRET7x41";
        assert!(ask(&run, &format!("/cats/1?api_key={token}")).await, "sent {token}");
    });
    let report = report.unwrap_err().to_string();
    assert!(report.contains("sent <masked>") && !report.contains("Zq9"), "{report}");
}

#[test]
fn one_case_runs_alone_and_only_the_sweeps_own_panics_are_kept_quiet() {
    let mut runs = 0;
    let report = Sweep::new().try_run(async |run| {
        runs += 1;
        cats(&run);
        if is_child() && run.is_clean() {
            std::thread::spawn(|| panic!("another test's panic")).join().unwrap_err();
        }
        assert!(ask(&run, "/cats/1").await, "the run's panic");
    });
    let report = report.unwrap_err().to_string();
    if is_child() {
        return eprintln!("{runs} runs");
    }
    let all = stderr_of_child(&[]);
    assert!(
        all.contains("another test's panic")
            && all.contains("8 runs")
            && !all.contains("the run's panic"),
        "{all}"
    );
    let case = report.split("TOWER_STUB_CASE=").nth(1).unwrap().lines().next().unwrap();
    assert_has(stderr_of_child(&[("TOWER_STUB_CASE", case)]), &["the run's panic", "1 runs"]);
}

#[cfg(all(feature = "connector", feature = "server"))]
#[test]
fn every_trouble_arrives_through_the_connector_and_the_server() {
    use hyper_util::{client::legacy::Client, rt::TokioExecutor};
    for is_in_memory in [true, false] {
        let report = Sweep::new().run(async |run| {
            cats(&run);
            let server = run.stubs().listen().await.unwrap();
            let call = if is_in_memory {
                Client::builder(TokioExecutor::new())
                    .build(run.stubs().connector())
                    .request(get("http://h/cats/1"))
            } else {
                tcp_client().request(get(&format!("{}/cats/1", server.url())))
            };
            assert_eq!(run.cancellable(fetch(call)).await.flatten().is_some(), run.is_clean());
        });
        assert_eq!(report.runs(), 9);
    }
}

#[cfg(feature = "har")]
#[test]
fn a_cassette_is_swept_and_never_written() {
    let record = Tape::of([(get("/cats/1"), Reply::text("purr"))]);
    let tape = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap()
        .block_on(record);
    let (before, real) = (tape.text(), with(Stub::all()));
    let report = Sweep::new().run(async |run| {
        let cassette = StubLayer::cassette(
            Cassette::new(&tape.path).mode(RecordMode::All).require_all_played(),
        )
        .unwrap();
        assert_eq!(
            fetch(cassette.layer(real.service()).call(get("/cats/1"))).await.is_some(),
            run.is_clean()
        );
        cassette.finish().unwrap();
    });
    assert_eq!((report.runs(), tape.text(), real.journal().count()), (8, before.clone(), 0));

    let outside = cassette(&tape.path, RecordMode::All);
    assert_has(
        Sweep::new()
            .try_run(async |_| outside.layer(real.service()).call(get("/")).await)
            .unwrap_err(),
        &["never records"],
    );
    assert_has(
        Sweep::new()
            .try_run(async |_| StubLayer::cassette(tape.path.with_extension("missing")))
            .unwrap_err(),
        &["never records"],
    );
    drop(outside);
    assert_eq!(tape.text(), before);
}
