//! The examples, run as a user runs them.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use tower_stub::{Reply, Stub, StubLayer};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// Cargo tells a test where its binaries are, but not its examples. So this asks,
/// with the features of the README's test command, which has already built them.
static BUILT: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(ROOT).args([
        "build",
        "--offline",
        "--all-features",
        "--examples",
        "--message-format=json",
    ]);
    // Build scripts watch the variables that describe a package, and would run again.
    for (name, _) in std::env::vars()
        .filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
    {
        cargo.env_remove(name);
    }
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    messages.filter_map(|message| Some(message.ok()?["executable"].as_str()?.into())).collect()
});

fn example(name: &str) -> Command {
    let mut command =
        Command::new(BUILT.iter().find(|path| path.file_stem().unwrap() == name).unwrap());
    command
        .current_dir(std::env::temp_dir())
        .env_remove("TOWER_STUB")
        .env_remove("TOWER_STUB_SEED");
    command
}

/// Checks the exit code, and that stdout (on success) or stderr has each of `parts`. Returns that text.
#[track_caller]
fn expect(command: &mut Command, code: i32, parts: &[&str]) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    assert!(code == 0 || output.stdout.is_empty(), "{output:?}");
    let text = String::from_utf8(if code == 0 { output.stdout } else { output.stderr }).unwrap();
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
    text
}

fn breeds(args: &str) -> Command {
    let mut command = example("breeds");
    command.args(args.split_whitespace());
    command
}

#[test]
fn the_tour_shows_every_outcome_and_then_the_table() {
    let parts = [
        "14 breeds\n",
        "no breeds",
        "bad JSON at breeds[0], line 3, column 14 (expected `:`)\n",
        "19 breeds",
        "timed out",
        "14 breeds, on try 2",
        "\nManx                          37  No tail\n",
    ];
    expect(&mut breeds(""), 0, &parts);
}

#[test]
fn each_state_is_shown_alone() {
    assert_eq!(expect(&mut breeds("standard"), 0, &[]).lines().count(), 15);
    assert_eq!(expect(&mut breeds("with-more --latency 1ms"), 0, &[]).lines().count(), 20);
    expect(&mut breeds("empty"), 0, &["no breeds"]);
    expect(&mut breeds("--url https://mirror.invalid/breeds_empty.json"), 0, &["no breeds"]);
    expect(&mut breeds("malformed"), 1, &["bad JSON", "caused by: expected `:`\n"]);
    expect(&mut breeds("--fault reset"), 1, &["the request failed", "reset"]);
    expect(&mut breeds("--latency 1h --timeout 10ms"), 1, &["timed out"]);
    for wrong in ["--nope", "tabby", "--latency soon", "--sort size", "--url nowhere", "--fault"] {
        expect(&mut breeds(wrong), 2, &["Usage: breeds", "--help"]);
    }
}

#[test]
fn json_is_sorted_as_asked() {
    for (key, first) in [("name", "Abyssinian"), ("popularity", "Maine Coon")] {
        let list: Value =
            expect(&mut breeds(&format!("--json --sort {key}")), 0, &[]).parse().unwrap();
        assert_eq!(list[0]["name"], first);
    }
}

#[test]
fn stubs_from_the_environment_drive_success_empty_500_and_a_timeout() {
    let cat = json!({
        "name": "三毛\u{1b}[2J", "popularity": 1, "known_for": "Luck", "credit": "", "license": "", "description": "",
        "photo_url": "https://h/", "info_url": "https://h/",
    });
    for (response, code, part) in [
        (
            json!({"jsonBody": {"breeds": [cat]}}),
            0,
            "Breed          Popularity  Known for\n三毛\\u{1b}[2J           1  Luck",
        ),
        (json!({"jsonBody": {"breeds": []}}), 0, "no breeds"),
        (json!({"status": 500}), 1, "the server answered 500"),
        (json!({"fixedDelayMilliseconds": 60_000}), 1, "timed out"),
    ] {
        let mapping =
            json!({"request": {"urlPath": "/CatFancy/breeds.json"}, "response": response});
        expect(breeds("--timeout 200ms").env("TOWER_STUB", mapping.to_string()), code, &[part]);
    }
}

#[tokio::test]
async fn live_uses_the_network() {
    let stubs = StubLayer::new();
    stubs.add(Stub::get("/list").reply(Reply::text(r#"{"breeds":[]}"#)).expect(1));
    let server = stubs.listen().await.unwrap();
    let mut command = breeds(&format!("--live --url {}/list", server.url()));
    tokio::task::spawn_blocking(move || expect(&mut command, 0, &["no breeds"])).await.unwrap();
    stubs.assert();
}

#[test]
fn chaos_prints_the_same_figures_on_every_run() {
    let rows = [
        "no retry              89.28%     10000    174 ms    528 ms   1503 ms",
        "3 retries, backoff    99.33%     11129    199 ms    660 ms   1820 ms",
    ];
    expect(&mut example("chaos"), 0, &rows);
}

#[test]
fn cassette_records_replays_and_finds_the_drift() {
    let parts = [
        "14 breeds from the service",
        "14 breeds from the cassette",
        "$.breeds[*].popularity was a number, and is now a string",
    ];
    expect(&mut example("cassette"), 0, &parts);
}

#[test]
fn serve_prints_its_url_and_logs_requests() {
    expect(example("serve").arg("no/such"), 1, &["cannot read no/such"]);
    let mut child = example("serve")
        .arg(format!("{ROOT}/fixtures/wiremock"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
    let talk = || -> std::io::Result<(String, String)> {
        let (mut url, mut response, mut log) = (String::new(), String::new(), String::new());
        BufReader::new(stdout).read_line(&mut url)?;
        let mut socket = std::net::TcpStream::connect(url.trim().trim_start_matches("http://"))?;
        socket.write_all(b"GET /cats HTTP/1.0\r\n\r\n")?;
        socket.read_to_string(&mut response)?;
        BufReader::new(stderr).read_line(&mut log)?;
        Ok((response, log))
    };
    let result = talk();
    child.kill().and_then(|()| child.wait()).unwrap();

    let (response, log) = result.unwrap();
    assert!(response.contains("Mochi"), "{response}");
    assert!(log.starts_with("GET /cats -> \"list the cats\""), "{log}");
}

#[test]
fn the_sweep_finds_the_double_charge_and_passes_the_mended_client() {
    expect(
        &mut example("sweep"),
        0,
        &["its reply is lost", "charged 2 times", "With one, the sweep found no failure"],
    );
}
