//! The order in which stubs are hit. Each letter is a stub, or a request to it.

use crate::support::*;

struct Letters(StubLayer, [StubHandle; 2]);

impl Letters {
    fn on(stubs: StubLayer) -> Self {
        let handles = ["/a", "/b"].map(|path| stubs.add(Stub::get(path)));
        Self(stubs, handles)
    }

    fn new() -> Self {
        Self::on(StubLayer::new())
    }

    fn forgetful() -> Self {
        Self::on(StubLayer::builder().max_journal_requests(1).build())
    }

    fn expect(self, order: &str) -> Self {
        self.0.expect_order(order.bytes().map(|letter| &self.1[usize::from(letter - b'a')]));
        self
    }

    fn send(self, requests: &str) -> Self {
        requests.chars().for_each(|letter| assert!(answers(&self.0, get(&format!("/{letter}")))));
        self
    }

    fn pass(self) {
        self.0.assert();
    }

    fn report(self) -> String {
        tidy(self.0.verify().unwrap_err()).replace(" (HERE)", "")
    }
}

#[test]
fn without_repeats_only_first_hits_count() {
    Letters::new().expect("ab").send("aaba").pass();
}

#[test]
fn a_first_hit_that_comes_too_soon_fails_though_the_stub_is_hit_again() {
    let report = Letters::new().expect("ab").send("bab").report();
    assert_has(report, &["expected first: GET /a\n  but came first: GET /b"]);
}

#[test]
fn a_stub_that_is_never_hit_fails() {
    let report = Letters::new().expect("ab").send("a").report();
    assert_has(report, &["GET /b has a place in an expected order, but got no request"]);
}

#[test]
fn a_stub_that_is_named_again_passes_when_it_is_hit_again() {
    Letters::new().expect("aba").send("aba").pass();
}

#[test]
fn further_hits_between_the_places_do_not_count() {
    Letters::new().expect("abab").send("aabbaab").pass();
}

#[test]
fn a_repeat_that_comes_too_soon_fails() {
    let report = Letters::new().expect("aba").send("aab").report();
    assert_has(report, &["GET /a has a further place", "got no request after GET /b"]);
}

#[test]
fn one_hit_does_not_take_two_places() {
    assert_has(Letters::new().expect("aaa").send("aa").report(), &["GET /a has a further place"]);
}

#[test]
fn a_first_hit_must_follow_a_repeat_before_it() {
    let report = Letters::new().expect("aab").send("abab").report();
    assert_has(report, &["expected first: GET /a, once more\n  but came first: GET /b"]);
}

#[test]
fn requests_count_that_came_before_the_order_was_expected() {
    Letters::new().send("aba").expect("abab").send("b").pass();
}

#[test]
fn repeats_count_though_the_journal_drops_them() {
    Letters::forgetful().expect("aba").send("abab").pass();
}

#[test]
fn a_report_says_if_the_journal_had_dropped_what_it_needs() {
    let report = Letters::forgetful().send("abab").expect("aba").report();
    assert_has(report, &["the journal had dropped requests", "max_journal_requests"]);
}
