//! `check`

use crate::support::*;

#[test]
fn check_lists_what_is_wrong_and_sets_its_status() {
    let project = Project::new();
    assert_eq!(project.run(&["check", "stubs"]).0, 0);
    project.write(
        "stubs/mappings/late.json",
        json!({"id": "a", "mappings": [{"request": {"urlPathPattern": "/c.*"}}]}),
    );
    let (status, report, _) = project.run(&["check", "stubs"]);
    assert!(
        status == 1
            && report.contains("cat.json:1: this stub is never reached")
            && report.contains("id: this is ignored"),
        "{report}"
    );
    assert_eq!(project.run(&["check", "stubs", "--allow-warnings"]).0, 0);
    let (status, report, _) = project.run(&["check", "stubs", "missing", "--allow-warnings"]);
    assert!(status == 1 && report.contains("error: cannot read missing"), "{report}");
}
