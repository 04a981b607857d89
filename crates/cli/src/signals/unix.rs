//! Each signal reaches the program once, and one that was ignored stays ignored.
//!
//! With no terminal the program gets a process group of its own, and every signal goes to that
//! group through us. With one it stays in our group, since only one group may read the terminal.
//! The keys then reach it without us, and we pass on only what a process sent.

use crate::{log, stderr};
use nix::errno::Errno;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{Pid, getsid};
use signal_hook::consts::{
    SIGALRM, SIGCHLD, SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
};
use signal_hook::flag;
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithOrigin;
use signal_hook::low_level::emulate_default_handler;
use signal_hook::low_level::siginfo::{Cause, Origin};
use std::ffi::c_int;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::{fs, io};

const STOPPING: [c_int; 3] = [SIGHUP, SIGINT, SIGTERM];
const PASSED_ON: [c_int; 7] = [SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2];

/// Whether the program has ended by Ctrl-C.
static WAS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Ends this process by SIGINT if Ctrl-C ended the program. After a mere status of 130, a shell
/// takes the key as handled, and goes on with its loop or script.
pub(crate) fn end_if_interrupted() {
    if WAS_INTERRUPTED.load(SeqCst) {
        // It fails only for a signal that it does not know.
        let _ = emulate_default_handler(SIGINT);
    }
}

/// A flag that is set in place of the process being ended.
pub(crate) fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    let is_stopped = Arc::new(AtomicBool::new(false));
    for signal in not_ignored(&STOPPING) {
        flag::register(signal, is_stopped.clone())?;
    }
    Ok(is_stopped)
}

/// While it lives, signals do not end this process.
pub(crate) struct Parent {
    signals: SignalsInfo<WithOrigin>,
    has_terminal: bool,
    is_dropped: Arc<AtomicBool>,
}

impl Parent {
    pub(crate) fn new() -> io::Result<Self> {
        let (handled, is_dropped) = (not_ignored(&PASSED_ON), Arc::new(AtomicBool::new(false)));
        let has_terminal = fs::File::open("/dev/tty").is_ok();
        // In a terminal the shell continues our whole group.
        let continues = (!has_terminal).then_some(&SIGCONT);
        let signals = SignalsInfo::new(handled.iter().chain(&[SIGCHLD]).chain(continues))?;
        for signal in handled {
            flag::register_conditional_default(signal, is_dropped.clone())?;
        }
        Ok(Self { signals, has_terminal, is_dropped })
    }

    pub(crate) fn start(&mut self, command: &mut Command) -> io::Result<Child> {
        if !self.has_terminal {
            command.process_group(0);
        }
        // Whoever sent these, the program was not there to get them.
        let early: Vec<_> = self.signals.pending().collect();
        let child = command.spawn()?;
        early.iter().for_each(|origin| self.pass_on(origin.signal, &child));
        Ok(child)
    }

    /// Returns the status as a shell would. One thread both passes signals on and reaps the child,
    /// so none goes to a reused id.
    pub(crate) fn wait(&mut self, mut child: Child) -> io::Result<u8> {
        let mut has_sent_interrupt = false;
        loop {
            if let Some(status) = child.try_wait()? {
                let is_by_key = self.has_terminal && !has_sent_interrupt;
                WAS_INTERRUPTED.store(is_by_key && status.signal() == Some(SIGINT), SeqCst);
                let by_signal = 128 + status.signal().unwrap_or_default();
                return Ok(status.code().unwrap_or(by_signal) as u8);
            }
            for origin in self.signals.wait() {
                if STOPPING.contains(&origin.signal) {
                    stderr::hurry();
                }
                if !(self.has_terminal && is_from_terminal(&origin)) {
                    has_sent_interrupt |= origin.signal == SIGINT;
                    self.pass_on(origin.signal, &child);
                }
            }
        }
    }

    fn pass_on(&self, signal: c_int, child: &Child) {
        let Some(signal) = Signal::try_from(signal).ok().filter(|_| signal != SIGCHLD) else {
            return;
        };
        let id = Pid::from_raw(child.id() as i32);
        let sent = match self.has_terminal {
            true => kill(id, signal),
            // The program may have moved to another group.
            false => killpg(id, signal).or_else(|_| kill(id, signal)),
        };
        match sent {
            Ok(()) | Err(Errno::ESRCH) => {}
            Err(why) => log::warning(format_args!("cannot pass {signal} on to the program: {why}")),
        }
    }
}

impl Drop for Parent {
    fn drop(&mut self) {
        self.is_dropped.store(true, SeqCst);
    }
}

/// Whether the terminal has sent it to our whole group.
fn is_from_terminal(origin: &Origin) -> bool {
    origin.cause == Cause::Kernel
        && match origin.signal {
            SIGINT | SIGQUIT => true,
            // A hang-up goes to the session's leader alone, and to the group once that has ended.
            SIGHUP => getsid(None) != Ok(Pid::this()),
            _ => false,
        }
}

/// A handler would undo the ignoring, for the program too. Only Linux lists what is ignored.
fn not_ignored(signals: &[c_int]) -> Vec<c_int> {
    let status = fs::read("/proc/self/status").unwrap_or_default();
    let ignored = ignored_in(&String::from_utf8_lossy(&status));
    signals.iter().copied().filter(|signal| ignored >> (signal - 1) & 1 == 0).collect()
}

/// A bit for each signal, from 1 up.
fn ignored_in(status: &str) -> u128 {
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ignored_signals_are_told_from_the_other_masks() {
        let status = "SigBlk:\t0000000000000002\nSigIgn:\t0000000000001001\nSigCgt:\t04\n";
        assert_eq!(ignored_in(status), 0x1001);
    }

    #[test]
    fn without_a_status_none_is_ignored() {
        assert_eq!(ignored_in(""), 0);
    }
}
