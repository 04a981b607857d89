//! A program that has a server of its own.

use crate::support::*;

#[test]
fn a_miss_for_this_machine_names_the_flag() {
    let own = upstream(Reply::text("own"));
    let line = format!("run stubs -- curl -s {}", own.url());
    Project::new().assert_fails(&line, "add `--bypass 127.0.0.1`");
}

#[test]
fn a_miss_for_another_host_does_not() {
    let (_, report) = Project::new().said(&format!("run stubs -- curl -s {CAT}s"));
    assert!(report.contains("no stub matches") && !report.contains("--bypass"), "{report}");
}

#[test]
fn a_miss_for_the_server_itself_gets_no_such_advice() {
    let project = Project::new();
    let report = project.start(&["serve", "stubs"]).curl("/dog");
    assert!(report.contains("no stub matches") && !report.contains("own server"), "{report}");
}

#[test]
fn a_miss_for_a_recorded_host_on_this_machine_gets_no_such_advice() {
    let project = Project::new();
    project.write("a.har", har("http://localhost:1/cat?ts=1", &["Mochi"]));
    let (_, report) = project.said("run a.har -- curl -s http://localhost:1/cat?ts=2");
    assert!(report.contains("--ignore-query ts") && !report.contains("--bypass"), "{report}");
}

#[test]
fn a_run_with_every_request_bypassed_is_not_said_to_ignore_the_proxy() {
    let own = upstream(Reply::text("own"));
    let line = format!("run stubs --bypass 127.0.0.1 -- curl -s {}", own.url());
    assert!(Project::new().said(&line).1.contains("any that `--bypass` does not cover"));
}

#[test]
fn the_host_is_reached_and_the_others_are_stubbed() {
    let own = upstream(Reply::text("own "));
    let line =
        format!("run stubs --bypass a.test --bypass 127.0.0.1 -- curl -s {} {CAT}", own.url());
    assert_eq!(Project::new().printed(&line), "own Mochi");
}

#[test]
fn the_users_own_no_proxy_does_not_count() {
    let (project, own) = (Project::new(), upstream(Reply::text("own")));
    let mut command =
        project.command(&["run", "stubs", "--bypass", "a.test", "--", "curl", "-s", &own.url()]);
    command.env("NO_PROXY", "127.0.0.1").env("no_proxy", "127.0.0.1");
    assert_eq!(command.output().unwrap().status.code(), Some(1));
}

#[test]
fn the_host_is_not_recorded() {
    let (project, own) = (Project::new(), upstream(Reply::text("own")));
    let line = format!("record a.har --bypass 127.0.0.1 -- curl -s {}", own.url());
    project.assert_fails(&line, "nothing was recorded");
}

#[test]
fn a_host_that_the_system_trusts_is_still_trusted() {
    let project = Project::new();
    let (_, own) = tls_upstream(&project, Reply::text("own "));
    let line = format!("run stubs --bypass 127.0.0.1 -- curl -s https://{} {CAT}", own.addr());
    assert_eq!(project.printed(&line), "own Mochi");
}

#[test]
fn a_host_that_only_the_clients_variable_trusts_is_still_trusted() {
    let (project, other) = (Project::new(), Project::new());
    let (_, own) = tls_upstream(&other, Reply::text("own"));
    let url = format!("https://{}", own.addr());
    let mut command =
        project.command(&["run", "stubs", "--bypass", "127.0.0.1", "--", "curl", "-s", &url]);
    command.env("CURL_CA_BUNDLE", other.path("roots.pem"));
    assert_eq!(command.output().unwrap().stdout, b"own");
}
