//! Masking in both directions: no secret stays, and no data changes.

use crate::support::*;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine as _};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

pub(crate) const S: &str = "Zq9fakeSECRET7x41";

/// Documents with a secret in place of `@`, and the data `zoe`.
const SYNTAXES: &[&str] = &[
    r#"{"user":"zoe","password":"@"}"#,
    r#"{"env":[{"value":"@","name":"API_KEY"}],"user":"zoe"}"#,
    "user=zoe&client_secret=@&scope=a",
    "https://h.test/cb?user=zoe&code=@&state=1",
    "postgres://zoe:@@db.test/cats",
    r#"<credentials name="zoe" password="@"/>"#,
    "<a><user>zoe</user><password><![CDATA[@]]></password></a>",
    "<?xml version='1.0'?>\n<properties><entry key='db.password'>@</entry><entry key='u'>zoe</entry></properties>",
    "<!doctype html><p>zoe<form><input type=hidden value='@' name=csrf_token><br></form>",
    r#"<meta name="csrf-token" content="@"><script>var user = "zoe", apiKey = "@";</script>"#,
    r#"mutation { login(user: "zoe", password: "@") { id } }"#,
    "db:\n  user: zoe\n  # the same as before\n  password: @ # rotate it\n",
    "env:\n- name: USER\n  value: zoe\n- name: DB_PASSWORD\n  value: '@'\n",
    "user: zoe\nsecret: |\n  @\nport: 1\n",
    "login: {user: zoe, password: @}",
    "[db]\r\nuser = zoe\r\npassword = @\r\n",
    "USER=zoe\nDB_PASSWORD=@\n",
    "export USER=zoe\nexport GITHUB_TOKEN=\"@\"",
    "Data Source=db;User ID=zoe;Password=@;Encrypt=true",
    "jdbc:sqlserver://db:1433;user=zoe;password=@",
    "host=db user=zoe password=@ dbname=cats",
    "{'user': 'zoe', 'password': '@'}",
    "curl -u zoe -H 'X-Api-Key: @' https://h.test/",
];

