//! `tower-stub run` and `tower-stub record`

use crate::args::{Program, Record, Run};
use crate::front::Unstarted;
use crate::traffic::{self, Shown};
use crate::{child, log};
use std::process::ExitCode;
use tower_stub::{BoxError, Builder, Cassette, Error, RecordMode, StubLayer};

pub(crate) fn run(args: &Run) -> Result<ExitCode, BoxError> {
    let stubs = args.simulation.apply(logging(&args.program, args.files.builder()))?.build();
    args.files.for_layer(&stubs).replace(&args.files.paths)?.iter().for_each(log::warning);
    let status =
        child::run(&args.program.command, Unstarted::new(&stubs, args.files.passthrough)?)?;
    note_silence(&stubs, status);
    Ok(exit_code(status, [stubs.verify()]))
}

pub(crate) fn record(args: &Record) -> Result<ExitCode, BoxError> {
    let builder =
        args.secret.iter().fold(args.reading.builder(), |builder, name| builder.secret(name));
    let builder = args.not_secret.iter().fold(builder, |builder, name| builder.not_secret(name));
    let mode = if args.append { RecordMode::New } else { RecordMode::All };
    let recorder = logging(&args.program, builder)
        .cassette(Cassette::new(&args.file).mode(mode).replay(args.reading.har_options()))?;
    let status = child::run(&args.program.command, Unstarted::new(&recorder, true)?)?;
    note_silence(&recorder, status);
    let verified = recorder.verify();
    let saved = match (status, recorder.journal().count()) {
        (0, 0) => return Err("nothing was recorded".into()),
        (_, 0) => Ok(()),
        (0, _) if verified.is_err() => recorder.finish_run(Err("a request failed")),
        (0, _) => recorder.finish_run(Ok::<_, &str>(())),
        _ => recorder.finish_run(Err(format!("the program exited with status {status}"))),
    };
    Ok(exit_code(status, [verified, saved]))
}

fn logging(program: &Program, builder: Builder) -> Builder {
    traffic::logging(builder, if program.verbose { Shown::All } else { Shown::UpstreamErrors })
}

/// A program that ignores the proxy variables talks to the real hosts, and nothing else shows it.
fn note_silence(stubs: &StubLayer, status: u8) {
    if stubs.journal().count() == 0 && status == 0 {
        log::line("warning: no request arrived: if the program sent any, it ignores `HTTPS_PROXY`");
    }
}

fn exit_code<const N: usize>(status: u8, checks: [Result<(), Error>; N]) -> ExitCode {
    let errors: Vec<_> = checks.into_iter().filter_map(Result::err).collect();
    errors.iter().for_each(|error| log::error(error));
    ExitCode::from(if status == 0 { u8::from(!errors.is_empty()) } else { status })
}
