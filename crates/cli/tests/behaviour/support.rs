//! A project folder, and the command running in it.

pub(crate) use nix::sys::signal::Signal;
pub(crate) use serde_json::json;
pub(crate) use std::io::{BufRead, Read};
pub(crate) use tower_stub::{Reply, Stub, StubLayer};

use nix::sys::signal::kill;
use nix::unistd::Pid;
use std::fs;
use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

pub(crate) const CAT: &str = "https://api.example.com/cat";

pub(crate) struct Project(TempDir);

impl Project {
    pub(crate) fn new() -> Self {
        let project = Self(TempDir::new().unwrap());
        fs::create_dir_all(project.0.path().join("stubs/mappings")).unwrap();
        fs::create_dir(project.0.path().join("tmp")).unwrap();
        project.answer("Mochi");
        project
    }

    pub(crate) fn write(&self, name: &str, content: impl ToString) {
        fs::write(self.0.path().join(name), content.to_string()).unwrap();
    }

    pub(crate) fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub(crate) fn answer(&self, body: &str) {
        self.write(
            "stubs/mappings/cat.json",
            json!({"request": {"url": "/cat"}, "response": {"body": body}}),
        );
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        self.command_under(&[], args)
    }

    /// The command as `launcher`, such as `nohup`, runs it.
    pub(crate) fn command_under(&self, launcher: &[&str], args: &[&str]) -> Command {
        let line = [launcher, &[env!("CARGO_BIN_EXE_tower-stub")], args].concat();
        let mut command = Command::new(line[0]);
        command.args(&line[1..]).current_dir(&self.0).env("TMPDIR", self.0.path().join("tmp"));
        if self.path("roots.pem").exists() {
            command.env("SSL_CERT_FILE", "roots.pem");
        }
        command
    }

    /// The status, stdout and stderr.
    pub(crate) fn run(&self, args: &[&str]) -> (i32, String, String) {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    /// The status and stderr of `line`, which is split at its spaces.
    pub(crate) fn said(&self, line: &str) -> (i32, String) {
        let (status, _, stderr) = self.run(&line.split(' ').collect::<Vec<_>>());
        (status, stderr)
    }

    /// The stdout of `line`, which must succeed.
    #[track_caller]
    pub(crate) fn printed(&self, line: &str) -> String {
        let (status, stdout, stderr) = self.run(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(status, 0, "{stderr}");
        stdout
    }

    #[track_caller]
    pub(crate) fn assert_fails(&self, line: &str, part: &str) {
        let (status, stderr) = self.said(line);
        assert!(
            status != 0 && stderr.contains(part),
            "status {status}, or no {part:?} in:\n{stderr}"
        );
    }

    pub(crate) fn start(&self, args: &[&str]) -> Running {
        Running::start(&mut self.command(args))
    }

    pub(crate) fn left_behind(&self) -> usize {
        fs::read_dir(self.0.path().join("tmp")).unwrap().count()
    }
}

pub(crate) struct Running {
    pub(crate) child: Child,
    pub(crate) first_line: String,
    out: Box<dyn BufRead>,
    pub(crate) log: Box<dyn BufRead>,
}

impl Running {
    /// Returns once it has printed a line.
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let out = Box::new(BufReader::new(child.stdout.take().unwrap()));
        let log = Box::new(BufReader::new(child.stderr.take().unwrap()));
        let mut running = Self { child, first_line: String::new(), out, log };
        running.first_line = running.next_line();
        running
    }

    /// Of stdout. It is empty once every process has closed that.
    pub(crate) fn next_line(&mut self) -> String {
        self.out.by_ref().lines().next().transpose().unwrap().unwrap_or_default()
    }

    pub(crate) fn id(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(self.id(), signal).unwrap();
    }

    pub(crate) fn curl(&self, path: &str) -> String {
        let url = format!("{}{path}", self.first_line);
        let output = Command::new("curl")
            .args(["-s", "--noproxy", "*", "-w", " %{http_code}", &url])
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }

    pub(crate) fn wait_for(&mut self, part: &str) {
        assert!(
            self.log.by_ref().lines().any(|line| line.unwrap().contains(part)),
            "no {part:?} in the log"
        );
    }

    pub(crate) fn end(&mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A real host, which gives `reply` to every request.
pub(crate) fn upstream(reply: Reply) -> tower_stub::Server {
    let stubs = StubLayer::new();
    stubs.add(Stub::all().reply(reply));
    stubs.server().spawn().unwrap()
}

/// A recording of a GET for `url`, with an entry for each body.
pub(crate) fn har(url: &str, bodies: &[&str]) -> serde_json::Value {
    let entry = |body| json!({"request": {"url": url}, "response": {"status": 200, "content": {"text": body}}});
    json!({"log": {"entries": bodies.iter().map(entry).collect::<Vec<_>>()}})
}

/// A real host with TLS, and its layer. The project trusts it from now on.
pub(crate) fn tls_upstream(project: &Project, reply: Reply) -> (StubLayer, tower_stub::Server) {
    let stubs = StubLayer::new();
    stubs.add(Stub::all().reply(reply));
    let server = stubs.server().tls().spawn().unwrap();
    project.write("roots.pem", server.ca_pem());
    (stubs, server)
}

/// A URL whose port refuses connections, for as long as the socket is kept.
pub(crate) fn closed_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}/", socket.local_addr().unwrap());
    (socket, url)
}
