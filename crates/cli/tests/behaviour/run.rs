//! `run`: the program, its traffic and the exit status.

use crate::support::*;

#[test]
fn run_stubs_curl_and_python_and_passes_the_status_on() {
    let project = Project::new();
    assert_eq!(
        project.run(&["run", "stubs", "--", "curl", "-s", CAT]),
        (0, "Mochi".into(), "".into())
    );
    let python =
        format!("import urllib.request as r; print(r.urlopen('{CAT}').read().decode()); exit(7)");
    assert_eq!(
        project.run(&["run", "stubs", "--", "python3", "-c", &python]),
        (7, "Mochi\n".into(), "".into())
    );

    let (status, _, report) =
        project.run(&["run", "stubs", "--", "curl", "-s", "https://api.example.com/dog"]);
    assert!(
        status == 1 && report.contains("no stub matches GET https://api.example.com/dog"),
        "{report}"
    );
    assert_eq!(project.run(&["run", "stubs", "--", "no-such-program"]).0, 127);
    assert_eq!(project.left_behind(), 0);
}

/// In a debug build, graviola takes this variable for a processor that lacks the instructions.
#[test]
fn https_is_stubbed_on_a_processor_that_the_librarys_provider_refuses() {
    let project = Project::new();
    let mut command = project.command(&["run", "stubs", "--", "curl", "-s", CAT]);
    assert_eq!(command.env("GRAVIOLA_CPU_DISABLE_adx", "1").output().unwrap().stdout, b"Mochi");
}

/// The program writes a request and exits at once, so it may be gone before the server has read it.
#[test]
fn a_last_unmatched_request_fails_200_runs_in_a_row() {
    let script = r#"printf 'GET http://a.test/dog HTTP/1.1\r\nhost: a.test\r\n\r\n' \
        >"/dev/tcp/127.0.0.1/${HTTP_PROXY##*:}""#;
    let project = Project::new();
    for run in 1..=200 {
        let (status, _, report) = project.run(&["run", "stubs", "--", "bash", "-c", script]);
        assert!(status == 1 && report.contains("GET http://a.test/dog"), "run {run}: {report}");
    }
}
