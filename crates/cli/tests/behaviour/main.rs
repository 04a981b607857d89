//! The command, run as a user runs it, with curl and Python as its clients.
#![cfg(unix)]

mod support;

mod advice;
mod bypass;
mod check;
mod faults;
mod forwarding;
mod ignoring;
mod record;
mod record_target;
mod reload;
mod run;
mod serve;
mod signals;
#[cfg(target_os = "linux")]
mod signals_on_linux;
mod upstream_errors;
