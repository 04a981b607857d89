//! Made-up exchanges in the shapes of real services.

use crate::masking::{S, decodings, jwt};
use crate::support::*;
use base64::prelude::{BASE64_STANDARD, Engine as _};

const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

/// Records the exchanges, and checks that no secret is in the file and that all the data replays.
async fn check(
    exchanges: impl Fn() -> Vec<(Request<Body>, Reply)>,
    secrets: &[&str],
    data: &[&str],
) -> Recorder {
    let tape = Tape::of(exchanges()).await;
    let (file, replay, mut replayed) = (decodings(&tape.text()), tape.replay(), String::new());
    for secret in secrets {
        assert!(!file.contains(secret), "{secret} is in {}", tape.text());
    }
    for (request, _) in exchanges() {
        let (head, body) = send(&replay, request).await.unwrap().into_parts();
        replayed += &format!("{:?}{}", head.headers, body.into_text().await.unwrap());
    }
    assert_has(replayed, data);
    replay
}

#[tokio::test]
async fn kubernetes() {
    let (encoded, other) = (BASE64_STANDARD.encode(S), BASE64_STANDARD.encode("purr"));
    let exchanges = || {
        let applied = json!({"kind": "Secret", "stringData": {"db": "catnip tea"}}).to_string();
        let metadata = json!({"name": "web-db", "annotations": {"kubectl.kubernetes.io/last-applied-configuration": applied}});
        let yaml = format!(
            "apiVersion: v1\ndata:\n  url: {other}\nkind: Secret\nmetadata:\n  name: web-db\n"
        );
        vec![
            (
                get("/secrets/web-db"),
                Reply::json(
                    &json!({"kind": "Secret", "metadata": metadata, "data": {"url": encoded}}),
                ),
            ),
            (
                get("/secrets"),
                Reply::json(
                    &json!({"kind": "SecretList", "metadata": {"continue": "eyJ2IjoibWV0YSJ9"}, "items": [{"data": {"a": other}}]}),
                ),
            ),
            (post("/apply", yaml.clone()), Reply::text(yaml)),
            (
                get("/configmaps/web"),
                Reply::json(&json!({"kind": "ConfigMap", "data": {"mode": "fast7"}})),
            ),
            (get("/pods/web/log"), Reply::text(format!("connecting with {S}"))),
        ]
    };
    let replay = check(
        exchanges,
        &[S, &encoded, &other, "catnip"],
        &["name: web-db", "eyJ2IjoibWV0YSJ9", "fast7"],
    )
    .await;
    assert!(!answers(&replay, get("/secrets/absent")));
    let secret: serde_json::Value =
        serde_json::from_str(&text(send(&replay, get("/secrets/web-db"))).await).unwrap();
    assert!(BASE64_STANDARD.decode(secret["data"]["url"].as_str().unwrap()).is_ok());
}

#[tokio::test]
async fn aws_sts() {
    let (id, key, token) = (
        ["ASIA", "MADEUP0123456789"].concat(),
        "wJa1rMadeUp/K7MDENG+bPxRfiCYMADEUPKEY123",
        BASE64_STANDARD.encode([0xfb; 100]),
    );
    let exchanges = || {
        let reply = format!(
            "<AssumeRoleResponse><Credentials><AccessKeyId>{id}</AccessKeyId><SecretAccessKey>{key}</SecretAccessKey><SessionToken>{token}</SessionToken><Expiration>2030-01-01T00:00:00Z</Expiration></Credentials><Arn>arn:aws:sts::123456789012:assumed-role/cats</Arn></AssumeRoleResponse>"
        );
        let signed = format!(
            "AWS4-HMAC-SHA256 Credential={id}/20300101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=5d672d79c15b"
        );
        vec![
            (
                request("POST", "/", &[FORM], "Action=AssumeRole&RoleSessionName=cats"),
                Reply::text(reply),
            ),
            (
                request(
                    "GET",
                    &format!("/cat?X-Amz-Credential={id}%2F20300101&X-Amz-Signature=aeeed9bbccd4"),
                    &[("authorization", &signed), ("x-amz-security-token", &token)],
                    "",
                ),
                Reply::text("<NextContinuationToken>1ueGcxLPRx1Tr</NextContinuationToken>"),
            ),
        ]
    };
    let replay = check(
        exchanges,
        &[&id, key, &token[..20], "5d672d79c15b", "aeeed9bbccd4"],
        &["2030-01-01T00:00:00Z", "assumed-role/cats", "1ueGcxLPRx1Tr"],
    )
    .await;
    assert!(!answers(
        &replay,
        request("POST", "/", &[FORM], "Action=AssumeRole&RoleSessionName=dogs")
    ));
}

