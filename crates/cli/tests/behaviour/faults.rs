//! `--fault` and `--latency`.

use crate::support::*;

#[test]
fn faults_are_injected_and_bad_flags_are_named() {
    let project = Project::new();
    assert_eq!(
        project
            .run(&[
                "run",
                "stubs",
                "--latency",
                "1ms..2ms",
                "--fault",
                "empty-reply",
                "--",
                "curl",
                "--http1.1",
                CAT
            ])
            .0,
        52
    );
    let (status, _, error) =
        project.run(&["serve", "stubs", "--fault", "reset", "--fault", "hang=0.5"]);
    assert!(status == 1 && error.contains("add up to more than 1"), "{error}");
}

/// Unlike curl, it does not send a request again when a connection that it has kept is reset.
const CLIENT: &str = "
import http.client, os
port = int(os.environ['HTTPS_PROXY'].split(':')[-1])
connection = http.client.HTTPSConnection('127.0.0.1', port)
connection.set_tunnel('a.test')
for _ in range(200):
    try:
        connection.request('GET', '/cat')
        response = connection.getresponse()
        response.read()
        print(response.status)
    except OSError:
        connection.close()
        print('failed')
";

/// How many of the client's 200 requests end with `result`.
fn count(flags: &str, result: &str) -> usize {
    let project = Project::new();
    project.write("client.py", CLIENT);
    project.printed(&format!("run stubs {flags} -- python3 client.py")).matches(result).count()
}

#[test]
fn a_status_answers_its_share_of_the_requests() {
    let count = count("--fault 503=0.25 --fault 429=0.25", "503");
    assert!((30..=70).contains(&count), "{count}");
}

#[test]
fn a_refusal_fails_its_share_of_the_requests_on_a_connection_that_is_kept() {
    let count = count("--fault refused=0.5", "failed");
    assert!((80..=120).contains(&count), "{count}");
}
