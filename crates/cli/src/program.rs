//! A program's run against the server, and its verdict.

use crate::args::Program;
use crate::front::Unstarted;
use crate::signals::Parent;
use crate::traffic::{self, Shown};
use crate::{bypass, log};
use std::io;
use std::process::{Command, ExitCode};
use tower_stub::__private::child_variables;
use tower_stub::{BoxError, Builder, StubLayer};

impl Program {
    pub(crate) fn logging(&self, builder: Builder) -> Builder {
        traffic::logging(builder, if self.verbose { Shown::All } else { Shown::UpstreamErrors })
    }

    /// Returns the program's status, once the server has ended.
    pub(crate) fn run(&self, server: Unstarted) -> io::Result<u8> {
        // From here on a signal does not end us before the server has removed its files.
        let mut parent = Parent::new()?;
        let server = server.start(true)?;
        let mut variables = child_variables(&server)?;
        bypass::apply(&self.bypass, &mut variables)?;
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).envs(variables);
        match parent.start(&mut command) {
            Ok(child) => parent.wait(child),
            Err(why) => {
                log::line(format_args!("error: cannot run {:?}: {why}", self.command[0]));
                Ok(if why.kind() == io::ErrorKind::NotFound { 127 } else { 126 })
            }
        }
    }

    pub(crate) fn verify(&self, stubs: &StubLayer, status: u8) -> Result<(), BoxError> {
        stubs.verify()?;
        // A program that ignores the proxy variables talks to the real hosts, and nothing else shows it.
        if stubs.journal().count() == 0 && status == 0 {
            let beyond =
                if self.bypass.is_empty() { "" } else { " that `--bypass` does not cover" };
            log::warning(format_args!(
                "no request arrived: if the program sent any{beyond}, it ignores `HTTPS_PROXY`"
            ));
        }
        Ok(())
    }
}

/// Logs the checks that failed. They count only if the program did not fail.
pub(crate) fn exit_code<const N: usize>(status: u8, checks: [Result<(), BoxError>; N]) -> ExitCode {
    let errors: Vec<_> = checks.into_iter().filter_map(Result::err).collect();
    errors.iter().for_each(|error| log::error(&**error));
    ExitCode::from(if status == 0 { u8::from(!errors.is_empty()) } else { status })
}
