//! Closures that keep state, and may fail.

use crate::support::*;

fn shelter() -> Reply {
    let mut cats = Vec::new();
    Reply::handler(move |request| {
        if request.method() == "POST" {
            cats.push(request.json::<String>()?);
        }
        Ok(Reply::json(&cats))
    })
}

#[tokio::test(start_paused = true)]
async fn a_handler_keeps_what_was_posted() {
    let stubs = replying(shelter());
    assert!(answers(&stubs, post("/", r#""Mochi""#)));
    assert_eq!(text(send(&stubs, post("/", r#""Tofu""#))).await, r#"["Mochi","Tofu"]"#);
}

#[tokio::test(start_paused = true)]
async fn clones_of_a_handler_share_its_state() {
    let shelter = shelter();
    let stubs = with(Stub::post("/new").reply(shelter.clone().status(201)));
    stubs.add(Stub::get("/all").reply(shelter));
    assert!(answers(&stubs, post("/new", r#""Mochi""#)));
    assert_eq!(text(send(&stubs, get("/all"))).await, r#"["Mochi"]"#);
}

#[tokio::test(start_paused = true)]
async fn a_handlers_state_need_not_be_sync() {
    let calls = std::cell::Cell::new(0);
    let stubs = replying(Reply::handler(move |_| Ok(Reply::json(&calls.replace(7)))));
    assert!(answers(&stubs, get("/")));
    assert_eq!(text(send(&stubs, get("/"))).await, "7");
}

#[tokio::test(flavor = "multi_thread")]
async fn calls_from_several_threads_take_turns() {
    let stubs = replying(shelter());
    let calls: tokio::task::JoinSet<_> =
        (0..200).map(|_| send(&stubs, post("/", r#""a""#))).collect();
    assert!(calls.join_all().await.iter().all(Result::is_ok));
    assert_eq!(text(send(&stubs, get("/"))).await.matches('a').count(), 200);
}

#[tokio::test(start_paused = true)]
async fn an_error_fails_its_request() {
    let error = send(&replying(shelter()), post("/", "oops")).await.unwrap_err();
    assert_eq!(kind(&error), ErrorKind::Reply);
    assert_has(error, &["the handler returned an error: the body of POST / is not the JSON"]);
}

#[tokio::test(start_paused = true)]
async fn an_error_fails_verification_of_its_stub() {
    let stubs = StubLayer::new();
    let handle = stubs.add(Stub::all().reply(shelter()));
    send(&stubs, post("/", "oops")).await.unwrap_err();
    assert_has(handle.verify().unwrap_err(), &["POST / failed: the handler returned an error"]);
}

#[test]
fn an_error_fails_verification_though_the_reply_is_delayed() {
    let stubs = replying(shelter().delay(60 * SECOND));
    drop(send(&stubs, post("/", "oops")).now_or_never());
    assert_has(stubs.verify().unwrap_err(), &["the handler returned an error"]);
}

#[tokio::test(start_paused = true)]
async fn an_error_fails_verification_though_the_network_loses_the_reply() {
    let stubs = on(Network::new().fault(1.0, Fault::Reset), Stub::all().reply(shelter()));
    send(&stubs, post("/", "oops")).await.unwrap_err();
    assert_has(stubs.verify().unwrap_err(), &["the handler returned an error"]);
}

#[tokio::test(start_paused = true)]
async fn an_errors_sources_are_shown() {
    let refused = send(&replying(Reply::fault(Fault::Refused)), get("/")).await.unwrap_err();
    let mut refused = Some(refused);
    let stubs = replying(Reply::handler(move |_| Err(refused.take().unwrap())));
    assert_has(send(&stubs, get("/")).await.unwrap_err(), &["(Connect): tcp connect error: "]);
}

#[tokio::test(start_paused = true)]
async fn a_secret_in_an_error_is_masked() {
    let stubs = replying(Reply::handler(|request| Err(format!("bad {}", request.uri()).into())));
    let error = send(&stubs, get("/?token=madeUp00")).await.unwrap_err();
    assert_has(error, &["bad /?token=<masked>"]);
}

#[test]
fn a_handler_answers_again_after_it_has_panicked() {
    let mut calls = 0;
    let stubs = replying(Reply::handler(move |_| {
        calls += 1;
        assert!(calls > 1, "call {calls}");
        Ok(Reply::new(204))
    }));
    assert_eq!(panic_text(|| answers(&stubs, get("/"))), "call 1");
    assert!(answers(&stubs, get("/")));
}
