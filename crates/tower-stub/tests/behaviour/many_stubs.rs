//! Among many stubs on one path, the one that answers is the one that trying each in turn would find.

use crate::support::*;
use fastrand::Rng;
use serde_json::Value;
use tower_stub::matcher::{contains, json, json_includes, not, prefix};

/// Few values, so that stubs often overlap.
fn word(rng: &mut Rng) -> &'static str {
    ["1", "12", "a", "ab", "abcdefghij", "xabcdefghijk"][rng.usize(..6)]
}

fn document(rng: &mut Rng) -> Value {
    let mut items: Vec<_> = (0..rng.usize(..3)).map(|at| json!({"n": at})).collect();
    rng.shuffle(&mut items);
    [json!({"id": word(rng)}), json!({"id": word(rng), "items": items}), json!({"id": 1.0})]
        [rng.usize(..3)]
    .clone()
}

fn random_request(seed: u64) -> Request<Body> {
    let rng = &mut Rng::with_seed(seed);
    let url = format!("http://{}.test/p/{}?q={}", ["a", "B"][rng.usize(..2)], word(rng), word(rng));
    let body = [document(rng).to_string(), format!("<a>{}</a>", word(rng)), word(rng).into()]
        [rng.usize(..3)]
    .clone();
    request("POST", &url, &[("x-tag", word(rng)), ("x-tag", word(rng))], body)
}

/// Adds the same stub whenever it is given the same seed.
fn add(stubs: &StubLayer, seed: u64) -> (i32, StubHandle) {
    let rng = &mut Rng::with_seed(seed);
    let priority = rng.i32(4..6);
    #[cfg(feature = "wiremock")]
    if rng.bool() {
        let body = [
            json!({"equalToJson": document(rng), "ignoreArrayOrder": rng.bool(), "ignoreExtraElements": rng.bool()}),
            json!({"equalToJson": {"id": "${json-unit.any-string}"}}),
            json!({"matchesJsonPath": {"expression": "$.id", "equalTo": word(rng)}}),
            json!({"matches": format!(".*{}?.|{}", word(rng), word(rng))}),
            json!({"matches": format!(".*{}+.*", word(rng))}),
            json!({"matchesJsonPath": format!("$[?(@.id == '{}')]", word(rng))}),
            json!({"matchesJsonPath": "$.items[?(@.n == 1.0 && @.n != 2)]"}),
            #[cfg(feature = "xml")]
            json!({"matchesXPath": {"expression": (["/a/text()", "string-length(/a)"][rng.usize(..2)]), "equalTo": word(rng)}}),
            #[cfg(feature = "xml")]
            json!({"equalToXml": format!("<a>{}</a>", word(rng))}),
        ];
        let mut request = [
            json!({"urlPathPattern": format!("/p/{}.?", word(rng))}),
            json!({"urlPattern": format!("(?i)/P/.*Q={}", word(rng))}),
            json!({"urlPathTemplate": "/p/{id}", "pathParameters": {"id": {"equalTo": word(rng)}}}),
        ][rng.usize(..3)]
        .clone();
        request["bodyPatterns"] = json!([body[rng.usize(..body.len())]]);
        return (
            priority,
            load(stubs, json!({"priority": priority, "request": request}).to_string())
                .unwrap()
                .stubs()[0]
                .clone(),
        );
    }
    let url =
        ["/p/{id}".to_owned(), "b.test/p/{id}".to_owned(), format!("/p/{{id}}?q={}", word(rng))];
    let mut stub = Stub::post(&url[rng.usize(..3)]).priority(priority);
    for _ in 0..3 {
        stub = match rng.u8(..9) {
            0 => stub.query("q", word(rng)),
            1 => stub.header("x-tag", prefix(word(rng)).and(not(word(rng)))),
            2 => stub.header("x-tag", contains(word(rng)).or("1")),
            3 => stub.param("id", word(rng)),
            4 => stub.body(json(&document(rng))),
            5 => stub.body(json_includes(&document(rng))),
            6 => stub.body(contains(word(rng))),
            7 => stub.when_state("s", ["on", "off", STARTED][rng.usize(..3)]),
            _ => stub.header("x-tag", word(rng)),
        };
    }
    (priority, stubs.add(stub))
}

