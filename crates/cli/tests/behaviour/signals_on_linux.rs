//! Each signal arrives once, with a terminal and without. `setsid` decides which it is.

use crate::support::*;
use nix::pty::openpty;
use nix::sys::signal::killpg;
use nix::sys::wait::{WaitPidFlag, waitpid};
use std::fs::File;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;

/// A shell starts a background job with some signals ignored, and the tests may be one.
const DEFAULTS: [&str; 2] = ["env", "--default-signal"];

/// Prints each signal and its sender, until SIGTERM. With an argument it first repeats a line.
const LISTENER: &str = "
import os, signal, sys
wanted = {signal.SIGALRM, signal.SIGHUP, signal.SIGINT, signal.SIGTERM}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
print(input() if sys.argv[1:] else 'ready', flush=True)
while (got := signal.sigtimedwait(wanted, 60)).si_signo != signal.SIGTERM:
    sender = {0: 'the terminal', os.getppid(): 'the command'}.get(got.si_pid, 'another process')
    print(signal.Signals(got.si_signo).name, 'from', sender, flush=True)
";
const LISTEN: [&str; 6] = ["run", "stubs", "--", "python3", "-c", LISTENER];

fn without_terminal(project: &Project, launcher: &[&str], args: &[&str]) -> Running {
    let launcher = [&DEFAULTS[..], &["setsid"], launcher].concat();
    Running::start(&mut project.command_under(&launcher, args))
}

/// The listener, which has read a line, and the keyboard's end of its terminal.
fn on_a_terminal(project: &Project) -> (Running, File) {
    start_on_a_terminal(project, &[&LISTEN[..], &["read"]].concat())
}

fn start_on_a_terminal(project: &Project, args: &[&str]) -> (Running, File) {
    let terminal = openpty(None, None).unwrap();
    // The copies are closed in a child, which the originals would not be.
    let (keys, input) = (terminal.master.try_clone().unwrap(), terminal.slave.try_clone().unwrap());
    drop(terminal);
    let mut keys = File::from(keys);
    keys.write_all(b"typed\n").unwrap();
    let launcher = [&DEFAULTS[..], &["setsid", "--ctty"]].concat();
    let mut command = project.command_under(&launcher, args);
    (Running::start(command.stdin(input)), keys)
}

/// SIGTERM has the highest number of these, so the listener gets any other before it.
#[track_caller]
fn assert_no_more_arrive(mut running: Running) {
    assert_eq!((running.end(Signal::SIGTERM), running.next_line()), (Some(0), String::new()));
}

#[test]
fn without_a_terminal_a_signal_to_the_group_arrives_once() {
    let project = Project::new();
    let mut running = without_terminal(&project, &[], &LISTEN);
    killpg(running.id(), Signal::SIGINT).unwrap();
    assert_eq!(running.next_line(), "SIGINT from the command");
    assert_no_more_arrive(running);
}

#[test]
fn without_a_terminal_a_signal_reaches_what_the_program_started() {
    let script = "(echo ready; sleep 20; echo alive) & wait";
    let project = Project::new();
    let mut running = without_terminal(&project, &[], &["run", "stubs", "--", "sh", "-c", script]);
    assert_eq!((running.end(Signal::SIGTERM), running.next_line()), (Some(143), String::new()));
}

#[test]
fn without_a_terminal_a_stopped_program_is_continued() {
    // The line comes once the program has stopped.
    let script = "(until grep -q 'State:.T' /proc/$$/status; do :; done; echo stopped) & \
        kill -STOP $$; echo continued";
    let project = Project::new();
    let mut running = without_terminal(&project, &[], &["run", "stubs", "--", "sh", "-c", script]);
    running.signal(Signal::SIGCONT);
    assert_eq!(running.next_line(), "continued");
}

#[test]
fn an_alarm_is_passed_on() {
    let project = Project::new();
    let mut running = without_terminal(&project, &[], &LISTEN);
    running.signal(Signal::SIGALRM);
    assert_eq!(running.next_line(), "SIGALRM from the command");
    assert_no_more_arrive(running);
}

#[test]
fn an_ignored_signal_is_not_passed_on() {
    let project = Project::new();
    let running = without_terminal(&project, &["nohup"], &LISTEN);
    running.signal(Signal::SIGHUP);
    assert_no_more_arrive(running);
}

#[test]
fn the_program_ignores_what_was_ignored() {
    let args = ["run", "stubs", "--", "sh", "-c", "kill -HUP $$; echo alive"];
    assert_eq!(without_terminal(&Project::new(), &["nohup"], &args).first_line, "alive");
}

#[test]
fn serve_ignores_what_was_ignored() {
    let project = Project::new();
    let mut server = without_terminal(&project, &["nohup"], &["serve", "stubs"]);
    server.signal(Signal::SIGHUP);
    project.answer("Miso");
    server.wait_for("reloaded");
    assert_eq!(server.curl("/cat"), "Miso 200");
}

#[test]
fn the_program_reads_its_terminal() {
    let project = Project::new();
    let (running, _keys) = on_a_terminal(&project);
    assert_eq!(running.first_line, "typed");
    assert_no_more_arrive(running);
}

#[test]
fn control_c_arrives_once() {
    let project = Project::new();
    let (mut running, mut keys) = on_a_terminal(&project);
    // Two that came at the same time would count as one.
    running.signal(Signal::SIGSTOP);
    waitpid(running.id(), Some(WaitPidFlag::WUNTRACED)).unwrap();
    keys.write_all(b"\x03").unwrap();
    assert_eq!(running.next_line(), "SIGINT from the terminal");
    running.signal(Signal::SIGCONT);
    assert_no_more_arrive(running);
}

const SLEEP: [&str; 6] = ["run", "stubs", "--", "sh", "-c", "echo ready; exec sleep 60"];

#[test]
fn control_c_that_ends_the_program_ends_the_command_as_a_signal() {
    let project = Project::new();
    let (mut running, mut keys) = start_on_a_terminal(&project, &SLEEP);
    keys.write_all(b"\x03").unwrap();
    assert_eq!((running.child.wait().unwrap().signal(), project.left_behind()), (Some(2), 0));
}

#[test]
fn with_a_terminal_an_interrupt_from_a_process_gives_a_status() {
    let project = Project::new();
    let (mut running, _keys) = start_on_a_terminal(&project, &SLEEP);
    assert_eq!(running.end(Signal::SIGINT), Some(130));
}

#[test]
fn with_a_terminal_what_a_process_sent_is_passed_on() {
    let project = Project::new();
    let (mut running, _keys) = on_a_terminal(&project);
    running.signal(Signal::SIGINT);
    assert_eq!(running.next_line(), "SIGINT from the command");
    assert_no_more_arrive(running);
}

#[test]
fn a_hang_up_that_only_the_sessions_leader_gets_is_passed_on() {
    let project = Project::new();
    let (mut running, keys) = on_a_terminal(&project);
    drop(keys);
    assert_eq!(running.next_line(), "SIGHUP from the command");
    assert_no_more_arrive(running);
}
