//! What people who come from other mocks write first. Most of the test is that it compiles.

use crate::support::*;
use http::header::{ACCEPT, RETRY_AFTER};
use http::{HeaderValue, Method, StatusCode};

fn head_of(reply: Reply) -> http::response::Parts {
    send(&replying(reply), get("/")).now_or_never().unwrap().unwrap().into_parts().0
}

fn body_of(reply: Reply) -> String {
    text(send(&replying(reply), get("/"))).now_or_never().unwrap()
}

#[test]
fn a_url_may_be_any_kind_of_text() {
    let (id, uri) = (7, http::Uri::from_static("/cats/7"));
    for stub in [
        Stub::get(format!("/cats/{id}")),
        Stub::get(&uri),
        Stub::get(uri.path()),
        Stub::all().path(&uri),
    ] {
        assert!(answers(&with(stub), get("/cats/7")));
    }
}

#[test]
fn a_method_may_be_typed_or_in_lower_case() {
    for stub in
        [Stub::new(Method::POST, "/"), Stub::new("post", "/"), Stub::all().method(&Method::POST)]
    {
        assert!(answers(&with(stub), post("/", "")));
    }
}

#[test]
fn a_header_may_be_typed() {
    let value = HeaderValue::from_static("text/csv");
    let stubs = with(Stub::all().header(ACCEPT, &value).header(String::from("accept"), value));
    assert!(answers(&stubs, request("GET", "/", &[("accept", "text/csv")], "")));
}

#[test]
fn a_query_value_may_be_a_number_or_a_flag() {
    let stubs = with(
        Stub::all()
            .query("a", 1_u8)
            .query("b", 1.5)
            .query("c", true)
            .query("d", -1)
            .query("e", 'x'),
    );
    assert!(answers(&stubs, get("/?a=1&b=1.5&c=true&d=-1&e=x")));
}

#[test]
fn values_may_be_borrowed_from_a_list() {
    let stubs =
        with([("a", "1")].iter().fold(Stub::all(), |stub, (name, value)| stub.query(*name, value)));
    assert!(answers(&stubs, get("/?a=1")));
}

#[test]
fn a_token_may_be_borrowed() {
    let token = String::from("made-up");
    let stubs = with(
        Stub::all()
            .bearer_auth(&token)
            .bearer_auth(token.as_str())
            .bearer_auth(std::borrow::Cow::from(&token)),
    );
    assert!(answers(&stubs, request("GET", "/", &[("authorization", "Bearer made-up")], "")));
}

#[test]
fn expected_json_may_be_given_by_value() {
    let stubs = with(Stub::all().json(json!({"a": 1, "b": 2})).json_includes(json!({"a": 1})));
    assert!(answers(&stubs, post("/", r#"{"b":2,"a":1}"#)));
}

#[test]
fn a_json_reply_may_be_given_by_value() {
    for reply in [
        Reply::json(json!([1])),
        Reply::json(vec![1]),
        Reply::json(&[1]),
        Reply::json::<[u8]>(&[1][..]),
    ] {
        assert_eq!(body_of(reply), "[1]");
    }
}

#[test]
fn a_body_may_be_a_borrowed_string() {
    let body = String::from("purr");
    for reply in [Reply::new(200).body(&body), Reply::text(body.as_str()), Reply::bytes(&body)] {
        assert_eq!(body_of(reply), body);
    }
}

#[test]
fn a_body_may_be_a_byte_string_or_a_borrowed_vector() {
    let bytes = b"purr".to_vec();
    for reply in [Reply::bytes(b"purr"), Reply::bytes(*b"purr"), Reply::new(200).body(&bytes)] {
        assert_eq!(body_of(reply), "purr");
    }
}

#[test]
fn a_generic_helper_can_pass_its_bytes_on() {
    fn helper(body: impl Into<Bytes>) -> Reply {
        Reply::bytes(body)
    }
    assert_eq!(body_of(helper("purr")), "purr");
}

#[test]
fn a_request_body_may_be_borrowed() {
    let (stubs, text) = (with(Stub::all().body("purr")), String::from("purr"));
    assert!(answers(&stubs, post("/", &text)) && answers(&stubs, post("/", b"purr")));
}

#[test]
fn a_status_may_be_typed() {
    assert_eq!(head_of(Reply::new(StatusCode::IM_A_TEAPOT)).status, 418);
}

#[test]
fn a_reply_header_may_be_typed_or_a_number() {
    let name = String::from("x-left");
    let head = head_of(Reply::new(429).header(RETRY_AFTER, 30_u64).header(&name, &name));
    assert_eq!(
        [values(&head.headers, "retry-after"), values(&head.headers, &name)].concat(),
        ["30", "x-left"]
    );
}

#[test]
fn a_count_may_be_any_usual_integer() {
    let stubs = StubLayer::new();
    for stub in [
        Stub::all().expect(0_u64),
        Stub::all().expect(0_u32..3),
        Stub::all().expect(..=2),
        Stub::all().expect(stubs.journal().count()),
    ] {
        stubs.add(stub).assert();
    }
    assert_has(panic_text(|| Stub::all().expect(-1)), &["negative"]);
}

#[test]
fn a_plain_closure_computes_a_reply() {
    let reply = Reply::from_request(|request| Reply::text(request.uri().path()));
    assert_eq!(body_of(reply), "/");
}

#[test]
fn a_plain_closure_is_a_matcher() {
    let stubs = with(Stub::all().matching(|request| request.body().len() == 2));
    assert!(answers(&stubs, post("/", "ab")) && !answers(&stubs, post("/", "abc")));
}

#[test]
fn a_mock_is_asserted_on_its_own() {
    let stubs = StubLayer::new();
    let mock = stubs.add(Stub::get("/hello"));
    assert!(mock.verify().is_err() && answers(&stubs, get("/hello")));
    mock.assert();
}

#[test]
fn a_catch_all_is_mounted_last() {
    let stubs = with(Stub::get("/cats").expect(1));
    stubs.add(Stub::all().fallback().reply(Reply::new(500)).expect(0));
    assert!(answers(&stubs, get("/cats")));
    stubs.assert();
}

#[test]
fn a_failure_comes_once_and_then_success() {
    let stubs = with(Stub::all().reply(Reply::new(500)).times(1).priority(1));
    stubs.add(Stub::all());
    let status = || send(&stubs, get("/")).now_or_never().unwrap().unwrap().status();
    assert_eq!([status(), status()], [500, 200]);
}
