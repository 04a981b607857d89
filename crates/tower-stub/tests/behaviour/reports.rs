use crate::support::*;
use insta::assert_snapshot;
use std::sync::{Arc, Mutex};

fn report(stubs: &StubLayer, request: Request<Body>) -> String {
    tidy(send(stubs, request).now_or_never().unwrap().unwrap_err())
}

#[test]
fn a_report_gives_the_line_and_only_what_missed_and_unwrap_prints_it() {
    let (stub, line) =
        (Stub::get("https://api.test/breeds").query("page", 2).query("size", 10), line!());
    let stubs = with(stub);
    stubs.add(Stub::post("https://elsewhere.test/orders"));
    let error = send(&stubs, get("https://api.test/breeds?page=3&size=10"))
        .now_or_never()
        .unwrap()
        .unwrap_err();

    assert_has(&error, &[&format!("({}:{line})", file!())]);
    assert_eq!(format!("{error:?}"), error.to_string());
    assert_snapshot!(tidy(error), @r#"
    no stub matches GET https://api.test/breeds?page=3&size=10
    closest: GET https://api.test/breeds (HERE)
      query page: expected "2", got "3"
    "#);
}

#[test]
fn the_closest_stubs_come_first() {
    let stubs = with(Stub::get("https://api.test/breeds/{id}/photo"));
    stubs.add(Stub::get("https://api.test/owners"));
    stubs.add(Stub::put("https://api.test/breeds/{id}/photos"));
    stubs.add(Stub::get("http://api.test:81/breeds/{id}/photos"));
    assert_snapshot!(report(&stubs, get("https://api.test/breeds/7/photos")), @r#"
    no stub matches GET https://api.test/breeds/7/photos
    closest: PUT https://api.test/breeds/{id}/photos (HERE)
      method: expected PUT, got GET
    also close: GET https://api.test/breeds/{id}/photo (HERE)
      path: expected /breeds/{id}/photo, got /breeds/7/photos
    "#);
    assert_snapshot!(report(&with(Stub::get("https://h/p?a=1&b=2")), get("/p?a=1&a=2&c=")), @r#"
    no stub matches GET /p?a=1&a=2&c=
    closest: GET https://h/p?a=1&b=2 (HERE)
      host: expected h, got none (the request has only a path)
      query a: expected "1", got "1", "2"
      query b: expected "2", got nothing
      query c: expected nothing, got ""
    "#);
    assert_snapshot!(report(&StubLayer::new(), get("/")), @r#"
    no stub matches GET /
    the layer has no stubs
    "#);
}

#[test]
fn a_json_mismatch_gives_its_path() {
    let stubs = with(Stub::post("/").json(&json!({"cats": [{"name": "Mochi", "age": 3}]})));
    assert_snapshot!(report(&stubs, post("/", r#"{"cats":[{"name":"Mochi","age":"3"}]}"#)), @r#"
    no stub matches POST /
      body: {"cats":[{"name":"Mochi","age":"3"}]}
    closest: POST / (HERE)
      body $.cats[0].age: expected 3, got "3"
    "#);
    assert_has(
        report(&stubs, post("/", r#"{"cats":[]}"#)),
        &["body $.cats[0]: expected {", "got nothing"],
    );
    assert_has(
        report(&stubs, post("/", r#"{"cats":[{"name":"Mochi","age":3,"a b":1}]}"#)),
        &[r#"$.cats[0]["a b"]: expected nothing, got 1"#],
    );
    assert_has(report(&stubs, post("/", "oops")), &["body: expected JSON {", "got \"oops\""]);
}

#[test]
fn a_stub_that_would_have_matched_says_why_it_did_not() {
    let stubs = with(Stub::get("/").times(1));
    assert!(answers(&stubs, get("/")));
    stubs.add(Stub::get("/").when_state("cart", "full"));
    let error = send(&stubs, get("/")).now_or_never().unwrap().unwrap_err();
    // The report is about the moment of the request, whenever it is read.
    stubs.reset();
    assert_snapshot!(tidy(error), @r#"
    no stub matches GET /
    closest: GET / (HERE)
      would match, but scenario "cart" was in state "Started", not "full"
    also close: GET / (HERE)
      would match, but it was used up after 1 request
    "#);
}

#[test]
fn long_bodies_are_cut_where_they_differ_and_control_characters_are_escaped() {
    let long = |end| format!("{}{end}", "x".repeat(100_000));
    assert_snapshot!(report(&with(Stub::post("/").body(long("a"))), post("/", long("\x1b[31m\n\u{202e}"))), @r#"
    no stub matches POST /
      body: xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx... (100009 bytes)
    closest: POST / (HERE)
      body: expected "...xxxxxxxxxxxxxxxxxxxxa", got "...xxxxxxxxxxxxxxxxxxxx\u{1b}[31m\n\u{202e}"
    "#);
    assert_snapshot!(report(&with(Stub::post("/").body(b"\xff\x00")), post("/", vec![0xff; 20])), @r#"
    no stub matches POST /
      body: 20 bytes (ff ff ff ff ff ff ff ff ff ff ff ff ...)
    closest: POST / (HERE)
      body: expected 2 bytes (ff 00), got 20 bytes (ff ff ff ff ff ff ff ff ff ff ff ff ...)
    "#);
}

#[test]
fn verification_lists_every_problem() {
    let stubs = StubLayer::new();
    let (login, list) =
        (stubs.add(Stub::post("/login").expect(2)), stubs.add(Stub::get("/cats").name("list")));
    stubs.expect_order([&login, &list]);
    assert!(
        answers(&stubs, get("/cats"))
            && answers(&stubs, post("/login", ""))
            && !answers(&stubs, get("/cat"))
    );
    assert_snapshot!(tidy(stubs.verify().unwrap_err()), @r#"
    verification failed

    POST /login (HERE) expected 2 requests, got 1

    requests came out of order
      expected first: POST /login (HERE)
      but came first: "list" GET /cats (HERE)

    no stub matches GET /cat
    closest: "list" GET /cats (HERE)
      path: expected /cats, got /cat
    "#);
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn traced(run: impl FnOnce()) -> String {
    // While there is only one dispatcher, tracing lets another thread's lack of one silence an event.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::DEBUG)
        .with_writer(move || writer.clone());
    tracing::subscriber::with_default(subscriber.finish(), run);
    String::from_utf8(log.0.lock().unwrap().clone()).unwrap()
}

#[test]
fn each_decision_is_traced() {
    let log = traced(|| {
        let stubs = with(Stub::get("/a"));
        assert!(answers(&stubs, get("/a")) && !answers(&stubs, get("/b")));
        assert!(
            StubLayer::builder()
                .passthrough()
                .build()
                .layer(echo())
                .call(get("/c"))
                .now_or_never()
                .is_some()
        );
    });
    assert_has(
        log,
        &[
            "matched request=GET /a stub=GET /a (",
            "unmatched request=GET /b",
            "passed through request=GET /c",
        ],
    );
}

#[test]
fn a_value_is_a_secret_if_the_name_beside_it_says_so() {
    for (name, is_secret) in [("DB_PASSWORD", true), ("DB_HOST", false), ("Gold Token", false)] {
        let shown = if is_secret { "<masked>, got <masked>" } else { r#""ours", got "theirs""# };
        let env = |value| json!({"env": [{"name": name, "value": value}]});
        let stubs = StubLayer::new();
        stubs.add(Stub::post("/").json(&env("ours")));
        assert!(!answers(&stubs, post("/", env("theirs").to_string())));

        let report = format!("{}{:?}", stubs.verify().unwrap_err(), stubs.journal().last());
        assert_eq!(report.contains("ours") || report.contains("theirs"), !is_secret);
        assert_has(report, &[&format!("$.env[0].value: expected {shown}")]);
    }
}

#[test]
fn secrets_are_masked_everywhere_but_in_the_accessors() {
    let stub = Stub::post("https://u:HUSH@h/?token=HUSH1")
        .bearer_auth("HUSH")
        .cookie("id", "HUSH")
        .header("x-api-key", "HUSH");
    let stub =
        stub.json(&json!({"password": "HUSH"})).reply(Reply::new(200).header("set-cookie", "HUSH"));
    let stubs = StubLayer::builder().secret("X-Tenant").not_secret("x-trace-token").build();
    let handle = stubs.add(stub.clone());
    let names = ["authorization", "proxy-authorization", "cookie", "x-api-key", "x-tenant"];
    let mut sent = request(
        "POST",
        "https://u:HUSH@h/?token=HUSH2",
        &names.map(|name| (name, "HUSH2")),
        r#"{"password":"HUSH2"}"#,
    );
    let mut marked = http::HeaderValue::from_static("HUSH");
    marked.set_sensitive(true);
    sent.headers_mut().insert("x-marked", marked);
    sent.headers_mut().insert("x-trace-token", "shown".parse().unwrap());

    let log = traced(|| assert!(!answers(&stubs, sent)));

    let shown = format!(
        "{log}{stub:?}{handle:?}{stubs:?}{:?}{}",
        stubs.journal(),
        stubs.verify().unwrap_err()
    );
    assert!(!shown.contains("HUSH"), "{shown}");
    assert_has(
        shown,
        &["x-trace-token: shown", "body $.password: expected <masked>, got <masked>"],
    );
    assert_eq!(stubs.journal().last().unwrap().header("cookie"), Some("HUSH2"));
}

#[test]
fn a_body_that_is_not_utf8_shows_no_secret_as_text_or_as_bytes() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| [text.as_bytes(), b"\xe9"].concat(),
    ];
    for encode in encodings {
        let body = |secret| encode(&format!(r#"{{"pwd":"{secret}","user":"zoe"}}"#));
        let stubs = with(Stub::post("/").body(body("QQQQQQQQ")));
        assert!(!answers(&stubs, post("/", body("QQQQZZZZ"))));

        let shown = format!("{}{:?}", stubs.verify().unwrap_err(), stubs.journal().last());
        for secret in ["Q\\0", "QQ", " 51 ", " 5a "] {
            assert!(!shown.contains(secret), "{shown}");
        }
        assert_has(shown, &[&format!("{} bytes (from byte ", body("QQQQZZZZ").len()), " 2a "]);
    }
}

#[tokio::test]
async fn a_precision_cuts_an_error_together_with_its_advice() {
    let error = send(&replying(Reply::forward()), get("/")).await.unwrap_err();
    assert_eq!(format!("{error:.14}"), "cannot forward");
}
