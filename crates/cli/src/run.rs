//! `tower-stub run`

use crate::args::Run;
use crate::front::Unstarted;
use crate::{log, program};
use std::process::ExitCode;
use tower_stub::BoxError;

pub(crate) fn run(args: &Run) -> Result<ExitCode, BoxError> {
    let stubs = args.simulation.apply(args.program.logging(args.files.builder()))?.build();
    args.files.for_layer(&stubs).replace(&args.files.paths)?.iter().for_each(log::warning);
    let status = args.program.run(Unstarted::new(&stubs, args.files.passthrough)?)?;
    let verified = args.program.verify(&stubs, status);
    Ok(program::exit_code(status, [verified]))
}
