//! Child processes, and signals.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// A flag that is set in place of the process being ended. Elsewhere than on Unix it never is.
pub(crate) fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    for signal in
        [signal_hook::consts::SIGHUP, signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM]
    {
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

#[cfg(unix)]
pub(crate) use self::unix::Parent;

#[cfg(unix)]
mod unix {
    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;
    use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    use signal_hook::iterator::SignalsInfo;
    use signal_hook::iterator::exfiltrator::WithOrigin;
    use signal_hook::low_level::siginfo::Cause;
    use std::io;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Child;

    pub(crate) struct Parent(SignalsInfo<WithOrigin>);

    impl Parent {
        pub(crate) fn new() -> io::Result<Self> {
            SignalsInfo::new([SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2])
                .map(Self)
        }

        pub(crate) fn start(&mut self, command: &mut std::process::Command) -> io::Result<Child> {
            command.spawn()
        }

        /// One thread both passes signals on and reaps the child, so none goes to a reused id.
        pub(crate) fn wait(&mut self, mut child: Child) -> io::Result<u8> {
            loop {
                if let Some(status) = child.try_wait()? {
                    return Ok(
                        status.code().unwrap_or(128 + status.signal().unwrap_or_default()) as u8
                    );
                }
                for origin in self.0.wait() {
                    // A key at the terminal has signalled the child already.
                    let is_from_terminal =
                        origin.cause == Cause::Kernel && [SIGINT, SIGQUIT].contains(&origin.signal);
                    if origin.signal != SIGCHLD && !is_from_terminal {
                        kill(Pid::from_raw(child.id() as i32), Signal::try_from(origin.signal)?)?;
                    }
                }
            }
        }
    }
}

#[cfg(not(unix))]
pub(crate) struct Parent;

#[cfg(not(unix))]
impl Parent {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self)
    }

    pub(crate) fn start(
        &mut self,
        command: &mut std::process::Command,
    ) -> io::Result<std::process::Child> {
        command.spawn()
    }

    pub(crate) fn wait(&mut self, mut child: std::process::Child) -> io::Result<u8> {
        Ok(child.wait()?.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1))
    }
}
