//! How time grows with size. Ten is linear, and a hundred is quadratic.

use crate::recording;
use crate::timing::runtime;
use http::Request;
use serde_json::{Value, json};
use std::time::{Duration, Instant};
use tower::ServiceExt;
use tower_stub::matcher::{json as equal_json, xml, xpath_text};
use tower_stub::{Body, STARTED, Stub, StubLayer};

const SMALL: usize = 200;

/// Does a job of this size, and returns how long it took.
type Job = fn(usize) -> Duration;

const JOBS: &[(&str, Job)] = &[
    ("a GraphQL recording, each entry asked once", graphql),
    ("urlPathPattern", |size| {
        mapped(
            size,
            |n| json!({"urlPathPattern": format!("/cats/{n}/[a-z]+")}),
            |n| get(format!("/cats/{n}/toys")),
        )
    }),
    ("urlPathPattern that begins with a wildcard", |size| {
        mapped(
            size,
            |n| json!({"urlPathPattern": format!("/v[0-9]+/[^/]+/toy{n}")}),
            |n| get(format!("/v1/a/toy{n}")),
        )
    }),
    ("one path, by query", |size| {
        coded(size, |n| Stub::get("/").query("page", n), |n| get(format!("/?page={n}")))
    }),
    ("one path, by header", |size| {
        let sent = |n| {
            Request::get("/").header("accept", "a").header("x-id", n).body(Body::empty()).unwrap()
        };
        coded(size, |n| Stub::get("/").header("accept", "a").header("x-id", n), sent)
    }),
    ("one path, by host", |size| {
        coded(size, |n| Stub::get(format!("h{n}.test/")), |n| get(format!("http://h{n}.test/")))
    }),
    ("one path, by JSON body", |size| {
        coded(size, |n| Stub::post("/").body(equal_json(&cat(n))), |n| post(cat(n)))
    }),
    ("one path, by XML body", |size| {
        coded(size, |n| Stub::post("/").body(xml(xml_cat(n))), |n| post(xml_cat(n)))
    }),
    ("one path, by JSONPath and equalTo", |size| {
        mapped(
            size,
            |n| json!({"bodyPatterns": [{"matchesJsonPath": {"expression": "$.id", "equalTo": n}}]}),
            |n| post(cat(n)),
        )
    }),
    ("one path, each stub used once", |size| {
        coded(size, |_| Stub::get("/").times(1), |_| get("/".into()))
    }),
    ("one path, a chain of scenario states", |size| {
        let state = |n: usize| if n == 0 { STARTED.to_owned() } else { n.to_string() };
        coded(
            size,
            |n| Stub::get("/").when_state("s", state(n)).then_state("s", state(n + 1)),
            |_| get("/".into()),
        )
    }),
    ("equalToJson with ignoreArrayOrder", |size| {
        let pattern = json!({"equalToJson": cats(0..size), "ignoreArrayOrder": true});
        mapped(1, |_| json!({"bodyPatterns": [pattern]}), |_| post(cats((0..size).rev())))
    }),
    ("equalToXml with ignoreOrderOfSameNode", |size| {
        let list = |order: &mut dyn Iterator<Item = usize>| {
            format!("<a>{}</a>", order.map(xml_cat).collect::<String>())
        };
        let pattern = json!({"equalToXml": list(&mut (0..size)), "ignoreOrderOfSameNode": true});
        mapped(1, |_| json!({"bodyPatterns": [pattern]}), |_| post(list(&mut (0..size).rev())))
    }),
    ("a miss's report, stubs and body both grown", report),
    ("a template's loop over a body", |size| {
        let body = "{{#each (jsonPath request.body '$') as |cat|}}{{cat.id}}{{jsonPath request.body '$[0].id'}}{{/each}}";
        let file = json!({"response": {"body": body, "transformers": ["response-template"]}});
        timed(loading(&file), vec![post(cats(0..size))])
    }),
    ("saving, a token for each exchange", recording::save),
    ("one path, by JSONPath filter", |size| {
        mapped(
            size,
            |n| json!({"bodyPatterns": [{"matchesJsonPath": format!("$[?(@.id == {n})]")}]}),
            |n| post(cat(n)),
        )
    }),
    ("one path, by XPath and text", |size| {
        coded(size, |n| Stub::post("/").body(xpath_text("//id", n)), |n| post(xml_cat(n)))
    }),
    ("one path, by a test with no keys (caseInsensitive)", |size| {
        mapped(
            size,
            |n| json!({"bodyPatterns": [{"equalTo": format!("CAT {n}"), "caseInsensitive": true}]}),
            |n| post(format!("cat {n}")),
        )
    }),
];

