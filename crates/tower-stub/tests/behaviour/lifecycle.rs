use crate::support::*;

#[test]
fn stubs_come_and_go_while_the_service_is_in_use() {
    let stubs = StubLayer::new();
    let (kept, scoped) =
        (stubs.add(Stub::get("/kept")), stubs.clone().add(Stub::get("/scoped")).scoped());
    assert!(answers(&stubs, get("/kept")) && answers(&stubs, get("/scoped")));
    assert!(!answers(&StubLayer::new(), get("/kept")));

    drop(scoped);
    assert!(answers(&stubs, get("/kept")) && !answers(&stubs, get("/scoped")));
    kept.remove();
    assert!(!answers(&stubs, get("/kept")));
    assert_eq!(kept.hits(), 2);
}

#[test]
fn a_reset_forgets_everything_and_old_handles_cannot_touch_new_stubs() {
    let stubs = StubLayer::new();
    let old = stubs.add(Stub::get("/a").then_state("s", "moved").expect(9));
    assert!(answers(&stubs, get("/a")) && !answers(&stubs, get("/b")));
    stubs.set_network(Network::offline());

    stubs.reset();

    stubs.assert();
    assert_eq!(
        (stubs.journal().count(), stubs.journal().dropped(), &*stubs.state("s")),
        (0, 0, STARTED)
    );
    stubs.add(Stub::get("/a"));
    old.remove();
    assert!(answers(&stubs, get("/a")));
}

#[tokio::test(start_paused = true)]
async fn nothing_waits_for_a_delayed_request_and_it_still_completes() {
    let stubs = with(Stub::get("/fast"));
    let slow =
        stubs.add(Stub::get("/slow").reply(Reply::text("late").delay(60 * SECOND)).expect(1));
    let (start, call) = (Instant::now(), tokio::spawn(text(send(&stubs, get("/slow")))));
    slow.journal().wait_for(1, SECOND).await.unwrap();

    assert!(answers(&stubs, get("/fast")));
    stubs.assert();
    slow.remove();
    stubs.reset();
    assert_eq!(start.elapsed(), Duration::ZERO);

    assert_eq!(call.await.unwrap(), "late");
    assert_eq!(start.elapsed(), 60 * SECOND);
}

#[tokio::test]
async fn a_panic_in_user_code_fails_only_its_own_task() {
    let stubs = with(Stub::get("/fine"));
    stubs.add(Stub::get("/matcher").matching(|_| panic!("in a matcher")));
    stubs
        .add(Stub::get("/responder").reply(Reply::from_fn(|_| async { panic!("in a responder") })));
    let buffered = tower::buffer::Buffer::new(stubs.service(), 4);
    for path in ["/matcher", "/responder"] {
        assert!(tokio::spawn(buffered.clone().oneshot(get(path))).await.unwrap_err().is_panic());
        assert_eq!(stubs.journal().last().unwrap().outcome(), Outcome::Error);
        assert_eq!(buffered.clone().oneshot(get("/fine")).await.unwrap().status(), 200);
    }
}

#[test]
fn user_code_may_use_the_layer_even_in_a_destructor() {
    struct AddsOnDrop(StubLayer);
    impl Drop for AddsOnDrop {
        fn drop(&mut self) {
            self.0.add(Stub::get("/heir"));
        }
    }
    let stubs = StubLayer::new();
    let owned = AddsOnDrop(stubs.clone());
    stubs.add(
        Stub::get("/")
            .matching(move |_| owned.0.verify().is_ok() && owned.0.journal().count() == 0),
    );
    assert!(answers(&stubs, get("/")));
    stubs.reset();
    assert!(answers(&stubs, get("/heir")));
}

#[tokio::test(start_paused = true)]
async fn a_dropped_future_cancels_its_request() {
    let stubs = replying(Reply::new(200).delay(60 * SECOND));
    drop(send(&stubs, get("/never-polled")));
    assert!(tokio::time::timeout(SECOND, send(&stubs, get("/"))).await.is_err());

    let [request] = &stubs.journal().requests()[..] else { panic!("{:?}", stubs.journal()) };
    assert_eq!((request.outcome(), request.answered_after()), (Outcome::Cancelled, Some(SECOND)));
}

fn with_a_panicking_hook(reply: Reply) -> StubLayer {
    let stubs = StubLayer::builder().on_outcome(|_, _| panic!("in the hook")).build();
    stubs.add(Stub::all().reply(reply));
    stubs
}

#[tokio::test]
async fn a_panic_in_on_outcome_fails_its_request_and_verification() {
    let stubs = with_a_panicking_hook(Reply::new(200));
    assert!(tokio::spawn(send(&stubs, get("/"))).await.unwrap_err().is_panic());
    assert_has(stubs.verify().unwrap_err(), &["`on_outcome` panicked: in the hook"]);
}

#[tokio::test]
async fn a_panic_in_on_outcome_during_a_closures_panic_does_not_abort() {
    let stubs = with_a_panicking_hook(Reply::from_fn(|_| async { panic!("in the closure") }));
    assert!(tokio::spawn(send(&stubs, get("/"))).await.unwrap_err().is_panic());
    assert_has(stubs.verify().unwrap_err(), &["in the closure", "in the hook"]);
}

#[test]
fn a_panic_in_on_outcome_during_the_tests_own_panic_does_not_abort() {
    let stubs = with_a_panicking_hook(Reply::new(200).hold_until(&Gate::new()));
    let first = panic_text(|| {
        let mut call = send(&stubs, get("/"));
        assert!((&mut call).now_or_never().is_none());
        std::panic::panic_any("the first".to_owned());
    });
    assert_eq!(first, "the first");
}

#[tokio::test]
async fn the_response_future_meets_the_bounds_that_hyper_utils_does() {
    fn bounded<F: Future + Send + Sync + Unpin>(future: F) -> F {
        future
    }
    assert_eq!(bounded(send(&with(Stub::all()), get("/"))).await.unwrap().status(), 200);
}
