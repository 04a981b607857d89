use super::*;
use crate::reply::Source;

fn read(output: impl AsRef<[u8]>) -> Result<Reply, String> {
    parse(output.as_ref().to_vec(), "out").map_err(|why| why.to_string())
}

fn refusal(output: &str) -> String {
    read(output).err().unwrap()
}

/// The status, the headers, the body and the trailers, with `|` between them.
fn reply(output: impl AsRef<[u8]>) -> String {
    let reply = read(output).unwrap();
    let Source::Bytes(body) = &reply.source else { panic!("the body is not in memory") };
    let field = |name: &HeaderName, value: &HeaderValue| {
        format!("{name}: {}", value.as_bytes().escape_ascii())
    };
    let mut parts = vec![reply.status.unwrap().as_str().to_owned()];
    parts.extend(reply.headers.iter().map(|(name, value)| field(name, value)));
    parts.push(body.escape_ascii().to_string());
    let trailers = reply.extras.iter().flat_map(|extras| &extras.trailers);
    parts.extend(trailers.map(|(name, value)| field(name, value)));
    parts.join("|")
}

const NO_STATUS_LINE: &str =
    "out:1:1: expected a status line such as `HTTP/1.1 200 OK`, as `curl -i` writes it";

#[test]
fn a_response_has_a_status_headers_and_a_body() {
    assert_eq!(reply("HTTP/1.1 404 Not Found\r\nX-A: 1\r\n\r\ngone"), "404|x-a: 1|gone");
}

#[test]
fn an_http2_status_line_has_no_reason() {
    assert_eq!(reply("HTTP/2 200 \r\n\r\nhi"), "200|hi");
}

#[test]
fn lines_may_end_in_a_line_feed_alone() {
    assert_eq!(reply("HTTP/1.1 200 OK\nx-a: 1\n\nhi"), "200|x-a: 1|hi");
}

#[test]
fn blank_lines_before_the_response_are_skipped() {
    assert_eq!(reply("\r\n\nHTTP/2 204\n\n"), "204|");
}

#[test]
fn a_head_may_end_without_an_empty_line() {
    assert_eq!(reply("HTTP/2 200\nx-a: 1"), "200|x-a: 1|");
}

#[test]
fn a_repeated_header_keeps_each_value() {
    assert_eq!(reply("HTTP/2 200\nx-a: 1\nx-a: 2\n\n"), "200|x-a: 1|x-a: 2|");
}

#[test]
fn an_indented_line_continues_a_header() {
    assert_eq!(reply("HTTP/2 200\nx-a: 1\n\t 2\n\n"), "200|x-a: 1 2|");
}

#[test]
fn a_header_may_hold_bytes_outside_ascii() {
    assert_eq!(reply(b"HTTP/2 200\nx-a: \xe9\n\n"), r"200|x-a: \xe9|");
}

#[test]
fn headers_about_the_connection_are_dropped() {
    assert_eq!(
        reply("HTTP/1.1 200 OK\nConnection: close\nTransfer-Encoding: chunked\n\nhi"),
        "200|hi"
    );
}

#[test]
fn an_interim_response_is_passed_over() {
    assert_eq!(reply("HTTP/1.1 100 Continue\n\nHTTP/1.1 201 Created\n\nhi"), "201|hi");
}

#[test]
fn the_greeting_of_a_proxy_is_passed_over() {
    assert_eq!(reply("HTTP/1.1 200 Connection established\n\nHTTP/2 404\n\nhi"), "404|hi");
}

#[test]
fn a_followed_redirect_is_passed_over() {
    assert_eq!(reply("HTTP/2 302\ncontent-length: 99\n\nHTTP/2 200\n\nhi"), "200|hi");
}

#[test]
fn an_answered_challenge_is_passed_over() {
    assert_eq!(reply("HTTP/2 401\n\nHTTP/2 200\n\nhi"), "200|hi");
}

#[test]
fn a_redirect_that_was_not_followed_is_final() {
    assert_eq!(reply("HTTP/2 302\nlocation: /b\n\nmoved"), "302|location: /b|moved");
}

#[test]
fn a_retried_failure_is_passed_over_by_its_length() {
    assert_eq!(reply("HTTP/2 404\ncontent-length: 4\n\ngoneHTTP/2 200\n\nhi"), "200|hi");
}

#[test]
fn a_retried_failure_without_a_length_is_passed_over() {
    assert_eq!(reply("HTTP/2 503\n\nbusyHTTP/2 200\n\nhi"), "200|hi");
}

#[test]
fn a_failure_may_mention_a_status_line() {
    assert_eq!(reply("HTTP/2 500\n\ngot HTTP/1.1 502"), "500|got HTTP/1.1 502");
}

