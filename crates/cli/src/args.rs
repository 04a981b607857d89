//! The command line. The comments here are the text of `--help`.

use clap::{Args, Parser};
use std::ffi::OsString;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::SystemTime;
use tower_stub::{BoxError, Fault, Latency};

/// Serves WireMock folders and HAR files, and stubs or records any program's HTTPS traffic.
#[derive(Parser)]
#[command(
    name = "tower-stub",
    version,
    after_help = "\
Examples:
  tower-stub serve tests/wiremock --port 8080
  tower-stub record cats.har -- curl https://api.example.com/cats
  tower-stub run cats.har -- curl https://api.example.com/cats
  tower-stub check tests/wiremock"
)]
pub(crate) enum Command {
    /// Serves stub files on a port, and reloads them when they change
    ///
    /// The first line on stdout is the server's URL. Each request is logged to stderr. One that
    /// no stub matches gets a 404 that says why.
    Serve(Serve),
    /// Runs a program with its HTTP and HTTPS traffic stubbed
    ///
    /// The program is given proxy and certificate variables, which most clients obey. The exit
    /// status is the program's, or 1 if that is 0 and a request went unmatched.
    Run(Run),
    /// Runs a program, and records its HTTP and HTTPS traffic to a HAR file
    ///
    /// Secrets are masked. If the program or one of its requests fails, FILE is left as it was,
    /// the recording goes to FILE.new, and the exit status is not 0.
    Record(Record),
    /// Lists errors, warnings and stubs that are never reached, without serving
    ///
    /// The exit status is 1 if there is any of them, and otherwise 0.
    Check(Check),
}

#[derive(Args)]
pub(crate) struct Files {
    /// A WireMock root, a folder of mappings, one mapping, or a HAR file
    #[arg(value_name = "PATH", required = true)]
    pub(crate) paths: Vec<PathBuf>,
    /// Treat every WireMock response as a template
    #[arg(long)]
    pub(crate) global_response_templating: bool,
    /// Take as long as each HAR entry did
    #[arg(long, conflicts_with = "global_response_templating")]
    pub(crate) timings: bool,
    /// Send unmatched requests on to their real hosts, and obey `proxyBaseUrl`
    #[arg(long)]
    pub(crate) passthrough: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub(crate) struct Simulation {
    /// Delay each response, such as by 200ms or by 50ms..2s
    #[arg(long, value_name = "TIME", value_parser = latency)]
    pub(crate) latency: Option<Latency>,
    /// Fail a share of the requests, such as reset=0.1; may be repeated
    ///
    /// The kinds are refused, dns, connect-timeout, reset, empty-reply, garbage and hang. Without
    /// a rate, every request fails.
    #[arg(long, value_name = "KIND[=RATE]", value_parser = fault)]
    pub(crate) fault: Vec<(Fault, f64)>,
    /// The seed for delays, faults and templates' random values [default: 0]
    #[arg(long, value_name = "NUMBER")]
    pub(crate) seed: Option<u64>,
    /// Fix `now` in templates and date matchers, such as to 2030-01-31T12:00:00Z
    #[arg(long, value_name = "DATE", value_parser = humantime::parse_rfc3339_weak)]
    pub(crate) now: Option<SystemTime>,
}

#[derive(Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    pub(crate) files: Files,
    /// The port; 0 picks a free one
    #[arg(long, default_value_t = 0)]
    pub(crate) port: u16,
    /// The address to listen on
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST.into())]
    pub(crate) bind: IpAddr,
    /// Also accept TLS and act as an HTTPS proxy; the variables for a client go to stderr
    #[arg(long)]
    pub(crate) tls: bool,
    /// Log only the requests that are unmatched or fail
    #[arg(long)]
    pub(crate) quiet: bool,
    #[command(flatten)]
    pub(crate) simulation: Simulation,
}

#[derive(Args)]
pub(crate) struct Program {
    /// Log each request to stderr
    #[arg(long)]
    pub(crate) verbose: bool,
    /// The program and its arguments
    #[arg(last = true, required = true)]
    pub(crate) command: Vec<OsString>,
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) files: Files,
    #[command(flatten)]
    pub(crate) program: Program,
    #[command(flatten)]
    pub(crate) simulation: Simulation,
}

#[derive(Args)]
pub(crate) struct Record {
    /// The HAR file to write
    pub(crate) file: PathBuf,
    /// Replay what FILE already holds, and add only the other requests
    #[arg(long)]
    pub(crate) append: bool,
    /// Also mask the header, parameter or field with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    pub(crate) secret: Vec<String>,
    #[command(flatten)]
    pub(crate) program: Program,
}

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) files: Files,
    /// Exit with 1 only if a file does not load
    #[arg(long)]
    pub(crate) allow_warnings: bool,
}

