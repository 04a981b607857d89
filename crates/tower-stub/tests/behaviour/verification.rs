use crate::support::*;

#[test]
fn counts_and_ranges() {
    let cases: [(Count, [bool; 4], &str); 6] = [
        (0.into(), [true, false, false, false], "expected 0 requests, got 3"),
        (1.into(), [false, true, false, false], "expected 1 request, got 0"),
        ((2..).into(), [false, false, true, true], "expected at least 2 requests, got 1"),
        ((1..=2).into(), [false, true, true, false], "expected 1 to 2 requests, got 3"),
        ((1..3).into(), [false, true, true, false], "expected 1 to 2 requests, got 0"),
        ((..2).into(), [true, true, false, false], "expected at most 1 request, got 2"),
    ];
    for (count, verdicts, message) in cases {
        let (stubs, mut reports) = (with(Stub::get("/").expect(count)), String::new());
        for passes in verdicts {
            assert_eq!(
                stubs.verify().map_err(|error| reports += &error.to_string()).is_ok(),
                passes,
                "{count}"
            );
            assert!(answers(&stubs, get("/")));
        }
        assert_has(reports, &[message]);
    }
}

#[test]
fn a_swallowed_unmatched_request_fails_even_after_the_journal_has_dropped_it() {
    let stubs = StubLayer::builder().max_journal_requests(1).build();
    stubs.add(Stub::get("/known"));
    (0..12).for_each(|_| assert!(!answers(&stubs, get("/lost"))));
    assert!(answers(&stubs, get("/known")));
    assert_has(
        panic_text(|| stubs.assert()),
        &["(10 times) no stub matches GET /lost", "and 2 requests more"],
    );
}

#[test]
fn a_scoped_stub_keeps_its_expectation_and_a_removed_one_withdraws_it() {
    let stubs = StubLayer::new();
    stubs.add(Stub::get("/removed").expect(1)).remove();
    stubs.assert();
    drop(stubs.add(Stub::get("/scoped").expect(1)).scoped());
    assert_has(stubs.verify().unwrap_err(), &["GET /scoped"]);
}

#[test]
fn the_guard_verifies_on_drop_but_never_panics_twice() {
    let stubs = with(Stub::get("/").expect(1));
    assert_has(panic_text(|| drop(stubs.verify_on_drop())), &["expected 1 request, got 0"]);
    let first = panic_text(|| {
        let _guard = stubs.verify_on_drop();
        std::panic::panic_any("the first".to_owned());
    });
    assert_eq!(first, "the first");
}

fn revalidating_beside_a_plainer_stub() -> StubLayer {
    let stubs = with(Stub::all());
    stubs.add(Stub::get("/cat").header("if-none-match", "v1").expect(1));
    stubs
}

#[test]
fn an_unmet_stub_shows_what_it_missed_in_a_request_that_another_stub_took() {
    let stubs = revalidating_beside_a_plainer_stub();
    assert!(answers(&stubs, request("GET", "/cat", &[("if-none-match", "v2")], "")));
    insta::assert_snapshot!(tidy(stubs.verify().unwrap_err()), @r#"
    verification failed

    GET /cat (HERE) expected 1 request, got 0
      GET /cat missed this stub, and was answered by ANY * (HERE)
        header if-none-match: expected "v1", got "v2"
    "#);
}

#[test]
fn an_unmet_stub_does_not_show_a_request_for_another_path() {
    let stubs = revalidating_beside_a_plainer_stub();
    assert!(answers(&stubs, get("/dog")));
    assert!(stubs.verify().unwrap_err().to_string().ends_with("got 0"));
}
