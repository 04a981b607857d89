//! `serve`, when its files change.

use crate::support::*;
use std::fs;

const COUNT: &str = "http://a.test/count";

/// A server that has given the first of three replies.
fn counting() -> (Project, Running) {
    let project = Project::new();
    project.write("stubs/mappings/count.har", har(COUNT, &["one", "two", "three"]));
    let server = project.start(&["serve", "stubs"]);
    assert_eq!(server.curl("/count"), "one 200");
    (project, server)
}

#[test]
fn an_unchanged_file_keeps_its_place() {
    let (project, mut server) = counting();
    project.answer("Tama");
    server.wait_for("reloaded");
    assert_eq!([server.curl("/cat"), server.curl("/count")], ["Tama 200", "two 200"]);
}

#[test]
fn a_changed_file_starts_over() {
    let (project, mut server) = counting();
    project.write("stubs/mappings/count.har", har(COUNT, &["first", "second"]));
    server.wait_for("reloaded");
    assert_eq!(server.curl("/count"), "first 200");
}

#[test]
fn the_note_on_a_skipped_file_goes_with_the_file() {
    let project = Project::new();
    project.write("stubs/mappings/dog.json5", "{}");
    let mut server = project.start(&["serve", "stubs"]);
    assert!(server.curl("/dog").contains("not loaded"));
    fs::remove_file(project.path("stubs/mappings/dog.json5")).unwrap();
    server.wait_for("reloaded");
    assert!(!server.curl("/dog").contains("not loaded"));
}

#[test]
fn a_body_file_that_was_missing_is_taken_up() {
    let project = Project::new();
    fs::create_dir(project.path("stubs/__files")).unwrap();
    project.write(
        "stubs/mappings/cat.json",
        json!({"request": {}, "response": {"bodyFileName": "cat.txt"}}),
    );
    let mut server = project.start(&["serve", "stubs"]);
    project.write("stubs/__files/cat.txt", "Tama");
    server.wait_for("reloaded");
    assert_eq!(server.curl("/cat"), "Tama 200");
}

/// A reload waits until no file that counts is changing, so this one would put it off for ever.
#[test]
fn a_log_that_grows_among_the_stubs_does_not_count() {
    let (project, server) = counting();
    project.answer("Tama");
    let is_reloaded = |lines: usize| {
        project.write("stubs/mappings/serve.log", "\n".repeat(lines));
        server.curl("/cat") == "Tama 200"
    };
    assert!((0..3000).any(is_reloaded));
}
