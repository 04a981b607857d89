//! A small client with one planted bug at a time. The sweep finds each, and passes the sound one.

use crate::support::*;
use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use tokio::time::{sleep, timeout};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bug {
    None,
    SwallowsError,
    AcceptsPartialBody,
    NoTimeoutOnHead,
    NoTimeoutOnBody,
    ChargesTwice,
    RetriesForEver,
    RetriesForEverAtOnce,
    StaysBusyWhenCancelled,
    /// Only the failure of a retry is swallowed, which takes two troubles.
    SwallowsRetry,
}

struct Shop {
    stubs: StubLayer,
    bug: Bug,
    is_busy: Arc<Mutex<bool>>,
}

struct Idle(Arc<Mutex<bool>>);

impl Drop for Idle {
    fn drop(&mut self) {
        *self.0.lock().unwrap() = false;
    }
}

impl Shop {
    async fn once(&self, request: Request<Body>) -> Result<String, BoxError> {
        let limit = |bug| if self.bug == bug { Duration::MAX } else { 5 * SECOND };
        let response = timeout(limit(Bug::NoTimeoutOnHead), send(&self.stubs, request)).await??;
        if !response.status().is_success() {
            return Err(response.status().to_string().into());
        }
        match timeout(limit(Bug::NoTimeoutOnBody), drain(response.into_body())).await? {
            (_, Some(error)) if self.bug != Bug::AcceptsPartialBody => Err(error),
            (bytes, _) => Ok(String::from_utf8(bytes)?),
        }
    }

    async fn call(&self, method: &str, url: &str) -> Result<String, BoxError> {
        for attempt in 1.. {
            let key =
                if self.bug == Bug::ChargesTwice { attempt.to_string() } else { "one".to_owned() };
            match (
                self.once(request(method, url, &[("idempotency-key", &key)], "")).await,
                self.bug,
                attempt,
            ) {
                (Err(_), Bug::SwallowsError, _) | (Err(_), Bug::SwallowsRetry, 2)
                    if !self.is_down() =>
                {
                    return Ok(String::new());
                }
                (Err(_), Bug::RetriesForEverAtOnce, _) => {}
                (Err(_), Bug::RetriesForEver, _) | (Err(_), _, 1) => sleep(SECOND).await,
                (result, ..) => return result,
            }
        }
        unreachable!()
    }

    fn is_down(&self) -> bool {
        self.stubs
            .journal()
            .requests()
            .iter()
            .rev()
            .take(2)
            .filter(|request| request.outcome() == Outcome::Fault(Fault::Refused))
            .count()
            == 2
    }

    async fn buy(&self) -> Result<String, BoxError> {
        *self.is_busy.lock().unwrap() = true;
        let _idle = (self.bug != Bug::StaysBusyWhenCancelled).then(|| Idle(self.is_busy.clone()));
        let bought =
            async { Ok(self.call("GET", "/price").await? + &self.call("POST", "/charge").await?) }
                .await;
        *self.is_busy.lock().unwrap() = false;
        bought
    }
}

fn sweep(bug: Bug, depth: usize) -> Result<SweepReport, Error> {
    Sweep::new().depth(depth).try_run(async |run| {
        let charges = Arc::new(Mutex::new(HashSet::new()));
        let ledger = charges.clone();
        run.stubs().add(Stub::get("/price").reply(Reply::text("1999")).expect(1));
        run.stubs().add(Stub::post("/charge").reply(Reply::from_request(move |request| {
            ledger.lock().unwrap().insert(request.header("idempotency-key").unwrap().to_owned());
            Reply::chunks([" is", " paid"])
        })));
        let shop = Shop { stubs: run.stubs().clone(), bug, is_busy: Arc::default() };

        let outcome = run.cancellable(shop.buy()).await.and_then(Result::ok);

        assert!(charges.lock().unwrap().len() <= 1, "charged twice");
        assert!(!*shop.is_busy.lock().unwrap(), "still busy");
        assert!(outcome.is_some() || !run.is_clean());
        assert!(outcome.is_none_or(|receipt| receipt == "1999 is paid"), "a wrong receipt");
    })
}

#[test]
fn the_sound_client_passes() {
    assert_eq!([1, 2].map(|depth| sweep(Bug::None, depth).unwrap().runs()), [17, 113]);
}

#[test]
fn each_bug_is_found_with_one_trouble() {
    for (bug, trouble, cause) in [
        (Bug::SwallowsError, "is refused", "a wrong receipt"),
        (Bug::AcceptsPartialBody, "POST /charge has its response's body cut", "a wrong receipt"),
        (Bug::NoTimeoutOnHead, "is never answered", "never finishes"),
        (Bug::NoTimeoutOnBody, "body stall", "never finishes"),
        (Bug::ChargesTwice, "POST /charge is handled, and then its reply is lost", "charged twice"),
        (Bug::RetriesForEver, "as is every request after it", "has no end"),
        (Bug::RetriesForEverAtOnce, "as is every request after it", "has no end"),
        (Bug::StaysBusyWhenCancelled, "future dropped", "still busy"),
    ] {
        let report = sweep(bug, 1).expect_err(cause).to_string();
        assert!(
            report.contains(trouble) && report.contains(cause) && !report.contains("\n2. "),
            "{bug:?}: {report}"
        );
    }
}

#[test]
fn a_bug_that_takes_two_troubles_is_found_at_depth_two() {
    sweep(Bug::SwallowsRetry, 1).unwrap();
    assert_has(
        sweep(Bug::SwallowsRetry, 2).unwrap_err(),
        &[
            "1. when GET /price is refused, and then GET /price (number 2 to that URL) gets status 503",
        ],
    );
}

#[test]
fn the_report_shows_the_shortest_run_of_each_cause() {
    insta::assert_snapshot!(tidy(sweep(Bug::ChargesTwice, 1).unwrap_err()), @r"
    the sweep failed in 3 of 17 runs

    1. when POST /charge has its response's body cut part-way
       the test panicked at HERE:
         charged twice
       its requests:
              0.000 s  GET /price -> 200
              0.000 s  POST /charge -> 200, then Close  <- the trouble
              1.000 s  POST /charge -> 200
       to run this case alone: TOWER_STUB_CASE=u2f820d698ed4.1.cutbody
       it fails in the same way when:
         POST /charge has its response's body stall part-way
         POST /charge is handled, and then its reply is lost
    ");
    insta::assert_snapshot!(tidy(sweep(Bug::RetriesForEver, 1).unwrap_err()), @r"
    the sweep failed in 2 of 17 runs

    1. when GET /price is refused, as is every request after it
       the test has no end: it went past 1020 requests (`max_requests`)
       its requests:
              0.000 s  GET /price -> Refused  <- the trouble
              1.000 s  GET /price -> Refused
              2.000 s  GET /price -> Refused
                       (1016 more)
           1019.000 s  GET /price -> Refused
       to run this case alone: TOWER_STUB_CASE=ube2b587699b7.1.outage
       it fails in the same way when:
         POST /charge is refused, as is every request after it
    ");
}
