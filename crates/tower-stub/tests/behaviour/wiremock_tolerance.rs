//! What WireMock ignores is a warning, and what we cannot honour never lets another stub answer.

use crate::support::*;

#[tokio::test]
async fn what_wiremock_ignores_is_a_warning() {
    let says_ok = json!({"request": {}, "response": {}});
    for (file, named) in [
        (
            json!({"priority": 1, "mappings": [says_ok]}),
            "priority: this is ignored beside `mappings`",
        ),
        (
            json!({"request": {"bodyPatterns": [{"contains": "a", "comment": "why"}]}}),
            "comment: this is ignored",
        ),
        (
            json!({"request": {"bodyPatterns": [{"contains": "a", "equalTo": "b"}]}}),
            "equalTo: this is ignored beside `contains`",
        ),
        (
            json!({"request": {"url": "/", "pathParameters": {"a": {"equalTo": "b"}}}}),
            "without a `urlPathTemplate`",
        ),
        (json!({"response": {"transformers": ["theirs"]}}), "\"theirs\" is ignored"),
        (json!({"response": {"fixedDelayMilliseconds": -1}}), "zero or above"),
        (json!({"response": {"headers": []}}), "not an object"),
        (json!({}), "answers every request"),
    ] {
        let stubs = StubLayer::new();
        let loaded = load(&stubs, file.to_string()).unwrap();
        assert_eq!(loaded.warnings().len(), 1, "{file}");
        assert_has(&loaded.warnings()[0], &["stubs.json:1", named]);
        assert_eq!(send(&stubs, post("/", "a")).await.unwrap().status(), 200, "{file}");
    }
}

#[tokio::test]
async fn a_request_that_an_unsupported_mapping_might_answer_fails_and_no_other_does() {
    let body = |pattern| json!({"bodyPatterns": [pattern]});
    for (mut request, named) in [
        (json!({"customMatcher": {"name": "theirs"}}), "customMatcher"),
        (json!({"clientIp": {"equalTo": "10.0.0.1"}}), "clientIp"),
        (body(json!({"equalToJson": ["${json-unit.matches:x}"]})), "placeholder"),
        (body(json!({"matchesJsonPath": "$.a.keys()"})), "\"keys\" is not supported"),
        (body(json!({"matchesJsonPath": "$..a.first()"})), "leading `..`"),
        (body(json!({"not": {"matches": "\\X"}})), "regex is not supported"),
        (body(json!({"before": "soon"})), "invalid offset"),
        #[cfg(not(feature = "xml"))]
        (body(json!({"equalToXml": "<a/>"})), "`xml` feature"),
        #[cfg(not(feature = "json-schema"))]
        (body(json!({"matchesJsonSchema": {}})), "`json-schema` feature"),
        #[cfg(feature = "json-schema")]
        (body(json!({"matchesJsonSchema": {"$ref": "file:///etc/hostname"}})), "never fetched"),
    ] {
        request["headers"] = json!({"x-kind": {"absent": true}});
        let stubs = with(Stub::all().reply(Reply::text("other")));
        let waiting =
            json!({"request": request, "scenarioName": "s", "requiredScenarioState": "on"});
        assert_has(
            &load(&stubs, waiting.to_string()).unwrap().warnings()[0],
            &["stubs.json:1", named],
        );
        assert_eq!(text(send(&stubs, post("/", "{}"))).await, "other");

        stubs.set_state("s", "on");
        let ruled_out = crate::support::request("POST", "/", &[("x-kind", "1")], "{}");
        assert_eq!(text(send(&stubs, ruled_out)).await, "other");
        stubs.verify().unwrap();
        assert_has(
            send(&stubs, post("/", "{}")).await.unwrap_err(),
            &["cannot tell", "stubs.json:1", named],
        );
        assert_has(stubs.verify().unwrap_err(), &[named]);
    }
}

#[cfg(not(feature = "templates"))]
#[tokio::test]
async fn a_template_names_the_feature_that_it_needs() {
    let stubs =
        loaded(json!({"response": {"body": "{{now}}", "transformers": ["response-template"]}}));
    assert_has(send(&stubs, get("/")).await.unwrap_err(), &["`templates` feature"]);
}

#[tokio::test]
async fn a_proxy_mapping_forwards_under_passthrough() {
    let stubs = StubLayer::builder().passthrough().build();
    let response = json!({
        "proxyBaseUrl": "http://real.test/v2", "proxyUrlPrefixToRemove": "/old", "headers": {"x-via": "stub"},
        "additionalProxyRequestHeaders": {"x-added": "1"}, "removeProxyRequestHeaders": ["x-removed"],
    });
    load(&stubs, json!({"response": response}).to_string()).unwrap();
    let real = with(
        Stub::get("http://real.test/v2/cats?a=1")
            .header("x-added", 1)
            .header("x-removed", matcher::absent()),
    );
    let answer = stubs.layer(real.service()).oneshot(request(
        "GET",
        "/old/cats?a=1",
        &[("x-removed", "1")],
        "",
    ));
    assert_eq!(answer.await.unwrap().headers()["x-via"], "stub");
}

#[test]
fn the_case_of_a_charset_does_not_count() {
    for (operator, expected) in [("contains", true), ("doesNotContain", false)] {
        let stubs = loaded(
            json!({"request": {"headers": {"Content-Type": {operator: "xml;charset=UTF-8"}}}}),
        );
        for sent in ["text/xml;charset=utf-8", "text/xml;charset=UTF-8"] {
            assert_eq!(
                answers(&stubs, request("GET", "/", &[("content-type", sent)], "")),
                expected
            );
        }
    }
}

