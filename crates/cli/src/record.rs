//! `tower-stub record`

use crate::args::Record;
use crate::front::Unstarted;
use crate::program;
use http::Method;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tower_stub::__private::{discard, is_har};
use tower_stub::{BoxError, Builder, Cassette, RecordMode, Recorder};

pub(crate) fn record(args: &Record) -> Result<ExitCode, BoxError> {
    check_files(args)?;
    let builder =
        args.secret.iter().map(String::as_str).fold(args.reading.builder(), Builder::secret);
    let builder = args.not_secret.iter().map(String::as_str).fold(builder, Builder::not_secret);
    let has_entries = args.append && args.file.metadata().is_ok_and(|about| about.len() > 0);
    let mode = if has_entries { RecordMode::New } else { RecordMode::All };
    let cassette = Cassette::new(&args.file).mode(mode).replay(args.reading.har_options());
    let recorder = args.program.logging(builder).cassette(cassette)?;

    let status = args.program.run(Unstarted::new(&recorder, true)?)?;
    let verified = args.program.verify(&recorder, status);
    let failure = match status {
        0 => verified.is_err().then(|| "a request failed".to_owned()),
        _ => Some(format!("the program exited with status {status}")),
    };
    // A connection that ended before any request is in the journal as a `CONNECT`.
    let requests = recorder.journal().requests();
    let saved = match requests.iter().any(|request| request.method() != Method::CONNECT) {
        true => save(args, recorder, failure),
        false if status == 0 => Err("nothing was recorded".into()),
        false => Ok(()),
    };
    Ok(program::exit_code(status, [verified, saved]))
}

fn save(args: &Record, recorder: Recorder, failure: Option<String>) -> Result<(), BoxError> {
    // The program may have written there.
    if let Err(error) = check_files(args) {
        discard(recorder);
        return Err(error);
    }
    if args.force {
        return Ok(recorder.finish()?);
    }
    Ok(recorder.finish_run(failure.map_or(Ok(()), Err))?)
}

/// Saving replaces or removes these two, so neither may hold anything but a recording.
fn check_files(args: &Record) -> Result<(), BoxError> {
    let mut beside =
        args.file.canonicalize().unwrap_or_else(|_| args.file.clone()).into_os_string();
    beside.push(".new");
    check_file(args, &args.file)?;
    check_file(args, &PathBuf::from(beside))
}

fn check_file(args: &Record, path: &Path) -> Result<(), BoxError> {
    let about = match path.metadata() {
        Ok(about) => about,
        Err(why) if path.is_symlink() => {
            return Err(format!("{path:?} is a link that cannot be followed: {why}").into());
        }
        // If it cannot even be looked at, the recorder says why.
        Err(_) => return Ok(()),
    };
    // Opening a pipe would wait for its writer.
    if about.is_file() && (about.len() == 0 || is_har(&args.reading.builder().build(), path)?) {
        return Ok(());
    }
    let why = "is no HAR file, so it is left as it was and nothing is saved";
    Err(format!("{path:?} {why}: record to another name, or remove it").into())
}