#[test]
fn the_index_chooses_as_a_plain_scan_does() {
    let (mut rng, mut answered) = (Rng::with_seed(7), 0);
    for _ in 0..6 {
        let together = StubLayer::new();
        // Each stub is also in a layer of its own, where there is nothing to index.
        let mut each = Vec::new();
        for seed in std::iter::repeat_with(|| rng.u64(..)).take(70) {
            let alone = StubLayer::new();
            add(&alone, seed);
            each.push((add(&together, seed), alone));
        }
        for turn in 0..120 {
            if turn % 4 == 0 {
                each.remove(rng.usize(..each.len())).0.1.remove();
            }
            let (seed, state) = (rng.u64(..), ["on", "off", STARTED][rng.usize(..3)]);
            let asks = |stubs: &StubLayer| {
                stubs.set_state("s", state);
                answers(stubs, random_request(seed))
            };
            let expected = each
                .iter()
                .filter(|(_, alone)| asks(alone))
                .max_by_key(|((priority, _), _)| -priority);
            assert_eq!(asks(&together), expected.is_some(), "{:?}", random_request(seed));
            if let Some(((_, stub), _)) = expected {
                assert!(together.journal().last().unwrap().was_answered_by(stub), "{stub:?}");
                answered += 1;
            }
        }
    }
    assert!((200..700).contains(&answered), "{answered} of 720");
}

#[tokio::test]
async fn a_long_script_of_stubs_is_used_in_order() {
    let (once, chained) = (StubLayer::new(), StubLayer::new());
    for n in (0..50).rev() {
        let stub = Stub::get("/").reply(Reply::text(n.to_string()));
        once.add(stub.clone().times(1));
        let from = if n == 0 { STARTED.to_owned() } else { n.to_string() };
        chained.add(stub.when_state("s", from).then_state("s", (n + 1).to_string()));
    }
    for stubs in [once, chained] {
        for n in 0..50 {
            assert_eq!(text(send(&stubs, get("/"))).await, n.to_string());
        }
        assert!(!answers(&stubs, get("/")));
    }
}

#[cfg(feature = "wiremock")]
#[test]
fn items_in_any_order_are_paired_as_trying_every_order_would() {
    fn can_pair(ours: &[Value], theirs: &[Value]) -> bool {
        let Some((first, rest)) = ours.split_first() else { return true };
        let fits = |their: &Value| {
            first.as_object().unwrap().iter().all(|(name, value)| their[name] == *value)
        };
        (0..theirs.len()).any(|at| {
            fits(&theirs[at]) && can_pair(rest, &[&theirs[..at], &theirs[at + 1..]].concat())
        })
    }
    let (mut rng, mut paired) = (Rng::with_seed(3), 0);
    for _ in 0..300 {
        let mut item = |names: &[&str]| {
            Value::Object(
                names.iter().map(|name| ((*name).to_owned(), rng.u8(..2).into())).collect(),
            )
        };
        let ours = [&["a"][..], &[], &["b"], &["a"], &["a", "b"], &["a", "b"]].map(&mut item);
        let theirs = [&["a", "b"][..]; 6].map(&mut item);
        let pattern =
            json!({"equalToJson": ours, "ignoreArrayOrder": true, "ignoreExtraElements": true});
        let stubs = loaded(json!({"request": {"bodyPatterns": [pattern]}}));
        assert_eq!(
            answers(&stubs, post("/", json!(theirs).to_string())),
            can_pair(&ours, &theirs),
            "{ours:?} {theirs:?}"
        );
        paired += usize::from(can_pair(&ours, &theirs));
    }
    assert!((50..250).contains(&paired), "{paired} of 300");
}

#[cfg(feature = "har")]
#[tokio::test]
async fn a_recording_of_many_bodies_at_one_url_gives_each_its_own_answer() {
    let sent = |n: usize, token: &str| {
        let (kind, body) = match n % 3 {
            0 => (
                "application/json",
                json!({"query": "cat", "variables": {"id": n, "password": token}}).to_string(),
            ),
            1 => ("application/x-www-form-urlencoded", format!("id={n}&password={token}")),
            _ => ("text/plain", format!("cat {n}")),
        };
        request("POST", "https://api.test/graphql", &[("content-type", kind)], body)
    };
    let tape =
        Tape::of((0..45).map(|n| (sent(n, "made-up-first-1"), Reply::text(n.to_string())))).await;
    let replay = tape.replay();
    for n in 0..45 {
        assert_eq!(text(send(&replay, sent(n, "made-up-second-2"))).await, n.to_string());
    }
    assert!(!answers(&replay, sent(45, "")));
}
