use crate::support::*;
use serde_json::Value;

fn responding(response: Value) -> StubLayer {
    loaded(json!({"request": {}, "response": response}))
}

fn says(text: &str) -> Vec<u8> {
    json!({"request": {"url": "/"}, "response": {"body": text}}).to_string().into()
}

#[tokio::test]
async fn a_root_a_folder_and_one_file_all_find_their_body_files() {
    for path in ["", "/mappings", "/mappings/cats.json"] {
        let stubs = StubLayer::new();
        assert_eq!(stubs.load(format!("{FIXTURES}/wiremock{path}")).unwrap().warnings(), []);
        assert_has(text(send(&stubs, get("/cats"))).await, &["Zoë"]);
        assert_has(
            stubs.journal().last().unwrap().stub().unwrap(),
            &["\"list the cats\" GET /cats (", "cats.json:3)"],
        );
    }
}

#[tokio::test]
async fn priority_decides_and_then_the_sorted_path() {
    let urgent =
        br#"{"priority": 1, "request": {"url": "/urgent"}, "response": {"body": "urgent"}}"#;
    let any = br#"{"request": {}, "response": {"body": "any"}}"#;
    let files = folder(&[
        ("z/a.json", &says("last")),
        ("b.json", any),
        ("a.json", urgent),
        ("c.json", &says("c")),
        ("notes.txt", b"?"),
        ("._c.json", b"\0\0"),
    ]);
    let stubs = StubLayer::new();
    assert_eq!(stubs.load(files.path()).unwrap().stubs().len(), 4);
    assert_eq!(
        [text(send(&stubs, get("/"))).await, text(send(&stubs, get("/urgent"))).await],
        ["last", "urgent"]
    );
}

#[tokio::test]
async fn scenarios_advance() {
    let stubs = StubLayer::new();
    stubs.load(format!("{FIXTURES}/wiremock")).unwrap();
    assert!(send(&stubs, get("/flaky")).await.is_err());
    assert_eq!(text(send(&stubs, get("/flaky"))).await, "back again\n");
}

