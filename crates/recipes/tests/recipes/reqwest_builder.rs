//! `reqwest_builder!`, with each version of reqwest.

use crate::{CAT, cats};
use std::time::Duration;
use tower::Layer;
use tower_stub::{
    BodyFault, BoxError, Cassette, Fault, Gate, RecordMode, Reply, Stub, StubLayer, Sweep,
    TlsFault, reqwest_builder,
};

const SECOND: Duration = Duration::from_secs(1);

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().start_paused(true).build().unwrap()
}

macro_rules! tests {
    ($module:ident, $reqwest:ident) => {
        mod $module {
            use super::*;
            use ::$reqwest as reqwest;

            async fn cat(client: &reqwest::Client) -> reqwest::Result<String> {
                client.get(CAT).send().await?.error_for_status()?.text().await
            }

            #[tokio::test(start_paused = true)]
            async fn a_clone_of_the_client_keeps_the_server() -> Result<(), BoxError> {
                let clone = reqwest_builder!(cats()).build()?.clone();
                assert_eq!(cat(&clone).await?, "Mochi");
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn a_response_outlives_its_client() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::all().reply(Reply::chunks(["Mo", "chi"]).chunk_delay(SECOND)));
                let response = reqwest_builder!(stubs).build()?.get(CAT).send().await?;
                assert_eq!(response.text().await?, "Mochi");
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn no_task_outlives_the_client() -> Result<(), BoxError> {
                cat(&reqwest_builder!(cats()).build()?).await?;
                tokio::time::sleep(SECOND).await;
                assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 0);
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn a_plain_url_of_this_machine_reaches_the_stubs() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::get("http://localhost:9/cat").reply(Reply::new(204)));
                let client = reqwest_builder!(&stubs).build()?;
                assert_eq!(client.get("http://localhost:9/cat").send().await?.status(), 204);
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn the_builders_own_settings_apply() -> Result<(), BoxError> {
                let stubs = cats();
                cat(&reqwest_builder!(stubs).http1_only().user_agent("cats").build()?).await?;
                let sent = stubs.journal().last().unwrap();
                assert_eq!((sent.version(), sent.header("user-agent")), (http::Version::HTTP_11, Some("cats")));
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn without_its_proxy_the_client_reaches_no_real_host() -> Result<(), BoxError> {
                let real = cats().listen().await?;
                let client = reqwest_builder!(cats()).no_proxy().build()?;
                let error = client.get(real.url()).send().await.unwrap_err();
                assert!(format!("{error:?}").contains("`no_proxy()` has taken its stubs away"), "{error:?}");
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn the_connect_timeout_applies() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::all().reply(Reply::fault(Fault::Tls(TlsFault::HandshakeHang))));
                let error = cat(&reqwest_builder!(stubs).connect_timeout(SECOND).build()?).await.unwrap_err();
                assert!(error.is_connect() && error.is_timeout(), "{error:?}");
                Ok(())
            }

            #[test]
            fn a_client_from_outside_a_runtime_follows_its_paused_clock() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::all().reply(Reply::text("Mochi").delay(3600 * SECOND)));
                let client = reqwest_builder!(stubs).timeout(3601 * SECOND).build()?;
                assert_eq!(runtime().block_on(cat(&client))?, "Mochi");
                Ok(())
            }

            #[test]
            fn a_client_outlives_a_runtime() -> Result<(), BoxError> {
                let client = reqwest_builder!(cats()).build()?;
                runtime().block_on(cat(&client))?;
                assert_eq!(runtime().block_on(cat(&client))?, "Mochi");
                Ok(())
            }

            #[test]
            fn a_client_is_served_on_a_second_runtime_while_the_first_is_idle() -> Result<(), BoxError> {
                let client = reqwest_builder!(cats()).pool_max_idle_per_host(0).timeout(SECOND).build()?;
                let (first, second) = (runtime(), runtime());
                first.block_on(cat(&client))?;
                assert_eq!(second.block_on(cat(&client))?, "Mochi");
                Ok(())
            }

            #[test]
            fn a_sweep_passes_a_sound_client() {
                let report = Sweep::new().run(async |run| {
                    run.stubs().add(Stub::get(CAT).reply(Reply::text("Mochi")).expect(1));
                    let client = reqwest_builder!(run.stubs()).timeout(5 * SECOND).build().unwrap();
                    match cat(&client).await {
                        Ok(name) => assert_eq!(name, "Mochi"),
                        Err(error) => assert!(!run.is_clean(), "{error}"),
                    }
                });
                assert!(report.runs() > 1 && report.is_complete());
            }

            #[test]
            fn a_sweep_finds_a_missing_timeout() {
                let swept = Sweep::new().try_run(async |run| {
                    run.stubs().add(Stub::get(CAT).reply(Reply::text("Mochi")));
                    drop(cat(&reqwest_builder!(run.stubs()).build().unwrap()).await);
                });
                assert!(swept.unwrap_err().to_string().contains("is a timeout missing?"));
            }

            #[tokio::test(start_paused = true)]
            async fn a_cassette_replays_what_it_recorded_over_a_service() -> Result<(), BoxError> {
                let folder = tempfile::tempdir()?;
                let open = || StubLayer::cassette(Cassette::new(folder.path().join("cats.har")).mode(RecordMode::Once));
                let recorder = open()?;
                cat(&reqwest_builder!(recorder.layer(cats().service())).build()?).await?;
                recorder.finish()?;

                let replay = open()?;
                assert_eq!(cat(&reqwest_builder!(replay).build()?).await?, "Mochi");
                Ok(replay.verify()?)
            }

            #[tokio::test(start_paused = true)]
            async fn a_cassette_records_an_upload_through_a_second_client() -> Result<(), BoxError> {
                let (folder, service) = (tempfile::tempdir()?, StubLayer::new());
                service.add(Stub::post(CAT).body("Mochi").reply(Reply::text("Saved").gzip()));
                let real = reqwest_builder!(service).http1_only().build()?;
                let real = tower::service_fn(move |mut request: http::Request<tower_stub::Body>| {
                    let real = real.clone();
                    request.headers_mut().remove("host");
                    async move {
                        let request = request.map(reqwest::Body::wrap).try_into()?;
                        real.execute(request).await.map(http::Response::from)
                    }
                });
                let open = || StubLayer::cassette(Cassette::new(folder.path().join("cats.har")).mode(RecordMode::Once));
                let recorder = open()?;
                reqwest_builder!(recorder.layer(real)).build()?.post(CAT).body("Mochi").send().await?.text().await?;
                recorder.finish()?;

                let replayed = reqwest_builder!(open()?).build()?.post(CAT).body("Mochi").send().await?;
                assert_eq!(replayed.text().await?, "Saved");
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn concurrent_calls_leave_only_their_requests_in_the_journal() -> Result<(), BoxError> {
                let stubs = cats();
                let client = reqwest_builder!(stubs).build()?;
                futures_util::future::try_join_all((0..20).map(|_| cat(&client))).await?;
                drop(client);
                tokio::time::sleep(SECOND).await;
                assert_eq!(stubs.journal().count(), 20, "{}", stubs.journal());
                Ok(stubs.verify()?)
            }

            #[tokio::test(start_paused = true)]
            async fn calls_that_time_out_one_after_another_do_not_overlap() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::all().reply(Reply::new(204).hold_until(&Gate::new())));
                let client = reqwest_builder!(stubs).timeout(SECOND).build()?;
                for _ in 0..5 {
                    assert!(cat(&client).await.unwrap_err().is_timeout());
                }
                assert_eq!(stubs.journal().peak_in_flight(), 1);
                Ok(())
            }

            #[tokio::test(start_paused = true)]
            async fn a_call_that_is_dropped_in_its_handshake_leaves_no_trace() -> Result<(), BoxError> {
                // Each number of turns drops the call at a later step of connecting.
                for turns in 0..20 {
                    let stubs = cats();
                    let client = reqwest_builder!(stubs).build()?;
                    let call = tokio::spawn(client.get(CAT).send());
                    for _ in 0..turns {
                        tokio::task::yield_now().await;
                    }
                    call.abort();
                    tokio::time::sleep(SECOND).await;
                    assert!(!stubs.journal().to_string().contains("CONNECT"), "{turns}");
                    stubs.verify()?;
                }
                Ok(())
            }

            #[test]
            fn a_blocking_client_that_is_dropped_has_abandoned_its_call() -> Result<(), BoxError> {
                let stubs = StubLayer::new();
                stubs.add(Stub::get(CAT).reply(Reply::text("Mochi").cut_after(1, BodyFault::Stall)));
                for _ in 0..20 {
                    drop(reqwest_builder!(blocking stubs).build()?.get(CAT).send()?);
                    assert!(stubs.journal().last().unwrap().was_abandoned());
                }
                Ok(())
            }

            #[test]
            fn a_blocking_client_keeps_its_server() -> Result<(), BoxError> {
                let client: reqwest::blocking::Client = reqwest_builder!(blocking cats()).build()?;
                assert_eq!(client.clone().get(CAT).send()?.text()?, "Mochi");
                Ok(())
            }

            #[test]
            fn a_blocking_response_outlives_its_client() -> Result<(), BoxError> {
                let (stubs, (feed, reply)) = (StubLayer::new(), Reply::channel());
                stubs.add(Stub::all().reply(reply));
                let response = reqwest_builder!(blocking stubs).build()?.get(CAT).send()?;
                feed.send("Mochi")?;
                drop(feed);
                assert_eq!(response.text()?, "Mochi");
                Ok(())
            }
        }
    };
}

tests!(version_0_13, reqwest);
tests!(version_0_12, reqwest_012);