pub(crate) fn table() {
    println!("\nGrowth from {SMALL} to {}, the best of up to nine", 10 * SMALL);
    for (name, job) in JOBS {
        let [small, large] = [SMALL, 10 * SMALL].map(|size| {
            let start = Instant::now();
            let tries =
                (0..9).take_while(|turn| *turn == 0 || start.elapsed() < Duration::from_secs(2));
            tries.map(|_| job(size)).min().unwrap()
        });
        println!("  {name:<52}{small:>10.2?}{large:>10.2?}{:>8.1}x", large.div_duration_f64(small));
    }
}

fn cat(n: usize) -> Value {
    json!({"id": n, "kind": "cat", "toys": ["ball", "string"]})
}

fn cats(order: impl Iterator<Item = usize>) -> Value {
    order.map(cat).collect()
}

fn xml_cat(n: usize) -> String {
    format!("<cat><kind>cat</kind><id>{n}</id></cat>")
}

fn get(url: String) -> Request<Body> {
    Request::get(url).body(Body::empty()).unwrap()
}

fn post(body: impl ToString) -> Request<Body> {
    Request::post("http://api.test/").body(body.to_string().into()).unwrap()
}

/// The time to add the stubs, and to have each request answered.
fn timed(add: impl FnOnce(&StubLayer), requests: Vec<Request<Body>>) -> Duration {
    runtime().block_on(async {
        let (stubs, start) = (StubLayer::new(), Instant::now());
        add(&stubs);
        for request in requests {
            stubs.service().oneshot(request).await.unwrap();
        }
        start.elapsed()
    })
}

fn loading(content: &Value) -> impl FnOnce(&StubLayer) + use<> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content.to_string()).unwrap();
    move |stubs| assert_eq!(stubs.load(file.path()).unwrap().warnings(), [])
}

fn coded(
    size: usize,
    stub: impl Fn(usize) -> Stub,
    sent: impl Fn(usize) -> Request<Body>,
) -> Duration {
    timed(|stubs| (0..size).for_each(|n| drop(stubs.add(stub(n)))), (0..size).map(sent).collect())
}

fn mapped(
    size: usize,
    request: impl Fn(usize) -> Value,
    sent: impl Fn(usize) -> Request<Body>,
) -> Duration {
    timed(
        loading(&(0..size).map(|n| json!({"request": request(n)})).collect()),
        (0..size).map(sent).collect(),
    )
}

fn graphql(size: usize) -> Duration {
    let query = |n| json!({"query": "query Cat($id: ID!) { cat(id: $id) { name } }", "variables": {"id": n}});
    let entry = |n| {
        let body = json!({"mimeType": "application/json", "text": query(n).to_string()});
        json!({"request": {"method": "POST", "url": "http://api.test/", "postData": body}, "response": {"status": 200}})
    };
    timed(
        loading(&json!({"log": {"entries": Value::from_iter((0..size).map(entry))}})),
        (0..size).map(query).map(post).collect(),
    )
}

fn report(size: usize) -> Duration {
    let (stubs, request) = (StubLayer::new(), post(cats(0..size)));
    (0..size).for_each(|n| drop(stubs.add(Stub::post("/").body(equal_json(&cat(n))))));
    let (runtime, start) = (runtime(), Instant::now());
    assert!(
        runtime
            .block_on(stubs.service().oneshot(request))
            .unwrap_err()
            .to_string()
            .contains("closest")
    );
    start.elapsed()
}
