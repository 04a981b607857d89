//! `record`: when it writes its file, and when it does not.

use crate::support::*;

#[test]
fn record_masks_secrets_and_keeps_the_file_after_a_failed_run() {
    let (project, real) = (Project::new(), StubLayer::new());
    real.add(Stub::get("/cat").reply(Reply::text("first")).reply(Reply::text("second")));
    let server = real.server().tls().spawn().unwrap();
    project.write("roots.pem", server.ca_pem());
    let url = format!("https://{}/cat", server.addr());
    let record = |then: &str| {
        let script = format!("curl -s -H 'authorization: Bearer made-up-1234567890' {url}; {then}");
        let mut command = project.command(&["record", "cat.har", "--", "sh", "-c", &script]);
        command.env("SSL_CERT_FILE", "roots.pem").output().unwrap().status.code()
    };
    assert_eq!(record("true"), Some(0));
    let recording = project.read("cat.har");
    assert!(recording.contains("first") && !recording.contains("made-up"), "{recording}");

    assert_eq!((record("exit 3"), project.read("cat.har")), (Some(3), recording.clone()));
    assert!(project.read("cat.har.new").contains("second"));
    drop(server);
    assert_eq!((record("true"), project.read("cat.har")), (Some(1), recording.clone()));
    assert_eq!(
        (project.run(&["record", "cat.har", "--", "true"]).0, project.read("cat.har")),
        (1, recording)
    );
    assert_eq!(project.run(&["run", "cat.har", "--", "curl", "-s", &url]).1, "first");
}

#[test]
fn a_run_that_looks_failed_names_force() {
    let real = upstream(Reply::new(503));
    let line = format!("record a.har -- curl -s {}", real.url());
    Project::new().assert_fails(&line, "a.har.new; to keep such a run, add `--force`");
}

#[test]
fn force_saves_a_run_that_got_a_503() {
    let (project, real) = (Project::new(), upstream(Reply::text("busy").status(503)));
    project.printed(&format!("record a.har --force -- curl -s {}", real.url()));
    assert_eq!(project.printed(&format!("run a.har -- curl -s {}", real.url())), "busy");
}

#[test]
fn force_saves_the_run_of_a_program_that_fails_and_keeps_its_status() {
    let (project, real) = (Project::new(), upstream(Reply::new(404)));
    assert_eq!(project.said(&format!("record a.har --force -- curl -sf {}", real.url())).0, 22);
    assert!(project.read("a.har").contains("404"));
}

#[test]
fn force_does_not_replace_a_recording_with_nothing() {
    let project = Project::new();
    project.write("a.har", har(CAT, &["Mochi"]));
    project.assert_fails("record a.har --force -- true", "nothing was recorded");
    assert!(project.read("a.har").contains("Mochi"));
}

#[test]
fn a_limit_that_no_request_fits_is_reported_once() {
    let real = upstream(Reply::text("purr"));
    let line = format!("record a.har --max-file-size 10 -- curl -s {}", real.url());
    assert_eq!(Project::new().said(&line).1.matches("over 10 bytes").count(), 1);
}
