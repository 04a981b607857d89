//! The `tower-stub` command.

mod advice;
mod args;
mod bypass;
mod check;
mod front;
mod log;
mod program;
mod record;
mod run;
mod serve;
mod signals;
mod stderr;
mod tls;
mod traffic;
mod upstream;
mod values;
mod watch;

use args::Command;
use clap::Parser;
use std::process::ExitCode;

fn main() -> ExitCode {
    let command = Command::parse();
    let has_program = matches!(command, Command::Run(_) | Command::Record(_));
    tower_stub::__private::word_advice(move |advice| advice::words(advice, has_program));
    tower_stub::__private::send_warnings_to(stderr::write);
    let result = match command {
        Command::Serve(args) => serve::serve(&args),
        Command::Run(args) => run::run(&args),
        Command::Record(args) => record::record(&args),
        Command::Check(args) => Ok(check::check(&args)),
    };
    let code = result.unwrap_or_else(|error| {
        log::error(&*error);
        ExitCode::FAILURE
    });
    stderr::flush();
    signals::end_if_interrupted();
    code
}
