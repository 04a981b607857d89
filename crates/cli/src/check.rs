//! `tower-stub check`

use crate::args::Check;
use crate::log::with_causes;
use std::io::Write;
use std::process::ExitCode;

pub(crate) fn check(args: &Check) -> ExitCode {
    let stubs = args.files.builder().build();
    let files = args.files.for_layer(&stubs);
    let (mut errors, mut warnings) = (Vec::new(), Vec::new());
    for path in &args.files.paths {
        match files.add(path) {
            Ok(loaded) => warnings.extend_from_slice(loaded.warnings()),
            Err(error) => errors.push(error),
        }
    }
    let unreachable = stubs.unreachable();

    let mut report: Vec<_> =
        errors.iter().map(|error| format!("error: {}", with_causes(error))).collect();
    report.extend(warnings.iter().chain(&unreachable).map(|warning| format!("warning: {warning}")));
    report.push(format!(
        "stubs: {}, errors: {}, warnings: {}, never reached: {}",
        stubs.handles().len(),
        errors.len(),
        warnings.len(),
        unreachable.len()
    ));
    // The status says it all to a reader who has closed the pipe.
    let _ = writeln!(std::io::stdout(), "{}", report.join("\n"));
    let is_clean = warnings.is_empty() && unreachable.is_empty();
    if errors.is_empty() && (is_clean || args.allow_warnings) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