fn percent(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

fn entities(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

const WRAPPERS: &[fn(&str) -> String] = &[
    |inner| json!({"payload": inner}).to_string(),
    |inner| {
        json!({"payload": inner})
            .to_string()
            .replace('/', "\\/")
            .replace('&', "\\u0026")
            .replace('<', "\\u003c")
    },
    |inner| format!("a=1&payload={}", percent(inner)),
    |inner| format!("<item><payload>{}</payload></item>", entities(inner)),
    |inner| format!("<item payload=\"{}\"/>", entities(inner)),
];

const ESCAPINGS: &[fn(&str) -> String] = &[
    percent,
    |text| text.bytes().map(|byte| format!("%{byte:02x}")).collect(),
    |text| percent(text).replace("%20", "+"),
    |text| text.encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect(),
    |text| text.chars().map(|c| format!("&#{};", u32::from(c))).collect(),
    entities,
    |text| json!(text).to_string().trim_matches('"').replace('/', "\\/"),
];

/// The file's text, and every decoding of it.
pub(crate) fn decodings(file: &str) -> String {
    fn unescape(text: &str, start: &str, end: fn(&str) -> Option<(u32, usize)>) -> String {
        let mut parts = text.split(start);
        let first = parts.next().unwrap().to_owned();
        parts.fold(first, |plain, part| {
            match end(part).and_then(|(c, length)| Some((char::from_u32(c)?, length))) {
                Some((c, length)) => format!("{plain}{c}{}", &part[length..]),
                None => plain + start + part,
            }
        })
    }
    let (mut all, mut text) = (file.to_owned(), file.to_owned());
    for _ in 0..5 {
        text =
            unescape(&text, "\\u", |rest| Some((u32::from_str_radix(rest.get(..4)?, 16).ok()?, 4)));
        text = unescape(&text, "&#", |rest| {
            rest.split_once(';')
                .and_then(|(digits, _)| Some((digits.parse().ok()?, digits.len() + 1)))
        });
        text = percent_decode_str(&text.replace("&amp;", "&").replace("\\\\", "\\"))
            .decode_utf8_lossy()
            .into_owned();
        all += &text;
    }
    let runs = file.split(|c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c));
    runs.filter_map(|run| BASE64_STANDARD.decode(run).ok())
        .fold(all, |all, plain| all + &String::from_utf8_lossy(&plain))
}

fn generated_secret(rng: &mut fastrand::Rng) -> String {
    (0..rng.usize(16..40)).map(|_| rng.alphanumeric()).chain(['7', 'x']).collect()
}

async fn replayed(replay: &StubLayer, request: Request<Body>) -> String {
    text(send(replay, request)).await
}

#[tokio::test]
async fn a_planted_secret_is_in_no_decoding_of_the_file_or_of_a_report() {
    let mut rng = fastrand::Rng::with_seed(12);
    let cases: Vec<_> = SYNTAXES
        .iter()
        .flat_map(|syntax| [0, 1, 1, 1, 2, 2, 2, 3].map(|depth| (syntax, depth)))
        .map(|(syntax, depth)| {
            let wrappers: Vec<_> = (0..depth).map(|_| rng.choice(WRAPPERS).unwrap()).collect();
            (syntax, wrappers, generated_secret(&mut rng), generated_secret(&mut rng))
        })
        .collect();
    let document = |at: usize, secret: &str, user| {
        let filled = cases[at].0.replacen('@', secret, 1).replace("zoe", user);
        cases[at].1.iter().fold(filled, |inner, wrap| wrap(&inner))
    };
    let asking = |at, secret: &str, user| post(&format!("/{at}"), document(at, secret, user));
    let exchanges = cases.iter().enumerate().map(|(at, (.., sent, received))| {
        (asking(at, sent, "zoe"), Reply::text(document(at, received, "zoe")))
    });
    let tape = Tape::of(exchanges).await;

    let (file, replay) = (decodings(&tape.text()), tape.replay());
    for (at, (.., sent, received)) in cases.iter().enumerate() {
        let case = document(at, sent, "zoe");
        assert!(!file.contains(&sent[..10]) && !file.contains(&received[..10]), "{case}");
        assert!(answers(&replay, asking(at, sent, "zoe")), "{case}");
        assert!(replayed(&replay, asking(at, S, "zoe")).await.contains("zoe"), "{case}");
        assert!(!answers(&replay, asking(at, sent, "max")), "{case}");
        let report =
            send(&with(Stub::all().body(document(at, received, "max"))), asking(at, sent, "zoe"))
                .await
                .unwrap_err()
                .to_string();
        assert!(
            [sent, received].iter().all(|secret| !decodings(&report).contains(&secret[..10])),
            "{report}"
        );
    }
}

#[tokio::test]
async fn an_echo_is_found_in_any_escaping() {
    let mut rng = fastrand::Rng::with_seed(13);
    let mut exchanges = Vec::new();
    for round in 0..300 {
        let password = format!(
            "whiskers{}nine-{round}",
            rng.choice(["/9+", " ", "&<", "é", "%41", "\\n"]).unwrap()
        );
        let echo = (0..rng.usize(..3))
            .fold(password.clone(), |echo, _| rng.choice(ESCAPINGS).unwrap()(&echo));
        exchanges.push((get("/before"), Reply::text(format!("sent {echo}, twice: {echo}"))));
        exchanges.push((post("/", json!({"password": password}).to_string()), Reply::new(200)));
    }
    let replay = Tape::of(exchanges).await.replay();
    for _ in 0..300 {
        assert_eq!(replayed(&replay, get("/before")).await, "sent __masked__, twice: __masked__");
    }
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("zoe:{S}")));
    for credential in [format!("ApiKey {S}"), format!("SSWS {S}"), basic] {
        let sent = || request("GET", &format!("/keys/{S}"), &[("authorization", &credential)], "");
        let tape = Tape::of([(
            sent(),
            Reply::json(&json!({"a": S, "b": BASE64_STANDARD.encode(format!("key {S}"))})),
        )])
        .await;
        assert!(
            !decodings(&tape.text()).contains(S) && answers(&tape.replay(), sent()),
            "{}",
            tape.text()
        );
        assert!(!send(&StubLayer::new(), sent()).await.unwrap_err().to_string().contains(S));
    }
}

