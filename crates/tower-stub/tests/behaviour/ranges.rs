//! Requests for a part of a body.

use crate::support::*;

const DIGITS: &str = "0123456789";
const DATE: &str = "Wed, 21 Oct 2015 07:28:00 GMT";

fn digits() -> Reply {
    Reply::text(DIGITS).ranges()
}

async fn answer(reply: Reply, method: &str, headers: &[(&str, &str)]) -> Response<Body> {
    let inner = replying(digits()).service();
    replying(reply).layer(inner).oneshot(request(method, "/", headers, "")).await.unwrap()
}

/// The status, `content-range`, `content-length` and body.
async fn summary(response: Response<Body>) -> String {
    let (head, body) = response.into_parts();
    let [range, length] =
        ["content-range", "content-length"].map(|name| values(&head.headers, name).concat());
    format!("{} | {range} | {length} | {}", head.status.as_u16(), body.into_text().await.unwrap())
}

async fn asked(reply: Reply, range: &str) -> String {
    summary(answer(reply, "GET", &[("range", range)]).await).await
}

async fn status_if(validator: (&str, &str), known: &str) -> u16 {
    let reply = digits().header(validator.0, validator.1);
    answer(reply, "GET", &[("range", "bytes=2-"), ("if-range", known)]).await.status().as_u16()
}

#[tokio::test(start_paused = true)]
async fn a_plain_request_learns_that_ranges_are_served() {
    assert_eq!(answer(digits(), "GET", &[]).await.headers()["accept-ranges"], "bytes");
}

#[tokio::test(start_paused = true)]
async fn a_range_gets_206_with_its_part() {
    assert_eq!(asked(digits(), "bytes=2-4").await, "206 | bytes 2-4/10 | 3 | 234");
}

#[tokio::test(start_paused = true)]
async fn a_range_past_the_end_gets_416_with_the_length() {
    assert_eq!(asked(digits(), "bytes=10-").await, "416 | bytes */10 | 0 | ");
}

#[tokio::test(start_paused = true)]
async fn an_invalid_range_gets_everything() {
    assert_eq!(asked(digits(), "bytes=4-2").await, "200 |  | 10 | 0123456789");
}

#[tokio::test(start_paused = true)]
async fn head_ignores_a_range() {
    let response = answer(digits(), "HEAD", &[("range", "bytes=2-4")]).await;
    assert_eq!(summary(response).await, "200 |  | 10 | ");
}

#[tokio::test(start_paused = true)]
async fn another_status_ignores_a_range() {
    assert_eq!(asked(digits().status(404), "bytes=2-4").await, "404 |  | 10 | 0123456789");
}

#[tokio::test(start_paused = true)]
async fn if_range_with_the_etag_gets_the_part() {
    assert_eq!(status_if(("etag", "\"v1\""), "\"v1\"").await, 206);
}

#[tokio::test(start_paused = true)]
async fn if_range_with_another_etag_gets_everything() {
    assert_eq!(status_if(("etag", "\"v2\""), "\"v1\"").await, 200);
}

#[tokio::test(start_paused = true)]
async fn if_range_with_a_weak_etag_gets_everything() {
    assert_eq!(status_if(("etag", "W/\"v1\""), "W/\"v1\"").await, 200);
}

#[tokio::test(start_paused = true)]
async fn if_range_with_the_date_gets_the_part() {
    assert_eq!(status_if(("last-modified", DATE), DATE).await, 206);
}

#[tokio::test(start_paused = true)]
async fn if_range_with_a_later_date_gets_everything() {
    assert_eq!(status_if(("last-modified", DATE), &DATE.replace("28", "29")).await, 200);
}

#[tokio::test(start_paused = true)]
async fn several_ranges_get_a_part_each() {
    let response = answer(digits(), "GET", &[("range", "bytes=-1,0-1")]).await;
    assert_eq!(response.headers()["content-type"], "multipart/byteranges; boundary=byteranges");
    let part = |range, bytes| {
        let head =
            "--byteranges\r\ncontent-type: text/plain; charset=utf-8\r\ncontent-range: bytes";
        format!("{head} {range}/10\r\n\r\n{bytes}\r\n")
    };
    let body = part("9-9", "9") + &part("0-1", "01") + "--byteranges--\r\n";
    assert_eq!(summary(response).await, format!("206 |  | {} | {body}", body.len()));
}

