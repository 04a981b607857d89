//! `--fault` and `--latency`.

use crate::support::*;

#[test]
fn faults_are_injected_and_bad_flags_are_named() {
    let project = Project::new();
    assert_eq!(
        project
            .run(&[
                "run",
                "stubs",
                "--latency",
                "1ms..2ms",
                "--fault",
                "empty-reply",
                "--",
                "curl",
                "--http1.1",
                CAT
            ])
            .0,
        52
    );
    let (status, _, error) =
        project.run(&["serve", "stubs", "--fault", "reset", "--fault", "hang=0.5"]);
    assert!(status == 1 && error.contains("add up to more than 1"), "{error}");
}

/// How many of 200 requests from one curl get `status`, where 000 is a failure.
fn count(flags: &str, status: &str) -> usize {
    let script = format!("curl -s -o /dev/null -w '%{{http_code}} ' '{CAT}#[1-200]'; true");
    let args: Vec<_> = ["run", "stubs"].into_iter().chain(flags.split(' ')).collect();
    let (code, statuses, stderr) =
        Project::new().run(&[&args[..], &["--", "sh", "-c", &script]].concat());
    assert_eq!(code, 0, "{stderr}");
    statuses.matches(status).count()
}

#[test]
fn a_status_answers_its_share_of_the_requests() {
    let count = count("--fault 503=0.25 --fault 429=0.25", "503");
    assert!((30..=70).contains(&count), "{count}");
}
