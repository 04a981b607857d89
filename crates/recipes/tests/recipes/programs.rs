use crate::{CAT, cats};
use std::process::Command;
use std::time::Duration;
use tower_stub::Outcome;

/// Python 3.13 is strict by default, so earlier versions are asked to be.
const URLLIB: &str = "import ssl, sys, urllib.request
context = ssl.create_default_context()
context.verify_flags |= ssl.VERIFY_X509_STRICT
sys.stdout.buffer.write(urllib.request.urlopen(sys.argv[1], context=context).read())";

const PROGRAMS: [&[&str]; 3] = [
    &["curl", "-sS", CAT],
    &["curl", "-sS", "--tls-max", "1.2", CAT],
    &["python3", "-c", URLLIB, CAT],
];

#[test]
fn curl_and_urllib() {
    for program in PROGRAMS {
        let stubs = cats();
        let server = stubs.server().tls().spawn().unwrap();

        let output =
            Command::new(program[0]).args(&program[1..]).envs(server.env()).output().unwrap();

        assert_eq!(output.stdout, b"Mochi", "{output:?}");
        stubs.assert();
    }
}

#[test]
fn a_program_that_lacks_the_certificate_is_reported() {
    for program in PROGRAMS {
        let stubs = cats();
        let server = stubs.server().tls().spawn().unwrap();
        let proxy_only =
            server.env().into_iter().filter(|(name, _)| name.to_lowercase().ends_with("_proxy"));

        let output =
            Command::new(program[0]).args(&program[1..]).envs(proxy_only).output().unwrap();

        let seen = stubs.journal().blocking_wait_for(1, Duration::from_secs(30)).unwrap();
        assert_eq!(
            (output.status.success(), seen[0].outcome()),
            (false, Outcome::Untrusted),
            "{program:?}"
        );
    }
}
