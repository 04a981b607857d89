//! What a test prints, under the harness and its capture.

use crate::support::*;

struct Printed {
    has_passed: bool,
    /// The harness's own, with what it has captured of a test that failed.
    stdout: String,
    stderr: String,
}

/// Runs `test` in a process of its own, and `check` on what that prints.
fn printed(test: impl AsyncFnOnce(), check: impl FnOnce(Printed)) {
    if is_child() {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        return runtime.enable_all().start_paused(true).build().unwrap().block_on(test());
    }
    let output = child().output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_has(&stdout, &["running 1 test"]);
    check(Printed { has_passed: output.status.success(), stdout, stderr });
}

fn is_quiet(printed: Printed) {
    let Printed { has_passed, stdout, stderr } = printed;
    assert!(has_passed && stderr.is_empty() && !stdout.contains("tower-stub:"), "{stdout}{stderr}");
}

fn fails_with(part: &str) -> impl FnOnce(Printed) {
    move |printed| {
        assert_eq!((printed.has_passed, &*printed.stderr), (false, ""));
        assert_eq!(printed.stdout.matches(part).count(), 1, "{}", printed.stdout);
    }
}

fn warns_of(part: &str) -> impl FnOnce(Printed) {
    move |printed| {
        assert!(printed.has_passed);
        assert_has(printed.stderr, &["nothing verified it", part]);
    }
}

fn unmet() -> Stub {
    Stub::get("/cat").expect(1)
}

#[test]
fn a_guard_that_is_dropped_in_a_panic_prints_its_report() {
    let test = async || {
        let stubs = with(Stub::get("/cat"));
        let _verified = stubs.verify_on_drop();
        assert!(answers(&stubs, get("/cats")));
    };
    printed(test, fails_with("verification failed\n\nno stub matches GET /cats"));
}

#[test]
fn an_unmet_count_that_nothing_verified_is_told_past_the_harness() {
    printed(async || drop(with(unmet())), warns_of("expected 1 request, got 0"));
}

#[test]
fn an_unmet_count_is_no_warning_after_a_panic_though_another_thread_drops_it() {
    let test = async || {
        let stubs = with(unmet());
        let service = stubs.service();
        std::panic::catch_unwind(move || panic!("the test of {stubs:?} fails")).unwrap_err();
        std::thread::spawn(move || drop(service)).join().unwrap();
    };
    printed(test, is_quiet);
}

#[test]
fn an_unmet_order_that_nothing_verified_is_told() {
    let test = async || {
        let stubs = StubLayer::new();
        stubs.expect_order([&stubs.add(Stub::get("/cat"))]);
    };
    printed(test, warns_of("has a place in an expected order"));
}

#[test]
fn an_unmet_scoped_stub_that_nothing_verified_is_told() {
    printed(async || drop(StubLayer::new().add(unmet()).scoped()), warns_of("GET /cat"));
}

#[test]
fn an_unmet_stub_that_came_after_the_last_verification_is_told() {
    let test = async || {
        let stubs = StubLayer::new();
        stubs.assert();
        stubs.add(unmet());
    };
    printed(test, warns_of("GET /cat"));
}

#[test]
fn an_unmet_count_is_in_the_output_of_a_test_that_panics() {
    let test = async || {
        let _stubs = with(unmet());
        panic!("for another reason");
    };
    printed(test, fails_with("expected 1 request, got 0"));
}

#[test]
fn a_count_that_is_met_is_quiet() {
    printed(async || assert!(answers(&with(unmet()), get("/cat"))), is_quiet);
}

#[test]
fn an_unmet_count_that_the_layer_verified_is_quiet() {
    printed(async || assert!(with(unmet()).verify().is_err()), is_quiet);
}

#[test]
fn an_unmet_count_that_its_handle_verified_is_quiet() {
    printed(async || assert!(StubLayer::new().add(unmet()).verify().is_err()), is_quiet);
}

#[test]
fn an_unmet_count_that_was_withdrawn_is_quiet() {
    printed(async || StubLayer::new().add(unmet()).remove(), is_quiet);
}

#[cfg(feature = "server")]
mod on_the_server {
    use super::*;

    async fn status(server: &Server, path: &str) -> u16 {
        tcp_client().request(get(&(server.url() + path))).await.unwrap().status().as_u16()
    }

    #[test]
    fn a_miss_is_in_the_output_of_a_test_that_fails() {
        let test = async || {
            let server = with(Stub::get("/cat")).listen().await.unwrap();
            assert_eq!(status(&server, "/cats").await, 200);
        };
        printed(test, fails_with("path: expected /cat, got /cats"));
    }

    #[test]
    fn a_miss_on_the_servers_own_thread_is_in_the_output() {
        let test = async || {
            let server = with(Stub::get("/cat")).server().spawn().unwrap();
            assert_eq!(status(&server, "/cats").await, 200);
        };
        printed(test, fails_with("no stub matches GET /cats"));
    }

    #[test]
    fn a_refusal_that_became_a_reset_is_in_the_output() {
        let test = async || {
            let server = replying(Reply::fault(Fault::Refused)).listen().await.unwrap();
            status(&server, "/").await;
        };
        printed(test, fails_with("the client got a reset in place of `Refused`"));
    }

    #[test]
    fn a_handlers_error_is_in_the_output() {
        let test = async || {
            let server =
                replying(Reply::handler(|_| Err("no cats".into()))).listen().await.unwrap();
            assert_eq!(status(&server, "/").await, 200);
        };
        printed(test, fails_with("the handler returned an error: no cats"));
    }

    #[test]
    fn a_miss_that_is_retried_is_printed_once() {
        let test = async || {
            let server = StubLayer::new().listen().await.unwrap();
            assert_eq!([status(&server, "/a").await, status(&server, "/a").await], [200; 2]);
        };
        printed(test, fails_with("no stub matches"));
    }

    #[test]
    fn misses_after_the_tenth_are_left_out() {
        let test = async || {
            let server = StubLayer::new().listen().await.unwrap();
            for at in 1..=12 {
                status(&server, &format!("/{at}")).await;
            }
            panic!("for the output");
        };
        printed(test, |printed| {
            assert_eq!(printed.stdout.matches("no stub matches").count(), 10);
            fails_with("further failures are not shown here")(printed);
        });
    }

    #[test]
    fn a_miss_in_a_test_that_passes_is_quiet() {
        let test = async || {
            assert_eq!(status(&StubLayer::new().listen().await.unwrap(), "/").await, 404);
        };
        printed(test, is_quiet);
    }
}