fn latency(text: &str) -> Result<Latency, BoxError> {
    let time = humantime::parse_duration;
    let Some((low, high)) = text.split_once("..") else {
        return Ok(time(text)?.into());
    };
    match (time(low)?, time(high)?) {
        (low, high) if low <= high => Ok(Latency::uniform(low, high)),
        _ => Err("the shorter time must come first".into()),
    }
}

fn fault(text: &str) -> Result<(Fault, f64), &'static str> {
    let (kind, rate) = text.split_once('=').unwrap_or((text, "1"));
    let fault = match kind {
        "refused" => Fault::Refused,
        "dns" => Fault::Dns,
        "connect-timeout" => Fault::ConnectTimeout,
        "reset" => Fault::Reset,
        "empty-reply" => Fault::EmptyReply,
        "garbage" => Fault::Garbage,
        "hang" => Fault::Hang,
        _ => {
            return Err(
                "expected refused, dns, connect-timeout, reset, empty-reply, garbage or hang",
            );
        }
    };
    let rate = rate.parse().ok().filter(|rate| (0.0..=1.0).contains(rate));
    Ok((fault, rate.ok_or("the rate must be from 0 to 1")?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    fn parse_latency(text: &str) -> Result<Latency, String> {
        latency(text).map_err(|why| why.to_string())
    }

    fn parse_fault(text: &str) -> Result<(Fault, f64), String> {
        fault(text).map_err(|why| why.to_string())
    }

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    fn bad_time(text: &str) -> String {
        humantime::parse_duration(text).unwrap_err().to_string()
    }

    const BAD_RATE: &str = "the rate must be from 0 to 1";

    #[test]
    fn one_time_is_a_fixed_latency() {
        assert_eq!(parse_latency("200ms"), Ok(Latency::fixed(ms(200))));
    }

    #[test]
    fn two_times_are_a_uniform_latency() {
        assert_eq!(parse_latency("50ms..2s"), Ok(Latency::uniform(ms(50), ms(2000))));
    }

    #[test]
    fn the_times_of_a_range_may_have_fractions() {
        assert_eq!(parse_latency("0.5s..1.5s"), Ok(Latency::uniform(ms(500), ms(1500))));
    }

    #[test]
    fn the_times_of_a_range_may_be_equal() {
        assert_eq!(parse_latency("1s..1000ms"), Ok(Latency::uniform(ms(1000), ms(1000))));
    }

    #[test]
    fn a_range_that_runs_backwards_is_refused() {
        assert_eq!(parse_latency("2s..1s").unwrap_err(), "the shorter time must come first");
    }

    #[test]
    fn a_time_without_a_unit_is_refused() {
        assert_eq!(parse_latency("200").unwrap_err(), bad_time("200"));
    }

    #[test]
    fn a_range_without_an_end_is_refused() {
        assert_eq!(parse_latency("1s..").unwrap_err(), bad_time(""));
    }

    #[test]
    fn a_fault_without_a_rate_always_happens() {
        assert_eq!(parse_fault("refused"), Ok((Fault::Refused, 1.0)));
    }

    #[test]
    fn a_rate_follows_an_equals_sign() {
        assert_eq!(parse_fault("reset=0.1"), Ok((Fault::Reset, 0.1)));
    }

    #[test]
    fn a_rate_may_be_zero() {
        assert_eq!(parse_fault("hang=0"), Ok((Fault::Hang, 0.0)));
    }

    #[test]
    fn dns_is_a_kind_of_fault() {
        assert_eq!(parse_fault("dns"), Ok((Fault::Dns, 1.0)));
    }

    #[test]
    fn connect_timeout_is_a_kind_of_fault() {
        assert_eq!(parse_fault("connect-timeout"), Ok((Fault::ConnectTimeout, 1.0)));
    }

    #[test]
    fn empty_reply_is_a_kind_of_fault() {
        assert_eq!(parse_fault("empty-reply"), Ok((Fault::EmptyReply, 1.0)));
    }

    #[test]
    fn garbage_is_a_kind_of_fault() {
        assert_eq!(parse_fault("garbage"), Ok((Fault::Garbage, 1.0)));
    }

    #[test]
    fn an_unknown_fault_is_refused_with_the_known_ones() {
        assert_eq!(
            parse_fault("flood=0.1").unwrap_err(),
            "expected refused, dns, connect-timeout, reset, empty-reply, garbage or hang"
        );
    }

    #[test]
    fn a_rate_above_one_is_refused() {
        assert_eq!(parse_fault("reset=1.1").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn a_negative_rate_is_refused() {
        assert_eq!(parse_fault("reset=-0.1").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn a_rate_of_nan_is_refused() {
        assert_eq!(parse_fault("reset=NaN").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn an_empty_rate_is_refused() {
        assert_eq!(parse_fault("reset=").unwrap_err(), BAD_RATE);
    }
}
