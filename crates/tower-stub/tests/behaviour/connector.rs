use crate::support::*;
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::io::ErrorKind as Io;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

/// A client for each protocol.
fn clients(stubs: &StubLayer) -> Vec<Client<Connector, Body>> {
    vec![
        connector_client(stubs.connector()),
        #[cfg(feature = "http2")]
        connector_client(stubs.connector().http2()),
        #[cfg(feature = "http2")]
        Client::builder(TokioExecutor::new()).http2_only(true).build(stubs.connector()),
    ]
}

#[tokio::test(start_paused = true)]
async fn https_urls_work_on_the_paused_clock_in_each_protocol() {
    let reply = Reply::bytes(vec![1; 300_000]).delay(3600 * SECOND).bandwidth(100_000);
    let stubs = with(Stub::post("https://api.test/a?b=1").body(vec![2; 200_000]).reply(reply));
    for (at, client) in clients(&stubs).into_iter().enumerate() {
        let start = Instant::now();
        let response =
            client.request(post("https://api.test/a?b=1", vec![2; 200_000])).await.unwrap();
        assert_eq!(response.version() == http::Version::HTTP_2, at > 0);
        assert_eq!(drain(response.into_body()).await.0, vec![1; 300_000]);
        assert_eq!(start.elapsed(), 3603 * SECOND);
    }
}

#[tokio::test(start_paused = true)]
async fn a_connection_is_kept_alive_and_reused() {
    let (stubs, mut connections) = (replying(Reply::text("hi")), 0);
    let (count, mut counted) = tokio::sync::mpsc::unbounded_channel();
    let connector = stubs.connector().map_request(move |uri| count.send(()).map(|()| uri).unwrap());
    let client: Client<_, Body> = Client::builder(TokioExecutor::new()).build(connector);
    for _ in 0..5 {
        drain(client.request(get("https://h/")).await.unwrap().into_body()).await;
        tokio::time::sleep(SECOND).await;
    }
    while counted.try_recv().is_ok() {
        connections += 1;
    }
    assert_eq!(connections, 1);
}

#[tokio::test(start_paused = true)]
async fn no_task_outlives_its_connection() {
    for reply in [
        Reply::text("done"),
        Reply::fault(Fault::Hang),
        Reply::fault(Fault::Garbage),
        Reply::text("ab").cut_after(1, BodyFault::Stall),
        Reply::new(200).delay(9999 * SECOND),
    ] {
        for client in clients(&replying(reply)) {
            let call = async move {
                drain(client.request(get("http://h/")).await.ok()?.into_body()).await.1
            };
            let _ = tokio::time::timeout(SECOND, call).await;
            assert_tasks_settle_at(0).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_unmatched_request_is_an_error_that_holds_the_report() {
    let stubs = with(Stub::get("/cats"));
    for (at, client) in clients(&stubs).into_iter().enumerate() {
        let error = client.request(get("https://h/cat")).await.unwrap_err();
        assert_has(format!("{error:?}"), &["no stub matches GET https://h/cat", "expected /cats"]);
        assert_eq!(find::<Error>(&error).is_some(), at == 0);
        assert_eq!(client.request(get("https://h/cats")).await.unwrap().status(), 200);
    }
}

#[tokio::test(start_paused = true)]
async fn going_offline_resets_open_connections_and_refuses_new_ones() {
    let stubs = with(Stub::all().expect(2));
    let client = connector_client(stubs.connector());
    client.request(get("http://h/")).await.unwrap();
    tokio::time::sleep(SECOND).await;

    stubs.set_network(Network::offline());
    for expected in [Io::ConnectionReset, Io::ConnectionRefused] {
        assert_eq!(
            io_kind(&client.request(get("http://h/")).await.unwrap_err().into()),
            Some(expected)
        );
    }
    stubs.set_network(Network::new());
    client.request(get("http://h/")).await.unwrap();
    stubs.assert();
}

#[tokio::test(start_paused = true)]
async fn a_stub_refuses_a_connection_only_if_no_other_could_use_it() {
    let stubs = with(
        Stub::get("http://down.test/a")
            .reply(Reply::fault(Fault::Refused).delay(SECOND))
            .reply(Reply::new(204)),
    );
    let (client, start) = (connector_client(stubs.connector()), Instant::now());
    assert!(client.request(get("http://down.test/a")).await.unwrap_err().is_connect());
    assert_eq!(start.elapsed(), SECOND);
    assert_eq!(client.request(get("http://down.test/a")).await.unwrap().status(), 204);

    stubs.add(Stub::get("http://up.test/a").reply(Reply::fault(Fault::Refused)));
    stubs.add(Stub::get("http://up.test/b"));
    assert_eq!(
        io_kind(&client.request(get("http://up.test/a")).await.unwrap_err().into()),
        Some(Io::ConnectionReset)
    );
    stubs.add(Stub::all().base_url("http://up.test").reply(Reply::fault(Fault::Dns)));
    assert!(
        client
            .request(get("http://up.test/b"))
            .await
            .as_ref()
            .is_err_and(legacy::Error::is_connect)
    );
}

#[tokio::test(start_paused = true)]
async fn an_upgraded_connection_is_handed_to_the_test() {
    let (mut upgrades, reply) = Reply::upgrade("meow");
    let stubs = replying(reply);
    assert_eq!(upgrades.accept(SECOND).await.unwrap_err().kind(), ErrorKind::Timeout);
    let asks = request("GET", "https://h/", &[("connection", "upgrade"), ("upgrade", "meow")], "");
    let response = connector_client(stubs.connector()).request(asks).await.unwrap();
    let mut near = TokioIo::new(hyper::upgrade::on(response).await.unwrap());
    let mut far = upgrades.accept(SECOND).await.unwrap();

    near.write_u8(1).await.unwrap();
    far.write_u8(2).await.unwrap();

    assert_eq!((far.read_u8().await.unwrap(), near.read_u8().await.unwrap()), (1, 2));
    assert_tasks_settle_at(0).await;
}

#[tokio::test(start_paused = true)]
async fn trailers_and_forwarding_work_through_a_connection() {
    let stubs = replying(Reply::forward().trailer("x-sum", 3));
    let asks = request("POST", "http://h/", &[("te", "trailers")], "abc");
    let response = connector_client(stubs.layer(echo()).connector()).request(asks).await.unwrap();
    let body = response.into_body().collect().await.unwrap();
    assert_eq!(body.trailers().unwrap()["x-sum"], "3");
    assert_eq!(body.to_bytes(), "abc");
}

#[tokio::test(start_paused = true)]
async fn a_slow_reader_gets_every_byte_before_a_cut() {
    for fault in [BodyFault::Close, BodyFault::Reset, BodyFault::BadChunk] {
        for client in
            clients(&replying(Reply::bytes(vec![0; 6_000_000]).cut_after(5_000_000, fault)))
        {
            let response = client.request(get("http://h/")).await.unwrap();
            tokio::time::sleep(SECOND).await;
            let (bytes, error) = drain(response.into_body()).await;
            assert_eq!((bytes.len(), error.is_some()), (5_000_000, true), "{fault:?}");
        }
    }
}
