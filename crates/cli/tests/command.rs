//! The command, run as a user runs it, with curl and Python as its clients.
#![cfg(unix)]

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;
use tower_stub::{Reply, Stub, StubLayer};

const CAT: &str = "https://api.example.com/cat";

struct Project(TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(TempDir::new().unwrap());
        fs::create_dir_all(project.0.path().join("stubs/mappings")).unwrap();
        fs::create_dir(project.0.path().join("tmp")).unwrap();
        project.answer("Mochi");
        project
    }

    fn write(&self, name: &str, content: impl ToString) {
        fs::write(self.0.path().join(name), content.to_string()).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn answer(&self, body: &str) {
        self.write(
            "stubs/mappings/cat.json",
            json!({"request": {"url": "/cat"}, "response": {"body": body}}),
        );
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tower-stub"));
        command.args(args).current_dir(&self.0).env("TMPDIR", self.0.path().join("tmp"));
        command
    }

    /// The status, stdout and stderr.
    fn run(&self, args: &[&str]) -> (i32, String, String) {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    fn start(&self, args: &[&str]) -> Running {
        let mut child =
            self.command(args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let first_line =
            BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Running { log: Box::new(BufReader::new(child.stderr.take().unwrap())), child, first_line }
    }

    fn left_behind(&self) -> usize {
        fs::read_dir(self.0.path().join("tmp")).unwrap().count()
    }
}

struct Running {
    child: Child,
    first_line: String,
    log: Box<dyn BufRead>,
}

impl Running {
    fn curl(&self, path: &str) -> String {
        let url = format!("{}{path}", self.first_line);
        let output = Command::new("curl")
            .args(["-s", "--noproxy", "*", "-w", " %{http_code}", &url])
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }

    fn wait_for(&mut self, part: &str) {
        assert!(
            self.log.by_ref().lines().any(|line| line.unwrap().contains(part)),
            "no {part:?} in the log"
        );
    }

    fn end(&mut self, signal: Signal) -> Option<i32> {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn serve_logs_explains_and_reloads() {
    let project = Project::new();
    let mut server = project.start(&["serve", "stubs", "--tls", "--global-response-templating"]);
    assert_eq!(server.curl("/cat"), "Mochi 200");
    server.wait_for("GET /cat -> 200 from ANY /cat (stubs/mappings/cat.json:1)");
    assert!(server.curl("/cats").ends_with(" 404"));
    server.wait_for("closest: ANY /cat");

    project.write("stubs/mappings/cat.json", "{");
    server.wait_for("the earlier stubs are kept");
    assert_eq!(server.curl("/cat"), "Mochi 200");
    project.answer("{{request.method}}");
    server.wait_for("reloaded; stubs: 1");
    assert_eq!(server.curl("/cat"), "GET 200");

    assert_eq!(project.left_behind(), 1);
    assert_eq!((server.end(Signal::SIGTERM), project.left_behind()), (Some(0), 0));
}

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

/// In a debug build, graviola takes this variable for a processor that lacks the instructions.
#[test]
fn https_is_stubbed_on_a_processor_that_the_librarys_provider_refuses() {
    let project = Project::new();
    let mut command = project.command(&["run", "stubs", "--", "curl", "-s", CAT]);
    assert_eq!(command.env("GRAVIOLA_CPU_DISABLE_adx", "1").output().unwrap().stdout, b"Mochi");
}
