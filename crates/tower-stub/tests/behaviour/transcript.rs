//! The journal's `Display`.

use crate::support::*;
use insta::assert_snapshot;

fn transcript(requests: impl IntoIterator<Item = Request<Body>>) -> String {
    let stubs = with(Stub::all());
    requests.into_iter().for_each(|request| assert!(answers(&stubs, request)));
    stubs.journal().to_string()
}

/// What lies between the first line and the last.
fn body(body: impl Into<Body>) -> String {
    let whole = transcript([post("/", body)]);
    whole.strip_prefix("POST /\n").unwrap().strip_suffix("\n-> 200 from ANY *").unwrap().to_owned()
}

#[test]
fn an_empty_journal_says_so() {
    assert_eq!(transcript([]), "no requests");
}

#[tokio::test(start_paused = true)]
async fn each_request_is_followed_by_what_answered_it() {
    let stubs = with(Stub::get("/cats/{id}").name("one cat"));
    stubs.add(Stub::get("/down").reply(Reply::fault(Fault::Reset)));
    stubs.add(Stub::get("/real").reply(Reply::forward()));
    for url in ["https://h.test/cats/7?a=1", "/down", "/real", "/dogs"] {
        drop(stubs.layer(replying(Reply::new(204)).service()).oneshot(get(url)).await);
    }
    assert_snapshot!(stubs.journal(), @r#"
    GET https://h.test/cats/7?a=1
    -> 200 from "one cat" GET /cats/{id}

    GET /down
    -> Reset from GET /down

    GET /real
    -> 204 from GET /real (forwarded)

    GET /dogs
    -> unmatched
    "#);
}

#[test]
fn headers_are_sorted_by_name_and_keep_the_order_of_their_values() {
    assert_snapshot!(transcript([request("GET", "/", &[("b", "2"), ("a", "3"), ("b", "1")], "")]), @r"
    GET /
      a: 3
      b: 2
      b: 1
    -> 200 from ANY *
    ");
}

#[test]
fn json_is_indented_with_sorted_keys_and_exact_numbers() {
    assert_snapshot!(transcript([post("/", r#"{"b":[1,{}],"a":12345678901234567890123}"#)]), @r#"
    POST /
      {
        "a": 12345678901234567890123,
        "b": [
          1,
          {}
        ]
      }
    -> 200 from ANY *
    "#);
}

#[test]
fn json_that_repeats_a_key_keeps_both_values() {
    assert_eq!(body(r#"{"a":1,"a":2}"#), r#"  {"a":1,"a":2}"#);
}

#[test]
fn a_long_body_is_whole_and_masked_to_its_end() {
    let padding = "cat ".repeat(100_000);
    assert!(body(format!("{padding}password=madeUp00")) == format!("  {padding}password=<masked>"));
}

#[test]
fn a_long_url_is_whole() {
    let url = format!("/{}", "cat/".repeat(500));
    assert_has(transcript([get(&url)]), &[&url]);
}

#[test]
fn a_binary_body_is_described() {
    assert_eq!(body(b"\x89PNG\r\n"), "  (6 bytes of binary data)");
}

#[test]
fn a_body_cannot_pass_for_an_outcome_or_move_the_cursor() {
    assert_eq!(body("a\r\n-> 500\x1b[2J"), "  a\\r\n  -> 500\\u{1b}[2J");
}

#[test]
fn secrets_are_masked_in_the_url_the_headers_and_the_body() {
    let headers = [("cookie", "sid=madeUp22"), ("x-api-key", "madeUp33")];
    assert_snapshot!(transcript([request("PUT", "/?token=madeUp11", &headers, r#"{"pin":1,"password":4321}"#)]), @r#"
    PUT /?token=<masked>
      cookie: sid=<masked>
      x-api-key: <masked>

      {
        "password": "<masked>",
        "pin": 1
      }
    -> 200 from ANY *
    "#);
}

#[test]
fn a_secret_of_a_later_request_is_masked_in_an_earlier_one() {
    let named = request("GET", "/", &[("authorization", "Bearer Kp3madeUP8w27Lx5Qa")], "");
    assert_has(transcript([get("/s/Kp3madeUP8w27Lx5Qa"), named]), &["GET /s/<masked>\n"]);
}

#[test]
fn a_multipart_body_shows_each_part_under_a_fixed_boundary() {
    let head =
        |name| format!("--r4nd0m\r\ncontent-disposition: form-data; name=\"{name}\"\r\n\r\n");
    let parts = [("cat", "[1]"), ("password", "made up"), ("photo", "\0PNG")];
    let form =
        parts.map(|(name, content)| head(name) + content + "\r\n").concat() + "--r4nd0m--\r\n";
    let headers = [("content-type", "multipart/form-data; boundary=r4nd0m")];
    assert_snapshot!(transcript([request("POST", "/", &headers, form)]), @r#"
    POST /
      content-type: multipart/form-data; boundary=BOUNDARY

      --BOUNDARY
      content-disposition: form-data; name="cat"

      [
        1
      ]
      --BOUNDARY
      content-disposition: form-data; name="password"

      <masked>
      --BOUNDARY
      content-disposition: form-data; name="photo"

      (4 bytes of binary data)
      --BOUNDARY--
    -> 200 from ANY *
    "#);
}

#[test]
fn a_websockets_key_has_a_fixed_name() {
    let upgrade = request("GET", "/", &[("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==")], "");
    assert_has(transcript([upgrade]), &["sec-websocket-key: NONCE\n"]);
}

#[test]
fn trailers_follow_the_body() {
    let trailers = request("GET", "/", &[("x-sum", "7")], "").headers().clone();
    let sent = Body::from("Mochi").with_trailers(async { Some(Ok(trailers)) });
    assert_eq!(body(Body::new(sent)), "  Mochi\n\n  x-sum: 7");
}

#[test]
#[cfg(feature = "decoding")]
fn a_compressed_body_is_decoded() {
    let coded = request("POST", "/", &[("content-encoding", "gzip")], gzip(b"Mochi"));
    assert_has(transcript([coded]), &["\n  Mochi\n"]);
}

#[test]
fn a_body_that_the_journal_cut_says_so() {
    let stubs = StubLayer::builder().max_journal_bytes(2).build();
    stubs.add(Stub::all());
    assert!(answers(&stubs, post("/", "Mochi")));
    assert_has(stubs.journal(), &["  Mo\n  (the body is incomplete)\n"]);
}

#[test]
fn the_first_line_counts_the_requests_that_were_dropped() {
    let stubs = StubLayer::builder().max_journal_requests(1).build();
    stubs.add(Stub::all());
    (0..3).for_each(|_| assert!(answers(&stubs, get("/"))));
    assert!(stubs.journal().to_string().starts_with("the journal has dropped 2 earlier requests"));
}

#[test]
fn a_stubs_journal_has_only_its_own_requests() {
    let stubs = with(Stub::all());
    let cats = stubs.add(Stub::get("/cats"));
    assert!(answers(&stubs, get("/dogs")) && answers(&stubs, get("/cats")));
    assert_eq!(cats.journal().to_string(), "GET /cats\n-> 200 from GET /cats");
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "server")]
async fn the_port_of_a_server_that_has_stopped_is_left_out() {
    let stubs = StubLayer::new();
    let server = stubs.listen().await.unwrap();
    stubs.add(Stub::post(server.url() + "/hooks"));
    tcp_client().request(post(&(server.url() + "/hooks"), server.url())).await.unwrap();
    drop(server);
    assert_snapshot!(stubs.journal(), @r"
    POST /hooks
      content-length: 22
      host: 127.0.0.1:PORT

      http://127.0.0.1:PORT
    -> 200 from POST http://127.0.0.1:PORT/hooks
    ");
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "server")]
async fn the_port_of_another_layers_server_is_left_out() {
    let other = StubLayer::new().listen().await.unwrap();
    assert_eq!(body(other.url()), "  http://127.0.0.1:PORT");
}

#[test]
fn a_port_that_is_not_ours_stays() {
    assert_eq!(body("http://127.0.0.1:8080"), "  http://127.0.0.1:8080");
}

const TOKEN: &str = "Zq9fakeSECRET7x41";

#[test]
fn a_secret_of_another_stubs_request_is_masked() {
    let stubs = with(Stub::post("/login"));
    let files = stubs.add(Stub::get("/files/{token}"));
    assert!(answers(&stubs, post("/login", format!(r#"{{"token":"{TOKEN}"}}"#))));
    assert!(answers(&stubs, get(&format!("/files/{TOKEN}"))));
    assert_has(files.journal(), &["GET /files/<masked>"]);
}

#[test]
fn a_secret_far_into_a_body_is_masked_elsewhere() {
    let large = serde_json::json!({"a": "x ".repeat(200_000), "token": TOKEN}).to_string();
    let text = transcript([post("/login", large), get(&format!("/files/{TOKEN}"))]);
    assert!(text.contains("GET /files/<masked>"));
}

#[test]
fn a_secret_of_a_trailer_is_masked_elsewhere() {
    let trailers = request("GET", "/", &[("x-api-key", TOKEN)], "").headers().clone();
    let upload = Body::from("Mochi").with_trailers(std::future::ready(Some(Ok(trailers))));
    let text = transcript([post(&format!("/files/{TOKEN}"), Body::new(upload))]);
    assert_has(text, &["POST /files/<masked>"]);
}

#[test]
fn a_binary_part_that_holds_a_secret_has_the_size_that_was_sent() {
    let form = format!("--b\r\ncontent-type: image/png\r\n\r\n\0 {TOKEN} \0\r\n--b--\r\n");
    let headers = [("content-type", "multipart/form-data; boundary=b"), ("x-api-key", TOKEN)];
    assert_has(transcript([request("POST", "/", &headers, form)]), &["(21 bytes of binary data)"]);
}