const DATA: &[&str] = &[
    r#"{"metadata":{"name":"web-server"},"volumes":[{"secret":{"secretName":"web-server","defaultMode":420,"items":[{"key":"tls.crt","path":"tls/cert"}]}}]}"#,
    r#"{"input_cost_per_token":0.00003,"max_token":128000,"eos_token":"end","total_tokens":17,"token":12}"#,
    r#"{"nextSyncToken":"CPDAlvWDx70CEPDAlvWDx","@odata.nextLink":"https://h.test/users?$skiptoken=X4453707402000100"}"#,
    r#"{"logprobs":[{"token":"Hello","logprob":-0.3},{"token":" world"}],"token":{"id":5,"text":"Hi","special":false}}"#,
    r#"{"credentials":{"expires_at":"2030-01-01T00:00:00Z","status":"ACTIVE","amount":"12.50","plan":"gold"},"password":null,"has_password":true}"#,
    r#"{"code":"card_declined","state":"failed","key":"PROJ-1234","number":"4242424242424242","signature":"valid"}"#,
    r#"{"name":"Gold Token","value":"12 points","error":"password: must have at least eight characters"}"#,
    "mutation Login($password: String!) {\n  login(\n    password: $password\n  ) { token }\n}",
    "https://h.test/?code=US&state=CA&key=photos/2024/cat1234567.jpg git+ssh://git@h.test/cats",
    "<label for='password'>Password</label><input name='password' type='password' value=''>",
    "Invalid token: expired. Use Option<Token> where it may be absent, as sk-learn-pipeline-example does.",
    "password: ${DB_PASSWORD}\nauth: enabled\n",
];

#[tokio::test]
async fn a_document_with_no_secret_replays_byte_for_byte_and_tells_requests_apart() {
    let mut rng = fastrand::Rng::with_seed(14);
    for (data, depth) in DATA.iter().flat_map(|data| [0, 1, 1, 2, 3].map(|depth| (data, depth))) {
        let document =
            (0..depth).fold(data.to_string(), |inner, _| rng.choice(WRAPPERS).unwrap()(&inner));
        let tape =
            Tape::of([(post("/pods/web-server", document.clone()), Reply::text(&document))]).await;
        assert_eq!(
            replayed(&tape.replay(), post("/pods/web-server", document.clone())).await,
            document
        );
        assert!(
            !tape.text().contains(Cassette::MASK)
                && !answers(&tape.replay(), post("/pods/absent", document))
        );
    }
}

#[tokio::test]
async fn every_request_matches_its_own_recording() {
    let mut rng = fastrand::Rng::with_seed(15);
    let types = ["text/plain", "application/json", "application/x-www-form-urlencoded"];
    let bodies: Vec<_> = (0..600)
        .map(|_| {
            let mut piece = || {
                let source = rng
                    .choice(SYNTAXES.iter().chain(DATA).collect::<Vec<_>>())
                    .unwrap()
                    .replace('@', &generated_secret(&mut rng));
                let start = if rng.bool() { 0 } else { rng.usize(..source.len()) };
                let cut = source[start..rng.usize(start..=source.len() + 40).min(source.len())]
                    .to_owned();
                if rng.bool() { cut } else { rng.choice(WRAPPERS).unwrap()(&cut) }
            };
            piece()
                + &if fastrand::Rng::with_seed(piece().len() as u64).bool() {
                    piece()
                } else {
                    String::new()
                }
        })
        .collect();
    let sent = |at: usize| {
        request("POST", &format!("/{at}"), &[("content-type", types[at % 3])], bodies[at].clone())
    };
    let replay =
        Tape::of((0..bodies.len()).map(|at| (sent(at), Reply::text(&bodies[at])))).await.replay();
    for (at, body) in bodies.iter().enumerate() {
        send(&replay, sent(at)).await.expect(body);
    }
}

