//! A matcher that cannot decide fails the request, wherever it is nested, and no other stub answers.

use crate::support::*;
use serde_json::Value;

/// It backtracks past the regex engine's limit on a long run of `a`.
const COSTLY: &str = r"(a|aa|a?a)*(?=b)\1c";

fn long_run() -> String {
    "a".repeat(200)
}

/// Java has this escape, and we do not.
fn unsupported() -> Value {
    json!({"matches": r"\G"})
}

/// A catch-all, and above it a stub with this pattern for the body.
fn testing(pattern: Value) -> StubLayer {
    loaded(json!([{"request": {}}, {"request": {"urlPath": "/", "bodyPatterns": [pattern]}}]))
}

async fn assert_undecided(pattern: Value, body: impl ToString, why: &str) {
    let error = send(&testing(pattern), post("/", body.to_string())).await.unwrap_err();
    assert_has(error, &["cannot tell whether", why]);
}

#[tokio::test]
async fn under_not_it_stays_undecided() {
    assert_undecided(json!({"not": unsupported()}), "a", r"\G").await;
}

#[tokio::test]
async fn a_later_alternative_that_passes_does_not_decide_it() {
    assert_undecided(json!({"or": [unsupported(), {"equalTo": "a"}]}), "a", r"\G").await;
}

#[tokio::test]
async fn an_earlier_alternative_that_passes_decides_it() {
    let stubs = testing(json!({"or": [{"equalTo": "a"}, unsupported()]}));
    send(&stubs, post("/", "a")).await.unwrap();
    assert_eq!(stubs.handles()[1].hits(), 1);
}

#[tokio::test]
async fn an_earlier_part_that_fails_decides_it() {
    let stubs = testing(json!({"and": [{"equalTo": "b"}, unsupported()]}));
    send(&stubs, post("/", "a")).await.unwrap();
    assert_eq!(stubs.handles()[0].hits(), 1);
}

#[tokio::test]
async fn of_two_undecided_alternatives_the_last_is_named() {
    assert_undecided(json!({"or": [unsupported(), {"matches": r"\X"}]}), "a", r"\X").await;
}

#[tokio::test]
async fn it_is_found_in_a_json_placeholder() {
    let pattern = json!({"equalToJson": {"a": format!("${{json-unit.regex}}{COSTLY}")}});
    assert_undecided(pattern, json!({"a": long_run()}), "gave up").await;
}

#[tokio::test]
async fn it_is_found_in_an_array_whose_order_does_not_count() {
    let expected = json!([format!("${{json-unit.regex}}{COSTLY}"), "b"]);
    let pattern = json!({"equalToJson": expected, "ignoreArrayOrder": true});
    assert_undecided(pattern, json!(["b", long_run()]), "gave up").await;
}

#[tokio::test]
async fn it_is_found_in_a_json_path_filter() {
    let pattern = json!({"matchesJsonPath": format!("$[?(@.a =~ /{COSTLY}/)]")});
    assert_undecided(pattern, json!({"a": long_run()}), "gave up").await;
}

#[tokio::test]
async fn it_is_found_in_the_test_of_what_a_json_path_finds() {
    let pattern = json!({"matchesJsonPath": {"expression": "$.a", "matches": COSTLY}});
    assert_undecided(pattern, json!({"a": long_run()}), "gave up").await;
}

#[cfg(feature = "xml")]
#[tokio::test]
async fn it_is_found_in_an_xml_placeholder() {
    let expected = format!("<a>${{xmlunit.matchesRegex({COSTLY})}}</a>");
    let pattern = json!({"equalToXml": expected, "enablePlaceholders": true});
    assert_undecided(pattern, format!("<a>{}</a>", long_run()), "gave up").await;
}

#[tokio::test]
async fn a_report_counts_it_as_a_miss() {
    let stubs = loaded(json!({"request": {"method": "PUT", "bodyPatterns": [unsupported()]}}));
    let report = send(&stubs, post("/", "a")).await.unwrap_err();
    assert_has(report, &["body: expected what an unsupported matcher accepts"]);
}

#[tokio::test]
async fn a_report_counts_its_opposite_as_met() {
    let opposite = json!({"not": unsupported()});
    let stubs = loaded(json!({"request": {"method": "PUT", "bodyPatterns": [opposite]}}));
    let report = send(&stubs, post("/", "a")).await.unwrap_err().to_string();
    assert!(report.ends_with("method: expected PUT, got POST"), "{report}");
}

/// The report on a PUT to a stub for POST, whose regex gives up on one item and matches the other.
async fn report_on_half_decided(pattern: Value) -> String {
    let stubs = loaded(json!({"request": {"method": "POST", "bodyPatterns": [pattern]}}));
    let put = request("PUT", "/", &[], json!([long_run(), "ok"]).to_string());
    send(&stubs, put).await.unwrap_err().to_string()
}

#[tokio::test]
async fn a_report_counts_a_filter_as_met_if_another_item_passes() {
    let pattern = json!({"matchesJsonPath": format!("$[?(@ =~ /{COSTLY}|ok/)]")});
    let report = report_on_half_decided(pattern).await;
    assert!(report.ends_with("method: expected POST, got PUT"), "{report}");
}

#[tokio::test]
async fn a_report_counts_an_unordered_array_as_met_if_its_items_pair_up() {
    let expected = json!([format!("${{json-unit.regex}}{COSTLY}|ok"), "${json-unit.any-string}"]);
    let pattern = json!({"equalToJson": expected, "ignoreArrayOrder": true});
    let report = report_on_half_decided(pattern).await;
    assert!(report.ends_with("method: expected POST, got PUT"), "{report}");
}