#[test]
fn dates_are_compared_with_a_fixed_now() {
    // 2024-03-05T12:00:00Z
    let now = std::time::UNIX_EPOCH + Duration::from_secs(1_709_640_000);
    for (pattern, accepted, refused) in [
        (json!({"before": "now +3 days"}), "2024-03-08T11:59:59Z", "2024-03-08T12:00:00Z"),
        (
            json!({"after": "now", "expectedOffset": -1, "expectedOffsetUnit": "months"}),
            "2024-02-06",
            "2024-02-05",
        ),
        (
            json!({"after": "2024-01-01T00:00:00Z"}),
            "Tue, 02 Jan 2024 08:12:31 GMT",
            "2024-01-01T01:00:00+02:00",
        ),
        (json!({"before": "2024-01-01T00:00:00"}), "2023-12-31T23:00:00-05:00", "soon"),
        (
            json!({"equalToDateTime": "2024-03-05T00:00:00", "actualFormat": "dd/MM/yyyy"}),
            "05/03/2024",
            "03/05/2024",
        ),
        (json!({"after": "now", "actualFormat": "unix"}), "1709640001", "1709640000"),
        (
            json!({"equalToDateTime": "now", "truncateExpected": "first day of month", "truncateActual": "first hour of day"}),
            "2024-03-01T09:00:00Z",
            "2024-03-05T12:00:00Z",
        ),
    ] {
        let stubs = StubLayer::builder().now(now).build();
        load(&stubs, json!({"request": {"bodyPatterns": [pattern]}}).to_string()).unwrap();
        assert_eq!(
            [accepted, refused].map(|body| answers(&stubs, post("/", body))),
            [true, false],
            "{pattern}"
        );
    }
}

#[cfg(feature = "json-schema")]
#[test]
fn a_body_is_checked_against_a_schema() {
    let schema = json!({"required": ["name"], "properties": {"age": {"$ref": "#/$defs/age"}}, "type": "object", "$defs": {"age": {"minimum": 0}}});
    let stubs = loaded(json!({"request": {"bodyPatterns": [{"matchesJsonSchema": schema}]}}));
    let bodies = [r#"{"name": "a", "age": 1}"#, r#"{"name": "a", "age": -1}"#, "{}", "name"];
    assert_eq!(bodies.map(|body| answers(&stubs, post("/", body))), [true, false, false, false]);
}

/// The verdicts are Java's: see `fixtures/java-regex.py`.
#[test]
fn generated_regexes_match_what_they_match_in_java() {
    let mut refused = 0;
    for line in std::fs::read_to_string(format!("{FIXTURES}/java-regex.jsonl")).unwrap().lines() {
        let (pattern, verdicts): (String, Vec<(String, bool)>) =
            serde_json::from_str(line).unwrap();
        let stubs = StubLayer::new();
        let mapping = json!({"request": {"bodyPatterns": [{"matches": pattern}]}});
        // A few are refused aloud, such as a repeat of a group that matches no text.
        if let [warning] = load(&stubs, mapping.to_string()).unwrap().warnings() {
            assert_has(warning, &["not supported"]);
            refused += 1;
            continue;
        }
        for (body, matches) in verdicts {
            assert_eq!(
                answers(&stubs, post("/", body.clone())),
                matches,
                "{pattern:?} on {body:?}"
            );
        }
    }
    assert!(refused <= 3, "{refused} were refused");
}

#[test]
fn stubs_that_are_never_reached_are_named_and_no_others() {
    let query = json!({"q": {"equalTo": "1"}});
    for (first, second, is_reached) in [
        (json!({"url": "/a"}), json!({"url": "/a"}), false),
        (json!({"url": "/a?q=1", "method": "GET"}), json!({"urlPath": "/a"}), false),
        (
            json!({"urlPath": "/a/1", "queryParameters": query}),
            json!({"urlPathPattern": "/a/[0-9]+"}),
            false,
        ),
        (
            json!({"urlPattern": "/a.*", "queryParameters": query}),
            json!({"queryParameters": query}),
            false,
        ),
        (json!({"urlPath": "/a"}), json!({"url": "/a"}), true),
        (json!({"urlPath": "/a"}), json!({"urlPattern": "/a"}), true),
        (json!({"urlPathPattern": "/a."}), json!({"urlPath": "/a."}), true),
        (json!({"urlPathPattern": "/a{1}"}), json!({"urlPathTemplate": "/a{1}"}), true),
        (json!({"urlPathTemplate": "/{a}.json"}), json!({"urlPathPattern": "/b.json"}), true),
        (json!({"url": "/a"}), json!({"url": "/a", "method": "GET"}), true),
        (json!({"url": "/a"}), json!({"url": "/a", "queryParameters": query}), true),
    ] {
        let stubs = loaded(json!([{"request": first}, {"request": second}]));
        assert_eq!(stubs.unreachable().is_empty(), is_reached, "{first} under {second}");
    }
    let step = |from, to| json!({"request": {}, "scenarioName": "s", "requiredScenarioState": from, "newScenarioState": to});
    let found =
        loaded(json!([step("Started", "a"), step("a", "b"), step("typo", "c"), step("c", "a")]))
            .unreachable();
    assert_eq!(found.len(), 2);
    assert_has(&found[0], &["stubs.json:1", "in the state \"typo\""]);
}
