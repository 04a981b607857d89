//! The command as a parent process.

use crate::support::*;

#[test]
fn a_signal_reaches_the_child() {
    let project = Project::new();
    for (signal, status) in [(Signal::SIGTERM, 143), (Signal::SIGINT, 130), (Signal::SIGHUP, 129)] {
        let mut running =
            project.start(&["run", "stubs", "--", "sh", "-c", "echo ready; exec sleep 60"]);
        assert_eq!((running.end(signal), project.left_behind()), (Some(status), 0));
        // The pipe closes only when the child is gone too.
        running.log.read_to_end(&mut Vec::new()).unwrap();
    }
}

#[test]
fn run_ends_while_nobody_reads_the_log() {
    let url = format!("http://a.test/{}[1-300]", "x".repeat(200));
    let script = format!("curl -s '{url}' >/dev/null; echo ready; exec sleep 60");
    let project = Project::new();
    let mut running = project.start(&["run", "stubs", "--verbose", "--", "sh", "-c", &script]);
    assert_eq!((running.end(Signal::SIGTERM), project.left_behind()), (Some(143), 0));
}
