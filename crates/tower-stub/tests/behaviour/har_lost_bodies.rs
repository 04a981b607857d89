//! A HAR entry whose body was not saved.

use crate::support::*;

fn warns(header: Option<(&str, &str)>, body_size: i32, content: serde_json::Value) -> bool {
    let headers = Vec::from_iter(header.map(|(name, value)| json!({"name": name, "value": value})));
    let response =
        json!({"status": 200, "headers": headers, "bodySize": body_size, "content": content});
    let har = json!({"log": {"entries": [{"request": {"url": "https://a.test/"}, "response": response}]}});
    let loaded = load(&StubLayer::new(), har.to_string()).unwrap();
    loaded.warnings().iter().any(|warning| warning.cause().contains("was not saved"))
}

#[test]
fn a_coding_shows_that_there_was_a_body() {
    assert!(warns(Some(("Content-Encoding", "gzip")), -1, json!({"size": -1})));
}

#[test]
fn a_length_shows_that_there_was_a_body() {
    assert!(warns(Some(("content-length", "12")), -1, json!({"size": 0, "text": ""})));
}

#[test]
fn a_body_size_shows_that_there_was_a_body() {
    assert!(warns(None, 12, json!({"size": 0})));
}

#[test]
fn an_unknown_size_alone_shows_nothing() {
    assert!(!warns(None, -1, json!({"size": -1})));
}

#[test]
fn a_length_of_zero_is_an_empty_body() {
    assert!(!warns(Some(("content-length", "0")), 200, json!({"size": -1})));
}

#[test]
fn a_coded_text_that_is_empty_is_an_empty_body() {
    assert!(!warns(Some(("content-encoding", "gzip")), 20, json!({"size": 0, "text": ""})));
}
