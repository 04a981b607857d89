//! Messages name flags and variables, and the flags that they name cure the failure.

use crate::support::*;

#[test]
fn a_client_with_other_roots_is_told_of_the_variable() {
    let project = Project::new();
    project.write("other.pem", StubLayer::new().server().tls().spawn().unwrap().ca_pem());
    let line = format!("run stubs -- curl -s --cacert other.pem {CAT}");
    project.assert_fails(&line, "have it trust the certificate that `SSL_CERT_FILE` names");
}

#[test]
fn a_proxy_mapping_names_passthrough() {
    let project = Project::new();
    project.write(
        "stubs/mappings/cat.json",
        json!({"request": {}, "response": {"proxyBaseUrl": "http://a.test"}}),
    );
    project.assert_fails(&format!("run stubs -- curl -s {CAT}"), "proxying needs `--passthrough`");
}

#[test]
fn a_file_over_the_limit_names_its_flag() {
    Project::new().assert_fails(
        "run stubs --max-file-size 9 -- true",
        "over 9 bytes: raise `--max-file-size`",
    );
}

#[test]
fn a_recording_over_the_limit_names_its_flag() {
    let real = upstream(Reply::text("purr"));
    let line = format!("record a.har --max-file-size 9 -- curl -s {}", real.url());
    Project::new().assert_fails(&line, "raise `--max-file-size`");
}

#[test]
fn a_miss_after_a_draw_names_the_seed_flag() {
    let line = format!("run stubs --seed 7 --fault reset=0.5 -- curl -s {CAT} {CAT}s");
    Project::new().assert_fails(&line, "chance had seed 7; repeat it with `--seed 7`");
}

/// What `record` says of two requests that differ in a `token`, and get different replies.
fn record_two_tokens(flags: &str) -> String {
    let real = upstream(Reply::from_request(|request| {
        Reply::text(request.uri().to_string().len().to_string())
    }));
    let url = real.url();
    Project::new()
        .said(&format!(
            "record a.har{flags} -- curl -s {url}/?token=page-one {url}/?token=page-three"
        ))
        .1
}

#[test]
fn requests_that_masking_makes_alike_name_not_secret() {
    let stderr = record_two_tokens("");
    assert!(stderr.contains("say so with `--not-secret`: token"), "{stderr}");
}

#[test]
fn not_secret_keeps_them_apart() {
    assert_eq!(record_two_tokens(" --not-secret other --not-secret token"), "");
}

#[test]
fn a_file_within_the_limit_is_served() {
    assert_eq!(
        Project::new().printed(&format!("run stubs --max-file-size 99 -- curl -s {CAT}")),
        "Mochi"
    );
}
