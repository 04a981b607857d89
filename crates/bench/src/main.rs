//! Measures tower-stub beside its peers, and prints medians and ratios.
//!
//!     cargo run --release -p bench [WORK...]
//!     cargo run --release -p bench --no-default-features -- instructions
//!
//! With no argument it runs everything. Memory is read from `/proc`, so those
//! rows need Linux. `instructions` needs valgrind.

mod instructions;
mod subjects;

#[cfg(feature = "full")]
mod connector;
#[cfg(feature = "full")]
mod growth;
#[cfg(feature = "full")]
mod memory;
#[cfg(feature = "full")]
mod peers;
#[cfg(feature = "full")]
mod recording;
#[cfg(feature = "full")]
mod sweep;
#[cfg(feature = "full")]
mod timing;
#[cfg(feature = "full")]
mod tls;
#[cfg(feature = "full")]
mod work;

use std::process::ExitCode;

#[cfg(not(feature = "full"))]
const WORK: &[(&str, fn())] = &[];

#[cfg(feature = "full")]
const WORK: &[(&str, fn())] = &[
    ("get", work::one_get),
    ("test", work::whole_test),
    ("many", work::among_many),
    ("add", work::adding),
    ("connector", connector::one_get),
    ("paused", work::paused_clock),
    ("memory", memory::growth),
    ("har", memory::har),
    ("limits", memory::limits),
    ("growth", growth::table),
    ("tls", tls::beside_httpmock),
    ("sweep", sweep::speed),
];

/// Not in [`WORK`], because it can fail.
const INSTRUCTIONS: &str = "instructions";

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match &args[..] {
        #[cfg(feature = "full")]
        [flag, job @ ..] if flag == memory::CHILD => memory::child(job),
        [flag, name, gets] if flag == instructions::CHILD => instructions::child(name, gets),
        _ => return run(&args),
    }
    ExitCode::SUCCESS
}

fn run(args: &[String]) -> ExitCode {
    let names: Vec<_> = WORK.iter().map(|(name, _)| *name).chain([INSTRUCTIONS]).collect();
    if let Some(unknown) = args.iter().find(|arg| !names.contains(&arg.as_str())) {
        eprintln!("unknown work {unknown:?}: choose from {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    if cfg!(debug_assertions) {
        eprintln!("this is a debug build, and its figures mean little: add --release");
    }
    let chosen = |name: &str| args.is_empty() || args.iter().any(|arg| arg == name);
    WORK.iter().filter(|(name, _)| chosen(name)).for_each(|(_, run)| run());
    if chosen(INSTRUCTIONS)
        && let Err(error) = instructions::one_get()
    {
        eprintln!("cannot count instructions: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
