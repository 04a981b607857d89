//! Response templates. The expected text is WireMock 3.13.2's.

use crate::support::*;
use serde_json::Value;

const BODY: &str =
    r#"{"o":{"b":"x/é","a":1},"l":[{"k":1},{"k":"s"}],"f":1.50,"i":4,"z":null,"e":[]}"#;

fn templated(
    builder: Builder,
    response: Value,
    files: &[(&str, &[u8])],
) -> (StubLayer, Vec<Warning>, tempfile::TempDir) {
    let mapping = json!({"request": {}, "response": response}).to_string();
    let root = folder(&[&[("mappings/m.json", mapping.as_bytes())], files].concat());
    let stubs = builder.build();
    let warnings = stubs.load_templated(root.path()).unwrap().warnings().to_vec();
    (stubs, warnings, root)
}

fn with_body(template: &str) -> StubLayer {
    // 2024-02-28T23:30:05Z
    let now = std::time::UNIX_EPOCH + Duration::from_secs(1_709_163_005);
    templated(StubLayer::builder().now(now), json!({"body": template}), &[]).0
}

#[tokio::test]
async fn the_request_and_the_helpers_give_what_they_give_in_wiremock() {
    for (template, expected) in [
        (
            r#"{{request.path}}|{{request.pathSegments}}|{{request.query}}|{{request.query.q}}|{{request.query.q.[-1]}}|{{request.query.q.first}}|{{request.query.q.[0]}}|{{request.query.q.0}}"#,
            "/t/0|/t/0|{q=a b, n=5}|a b|a b|a b|a b|a b",
        ),
        (
            r#"{{request.baseUrl}}|{{request.host}}|{{request.port}}|{{request.scheme}}|{{request.requestLine.pathSegments.[0]}}|{{request.requestLine.port}}|{{request.clientIp}}|{{request.multipart}}"#,
            "http://h.test:81|h.test|81|http|t|81|127.0.0.1|false",
        ),
        (
            r#"{{#each request.query.q}}<{{this}}>{{/each}}{{#each request.path}}<{{this}}{{@first}}>{{/each}}{{#each request.query as |v k|}}{{k}}={{v}};{{/each}}"#,
            "<a b><c><tfirst><0>q=a b;n=5;",
        ),
        (
            r#"{{request.headers.X-TRACE}}|{{request.headers.Content-Type}}|{{request.headers.x-trace.[0]}}|{{lookup request.query 'q'}}|{{lookup request.path 0}}|{{request.headers.[X-Trace]}}"#,
            "t1|application/json|t1|a b|t|t1",
        ),
        (
            r#"{{jsonPath request.body '$.l[?(@.k==1)]'}}|{{jsonPath 'x' '$.a'}}|{{jsonPath '' '$.a'}}|{{jsonPath request.query.none '$.a'}}|{{jsonPath (jsonPath request.body '$.o') '$.b'}}"#,
            "[{\"k\":1}]||||x/é",
        ),
        (
            r#"{{#each (jsonPath request.body '$.l') as |x|}}{{x}} {{jsonPath x '$.k'}} {{k}};{{/each}}{{#each (jsonPath request.body '$.o') as |v k|}}{{k}}={{v}};{{/each}}{{#with (jsonPath request.body '$.o') as |o|}}{{o.b}}{{/with}}"#,
            "{k=1} 1 1;{k=s} s s;b=x/é;a=1;x/é",
        ),
        (
            r#"{{#if (jsonPath request.body '$.none')}}y{{else}}n{{/if}}{{#if 0}}y{{else}}n{{/if}}{{#if ''}}y{{else}}n{{/if}}{{#if (jsonPath request.body '$.e')}}y{{else}}n{{/if}}{{#if (eq request.query.n '5')}}y{{else if true}}n{{/if}}{{#if (eq request.query.n.[0] '5')}}y{{else}}n{{/if}}{{#if (eq request.method 'POST')}}y{{else}}n{{/if}}{{#if (eq request.path.[0] 't')}}y{{else}}n{{/if}}"#,
            "nnnnnyny",
        ),
        (
            r#"{{eq 1 1}} {{eq 1 '1'}} {{eq 1 1 yes='Y' no='N'}} {{neq 1 2}} {{gt 2 1}} {{lte 'a' 'b'}} {{and 1 0}} {{or 0 'a'}} {{not 0}} {{#and 1 1}}y{{/and}} {{eq (jsonPath request.body '$.i') 4}} {{eq (jsonPath request.body '$.i') '4'}} {{gt (size request.query.q) 1}}"#,
            "true false Y true true true false true true y true false true",
        ),
        (
            r#"{{math 1 '+' 2}} {{math 7 '/' 2}} {{math 1.5 '*' 2}} {{math 7 '%' 4}} {{math request.query.n '-' 1}} {{math '2.50' 'x' 2}} {{math 1 '/' 3}} {{math 7.0 '/' 2}} {{math (jsonPath request.body '$.f') '+' 1}} {{math 0.1 '+' 0.2}}"#,
            "3 4 3.0 3 4 5.0 0 3.5 2.5 0.3",
        ),
        (
            r#"{{range 1 3}} {{array 1 'a' true}} {{size 'abc'}} {{size (array 1 2)}} {{size request.query.n}} {{size request.path}} {{size request.query}}"#,
            "[1, 2, 3] [1, a, true] 3 2 1 2 2",
        ),
        (
            r#"{{contains 'abc' 'b'}} {{contains (array 'a' 'bc') 'b'}} {{contains request.query.q 'a'}} {{matches '123' '[0-9]+'}} {{matches 'a123' '[0-9]+'}} {{#contains 'abc' 'z'}}y{{else}}n{{/contains}} {{#matches request.url '.*q=.*'}}y{{/matches}}"#,
            "true false false true false  y",
        ),
        (
            r#"{{capitalize 'a cAT'}} {{capitalize 'a cAT' fully=true}} {{capitalizeFirst 'a cat'}} {{abbreviate 'abcdefghij' 6}} {{center 'a' size=5 pad='-'}} {{cut 'a b c' ' '}} {{defaultIfEmpty request.query.none 'd'}} {{join (array 1 2) ', '}} {{ljust 'a' size=3}}| {{rjust 'a' size=3 pad='0'}} {{slugify 'A cat, B 2'}} {{stripTags '<b>a</b>'}} {{yesno true}} {{substring 'abcdef' 2}} {{join 'a' 'b' '-'}}"#,
            "A CAT A Cat A cat abc... --a-- abc d 1, 2 a  | 00a a-cat-b- a yes cdef a-b",
        ),
        (
            r#"{{val request.query.none or='d'}} {{val request.query.none default='e'}} {{val 'x' assign='v'}}{{v}} {{#assign 'a'}} x {{/assign}}[{{a}}] {{#each (range 1 2)}}{{#assign 'b'}}{{this}}{{/assign}}{{b}}{{a}}{{request.method}}{{/each}}{{b}}"#,
            "d e x [x] 1xPOST2xPOST2",
        ),
        (
            r#"{{parseJson request.body 'j'}}{{j.o.b}} {{j.l.0.k}} {{j.l.[1].k}} {{j.o}} {{j.l}} {{#parseJson 'k'}}{"a":[1,"x"]}{{/parseJson}}{{k.a}} {{lookup (parseJson request.body) 'i'}} {{j.f}}"#,
            "x/é 1 s {b=x/é, a=1} [{k=1}, {k=s}] [1, x] 4 1.50",
        ),
        (
            r#"{{toJson (jsonPath request.body '$.o')}}|{{toJson (array 1 'a')}}|{{toJson 'a"b'}}|{{formatJson request.body format='compact'}}|{{#formatJson}}{"a":{"b":[1,2]},"c":[],"d":{}}{{/formatJson}}"#,
            "{\n  \"b\" : \"x/é\",\n  \"a\" : 1\n}|[ 1, \"a\" ]|\"a\\\"b\"|{\"o\":{\"b\":\"x/é\",\"a\":1},\"l\":[{\"k\":1},{\"k\":\"s\"}],\"f\":1.50,\"i\":4,\"z\":null,\"e\":[]}|{\n  \"a\" : {\n    \"b\" : [ 1, 2 ]\n  },\n  \"c\" : [ ],\n  \"d\" : { }\n}",
        ),
        (
            r#"{{arrayJoin ',' (array 1 2)}} {{arrayJoin '-' 'a' 'b'}} {{arrayJoin ',' (array 1 2) prefix='[' suffix=']'}} {{#arrayJoin ',' (array 1 2) as |i|}}<{{i}}>{{/arrayJoin}} {{arrayAdd (array 1 2) 3}} {{arrayAdd (array 1 2) 3 position=0}} {{arrayRemove (array 1 2 3)}} {{arrayRemove (array 1 2 3) position='start'}}"#,
            "1,2 a-b [1,2] <1>,<2> [1, 2, 3] [3, 1, 2] [1, 2] [2, 3]",
        ),
        (
            r#"{{regexExtract 'ab' 'z'}}|{{regexExtract request.query.q.[0] '\w'}}|{{regexExtract request.url '/t/([0-9]+)' 'p'}}{{p.0}}|{{formData 'a=b+c&d=1&d=2' 'f'}}{{f.a}} {{f.d}} {{f.d.last}}"#,
            "[ERROR: Nothing matched z]|a|0|b+c 1 2",
        ),
        #[cfg(feature = "xml")]
        (
            r#"{{xPath '<a i="1"><b>x &amp; y</b><b>z</b></a>' '/a/b'}}|{{xPath '<a><b>x</b><b>z</b></a>' '/a/b/text()'}}|{{xPath '<a i="1"><b>x</b></a>' '/a'}}|{{xPath '<a/>' '/b'}}|{{xPath '<a><b/></a>' 'count(//b)'}}|{{#each (xPath '<a><b i="1">x</b><b i="2">z</b></a>' '/a/b') as |n|}}{{n.name}} {{n.text}} {{n.attributes.i}};{{/each}}|{{soapXPath '<s:Envelope xmlns:s="u"><s:Body><m:a xmlns:m="v"><m:b>x</m:b></m:a></s:Body></s:Envelope>' '/a/b/text()'}}|{{xPath '<a><b>x &amp; y</b></a>' '//b/text()'}}"#,
            "<b>x &amp; y</b>\n|x|<a i=\"1\">\n  <b>x</b>\n</a>\n||1|b x 1;b z 2;|x|x & y",
        ),
        (
            r#"{{parseDate '2024-02-28T23:30:05Z'}}|{{date (parseDate '2024-02-28T23:30:05.123Z') format='yy M d h:m:s a S SSS D u E MMM Z X XX XXX z zzzz G k K w'}}|{{date (parseDate '2024-07-01T00:00:00Z') timezone='Australia/Sydney'}}|{{date (parseDate '2024-07-01T00:00:00Z') timezone='Europe/London' format='HH z Z'}}"#,
            "2024-02-28T23:30:05Z|24 2 28 11:30:5 PM 123 123 59 3 Wed Feb +0000 Z Z Z UTC Coordinated Universal Time AD 23 11 9|2024-07-01T00:00:00Z|00 UTC +0000",
        ),
        (
            r#"a  {{#if true}}
  b
  {{/if}}
{{#if true}}
c
{{/if}}
  {{! c }}
{{~request.method~}} d \{{x}} {{{request.method}}} {"a":{"b":{{request.port}} }} {{&request.method}}"#,
            "a  \n  b\n  \n\nc\n\n  POSTd {{x}} POST {\"a\":{\"b\":81 }} POST",
        ),
        (
            r#"{{#request.query.n}}y{{/request.query.n}}{{^none}}z{{/none}} {{#unless none}}u{{/unless}} {{request/method}} {{this.request.method}} {{#each (array 1)}}{{../request.method}}{{@root.request.method}}{{@odd}}{{@even}}{{@index_1}}{{/each}} {{#each none}}a{{else}}b{{/each}}"#,
            "yz u POST POST POSTPOSTeven1 b",
        ),
        (
            r#"{{numberFormat 1234.5}} {{numberFormat 0.25 'percent'}} {{numberFormat 1234.5 '#.00'}} {{stringFormat '%s-%s' 'a' 'b'}}"#,
            "1,234.5 25% 1234.50 a-b",
        ),
        (
            r#"{{replace request.query.q 'a' 'X'}} {{upper request.path}} {{base64 request.query.n}} {{trim request.query.q}} {{val request.query.q}} {{math request.path.[1] '*' 0}} {{urlEncode request.url}}"#,
            "X b /T/0 NQ== a b a b 0 %2Ft%2F0%3Fq%3Da%2Bb%26q%3Dc%26n%3D5",
        ),
        #[cfg(feature = "xml")]
        (
            r#"{{xPath request.query.none '/a'}}|{{xPath '' '/a'}}|{{xPath 'x' '/a'}}|{{soapXPath '' '/a'}}|{{xPath '<a/>' '/b' default='d'}}|{{xPath '<a/>' '/b/text()'}}"#,
            "[ERROR: null is not valid XML]|[ERROR:  is not valid XML]|[ERROR: x is not valid XML]|[ERROR:  is not valid XML]||",
        ),
        (
            r#"{{#each (range 1 (size request.query.q))}}{{this}}{{/each}}|{{range 1 '2'}}|{{range 3 3}}"#,
            "12|[1, 2]|[3]",
        ),
        (
            r#"{{#eq request.query.n '5'}}y{{else}}n{{/eq}}{{#eq request.headers.X-Trace 't1'}}y{{else}}n{{/eq}}{{#neq request.query.none 'a'}}y{{/neq}}{{#eq request.query.none null}}y{{/eq}}{{#eq (val request.query.n) '5'}}y{{else}}n{{/eq}}{{#eq (trim request.query.n) '5'}}y{{else}}n{{/eq}}{{#assign 'a'}}5{{/assign}}{{#eq a '5'}}y{{else}}n{{/eq}}{{#eq (math 2 '+' 3) 5}}y{{else}}n{{/eq}}{{#if (contains request.query.n '5')}}y{{/if}}{{#if (matches request.query.n '5')}}y{{/if}}"#,
            "nnyynyyyyy",
        ),
        (
            r#"{{request.requestLine.path}}|{{request.requestLine.query}}|{{request.cookies}}|{{request.body.length}}|{{request.query.q.size}}|{{request.pathSegments.last}}|{{request.path.last}}|{{request.path.[9]}}|{{request.query.q.[9]}}"#,
            "/t/0|{q=a b, n=5}|{}|78|2||||",
        ),
        (
            "{{now}} {{now offset='1 days' format='E, d MMM y HH:mm z'}} {{now format='unix'}}",
            "2024-02-28T23:30:05Z Thu, 29 Feb 2024 23:30 UTC 1709163005",
        ),
        ("{{#each (array 1 2)}}{{.}}{{math . '+' 0.5}};{{/each}}", "11.5;22.5;"),
        ("{{now timezone='GMT+2'}}", "2024-02-29T01:30:05+02:00"),
    ] {
        let sent = request(
            "POST",
            "http://h.test:81/t/0?q=a+b&q=c&n=5",
            &[("x-trace", "t1"), ("content-type", "application/json")],
            BODY,
        );
        assert_eq!(text(send(&with_body(template), sent)).await, expected, "{template}");
    }
}

#[tokio::test]
async fn only_a_stub_that_asks_is_a_template_unless_the_load_says_so() {
    let body = "{{request.method}}";
    let asking = json!({"response": {"body": body, "transformers": ["response-template"]}});
    assert_eq!(text(send(&loaded(asking), get("/"))).await, "GET");
    let stubs = StubLayer::new();
    assert_has(
        &load(&stubs, json!({"response": {"body": body}}).to_string()).unwrap().warnings()[0],
        &["looks like a template"],
    );
    assert_eq!(text(send(&stubs, get("/"))).await, body);
}

#[tokio::test]
async fn random_values_follow_the_seed_and_differ_between_requests() {
    let draws = async |seed| {
        let body = "{{randomValue type='UUID'}} {{randomValue length=9}} {{randomInt}} {{randomDecimal}} {{pickRandom (range 1 999)}}";
        let stubs = templated(StubLayer::builder().seed(seed), json!({"body": body}), &[]).0;
        [text(send(&stubs, get("/"))).await, text(send(&stubs, get("/"))).await]
    };
    let first = draws(1).await;
    assert_eq!(first, draws(1).await);
    for other in [&first[1], &draws(2).await[0]] {
        assert!(
            first[0].split(' ').zip(other.split(' ')).all(|(a, b)| a != b),
            "{first:?} {other}"
        );
    }
}

#[tokio::test]
async fn a_requests_text_stays_text() {
    let echo = with_body("{{request.body}}|{{#assign 'a'}}{{request.body}}{{/assign}}{{a}}");
    assert_eq!(text(send(&echo, post("/", "{{now}}<"))).await, "{{now}}<|{{now}}<");

    let response = json!({"headers": {"x-echo": "{{request.query.h}}"}, "bodyFileName": "{{request.query.f}}"});
    let (stubs, _, root) = templated(
        StubLayer::builder(),
        response,
        &[("__files/a", b"{{request.method}}"), ("secret", b"no")],
    );
    assert_eq!(text(send(&stubs, get("/?f=a&h=1"))).await, "GET");
    assert_has(
        send(&stubs, get("/?f=a&h=1%0D%0Aset-cookie:a")).await.unwrap_err(),
        &["m.json:1", "control character"],
    );
    for name in ["../secret".to_owned(), root.path().join("secret").display().to_string()] {
        assert_has(
            send(&stubs, get(&format!("/?f={name}"))).await.unwrap_err(),
            &["outside its folder"],
        );
    }
}

#[tokio::test]
async fn a_template_that_cannot_run_is_a_warning_and_fails_its_requests() {
    for (template, named) in [
        ("{{#if a}}{{nope 1}}{{/if}}", "\"nope\" is unknown"),
        ("{{systemValue key='PATH'}}", "cannot read the environment"),
        ("a\n{{#if a}}{{/each}}", "line 2 closes no block"),
        ("{{a", "is not closed"),
        ("{{> other}}", "partials"),
        (&"{{#if a}}".repeat(10_000), "nested too deeply"),
        (&format!("{{{{a {}}}}}", "(a ".repeat(10_000)), "nested too deeply"),
    ] {
        let (stubs, warnings, _root) =
            templated(StubLayer::builder(), json!({"body": template}), &[]);
        assert_has(&warnings[0], &["m.json:1", named]);
        assert_has(send(&stubs, get("/")).await.unwrap_err(), &["m.json:1", named]);
    }
}

#[tokio::test]
async fn output_and_loops_are_bounded() {
    for (template, named) in [
        ("{{#each (range 1 2000000000)}}{{/each}}", "1000000 steps"),
        ("{{#each (range 1 99)}}{{#assign 'a'}}{{a}}{{a}}x{{/assign}}{{/each}}", "67108864 bytes"),
        (
            "{{val 'x' assign='a'}}{{#each (range 1 999)}}{{val (array a) assign='a'}}{{/each}}",
            "256 levels",
        ),
        ("{{randomValue length=2000000000}}", "bytes"),
        ("{{ljust 'a' size=2000000000}}", "bytes"),
        ("{{replace (ljust '' size=20000) ' ' (ljust '' size=20000)}}", "bytes"),
    ] {
        assert_has(send(&with_body(template), get("/")).await.unwrap_err(), &["m.json:1", named]);
    }
}

#[tokio::test]
async fn a_template_as_people_save_it_gives_the_same_body() {
    let xml = |encoding| {
        format!("<?xml version='1.0' encoding='{encoding}'?><a>é {{{{upper\r\n'b'}}}}</a>")
    };
    let latin = xml("ISO-8859-1").chars().map(|c| c as u8).collect();
    let marked = |encoding| format!("\u{feff}{}", xml(encoding));
    for saved in [
        marked("UTF-8").into(),
        utf16(&marked("UTF-16"), u16::to_le_bytes),
        utf16(&xml("UTF-16"), u16::to_be_bytes),
        latin,
    ] {
        let stubs =
            templated(StubLayer::builder(), json!({"bodyFileName": "a"}), &[("__files/a", &saved)])
                .0;
        assert_eq!(
            text(send(&stubs, get("/"))).await,
            "<?xml version='1.0' encoding='UTF-8'?><a>é B</a>"
        );
    }
    let untouched =
        json!({"bodyFileName": "a", "transformerParameters": {"disableBodyFileTemplating": true}});
    assert_eq!(
        text(send(
            &templated(StubLayer::builder(), untouched, &[("__files/a", b"{{a")]).0,
            get("/")
        ))
        .await,
        "{{a"
    );
    let image = b"\x89PNG\x00\x01{{\xff";
    let stubs =
        templated(StubLayer::builder(), json!({"bodyFileName": "a"}), &[("__files/a", image)]).0;
    assert_eq!(
        send(&stubs, get("/")).await.unwrap().into_body().collect().await.unwrap().to_bytes(),
        image[..]
    );
}