#[tokio::test]
async fn an_oauth_and_openid_login() {
    let id_token = jwt(&json!({"sub": "248289761001", "email": "zoe@cats.test"}));
    let exchanges = || {
        let tokens = json!({"access_token": S, "refresh_token": "8xLOxBtZp8", "id_token": id_token, "token_type": "Bearer", "expires_in": 3600, "scope": "openid email"});
        vec![
            (
                get("/authorize?response_type=code&client_id=cats&state=af0ifjsldkj"),
                Reply::redirect(302, "https://app.test/cb?code=SplxlOBeZQ&state=af0ifjsldkj"),
            ),
            (
                request(
                    "POST",
                    "/token",
                    &[FORM],
                    "grant_type=authorization_code&code=SplxlOBeZQ&code_verifier=dBjftJeZ4CVP&client_secret=7Fjfp0ZBr1",
                ),
                Reply::json(&tokens),
            ),
            (
                request("GET", "/userinfo", &[("authorization", &format!("Bearer {S}"))], ""),
                Reply::json(&json!({"name": "Zoe"})),
            ),
        ]
    };
    let secrets = [
        S,
        "SplxlOBeZQ",
        "dBjftJeZ4CVP",
        "7Fjfp0ZBr1",
        "8xLOxBtZp8",
        id_token.split('.').nth(1).unwrap(),
    ];
    let replay = check(
        exchanges,
        &secrets,
        &[
            "state=af0ifjsldkj",
            r#""token_type":"Bearer""#,
            "3600",
            "openid email",
            "Zoe",
            r#""id_token":"eyJ"#,
        ],
    )
    .await;
    assert!(!answers(
        &replay,
        get("/authorize?response_type=code&client_id=dogs&state=af0ifjsldkj")
    ));
}

#[tokio::test]
async fn a_card_payment() {
    let pay = |amount| {
        request(
            "POST",
            "/pay",
            &[FORM],
            format!(
                "amount={amount}&card[number]=4242424242424242&card[cvc]=9174&card[exp_year]=2031"
            ),
        )
    };
    let exchanges = || {
        vec![(
            pay(1999),
            Reply::json(
                &json!({"id": "pi_3MtwBwLkdIwHu7ix", "amount": 1999, "client_secret": format!("pi_3MtwBwLkdIwHu7ix_secret_{S}"), "token": {"id": "tok_1", "created": 1893456000, "card": {"brand": "Visa", "last4": "4242"}}, "authorization": {"status": "approved", "amount": 1999}}),
            ),
        )]
    };
    let replay = check(
        exchanges,
        &[S, "4242424242424242", "=9174"],
        &[
            r#""id":"pi_3MtwBwLkdIwHu7ix""#,
            r#"{"amount":1999,"status":"approved"}"#,
            "1893456000",
            "Visa",
            r#""last4":"4242""#,
        ],
    )
    .await;
    assert!(!answers(&replay, pay(2999)));
}

#[tokio::test]
async fn a_language_model() {
    let key = format!("{}{S}{S}", "sk-ant-");
    let ask = |prompt| {
        request(
            "POST",
            "/chat",
            &[("x-api-key", &key)],
            json!({"max_tokens": 64, "prompt": prompt}).to_string(),
        )
    };
    let events = [
        r#"{"token":"Secret","logprob":-0.1}"#,
        r#"{"token":" garden"}"#,
        r#"{"usage":{"output_tokens":2,"time_to_first_token":120000}}"#,
    ];
    let exchanges = || {
        vec![
            (ask("Name a book"), Reply::events(events.map(Event::data))),
            (
                ask("Again"),
                Reply::json(&json!({"error": format!("invalid key {key}.")})).status(401),
            ),
        ]
    };
    let replay = check(exchanges, &[S], &events).await;
    assert!(!answers(&replay, ask("Name a film")));
}
