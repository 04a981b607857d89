//! A miss names the flags that would cure it, and they do.

use crate::support::*;

const RECORDED: &str = r#"{"meta":{"id":1},"name":"Mochi"}"#;

fn project() -> Project {
    let project = Project::new();
    let request = json!({"method": "POST", "url": "https://a.test/cats?ts=1&v=2", "postData": {"text": RECORDED}});
    let response = json!({"status": 200, "content": {"text": "saved"}});
    project
        .write("a.har", json!({"log": {"entries": [{"request": request, "response": response}]}}));
    project
}

/// `given` are flags that the failing run has already.
#[track_caller]
fn assert_cured_by(given: &str, cure: &str, url: &str, body: &str) {
    let (project, curl) = (project(), format!("-- curl -s -d {body} {url}"));
    project.assert_fails(&format!("run a.har{given} {curl}"), &format!("add `{cure}`"));
    assert_eq!(project.printed(&format!("run a.har{given} {cure} {curl}")), "saved");
}

#[test]
fn another_host_is_cured() {
    assert_cured_by("", "--ignore-host", "http://b.test:81/cats?ts=1&v=2", RECORDED);
}

#[test]
fn another_query_value_is_cured() {
    assert_cured_by("", "--ignore-query ts", "https://a.test/cats?ts=9&v=2", RECORDED);
}

#[test]
fn a_second_query_value_is_cured_beside_one_that_is_ignored() {
    assert_cured_by(" --ignore-query ts", "--ignore-query v", "https://a.test/cats?ts=9", RECORDED);
}

#[test]
fn another_json_field_is_cured() {
    let body = r#"{"meta":{"id":9},"name":"Mochi"}"#;
    assert_cured_by("", "--ignore-json /meta/id", "https://a.test/cats?ts=1&v=2", body);
}

#[test]
fn several_differences_are_cured_together() {
    let cure = "--ignore-host --ignore-query ts --ignore-json /meta --ignore-json /name";
    assert_cured_by("", cure, "https://b.test/cats?v=2", "{}");
}

#[test]
fn no_flag_is_named_if_it_would_not_be_enough() {
    let (_, report) = project().said("run a.har -- curl -s -d text https://a.test/cats?ts=9&v=2");
    assert!(report.contains("no stub matches") && !report.contains("--ignore"), "{report}");
}

#[test]
fn no_flag_is_named_for_a_mapping() {
    let (_, report) = Project::new().said(&format!("run stubs -- curl -s {CAT}?ts=9"));
    assert!(report.contains("no stub matches") && !report.contains("--ignore"), "{report}");
}

#[test]
fn append_replays_what_differs_only_in_an_ignored_part() {
    let line = format!(
        "record a.har --append --ignore-host -- curl -s -d {RECORDED} http://127.0.0.1:1/cats?ts=1&v=2"
    );
    assert_eq!(project().printed(&line), "saved");
}
