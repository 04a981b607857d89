//! What `record` and `--passthrough` send to real hosts.

use crate::support::*;
use http::Version;
use tower_stub::{Fault, Http2Code, RecordedRequest};

#[test]
fn passthrough_obeys_a_proxy_mapping_and_a_miss_with_no_host_is_a_404() {
    let (project, real) = (Project::new(), StubLayer::new());
    real.add(Stub::get("/dog").reply(Reply::text("Rex")));
    let real = real.server().spawn().unwrap();
    project.write(
        "stubs/mappings/dog.json",
        json!({"request": {"url": "/dog"}, "response": {"proxyBaseUrl": real.url()}}),
    );
    assert!(project.start(&["serve", "stubs"]).curl("/dog").ends_with(" 500"));
    let server = project.start(&["serve", "stubs", "--passthrough"]);
    assert_eq!(server.curl("/dog"), "Rex 200");
    assert!(server.curl("/bird").ends_with(" 404"));
}

/// What a host with TLS gets when curl is recorded with these flags.
fn forwarded_over_tls(flags: &str) -> RecordedRequest {
    let project = Project::new();
    let (real, server) = tls_upstream(&project, Reply::text("purr"));
    project.printed(&format!("record a.har -- curl -s {flags} https://{}/", server.addr()));
    real.journal().last().unwrap()
}

#[test]
fn http1_goes_on_over_http2_without_a_host_field() {
    let request = forwarded_over_tls("--http1.1");
    assert_eq!((request.version(), request.headers().get("host")), (Version::HTTP_2, None));
}

#[test]
fn a_host_that_the_client_chose_becomes_the_authority() {
    let request = forwarded_over_tls("--http1.1 -H Host:shop.test");
    assert_eq!((request.uri().host(), request.headers().get("host")), (Some("shop.test"), None));
}

#[test]
fn a_host_with_the_default_port_stays_as_it_was_written() {
    let request = forwarded_over_tls("--http1.1 -H Host:shop.test:443");
    assert_eq!(request.version(), Version::HTTP_11);
    assert_eq!(request.headers()["host"], "shop.test:443");
}

#[test]
fn an_upgrade_goes_on_over_http1() {
    let request = forwarded_over_tls("--http1.1 -H Connection:upgrade -H Upgrade:websocket");
    assert_eq!(request.version(), Version::HTTP_11);
    assert_eq!(request.headers()["upgrade"], "websocket");
}

#[test]
fn options_for_a_whole_server_is_recorded_and_replayed() {
    let project = Project::new();
    let (_, server) = tls_upstream(&project, Reply::text("purr"));
    let curl = format!("curl -s --http1.1 -XOPTIONS --request-target * https://{}", server.addr());
    project.printed(&format!("record a.har -- {curl}"));
    assert_eq!(project.printed(&format!("run a.har -- {curl}")), "purr");
}

/// What an HTTP/1 POST gets from an HTTP/2 host whose first `failures` requests meet `fault`, and how
/// many requests that host got. Its reply is the upload.
fn posted_past(fault: Fault, failures: usize) -> (String, usize) {
    let project = Project::new();
    let seen = std::sync::atomic::AtomicUsize::new(0);
    let reply = Reply::from_request(move |request| {
        match seen.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < failures {
            true => Reply::fault(fault),
            false => Reply::text(request.text()),
        }
    });
    let (real, server) = tls_upstream(&project, reply);
    let url = format!("https://{}/", server.addr());
    let args = ["run", "stubs", "--passthrough", "--", "curl", "-s", "--http1.1", "-dpurr", &url];
    (project.run(&args).1, real.journal().count())
}

#[test]
fn a_request_that_a_graceful_go_away_disowns_is_sent_again() {
    assert_eq!(posted_past(Fault::GoAway(Http2Code::NO_ERROR), 5), ("purr".into(), 6));
}

#[test]
fn a_refused_stream_is_sent_again() {
    assert_eq!(posted_past(Fault::StreamReset(Http2Code::REFUSED_STREAM), 2), ("purr".into(), 3));
}