#[tokio::test(start_paused = true)]
async fn the_boundary_is_not_in_the_body() {
    let reply = Reply::text("byteranges0 byteranges1").ranges();
    let response = answer(reply, "GET", &[("range", "bytes=0-0,2-")]).await;
    assert_eq!(response.headers()["content-type"], "multipart/byteranges; boundary=byteranges10");
}

#[tokio::test(start_paused = true)]
async fn a_computed_reply_serves_ranges() {
    let computed = Reply::from_request(|_| Reply::text(DIGITS)).ranges();
    assert_eq!(asked(computed, "bytes=8-").await, "206 | bytes 8-9/10 | 2 | 89");
}

#[tokio::test(start_paused = true)]
async fn a_forwarded_body_has_its_range_taken_once() {
    assert_eq!(asked(Reply::forward().ranges(), "bytes=1-3").await, "206 | bytes 1-3/10 | 3 | 123");
}

#[tokio::test(start_paused = true)]
async fn only_the_chunks_in_the_range_take_their_delay() {
    let (start, chunks) = (Instant::now(), Reply::chunks(["012", "345", "678", "9"]));
    let part = asked(chunks.chunk_delay(SECOND).ranges(), "bytes=4-6").await;
    assert_eq!((&*part, start.elapsed()), ("206 | bytes 4-6/10 | 3 | 456", 2 * SECOND));
}

#[tokio::test(start_paused = true)]
async fn a_stream_with_a_length_serves_ranges() {
    let stream = Reply::once(chunked(&["012", "3456789"])).header("content-length", 10);
    assert_eq!(asked(stream.ranges(), "bytes=-6").await, "206 | bytes 4-9/10 | 6 | 456789");
}

#[tokio::test(start_paused = true)]
async fn a_range_of_a_stream_without_a_length_fails_verification() {
    let stubs = replying(Reply::once(chunked(&[DIGITS])).ranges());
    send(&stubs, request("GET", "/", &[("range", "bytes=1-")], "")).await.unwrap_err();
    assert_has(stubs.verify().unwrap_err(), &["`ranges` needs a `content-length`"]);
}

/// Asks for the rest after each cut. It gives up at any other failure.
async fn download(stubs: &StubLayer) -> Option<Vec<u8>> {
    let mut file = Vec::new();
    for _ in 0..100 {
        let rest = format!("bytes={}-", file.len());
        let response = send(stubs, request("GET", "/", &[("range", &rest)], ""));
        let response = tokio::time::timeout(SECOND, response).await.ok()?.ok()?;
        let body = (response.status() == 206).then(|| response.into_body())?;
        let (bytes, error) = tokio::time::timeout(SECOND, drain(body)).await.ok()?;
        file.extend(bytes);
        if error.is_none() {
            return Some(file);
        }
    }
    None
}

#[tokio::test(start_paused = true)]
async fn a_download_resumes_after_each_cut() {
    let stubs = replying(digits().cut_after(3, BodyFault::Reset));
    assert_eq!((download(&stubs).await.unwrap(), stubs.journal().count()), (DIGITS.into(), 4));
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "decoding")]
async fn the_ranges_of_compressed_chunks_join_to_the_gzip() {
    let reply = Reply::chunks(["01234", "56789"]).ranges().gzip().cut_after(7, BodyFault::Close);
    let coded = download(&replying(reply)).await.unwrap();
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(&coded[..])).unwrap(), DIGITS);
}

#[test]
#[cfg(feature = "sweep")]
fn a_download_resumes_after_a_sweeps_cuts() {
    let resumed = Counter::default();
    Sweep::new().depth(2).run(async |run| {
        run.stubs().add(Stub::all().reply(digits()));
        let Some(file) = download(run.stubs()).await else { return };
        assert_eq!(file, DIGITS.as_bytes());
        if run.stubs().journal().last().unwrap().header("range") == Some("bytes=7-") {
            resumed.add();
        }
    });
    assert!(resumed.get() > 0);
}
