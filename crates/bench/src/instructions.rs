//! Instructions for one GET, counted by callgrind. They repeat where times do not.

use crate::subjects::{Floor, Ours, Subject, TowerTest};
use std::io::{self, ErrorKind};
use std::process::Command;
use tokio::runtime::Builder;

pub(crate) const CHILD: &str = "--gets";

/// Both are beyond the journal's 10,000 requests, so each GET between them also evicts one.
const FEWER: u64 = 20_000;
const MORE: u64 = 40_000;

pub(crate) fn one_get() -> io::Result<()> {
    let floor = per_get(Floor::NAME)?;
    println!("\nInstructions for one GET, 8 KiB reply");
    println!("  {:<28}{floor:>10}", Floor::NAME);
    for name in [Ours::NAME, TowerTest::NAME] {
        let own = per_get(name)?;
        println!("  {name:<28}{own:>10}{:>10} above the floor", own.saturating_sub(floor));
    }
    Ok(())
}

/// A difference between two processes, so that starting and stopping cancel.
fn per_get(name: &str) -> io::Result<u64> {
    let gets = MORE - FEWER;
    Ok((count(name, MORE)? - count(name, FEWER)? + gets / 2) / gets)
}

/// The instructions of a whole process that makes `gets` requests.
fn count(name: &str, gets: u64) -> io::Result<u64> {
    let folder = tempfile::tempdir()?;
    let output = Command::new("valgrind")
        .args(["--quiet", "--tool=callgrind", "--callgrind-out-file=profile"])
        .arg(std::env::current_exe()?)
        .args([CHILD, name, &gets.to_string()])
        .current_dir(&folder)
        .output()
        .map_err(|error| match error.kind() {
            ErrorKind::NotFound => io::Error::other("valgrind is not on PATH: install it"),
            _ => error,
        })?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        return Err(io::Error::other(format!("valgrind ended with {}\n{stderr}", output.status)));
    }
    let profile = std::fs::read_to_string(folder.path().join("profile"))?;
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: ")?.parse().ok());
    total.ok_or_else(|| io::Error::other("callgrind's profile has no total"))
}

pub(crate) fn child(name: &str, gets: &str) {
    let gets = gets.parse().expect("a number of requests");
    match name {
        Floor::NAME => send::<Floor>(gets),
        Ours::NAME => send::<Ours>(gets),
        TowerTest::NAME => send::<TowerTest>(gets),
        _ => unreachable!("only `count` starts a child"),
    }
}

fn send<T: Subject>(gets: u64) {
    let runtime = Builder::new_current_thread().enable_all().build().expect("a runtime");
    runtime.block_on(async {
        let mut subject = T::start().await;
        subject.add("/cats/0/photo", false).await;
        for _ in 0..gets {
            subject.get("/cats/0/photo").await;
        }
        subject.verify().await;
    });
}