#[tokio::test]
async fn every_body_form_has_a_true_length_and_no_invented_type() {
    let stale = r#""headers": {"Content-Length": 1, "Transfer-Encoding": "chunked", "Set-Cookie": ["a", "b"]}"#;
    for (form, body) in [
        (r#""body": "hé""#, "hé"),
        (r#""base64Body": "aGk=""#, "hi"),
        (r#""jsonBody": {"b": 1.50, "a": ["é"]}"#, r#"{"b":1.50,"a":["é"]}"#),
    ] {
        let stubs = loaded(format!(r#"{{"request": {{}}, "response": {{{form}, {stale}}}}}"#));
        let (head, received) = send(&stubs, get("/")).await.unwrap().into_parts();
        assert_eq!(values(&head.headers, "content-length"), [body.len().to_string()]);
        assert_eq!(
            (values(&head.headers, "set-cookie"), head.headers.len()),
            (vec!["a".into(), "b".into()], 3)
        );
        assert_eq!(received.into_text().await.unwrap(), body);
    }
}

#[tokio::test(start_paused = true)]
async fn delays_are_fixed_random_or_dribbled() {
    for (response, head, all) in [
        (
            json!({"fixedDelayMilliseconds": 250, "delayDistribution": {"type": "fixed", "milliseconds": 5}}),
            255..=255,
            255..=255,
        ),
        (
            json!({"delayDistribution": {"type": "uniform", "lower": 10, "upper": 20}}),
            10..=20,
            10..=20,
        ),
        (
            json!({"delayDistribution": {"type": "lognormal", "median": 900, "sigma": 0.1, "maxValue": 50}}),
            50..=50,
            50..=50,
        ),
        (
            json!({"body": "abcdefg", "chunkedDribbleDelay": {"numberOfChunks": 4, "totalDuration": 1000}}),
            0..=0,
            1000..=1000,
        ),
    ] {
        let start = Instant::now();
        let body = send(&responding(response.clone()), get("/")).await.unwrap().into_body();
        assert!(head.contains(&start.elapsed().as_millis()), "{response}");
        assert_eq!(body.into_text().await.unwrap(), response["body"].as_str().unwrap_or_default());
        assert!(all.contains(&start.elapsed().as_millis()), "{response}");
    }
}

#[tokio::test]
async fn faults() {
    for (name, outcome) in [
        ("CONNECTION_RESET_BY_PEER", Outcome::Fault(Fault::Reset)),
        ("EMPTY_RESPONSE", Outcome::Fault(Fault::EmptyReply)),
        ("RANDOM_DATA_THEN_CLOSE", Outcome::Fault(Fault::Garbage)),
        ("MALFORMED_RESPONSE_CHUNK", Outcome::Cut(http::StatusCode::OK, BodyFault::BadChunk)),
    ] {
        let stubs = responding(json!({"fault": name}));
        assert!(
            async { send(&stubs, get("/")).await?.into_body().into_bytes().await }.await.is_err()
        );
        assert_eq!(stubs.journal().last().unwrap().outcome(), outcome);
    }
}

#[tokio::test]
async fn a_response_that_cannot_be_produced_loads_with_a_warning_and_fails_its_requests() {
    for (mapping, named) in [
        (json!({"response": {"headers": {"a": "b\nc: d"}}}), "holds a control character"),
        (json!({"response": {"status": 99}}), "from 100 to 999"),
        (json!({"response": {"proxyBaseUrl": "http://h"}}), "proxying"),
        (json!({"response": {}, "postServeActions": [{"name": "webhook"}]}), "webhooks"),
        (json!({"response": {"bodyFileName": "missing.txt"}}), "missing.txt"),
        (json!({"response": {"bodyFileName": "../secret.txt"}}), "outside its folder"),
        (json!({"response": {"bodyFileName": "/etc/hostname"}}), "outside its folder"),
    ] {
        let files = folder(&[
            ("mappings/m.json", mapping.to_string().as_bytes()),
            ("__files/a", b""),
            ("secret.txt", b""),
        ]);
        let stubs = StubLayer::new();
        assert_has(&stubs.load(files.path()).unwrap().warnings()[0], &["m.json:1", named]);
        assert_has(send(&stubs, get("/")).await.unwrap_err(), &["m.json:1", named]);
    }
}

#[tokio::test]
async fn a_file_as_people_save_it_gives_the_same_stub() {
    let clean = "{\n\"request\": {\"method\": \"GET\", \"url\": \"/\"},\n\"response\": {\"status\": 201, \"body\": \"é // x,}\"}\n}";
    let forms = [
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', " // why\n /* not */").into(),
        clean.replace("\"}", "\",}").into(),
        clean.replace('"', "'").into(),
        clean.replace("GET", "get").replace("201", "\"201\"").into(),
        format!("{clean}\n}} and more").into(),
        format!("[{clean},]").into(),
        format!("{{\"meta\": {{\"total\": 1}}, \"mappings\": [{clean}]}}").into(),
    ];
    for form in forms {
        let stubs = StubLayer::new();
        load(&stubs, &form).unwrap();
        let response = send(&stubs, get("/")).await.unwrap();
        assert_eq!(
            (response.status().as_u16(), &*response.into_body().into_text().await.unwrap()),
            (201, "é // x,}")
        );
    }
}

#[test]
fn a_bad_file_says_where_and_adds_no_stubs_at_all() {
    let cases: &[(&[u8], &str)] = &[
        (b"{\n  \"request\" {}}", "b.json:2:13: this is not JSON: Expected colon"),
        (b"{\"mappings\": [{\"request\": {}}\n {}]}", "b.json:2:2: expected `,` or `]`"),
        (b"{\"mappings\": [{\"request\": {}}],\n \"extra\": 1}", "b.json:2:11: extra: unknown key"),
        (b"{\"request\": {", "b.json:1:13: the file ends before"),
        (b"", "the file is empty"),
        (b"{\"name\": \"caf\xe9\"}", "b.json:1:14: this is not UTF-8"),
        (b"{\"mappings\": 3}", "mappings: expected an array"),
        (
            br#"{"request": {"urlpath": "/"}}"#,
            "request.urlpath: unknown key; did you mean `urlPath`?",
        ),
        (br#"[{"response": {"status": "ok"}}]"#, "[0].response.status: expected a status"),
        (br#"{"response": {"fault": "BOOM"}}"#, "response.fault: unknown fault"),
        (br#"{"request": {"urlPattern": "a)(b"}}"#, "request.urlPattern: invalid regex"),
        (br#"{"request": {"bodyPatterns": [{"equals": "a"}]}}"#, "expected one of the matchers"),
        (br#"{"request": {"bodyPatterns": [{"equalToJson": "{"}]}}"#, "equalToJson: its JSON:1:1"),
    ];
    for (content, expected) in cases {
        let (files, stubs) =
            (folder(&[("a.json", &says("good")), ("b.json", content)]), StubLayer::new());
        assert_has(stubs.load(files.path()).unwrap_err(), &["b.json:", expected]);
        assert!(!answers(&stubs, get("/")));
    }
}

#[test]
fn a_path_with_no_stubs_is_an_error() {
    assert_has(
        StubLayer::new().load(folder(&[("readme.txt", b"")]).path()).unwrap_err(),
        &["holds no stubs"],
    );
    assert_has(
        load(&StubLayer::new(), r#"{"mappings": []}"#).unwrap_err(),
        &["stubs.json holds no stubs"],
    );
    assert_has(StubLayer::new().load("no/such").unwrap_err(), &["cannot read no/such"]);
}

#[test]
fn size_and_depth_are_limited() {
    let mapping = says("x");
    assert!(load(&StubLayer::builder().max_file_size(mapping.len()).build(), &mapping).is_ok());
    assert_has(
        load(&StubLayer::builder().max_file_size(mapping.len() - 1).build(), &mapping).unwrap_err(),
        &["max_file_size"],
    );
    let huge = tempfile::NamedTempFile::new().unwrap();
    huge.as_file().set_len((512 << 20) + 1).unwrap();
    assert_has(StubLayer::new().load(huge.path()).unwrap_err(), &["over 536870912 bytes"]);

    let nested = |depth| {
        format!(r#"{{"response": {{"jsonBody": {}{}}}}}"#, "[".repeat(depth), "]".repeat(depth))
    };
    assert!(load(&StubLayer::new(), nested(126)).is_ok());
    for depth in [127, 1_000_000] {
        assert_has(load(&StubLayer::new(), nested(depth)).unwrap_err(), &["more than 128 levels"]);
    }
    let filter = |depth| {
        let path = format!("$[?{}@.a{}]", "(".repeat(depth), ")".repeat(depth));
        load(
            &StubLayer::new(),
            json!({"request": {"bodyPatterns": [{"matchesJsonPath": path}]}}).to_string(),
        )
    };
    assert!(filter(32).is_ok());
    for depth in [33, 100_000] {
        assert_has(filter(depth).unwrap_err(), &["more than 32 levels"]);
    }

    let headers = |count| json!({"response": {"headers": {"x": vec!["a"; count]}}}).to_string();
    assert!(load(&StubLayer::new(), headers(1000)).is_ok());
    assert_has(load(&StubLayer::new(), headers(1001)).unwrap_err(), &["at most 1000 headers"]);
}

#[test]
fn what_is_likely_a_mistake_is_a_warning() {
    for (mapping, expected) in [
        (r#"{"response": {}, "newScenarioState": "b"}"#, "without a `scenarioName`"),
        (r#"{"response": {"body": "{{request.path}}"}}"#, "looks like a template"),
        (r#"{"response": {}} {"response": {}}"#, "stubs.json:1:17: the text after"),
    ] {
        assert_has(&load(&StubLayer::new(), mapping).unwrap().warnings()[0], &[expected]);
    }
}
