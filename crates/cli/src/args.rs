//! The command line. The comments here are the text of `--help`.

use crate::values::{self, Failure};
use clap::{Args, Parser};
use std::ffi::OsString;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::SystemTime;
use tower_stub::Latency;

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
    /// status is the program's, or 1 if that is 0 and a request could not be served.
    Run(Run),
    /// Runs a program, and records its HTTP and HTTPS traffic to a HAR file
    ///
    /// Secrets are masked. If the program or one of its requests fails, FILE is left as it was,
    /// the recording goes to FILE.new, and the exit status is not 0. A file that is no HAR is
    /// never replaced.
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
    #[arg(long)]
    pub(crate) timings: bool,
    /// Send unmatched requests on to their real hosts, and obey `proxyBaseUrl`
    #[arg(long)]
    pub(crate) passthrough: bool,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

#[derive(Args)]
pub(crate) struct Reading {
    /// The largest stub file, body file or recording [default: 512 MiB]
    #[arg(long, value_name = "BYTES")]
    pub(crate) max_file_size: Option<usize>,
    /// Match HAR entries whatever the scheme, host and port
    #[arg(long)]
    pub(crate) ignore_host: bool,
    /// Match HAR entries whatever this query parameter is; may be repeated
    #[arg(long, value_name = "NAME")]
    pub(crate) ignore_query: Vec<String>,
    /// Match HAR entries whatever this field of a JSON body is; may be repeated
    ///
    /// A name, such as sent_at, counts at any depth. A pointer, such as /meta/id, is one field.
    #[arg(long, value_name = "NAME|POINTER")]
    pub(crate) ignore_json: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub(crate) struct Simulation {
    /// Delay each response, such as by 200ms or by 50ms..2s
    #[arg(long, value_name = "TIME", value_parser = values::latency)]
    pub(crate) latency: Option<Latency>,
    /// Fail a share of the requests, such as reset=0.1 or 503=0.1; may be repeated
    ///
    /// The kinds are refused, dns, connect-timeout, reset, empty-reply, garbage, hang and any
    /// status. Without a rate, every request fails.
    #[arg(long, value_name = "KIND[=RATE]", value_parser = values::fault)]
    pub(crate) fault: Vec<(Failure, f64)>,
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
    /// Let the program reach this host directly, such as its own server; may be repeated
    ///
    /// The host goes in the program's NO_PROXY, so its traffic is neither stubbed nor recorded.
    /// It stands for every port, and for its subdomains too.
    #[arg(long, value_name = "HOST", value_parser = values::host)]
    pub(crate) bypass: Vec<String>,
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
    /// Save to FILE even if the run looks failed, such as when it got a 503
    #[arg(long)]
    pub(crate) force: bool,
    /// Also mask the header, parameter or field with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    pub(crate) secret: Vec<String>,
    /// Do not mask the header, parameter or field with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    pub(crate) not_secret: Vec<String>,
    #[command(flatten)]
    pub(crate) reading: Reading,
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
