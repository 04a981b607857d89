//! `tower-stub serve`

use crate::args::{Files, Serve};
use crate::{child, log, tls};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};
use tower_stub::__private::child_variables;
use tower_stub::{BoxError, Outcome, StubLayer};
use walkdir::WalkDir;

/// The least time between two looks at the files.
const POLL: Duration = Duration::from_millis(200);

pub(crate) fn serve(args: &Serve) -> Result<ExitCode, BoxError> {
    let is_quiet = args.quiet;
    let builder = args.files.builder().max_journal_requests(0).on_outcome(move |request, error| {
        if !is_quiet || !matches!(request.outcome(), Outcome::Response(_)) {
            log::request(request, error);
        }
    });
    let stubs = args.simulation.apply(builder)?.build();
    let mut loaded = stamps(&args.files.paths);
    args.files.load(&stubs)?;

    let is_stopped = child::stop_flag()?;
    let server = args.files.server(&stubs)?.addr((args.bind, args.port));
    let server = if args.tls { tls::enable(server)? } else { server }.spawn()?;
    writeln!(std::io::stdout(), "{}", server.url())?;
    if args.tls {
        let variables: Vec<_> = child_variables(&server)?
            .iter()
            .map(|(name, value)| format!("{name}='{value}'"))
            .collect();
        log::line(format_args!(
            "to send a program's traffic here:\n  export {}",
            variables.join(" ")
        ));
    }

    let (mut seen, mut next_look) = (loaded.clone(), Instant::now());
    while !is_stopped.load(Relaxed) {
        std::thread::sleep(POLL);
        let start = Instant::now();
        if start < next_look {
            continue;
        }
        let now = stamps(&args.files.paths);
        // A large folder is looked at less often.
        next_look = start + start.elapsed() * 20;
        // A change is taken up once it has stopped, so that a file is not read half written.
        if now == seen && now != loaded {
            reload(&args.files, &stubs);
            loaded.clone_from(&now);
        }
        seen = now;
    }
    Ok(ExitCode::SUCCESS)
}

/// The new stubs go in before the old ones go out, so that no request finds neither.
fn reload(files: &Files, stubs: &StubLayer) {
    let old = stubs.handles();
    match files.load(stubs) {
        Ok(()) => {
            old.iter().rev().for_each(|stub| stub.remove());
            log::line(format_args!("reloaded; stubs: {}", stubs.handles().len()));
        }
        Err(error) => log::line(format_args!(
            "error: {}\nthe earlier stubs are kept",
            log::with_causes(&error)
        )),
    }
}

/// Each file that a load may read, with its size and the time of its last change.
fn stamps(paths: &[PathBuf]) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
    let entries = paths.iter().flat_map(|path| watched(path)).flat_map(|root| {
        let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        walk.filter_entry(|entry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        })
    });
    let files = entries.flatten().filter(|entry| entry.file_type().is_file());
    files
        .filter_map(|file| {
            file.metadata().ok().map(|about| (file.into_path(), about.len(), about.modified().ok()))
        })
        .collect()
}

/// The path, and the body files that go with it.
fn watched(path: &Path) -> Vec<PathBuf> {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mappings = path.join("mappings");
    let path = if mappings.is_dir() { mappings } else { path };
    let beside = path
        .ancestors()
        .find(|above| above.ends_with("mappings"))
        .unwrap_or(&path)
        .with_file_name("__files");
    vec![path, beside]
}
