//! Why a real host failed is on stderr, without `--verbose`.

use crate::support::*;
use tower_stub::BodyFault;

#[test]
fn record_names_a_closed_port() {
    let (_port, url) = closed_port();
    Project::new().assert_fails(&format!("record a.har -- curl -s {url}"), "Connection refused");
}

#[test]
fn record_names_a_bad_certificate() {
    let real = StubLayer::new().server().tls().spawn().unwrap();
    let line = format!("record a.har -- curl -s https://{}/", real.addr());
    Project::new().assert_fails(&line, "invalid peer certificate");
}

#[test]
fn record_names_a_body_that_breaks_off() {
    let real = upstream(Reply::text("purr purr").cut_after(4, BodyFault::Close));
    let line = format!("record a.har -- curl -s {}", real.url());
    Project::new().assert_fails(&line, "the host's body broke off\n  error reading a body");
}

#[test]
fn passthrough_names_a_closed_port_and_leaves_the_status_to_the_program() {
    let (_port, url) = closed_port();
    let script = format!("curl -s {url} || true");
    let (status, _, stderr) =
        Project::new().run(&["run", "stubs", "--passthrough", "--", "sh", "-c", &script]);
    assert!(status == 0 && stderr.contains("Connection refused"), "{stderr}");
}

#[test]
fn an_injected_fault_is_not_logged() {
    let real = upstream(Reply::text("purr"));
    let line = format!("run stubs --passthrough --fault reset -- curl -s {}", real.url());
    assert_eq!(Project::new().said(&line).1, "");
}

#[test]
fn a_body_that_passes_keeps_its_length() {
    let real = upstream(Reply::text("purr"));
    let line = format!("run stubs --passthrough -- curl -si {}", real.url());
    assert!(Project::new().printed(&line).contains("content-length: 4\r\n"));
}
