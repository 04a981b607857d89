//! `tower-stub serve`

use crate::args::Serve;
use crate::front::Unstarted;
use crate::traffic::{self, Shown};
use crate::watch::Watch;
use crate::{log, signals, stderr};
use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tower_stub::__private::child_variables;
use tower_stub::BoxError;

/// The least time between two looks at the files.
const POLL: Duration = Duration::from_millis(200);

pub(crate) fn serve(args: &Serve) -> Result<ExitCode, BoxError> {
    let shown = if args.quiet { Shown::Failures } else { Shown::All };
    let builder = traffic::logging(args.files.builder().max_journal_requests(0), shown);
    let stubs = args.simulation.apply(builder)?.build();
    let mut watch = Watch::new(&args.files, &stubs)?;

    let is_stopped = signals::stop_flag()?;
    let server = Unstarted::new(&stubs, args.files.passthrough)?;
    let server = server.addr((args.bind, args.port).into()).start(args.tls)?;
    writeln!(std::io::stdout(), "{}", server.url())?;
    if args.tls {
        let variables: Vec<_> = child_variables(&server)?
            .iter()
            .map(|(name, value)| format!("{name}={}", log::single_quoted(value)))
            .collect();
        log::line(format_args!(
            "to send a program's traffic here:\n  export {}",
            variables.join(" ")
        ));
    }

    while !is_stopped.load(Relaxed) {
        std::thread::sleep(POLL);
        watch.look();
    }
    stderr::hurry();
    Ok(ExitCode::SUCCESS)
}