#[test]
fn a_host_that_keeps_refusing_is_asked_three_times() {
    assert_eq!(posted_past(Fault::StreamReset(Http2Code::REFUSED_STREAM), 9), (String::new(), 3));
}

#[test]
fn a_request_that_the_host_may_have_acted_on_is_not_sent_again() {
    assert_eq!(posted_past(Fault::StreamReset(Http2Code::INTERNAL_ERROR), 1), (String::new(), 1));
}

/// The version in which a plain host is asked, when curl's own request is HTTP/2.
fn version_after_plain_http2(mapping: impl Fn(&str) -> serde_json::Value) -> String {
    let real =
        upstream(Reply::from_request(|request| Reply::text(format!("{:?}", request.version()))));
    let project = Project::new();
    project.write("stubs/mappings/other.json", mapping(&real.url()));
    let server = project.start(&["serve", "stubs", "--passthrough"]);
    let route = format!("::{}", server.first_line.trim_start_matches("http://"));
    let mut curl = std::process::Command::new("curl");
    curl.args(["-s", "--noproxy", "*", "--http2-prior-knowledge", "--connect-to", &route]);
    let url = format!("http://localhost:{}/dog", real.addr().port());
    String::from_utf8(curl.arg(url).output().unwrap().stdout).unwrap()
}

#[test]
fn plain_http2_goes_on_as_that() {
    let unrelated = |_: &str| json!({"request": {"url": "/bird"}, "response": {}});
    assert_eq!(version_after_plain_http2(unrelated), "HTTP/2.0");
}

#[test]
fn plain_http2_that_a_mapping_sends_elsewhere_goes_on_as_http1() {
    let proxy = |url: &str| json!({"request": {"url": "/dog"}, "response": {"proxyBaseUrl": url}});
    assert_eq!(version_after_plain_http2(proxy), "HTTP/1.1");
}

#[test]
fn a_response_with_hundreds_of_headers_passes() {
    let cookies = (0..500).map(|n| format!("c{n}=1"));
    let real = upstream(cookies.fold(Reply::text("purr"), |r, c| r.header("set-cookie", c)));
    let line = format!("run stubs --passthrough -- curl -s {}", real.url());
    assert_eq!(Project::new().printed(&line), "purr");
}

/// The `x-a` that curl gets, from a host that writes that field as `field`.
fn field_from_an_old_host(field: &'static str) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let addr = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let socket = listener.accept().unwrap().0;
        std::io::BufReader::new(&socket).lines().find(|line| line.as_ref().unwrap().is_empty());
        let response = format!("HTTP/1.1 204 No Content\r\n{field}\r\n\r\n");
        std::io::Write::write_all(&mut &socket, response.as_bytes()).unwrap();
    });
    let head = Project::new().printed(&format!("run stubs --passthrough -- curl -si {addr}"));
    head.lines().filter_map(|line| line.strip_prefix("x-a: ")).collect()
}

#[test]
fn a_folded_field_is_unfolded() {
    assert_eq!(field_from_an_old_host("x-a: 1\r\n 2"), "1 2");
}

#[test]
fn a_space_before_a_colon_is_removed() {
    assert_eq!(field_from_an_old_host("x-a : 1"), "1");
}

/// The status and stderr of `run --passthrough`, whose program asks the proxy itself for `/dog`.
fn ask_the_proxy(flags: &str) -> (i32, String) {
    let script = format!("curl -s {flags} $HTTP_PROXY/dog");
    let (status, _, stderr) =
        Project::new().run(&["run", "stubs", "--passthrough", "--", "sh", "-c", &script]);
    (status, stderr)
}

#[test]
fn a_miss_with_no_host_fails_the_run() {
    let (status, stderr) = ask_the_proxy("--noproxy 127.0.0.1");
    assert!(status == 1 && stderr.contains("GET /dog, and it names no host"), "{stderr}");
}

#[test]
fn a_miss_that_names_the_proxy_itself_is_not_passed_on() {
    let (status, stderr) = ask_the_proxy("");
    assert!(status == 1 && stderr.contains("would lead back to this server"), "{stderr}");
}