#[test]
fn a_body_with_a_type_may_begin_with_a_status_line() {
    assert_eq!(
        reply("HTTP/2 200\ncontent-type: message/http\n\nHTTP/2 404"),
        "200|content-type: message/http|HTTP/2 404"
    );
}

#[test]
fn a_body_of_the_stated_length_may_be_a_status_line() {
    assert_eq!(
        reply("HTTP/2 200\ncontent-length: 10\n\nHTTP/2 404"),
        "200|content-length: 10|HTTP/2 404"
    );
}

#[test]
fn switching_protocols_may_be_final() {
    assert_eq!(reply("HTTP/1.1 101 Switching Protocols\n\n"), "101|");
}

#[test]
fn an_announced_trailer_is_split_from_the_body() {
    assert_eq!(
        reply("HTTP/2 200\ntrailer: X-Sum\n\nhiX-Sum: 7\r\n"),
        "200|trailer: X-Sum|hi|x-sum: 7"
    );
}

#[test]
fn trailers_keep_their_order() {
    assert_eq!(
        reply("HTTP/2 200\ntrailer: x-a, x-b\n\nhix-a: 1\r\nx-b: 2\r\n"),
        "200|trailer: x-a, x-b|hi|x-a: 1|x-b: 2"
    );
}

#[test]
fn a_trailer_that_was_not_announced_stays_in_the_body() {
    assert_eq!(reply("HTTP/2 200\n\nhix-sum: 7"), "200|hix-sum: 7");
}

#[test]
fn the_coding_of_a_decoded_body_is_dropped() {
    assert_eq!(reply("HTTP/2 200\ncontent-encoding: gzip\n\nhi"), "200|hi");
}

#[test]
fn the_coding_of_a_gzip_body_is_kept() {
    assert_eq!(
        reply(b"HTTP/2 200\ncontent-encoding: gzip\n\n\x1f\x8b"),
        r"200|content-encoding: gzip|\x1f\x8b"
    );
}

#[test]
fn the_coding_of_a_brotli_body_of_the_stated_length_is_kept() {
    assert_eq!(
        reply("HTTP/2 200\ncontent-encoding: br\ncontent-length: 2\n\nhi"),
        "200|content-encoding: br|content-length: 2|hi"
    );
}

#[test]
fn a_head_may_be_saved_without_its_body() {
    assert_eq!(reply("HTTP/2 200\ncontent-length: 99\n\n"), "200|content-length: 99|");
}

#[test]
fn a_body_may_have_lost_its_carriage_returns() {
    assert_eq!(
        reply("HTTP/2 200\ncontent-length: 9\n\na\nb\nc\n"),
        r"200|content-length: 9|a\nb\nc\n"
    );
}

#[test]
fn a_body_that_is_cut_short_is_refused() {
    assert_eq!(
        refusal("HTTP/2 200\ncontent-length: 9\n\nhi"),
        "out:4:3: the body has 2 bytes, and its `content-length` is 9: save it again, or correct the header"
    );
}

#[test]
fn empty_output_is_refused() {
    assert_eq!(refusal(""), NO_STATUS_LINE);
}

#[test]
fn a_body_without_a_head_is_refused() {
    assert_eq!(refusal("{}"), NO_STATUS_LINE);
}

#[test]
fn a_version_that_is_no_number_is_refused() {
    assert_eq!(refusal("HTTP/x 200\n\n"), NO_STATUS_LINE);
}

#[test]
fn a_status_of_two_digits_is_refused() {
    assert_eq!(refusal("HTTP/2 20\n\n"), NO_STATUS_LINE);
}

#[test]
fn lines_that_end_in_a_carriage_return_alone_are_refused() {
    assert_eq!(
        refusal("HTTP/2 200\rx-a: 1\r\rhi"),
        "out:1:1: its lines end in a bare CR: save it with LF or CRLF"
    );
}

#[test]
fn a_header_without_a_colon_is_refused_with_its_line() {
    assert_eq!(
        refusal("HTTP/2 200\nx-a: 1\nhello\n"),
        "out:3:1: expected `name: value`, or an empty line before the body"
    );
}

#[test]
fn an_interim_response_at_the_end_is_refused() {
    assert_eq!(refusal("HTTP/1.1 100 Continue\n\n"), "out:3:1: it ends after an interim response");
}

#[test]
fn headers_past_the_limit_are_refused() {
    let output = "HTTP/2 200\n".to_owned() + &"x-a: 1\n".repeat(1001);
    assert_eq!(refusal(&output), "out:1002:1: a response has at most 1000 headers");
}
