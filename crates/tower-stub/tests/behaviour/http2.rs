//! What only an HTTP/2 connection has: guards against floods, and GOAWAY.

use crate::support::*;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;

fn tcp_http2_client() -> Client<HttpConnector, Body> {
    Client::builder(TokioExecutor::new()).http2_only(true).build_http()
}

fn lines(line: Bytes, count: usize) -> Body {
    Body::from_stream(stream::repeat(line).take(count).map(Ok::<_, BoxError>))
}

#[tokio::test(start_paused = true)]
async fn a_two_way_stub_may_stay_silent_for_many_messages() {
    let stubs = replying(grpc::duplex(|_| None::<Bytes>));
    let call = connector_client(stubs.connector().http2());
    let response = call.request(post("http://h/", lines(grpc::frame("a"), 5000))).await.unwrap();
    assert_eq!(response.collect().await.unwrap().trailers().unwrap()["grpc-status"], "0");
}

#[tokio::test]
async fn an_upload_of_many_short_lines_is_served() {
    let stubs =
        replying(Reply::from_request(|request| Reply::text(request.body().len().to_string())));
    let server = stubs.listen().await.unwrap();
    let call = tcp_http2_client().request(post(&server.url(), lines("a\n".into(), 20_000)));
    assert_eq!(drain(call.await.unwrap().into_body()).await.0, b"40000");
    stubs.assert();
}

#[tokio::test]
async fn many_requests_that_are_cancelled_in_flight_leave_the_connection_served() {
    use tokio::io::AsyncWriteExt;
    let stubs = with(Stub::all());
    let server = stubs.listen().await.unwrap();
    let frame = |kind, flags, stream: u32, payload: &[u8]| {
        [&[0, 0, payload.len() as u8, kind, flags][..], &stream.to_be_bytes(), payload].concat()
    };
    // HPACK's static entries for GET, http and / or /index.html. In one write, every reset
    // arrives before its request has been accepted.
    let mut sent = [&b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"[..], &frame(4, 0, 0, &[])].concat();
    for stream in (1..100).step_by(2) {
        sent.extend(
            [frame(1, 5, stream, &[0x82, 0x86, 0x84]), frame(3, 0, stream, &[0, 0, 0, 8])].concat(),
        );
    }
    sent.extend(frame(1, 5, 101, &[0x82, 0x86, 0x85]));
    let last = stubs.add(Stub::get("/index.html"));

    let mut socket = tokio::net::TcpStream::connect(server.addr()).await.unwrap();
    socket.write_all(&sent).await.unwrap();

    last.journal().wait_for(1, 10 * SECOND).await.unwrap();
    stubs.assert();
}

const GO_AWAY: Fault = Fault::GoAway(Http2Code::NO_ERROR);

/// `/charge` takes a second, and `/bye` goes away after `delay`.
fn going_away(ledger: &Counter, delay: Duration) -> StubLayer {
    let stubs = with(Stub::post("/charge").reply(ledger.before(Reply::new(201)).delay(SECOND)));
    stubs.add(Stub::post("/bye").reply(Reply::fault(GO_AWAY).delay(delay)));
    stubs
}

/// Sends the requests on one connection, a millisecond apart. Gives each status, or h2's error.
async fn on_one_connection<const N: usize>(
    stubs: &StubLayer,
    requests: [(&str, Body); N],
) -> Vec<String> {
    let client = Client::builder(TokioExecutor::new()).http2_only(true).build(stubs.connector());
    let calls = requests.into_iter().zip(0..).map(|((path, body), at)| {
        let call = client.request(post(&format!("http://h{path}"), body));
        tokio::time::sleep(ms(at)).then(|()| call).map(|result| match result {
            Ok(response) => response.status().as_u16().to_string(),
            Err(error) => {
                let h2 = find::<h2::Error>(&error).unwrap();
                let kind = if h2.is_go_away() { "go away" } else { "reset" };
                format!("{kind} {:?}", h2.reason().unwrap())
            }
        })
    });
    futures_util::future::join_all(calls).await
}

#[tokio::test(start_paused = true)]
async fn a_request_from_before_a_go_away_is_still_served() {
    let stubs = going_away(&Counter::default(), ms(0));
    let seen = on_one_connection(&stubs, [("/charge", "5".into()), ("/bye", "".into())]).await;
    assert_eq!(seen, ["201", "go away NO_ERROR"]);
    assert_tasks_settle_at(0).await;
}

#[tokio::test(start_paused = true)]
async fn a_later_request_that_a_go_away_disowns_is_not_acted_on() {
    let (ledger, (feed, upload)) = (Counter::default(), fed());
    let stubs = going_away(&ledger, ms(10));
    stubs.set_network(Network::new().upload(10));
    feed.send("5").unwrap();
    drop(feed);
    // The first request keeps the connection open until the last has been uploaded.
    let requests = [("/charge", "".into()), ("/bye", "".into()), ("/charge", upload)];
    let seen = on_one_connection(&stubs, requests).await;
    assert_eq!(seen, ["201", "go away NO_ERROR", "go away NO_ERROR"]);
    assert_eq!(ledger.get(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_go_away_that_would_disown_a_handled_request_refuses_its_own_stream_alone() {
    let stubs = going_away(&Counter::default(), ms(10));
    let seen = on_one_connection(&stubs, [("/bye", "".into()), ("/charge", "5".into())]).await;
    assert_eq!(seen, ["reset REFUSED_STREAM", "201"]);
}

#[tokio::test(start_paused = true)]
async fn a_cut_chunk_has_one_chunk_delay() {
    let stubs = replying(Reply::text("abcd").chunk_delay(SECOND).cut_after(3, BodyFault::Reset));
    let (client, start) = (connector_client(stubs.connector().http2()), Instant::now());
    let (bytes, _) = drain(client.request(get("http://h/")).await.unwrap().into_body()).await;
    assert_eq!((&bytes[..], start.elapsed()), (&b"abc"[..], SECOND));
}

/// Whether a client can still read a body of `count` one-byte chunks, after leaving it unread.
async fn survives_unread_chunks(count: usize) -> bool {
    let stubs = replying(Reply::chunks(vec!["a"; count]));
    let response = connector_client(stubs.connector().http2()).request(get("http://h/")).await;
    tokio::time::sleep(SECOND).await;
    response.unwrap().collect().await.is_ok()
}

#[tokio::test(start_paused = true)]
async fn the_client_gives_up_at_about_ten_thousand_small_frames_that_it_has_not_read() {
    assert!(survives_unread_chunks(9000).await && !survives_unread_chunks(12_000).await);
}
