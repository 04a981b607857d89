//! `record` replaces only a recording.

use crate::support::*;
use std::fs;
use std::os::unix::fs::FileTypeExt;

const REFUSAL: &str = "is no HAR file, so it is left as it was";

/// The status and stderr of recording one request to `a`.
fn record(project: &Project, flags: &str) -> (i32, String) {
    let real = upstream(Reply::text("purr"));
    project.said(&format!("record a{flags} -- curl -s {}", real.url()))
}

#[track_caller]
fn assert_kept(name: &str, content: &str) {
    let project = Project::new();
    project.write(name, content);
    let (status, stderr) = record(&project, "");
    assert!(status == 1 && stderr.contains(REFUSAL), "{stderr}");
    assert_eq!(project.read(name), content);
}

#[track_caller]
fn assert_replaced(content: &str, flags: &str) {
    let project = Project::new();
    project.write("a", content);
    assert_eq!(record(&project, flags), (0, String::new()));
    assert!(project.read("a").contains("purr"));
}

#[test]
fn a_script_is_kept() {
    assert_kept("a", "print('hello')\n");
}

#[test]
fn json_with_another_kind_of_log_is_kept() {
    assert_kept("a", r#"{"log": {"level": "debug"}}"#);
}

#[test]
fn a_har_with_more_text_after_it_is_kept() {
    assert_kept("a", r#"{"log": {"entries": []}} and my notes"#);
}

#[test]
fn a_file_where_a_failed_run_would_go_is_kept() {
    assert_kept("a.new", "my notes");
}

#[test]
fn an_empty_file_is_replaced() {
    assert_replaced("", "");
}

#[test]
fn an_empty_file_is_appended_to() {
    assert_replaced("", " --append");
}

#[test]
fn a_har_with_a_byte_order_mark_is_replaced() {
    assert_replaced("\u{feff}{\"log\": {\"entries\": []}}", "");
}

#[test]
fn a_pipe_is_refused_without_being_opened() {
    let project = Project::new();
    assert!(
        std::process::Command::new("mkfifo").arg(project.path("a")).status().unwrap().success()
    );
    assert!(record(&project, "").1.contains(REFUSAL));
    assert!(fs::metadata(project.path("a")).unwrap().file_type().is_fifo());
}

#[test]
fn the_program_is_not_run_after_a_refusal() {
    let project = Project::new();
    project.write("a", "notes");
    project.assert_fails("record a -- touch ran", REFUSAL);
    assert!(!project.path("ran").exists());
}

#[test]
fn a_file_that_the_program_writes_there_is_kept() {
    let (project, real) = (Project::new(), upstream(Reply::text("purr")));
    let (status, stderr) = project.said(&format!("record a -- curl -s -o a {}", real.url()));
    assert!(status == 1 && stderr.contains(REFUSAL) && stderr.lines().count() == 1, "{stderr}");
    assert_eq!(project.read("a"), "purr");
}

#[test]
fn a_handshake_that_is_left_writes_no_empty_recording() {
    let project = Project::new();
    project.write("other.pem", StubLayer::new().server().tls().spawn().unwrap().ca_pem());
    let script = format!("curl -s --cacert other.pem {CAT} || true");
    let (status, _, stderr) = project.run(&["record", "a", "--", "sh", "-c", &script]);
    assert!(status == 1 && stderr.contains("trust") && stderr.contains("nothing was recorded"));
    assert!(!project.path("a").exists() && !project.path("a.new").exists());
}

#[test]
fn force_keeps_a_script_too() {
    let project = Project::new();
    project.write("a", "notes");
    assert_eq!((record(&project, " --force").0, project.read("a")), (1, "notes".to_owned()));
}

#[test]
fn a_link_to_nothing_is_refused() {
    let project = Project::new();
    std::os::unix::fs::symlink("gone/a.har", project.path("a.har")).unwrap();
    project.assert_fails("record a.har -- true", "is a link that cannot be followed");
}
