//! What a report says of a JSON body that differs in several places.

use crate::support::*;
use insta::assert_snapshot;

/// The lines beneath the closest stub.
fn misses(stubs: &StubLayer, sent: serde_json::Value) -> String {
    let error = send(stubs, post("/", sent.to_string())).now_or_never().unwrap().unwrap_err();
    let report = error.to_string();
    let lines = report.lines().skip_while(|line| !line.starts_with("closest")).skip(1);
    lines.map(str::trim).collect::<Vec<_>>().join("\n")
}

#[test]
fn every_difference_is_listed() {
    let stubs = with(Stub::post("/").json(json!({"age": 3, "name": "Mochi", "toys": ["a", "b"]})));
    assert_snapshot!(misses(&stubs, json!({"age": "3", "nmae": "Mochi", "toys": ["c"], "z": 1})), @r#"
    body $.age: expected 3, got "3"
    body $.name: expected "Mochi", got nothing
    body $.toys[0]: expected "a", got "c"
    body $.toys[1]: expected "b", got nothing
    body $.nmae: expected nothing, got "Mochi"
    body $.z: expected nothing, got 1
    "#);
}

#[test]
fn differences_after_the_tenth_are_counted() {
    let misses = misses(&with(Stub::post("/").json(vec![0; 25])), json!(vec![1; 25]));
    assert!(
        misses.ends_with("body $[9]: expected 0, got 1\nbody: 15 more differences"),
        "{misses}"
    );
}

#[test]
fn a_field_that_the_stub_allows_is_no_difference() {
    let stubs = with(Stub::post("/").json_includes(json!({"a": 1, "b": 2})));
    assert_snapshot!(misses(&stubs, json!({"a": 0, "b": 0, "c": 0})), @r"
    body $.a: expected 1, got 0
    body $.b: expected 2, got 0
    ");
}

#[test]
fn a_secret_is_masked_in_a_later_difference() {
    let stubs = with(Stub::post("/").json(json!({"a": 1, "password": "madeUp00"})));
    assert_snapshot!(misses(&stubs, json!({"a": 0, "password": "madeUp11"})), @r"
    body $.a: expected 1, got 0
    body $.password: expected <masked>, got <masked>
    ");
}

#[test]
#[cfg(feature = "wiremock")]
fn a_mappings_differences_are_listed() {
    let patterns = json!([{"equalToJson": {"a": 1, "b": 2}}]);
    let stubs = loaded(json!({"request": {"bodyPatterns": patterns}, "response": {}}));
    assert_has(misses(&stubs, json!({"a": 0, "b": 0})), &["$.a: expected 1", "$.b: expected 2"]);
}

#[tokio::test(start_paused = true)]
#[cfg(feature = "har")]
async fn a_recorded_requests_differences_are_listed() {
    let tape = Tape::of([(post("https://h.test/", r#"{"a":1,"b":2}"#), Reply::new(204))]).await;
    let error =
        send(&tape.replay(), post("https://h.test/", r#"{"a":0,"b":0}"#)).await.unwrap_err();
    assert_has(error, &["$.a: expected 1", "$.b: expected 2"]);
}
