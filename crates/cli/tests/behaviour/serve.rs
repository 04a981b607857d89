//! `serve`: its log, and its end.

use crate::support::*;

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
fn what_is_no_request_is_logged() {
    let project = Project::new();
    let mut server = project.start(&["serve", "stubs", "--quiet"]);
    let mut socket =
        std::net::TcpStream::connect(server.first_line.trim_start_matches("http://")).unwrap();
    std::io::Write::write_all(&mut socket, b"GET / HTTP/1.1\r\nno colon\r\n\r\n").unwrap();
    server.wait_for("error: a request could not be parsed");
}

/// A server that has logged far more than a pipe holds, with nobody reading.
fn with_a_full_log(project: &Project) -> Running {
    let server = project.start(&["serve", "stubs", "--tls"]);
    assert!(server.curl(&format!("/{}[1-300]", "x".repeat(200))).ends_with(" 404"));
    server
}

#[test]
fn it_serves_while_nobody_reads_the_log() {
    assert_eq!(with_a_full_log(&Project::new()).curl("/cat"), "Mochi 200");
}

#[test]
fn it_ends_while_nobody_reads_the_log() {
    let project = Project::new();
    let status = with_a_full_log(&project).end(Signal::SIGTERM);
    assert_eq!((status, project.left_behind()), (Some(0), 0));
}

#[test]
fn a_shell_reads_the_variables_back_from_a_folder_with_a_quote() {
    let project = Project::new();
    std::fs::create_dir(project.path("o'clock")).unwrap();
    let mut command = project.command(&["serve", "stubs", "--tls"]);
    let mut server = Running::start(command.env("TMPDIR", project.path("o'clock")));
    let export = server.log.by_ref().lines().nth(1).unwrap().unwrap();
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", &format!("{export}; curl -s {CAT}")]).output().unwrap();
    assert_eq!(output.stdout, b"Mochi");
}
