use crate::{CAT, cats};
use std::time::Duration;
use tower_stub::{Fault, Gate, Http2Code, Network, Reply, Stub, reqwest_builder};

macro_rules! recipes {
    ($module:ident, $reqwest:ident) => {
        mod $module {
            use super::*;
            use ::$reqwest as reqwest;

            #[tokio::test(start_paused = true)]
            async fn a_stream_that_the_network_refuses_is_retried_and_never_handled() {
                let stubs = cats();
                let charge = stubs.add(Stub::post(CAT));
                stubs.set_network(
                    Network::new().fault(1.0, Fault::StreamReset(Http2Code::REFUSED_STREAM)),
                );

                reqwest_builder!(stubs)
                    .build()
                    .unwrap()
                    .post(CAT)
                    .body("5")
                    .send()
                    .await
                    .unwrap_err();

                assert_eq!((stubs.journal().count(), charge.hits()), (3, 0));
            }

            #[tokio::test(start_paused = true)]
            async fn a_go_away_does_not_repeat_a_post_that_was_handled() {
                let (stubs, gate) = (cats(), Gate::new());
                let charge = stubs.add(Stub::post(CAT).reply(Reply::new(201).hold_until(&gate)));
                stubs.add(
                    Stub::get(CAT).times(1).reply(Reply::fault(Fault::GoAway(Http2Code::NO_ERROR))),
                );
                let client = reqwest_builder!(stubs).build().unwrap();
                let paying = tokio::spawn(client.post(CAT).body("5").send());
                charge.journal().wait_for(1, Duration::from_secs(5)).await.unwrap();

                assert_eq!(client.get(CAT).send().await.unwrap().text().await.unwrap(), "Mochi");
                gate.open();

                assert_eq!(
                    (paying.await.unwrap().unwrap().status().as_u16(), charge.hits()),
                    (201, 1)
                );
            }

            #[tokio::test]
            async fn redirects_across_hosts_cookies_and_gzip() {
                let stubs = cats();
                let login =
                    Reply::redirect(302, CAT).header("set-cookie", "id=7; Domain=cats.test");
                stubs.add(Stub::get("https://login.cats.test/").reply(login));
                let cat = Reply::text("Mochi").gzip();
                stubs.add(Stub::get(CAT).cookie("id", 7).reply(cat).expect(1));
                let client = reqwest_builder!(stubs).cookie_store(true).build().unwrap();

                let response = client.get("https://login.cats.test/").send().await.unwrap();

                assert_eq!(response.url().as_str(), CAT);
                assert_eq!(format!("{:?}", response.version()), "HTTP/2.0");
                assert_eq!(response.text().await.unwrap(), "Mochi");
                stubs.assert();
            }

            #[tokio::test(start_paused = true)]
            async fn the_clients_own_timeout_on_the_paused_clock() {
                let (stubs, minute) = (cats(), Duration::from_secs(60));
                stubs.add(Stub::get(CAT).times(1).reply(Reply::new(200).delay(2 * minute)));
                let client = reqwest_builder!(stubs).timeout(minute).build().unwrap();
                let start = tokio::time::Instant::now();

                assert!(client.get(CAT).send().await.unwrap_err().is_timeout());
                assert_eq!(client.get(CAT).send().await.unwrap().text().await.unwrap(), "Mochi");
                assert_eq!(start.elapsed(), minute);
            }

            #[tokio::test]
            async fn a_host_that_is_down() {
                let stubs = cats();
                stubs.set_host_network("api.cats.test", Network::offline());
                let error =
                    reqwest_builder!(stubs).build().unwrap().get(CAT).send().await.unwrap_err();
                assert!(error.is_connect());
            }
        }
    };
}

recipes!(version_0_13, reqwest);
recipes!(version_0_12, reqwest_012);

#[tokio::test]
async fn through_the_middleware_reqwest_does_not_retry_a_refused_stream() {
    let stubs = cats();
    stubs.set_network(Network::new().fault(1.0, Fault::StreamReset(Http2Code::REFUSED_STREAM)));
    let client =
        reqwest_middleware::ClientBuilder::new(::reqwest::Client::new()).with(stubs.clone());
    client.build().get(CAT).send().await.unwrap_err();
    assert_eq!(stubs.journal().count(), 1);
}

#[tokio::test(start_paused = true)]
async fn through_the_middleware_calls_that_time_out_overlap_and_are_abandoned() {
    let stubs = cats();
    stubs.add(Stub::get(CAT).reply(Reply::fault(Fault::Hang)));
    let client =
        reqwest_middleware::ClientBuilder::new(reqwest::Client::new()).with(stubs.clone()).build();
    let call = || client.get(CAT).timeout(Duration::from_secs(1)).send();

    drop(tokio::join!(call(), call()));
    drop(call().await);

    let abandoned = stubs.journal().requests().iter().filter(|sent| sent.was_abandoned()).count();
    assert_eq!((stubs.journal().peak_in_flight(), abandoned), (2, 3));
}
