//! Measures tower-stub beside its peers, and prints medians and ratios.
//!
//!     cargo run --release -p bench [WORK...]
//!
//! With no argument it runs everything. Memory is read from `/proc`, so those
//! rows need Linux.

mod connector;
mod growth;
mod memory;
mod recording;
mod subjects;
mod sweep;
mod timing;
mod tls;
mod work;

use std::process::ExitCode;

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

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, job @ ..] = &args[..]
        && flag == memory::CHILD
    {
        memory::child(job);
        return ExitCode::SUCCESS;
    }
    let names: Vec<_> = WORK.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = args.iter().find(|arg| !names.contains(&arg.as_str())) {
        eprintln!("unknown work {unknown:?}: choose from {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    if cfg!(debug_assertions) {
        eprintln!("this is a debug build, and its figures mean little: add --release");
    }
    WORK.iter()
        .filter(|(name, _)| args.is_empty() || args.iter().any(|arg| arg == name))
        .for_each(|(_, run)| run());
    ExitCode::SUCCESS
}