#[tokio::test]
async fn an_ordinary_word_as_a_password_is_masked_in_its_place_only() {
    let reply = r#"{"engine":"postgresql","postgres_version":16,"user":"postgres"}"#;
    let tape =
        Tape::of([(post("/postgres", r#"{"password":"postgres"}"#), Reply::text(reply))]).await;
    assert_eq!(replayed(&tape.replay(), post("/postgres", r#"{"password":"other"}"#)).await, reply);
    assert!(!answers(&tape.replay(), post("/mysql", r#"{"password":"postgres"}"#)));
}

#[tokio::test]
async fn preference_cookies_stay() {
    let cookies = [
        "theme=dark; Path=/",
        "NEXT_LOCALE=en-US",
        "currency=EUR",
        "seen=1",
        "session=abc; HttpOnly",
        "id=8f3a2b",
    ];
    let reply =
        cookies.iter().fold(Reply::new(200), |reply, cookie| reply.header("set-cookie", *cookie));
    let response = send(&Tape::of([(get("/"), reply)]).await.replay(), get("/")).await.unwrap();
    assert_eq!(
        values(response.headers(), "set-cookie"),
        [&cookies[..4], &["session=__masked__; HttpOnly", "id=__masked__"]].concat()
    );
}

pub(crate) fn jwt(claims: &serde_json::Value) -> String {
    [r#"{"alg":"RS256","kid":"k1"}"#, &claims.to_string(), "a made-up signature"]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part))
        .join(".")
}

#[tokio::test]
async fn a_secret_is_found_by_its_look_and_its_stand_in_keeps_its_form() {
    // Put together here, so that no scanner takes this file for a leak.
    let keys =
        ["AIza", "ghp_", "sk-proj-", "xoxb-", "sk_live_"].map(|prefix| format!("{prefix}{S}{S}"));
    let key = BASE64_STANDARD.encode([0xa7; 32]);
    let pem =
        |inside: &str| format!("-----BEGIN {0}-----\n{inside}\n-----END {0}-----\n", "PRIVATE KEY");
    let sent = json!({"a": keys, "b": pem(&key), "signing_key": key, "api_key": "0f8fad5b-d9cb-469f-a165-70867728950e", "c": jwt(&json!({"sub": "zoe", "exp": 2000000000, "iss": "https://id.test"}))});
    let tape = Tape::of([(get(&format!("/?key={}", keys[0])), Reply::json(&sent))]).await;
    assert!(!tape.text().contains(S) && !tape.text().contains(&key[..16]), "{}", tape.text());

    let got: serde_json::Value =
        serde_json::from_str(&replayed(&tape.replay(), get("/?key=other")).await).unwrap();
    let stand_in = got["signing_key"].as_str().unwrap();
    assert_eq!(BASE64_STANDARD.decode(stand_in).unwrap().len(), 32);
    assert_eq!(
        (&got["b"], &got["api_key"]),
        (&json!(pem(stand_in)), &json!("00000000-0000-0000-0000-000000000000"))
    );
    let parts: Vec<_> = got["c"]
        .as_str()
        .unwrap()
        .split('.')
        .map(|part| BASE64_URL_SAFE_NO_PAD.decode(part).unwrap())
        .collect();
    let claims: serde_json::Value = serde_json::from_slice(&parts[1]).unwrap();
    assert_eq!(
        (claims, &parts[2][..]),
        (
            json!({"sub": "__masked__", "exp": 2000000000, "iss": "https://id.test"}),
            &b"__masked__"[..]
        )
    );
}
