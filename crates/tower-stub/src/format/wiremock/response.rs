//! The `response` of a mapping.

use super::{is_empty, known_keys, required};
use crate::error::Error;
use crate::fault::{BodyFault, Fault};
use crate::format::document::Node;
use crate::format::{Batch, MAX_HEADERS, describes_connection};
use crate::network::Latency;
use crate::reply::{Reply, header_name};
use bytes::Bytes;
use http::{HeaderValue, StatusCode};
use hyper::ext::ReasonPhrase;
use std::path::Path;
use std::time::Duration;

const KEYS: &[&str] = &[
    "status",
    "statusMessage",
    "headers",
    "body",
    "jsonBody",
    "base64Body",
    "bodyFileName",
    "fixedDelayMilliseconds",
    "delayDistribution",
    "chunkedDribbleDelay",
    "fault",
    "transformers",
    "transformerParameters",
    "proxyBaseUrl",
    "proxyUrlPrefixToRemove",
    "additionalProxyRequestHeaders",
    "removeProxyRequestHeaders",
    "fromConfiguredStub",
];

/// How a body looks that counts on WireMock's `--global-response-templating`.
const TEMPLATE_SIGNS: [&str; 4] = ["{{request.", "{{jsonPath ", "{{now", "{{random"];

pub(super) fn reply(batch: &mut Batch, node: Node<'_>, files: &Path) -> Result<Reply, Error> {
    known_keys(node, KEYS)?;
    if let Some(transformers) = node.get("transformers").filter(|list| !is_empty(*list)) {
        let why =
            format!("templating and transformers are not supported ({})", transformers.to_json());
        return Ok(batch.unproducible(transformers.note(why)));
    }
    if let Some(proxy) = node.get("proxyBaseUrl") {
        return Ok(batch.unproducible(proxy.note("proxying is not supported")));
    }

    let inline = inline_body(node)?;
    let mut reply = match (node.get("fault"), node.get("bodyFileName")) {
        (Some(fault), _) => self::fault(fault)?,
        (None, Some(name)) if inline.is_none() => match batch.body_file(files, name.text()?)? {
            Ok(body) => response(batch, node, body)?,
            Err(why) => return Ok(batch.unproducible(name.note(why))),
        },
        (None, _) => response(batch, node, inline.unwrap_or_default())?,
    };
    if let Some(fixed) = node.get("fixedDelayMilliseconds") {
        reply = reply.delay(millis(fixed)?);
    }
    if let Some(distribution) = node.get("delayDistribution") {
        reply = reply.delay(latency(distribution)?);
    }
    Ok(reply)
}

fn inline_body(node: Node<'_>) -> Result<Option<Bytes>, Error> {
    Ok(Some(match (node.get("body"), node.get("jsonBody"), node.get("base64Body")) {
        (Some(text), ..) => Bytes::copy_from_slice(text.text()?.as_bytes()),
        (_, Some(json), _) => json.to_json().into(),
        (.., Some(encoded)) => encoded.base64()?.into(),
        _ => return Ok(None),
    }))
}

fn response(batch: &mut Batch, node: Node<'_>, body: Bytes) -> Result<Reply, Error> {
    if TEMPLATE_SIGNS.iter().any(|sign| memchr::memmem::find(&body, sign.as_bytes()).is_some()) {
        batch.warn(node.note("the body looks like a template, and is sent as it stands"));
    }
    let mut reply = match node.get("chunkedDribbleDelay") {
        Some(dribble) => self::dribble(dribble, body)?,
        None => Reply::OK.body(body),
    };
    if let Some(status) = node.get("status") {
        reply = reply.status(status.parse::<StatusCode>("a status from 100 to 999")?);
    }
    if let Some(message) = node.get("statusMessage") {
        let phrase = ReasonPhrase::try_from(message.text()?.as_bytes());
        reply = reply.extension(phrase.map_err(|_| message.error("it holds a control character"))?);
    }
    let dribbles = node.get("chunkedDribbleDelay").is_some();
    for (name, values) in node.get("headers").map_or(Ok(Vec::new()), Node::fields)? {
        let name = header_name(name).map_err(|why| values.error(why))?;
        if describes_connection(&name) || (dribbles && name == http::header::CONTENT_LENGTH) {
            continue;
        }
        for value in values.one_or_many() {
            if reply.headers.len() == MAX_HEADERS {
                return Err(
                    value.error(format_args!("a response has at most {MAX_HEADERS} headers"))
                );
            }
            let parsed = HeaderValue::from_bytes(value.text()?.trim().as_bytes());
            reply = reply
                .header(&name, parsed.map_err(|_| value.error("it holds a control character"))?);
        }
    }
    Ok(reply)
}

fn dribble(node: Node<'_>, mut body: Bytes) -> Result<Reply, Error> {
    known_keys(node, &["numberOfChunks", "totalDuration"])?;
    let wanted: std::num::NonZeroU32 =
        required(node, "numberOfChunks")?.parse("a whole number above zero")?;
    let total = millis(required(node, "totalDuration")?)?;
    let count = (wanted.get() as usize).min(body.len()).max(1);
    let size = body.len() / count;
    let mut chunks: Vec<_> = (1..count).map(|_| body.split_to(size)).collect();
    chunks.push(body);
    Ok(Reply::chunks(chunks).chunk_delay(total / count as u32))
}

fn fault(node: Node<'_>) -> Result<Reply, Error> {
    Ok(match node.text()?.trim().to_ascii_uppercase().as_str() {
        "CONNECTION_RESET_BY_PEER" => Reply::fault(Fault::Reset),
        "EMPTY_RESPONSE" => Reply::fault(Fault::EmptyReply),
        "RANDOM_DATA_THEN_CLOSE" => Reply::fault(Fault::Garbage),
        "MALFORMED_RESPONSE_CHUNK" => Reply::OK.cut_after(0, BodyFault::BadChunk),
        _ => {
            let known = "CONNECTION_RESET_BY_PEER, EMPTY_RESPONSE, RANDOM_DATA_THEN_CLOSE or MALFORMED_RESPONSE_CHUNK";
            return Err(node.error(format_args!("unknown fault; expected {known}")));
        }
    })
}

fn amount(node: Node<'_>) -> Result<f64, Error> {
    let number: f64 = node.parse("a number")?;
    (number.is_finite() && number >= 0.0)
        .then_some(number)
        .ok_or_else(|| node.error("it must be zero or above"))
}

fn millis(node: Node<'_>) -> Result<Duration, Error> {
    Ok(Duration::from_micros((amount(node)? * 1e3) as u64))
}

fn latency(node: Node<'_>) -> Result<Latency, Error> {
    let kind = required(node, "type")?;
    match kind.text()?.trim().to_ascii_lowercase().as_str() {
        "fixed" => {
            known_keys(node, &["type", "milliseconds"])?;
            Ok(millis(required(node, "milliseconds")?)?.into())
        }
        "uniform" => {
            known_keys(node, &["type", "lower", "upper"])?;
            let (low, high) =
                (millis(required(node, "lower")?)?, millis(required(node, "upper")?)?);
            (low <= high)
                .then(|| Latency::uniform(low, high))
                .ok_or_else(|| node.error("`lower` is above `upper`"))
        }
        "lognormal" => {
            known_keys(node, &["type", "median", "sigma", "maxValue"])?;
            let latency = Latency::with_sigma(
                millis(required(node, "median")?)?,
                amount(required(node, "sigma")?)?,
            );
            Ok(latency.at_most(node.get("maxValue").map_or(Ok(Duration::MAX), millis)?))
        }
        _ => Err(kind.error("expected fixed, uniform or lognormal")),
    }
}
