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
