//! Memory, measured in a new process each time so that nothing earlier is counted.

use crate::peers::Wiremock;
use crate::recording;
use crate::subjects::{Ours, Subject};
use crate::timing::runtime;
use serde_json::json;
use std::io::{BufWriter, Write};
use std::process::Command;
use std::time::Instant;
use tower_stub::StubLayer;

pub(crate) const CHILD: &str = "--child";
const MIB: f64 = 1024.0 * 1024.0;

fn spawn(job: &[&str]) {
    let status =
        Command::new(std::env::current_exe().unwrap()).arg(CHILD).args(job).status().unwrap();
    assert!(status.success());
}

pub(crate) fn child(job: &[String]) {
    match job {
        [name] if name == Ours::NAME => grow::<Ours>(&[20_000, 100_000, 1_000_000]),
        [case] if recording::OVER_LIMIT.contains(&&**case) => {
            recording::exceed(case);
            println!("  {case:<44}refused, peak{:>7.1} MiB", status("VmHWM") / MIB);
        }
        [_] => grow::<Wiremock>(&[20_000, 100_000]),
        [label, path] => load(label, path),
        _ => unreachable!("only `spawn` starts a child"),
    }
}

/// A figure from `/proc/self/status`, in bytes.
fn status(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim_matches(|c: char| !c.is_ascii_digit()).parse::<f64>().unwrap() * 1024.0
}

/// In MiB.
pub(crate) fn resident() -> f64 {
    status("VmRSS") / MIB
}

pub(crate) fn growth() {
    println!("\nGrowth of resident memory");
    spawn(&[Ours::NAME]);
    spawn(&[Wiremock::NAME]);
}

fn grow<T: Subject>(marks: &[usize]) {
    runtime().block_on(async {
        let mut subject = T::start().await;
        subject.add("/cats", false).await;
        let before = status("VmRSS");
        for sent in 1..=marks[marks.len() - 1] {
            subject.get("/cats").await;
            if marks.contains(&sent) {
                println!(
                    "  {:<12}{sent:>9} requests{:>9.1} MiB",
                    T::NAME,
                    (status("VmRSS") - before) / MIB
                );
            }
        }
    });
}

pub(crate) fn limits() {
    println!("\nRecording beyond `max_file_size`, under a 1 GB cap on memory");
    for case in recording::OVER_LIMIT {
        let mut capped = Command::new("sh");
        capped
            .args(["-c", r#"ulimit -v 1000000 && exec "$@""#, "sh"])
            .arg(std::env::current_exe().unwrap());
        assert!(capped.args([CHILD, case]).status().unwrap().success());
    }
}

pub(crate) fn har() {
    println!("\nLoading a HAR without indentation: time, and peak memory over the file's size");
    for body in [16_000, 200] {
        for megabytes in [20, 200] {
            let file = tempfile::NamedTempFile::new().unwrap();
            write_har(BufWriter::new(file.as_file()), body, megabytes * 1_000_000).unwrap();
            spawn(&[&format!("{megabytes} MB, bodies of {body} B"), file.path().to_str().unwrap()]);
        }
    }
}

/// Entries with distinct URLs, and eight headers each way.
fn write_har(mut out: impl Write, body: usize, size: usize) -> std::io::Result<()> {
    let headers: Vec<_> = (0..8)
        .map(|n| json!({"name": format!("x-header-{n}"), "value": "a typical value"}))
        .collect();
    let entry = json!({
        "startedDateTime": "2026-01-01T00:00:00.000Z", "time": 45, "cache": {}, "timings": {"send": 0, "wait": 40, "receive": 5},
        "request": {
            "method": "GET", "url": "https://api.example.com/cats/@?page=1", "httpVersion": "HTTP/1.1", "headers": headers,
            "cookies": [], "queryString": [{"name": "page", "value": "1"}], "headersSize": -1, "bodySize": 0,
        },
        "response": {
            "status": 200, "statusText": "OK", "httpVersion": "HTTP/1.1", "headers": headers, "cookies": [], "redirectURL": "",
            "content": {"size": body, "mimeType": "application/json", "text": r#"{"name":"Mochi cat"}"#.repeat(body / 20)},
            "headersSize": -1, "bodySize": body,
        },
    })
    .to_string();
    write!(out, r#"{{"log":{{"version":"1.2","entries":["#)?;
    for n in 0..size / entry.len() {
        write!(out, "{}{}", if n > 0 { "," } else { "" }, entry.replace('@', &n.to_string()))?;
    }
    write!(out, "]}}}}")?;
    out.flush()
}

fn load(label: &str, path: &str) {
    let start = Instant::now();
    let stubs = StubLayer::new().load(path).unwrap();
    let (time, size) =
        (start.elapsed().as_secs_f64(), std::fs::metadata(path).unwrap().len() as f64);
    println!(
        "  {label:<28}{:>7} stubs{time:>7.2} s{:>7.2}x",
        stubs.stubs().len(),
        status("VmHWM") / size
    );
}
