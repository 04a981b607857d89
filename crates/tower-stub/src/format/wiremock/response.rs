//! The `response` of a mapping.

use super::keys::{is_set, known_keys};
#[cfg(feature = "templates")]
use super::template;
use super::timing::{Dribble, delayed};
use crate::error::Error;
use crate::format::document::Node;
use crate::format::{Batch, MAX_HEADERS, describes_connection};
use crate::network::fault::{BodyFault, Fault};
use crate::reply::{Reply, Target, header_name};
use bytes::Bytes;
use http::header::CONTENT_LENGTH;
use http::{HeaderName, HeaderValue, StatusCode};
use hyper::ext::ReasonPhrase;
use std::path::Path;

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

/// What a template may compute.
#[derive(Clone)]
pub(super) struct VariableParts {
    pub(super) headers: Vec<(String, String)>,
    pub(super) content: Content,
}

#[derive(Clone)]
pub(super) enum Content {
    /// `body` or `jsonBody`, or what a body file holds.
    Text(Bytes),
    Binary(Bytes),
    File(String),
    /// The base URL.
    Proxy(String),
}

/// The rest of a response, which is the same for every request.
pub(super) struct FixedParts {
    status: i64,
    message: Option<String>,
    dribble: Option<Dribble>,
    proxy_prefix: String,
    /// A request header to set, or without a value to remove.
    proxy_headers: Vec<(String, Option<String>)>,
}

/// `path_template` is the request's `urlPathTemplate`.
pub(super) fn reply(
    batch: &mut Batch,
    node: Node<'_>,
    files: &Path,
    path_template: Option<&str>,
) -> Result<Reply, Error> {
    known_keys(node, KEYS)?;
    let is_template = is_template(batch, node)?;
    let reply = match (node.get("fault"), node.get("proxyBaseUrl")) {
        (Some(fault), _) => self::fault(fault)?,
        (None, Some(proxy)) if !batch.passthrough => batch
            .unproducible(proxy.note("proxying needs a layer that is built with `passthrough()`")),
        _ => {
            let (fixed, mut parts) =
                (FixedParts::read(batch, node)?, VariableParts::read(batch, node)?);
            if let (Content::File(name), Some(key)) = (&parts.content, node.get("bodyFileName")) {
                if !is_template || !name.contains("{{") {
                    parts.content = match batch.body_file(files, name)? {
                        Ok(body) if keeps_file_as_it_is(node) => Content::Binary(body),
                        Ok(body) => Content::Text(body),
                        Err(why) => return Ok(batch.unproducible(key.note(why))),
                    };
                }
            }
            if !is_template && parts.contain_any(&TEMPLATE_SIGNS) {
                batch.warn(node.note(
                    "it looks like a template, and is sent as it stands: see `load_templated`",
                ));
            }
            let reply = match is_template && parts.contain_any(&["{{"]) {
                true => template::reply(batch, node, fixed, parts, files, path_template),
                false => fixed.fill(parts),
            };
            reply.unwrap_or_else(|why| batch.unproducible(node.note(why)))
        }
    };
    delayed(batch, node, reply)
}

#[cfg(not(feature = "templates"))]
mod template {
    use super::{Batch, FixedParts, Node, Path, Reply, VariableParts};

    pub(super) fn reply(
        _: &Batch,
        _: Node<'_>,
        _: FixedParts,
        _: VariableParts,
        _: &Path,
        _: Option<&str>,
    ) -> Result<Reply, String> {
        Err(super::super::keys::needs("templates"))
    }
}

fn is_template(batch: &mut Batch, node: Node<'_>) -> Result<bool, Error> {
    let mut is_template = batch.is_templated;
    for transformer in node.get("transformers").map_or(Ok(Vec::new()), Node::items)? {
        match transformer.text()? {
            "response-template" => is_template = true,
            other => batch.warn(transformer.note(format_args!(
                "the unknown transformer {other:?} is ignored, as in WireMock"
            ))),
        }
    }
    Ok(is_template)
}

pub(super) fn keeps_file_as_it_is(response: Node<'_>) -> bool {
    response
        .get("transformerParameters")
        .is_some_and(|parameters| is_set(parameters, "disableBodyFileTemplating"))
}

fn text(node: Node<'_>, key: &str) -> Result<Option<String>, Error> {
    node.get(key).map(|value| value.text().map(Into::into)).transpose()
}

/// Each name with each of its values.
fn headers(batch: &mut Batch, node: Option<Node<'_>>) -> Result<Vec<(String, String)>, Error> {
    let mut headers = Vec::new();
    match node {
        Some(node) if node.is_object() => {
            for (name, values) in node.fields()? {
                for value in values.one_or_many() {
                    if headers.len() == MAX_HEADERS {
                        return Err(value
                            .error(format_args!("a response has at most {MAX_HEADERS} headers")));
                    }
                    headers.push((name.to_owned(), value.text()?.to_owned()));
                }
            }
        }
        Some(node) => batch.warn(node.note("this is ignored, as in WireMock: it is not an object")),
        None => {}
    }
    Ok(headers)
}

fn header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), String> {
    let value = HeaderValue::from_bytes(value.trim().as_bytes());
    Ok((
        header_name(name)?,
        value.map_err(|_| format!("the header {name:?} holds a control character"))?,
    ))
}

impl VariableParts {
    fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        let content = if let Some(base) = text(node, "proxyBaseUrl")? {
            Content::Proxy(base)
        } else if let Some(body) = text(node, "body")?.or(node.get("jsonBody").map(Node::to_json)) {
            Content::Text(body.into())
        } else if let Some(encoded) = node.get("base64Body") {
            Content::Binary(encoded.base64()?.into())
        } else {
            text(node, "bodyFileName")?.map_or(Content::Binary(Bytes::new()), Content::File)
        };
        Ok(Self { headers: headers(batch, node.get("headers"))?, content })
    }

    fn contain_any(&self, signs: &[&str]) -> bool {
        let has_sign = |text: &str| signs.iter().any(|sign| text.contains(sign));
        self.headers.iter().any(|(_, value)| has_sign(value))
            || match &self.content {
                Content::Text(body) => {
                    crate::content::charset::text_of(body).is_some_and(|text| has_sign(&text))
                }
                Content::File(text) | Content::Proxy(text) => has_sign(text),
                Content::Binary(_) => false,
            }
    }
}

impl FixedParts {
    fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        let added = headers(batch, node.get("additionalProxyRequestHeaders"))?;
        let mut proxy_headers: Vec<_> =
            added.into_iter().map(|(name, value)| (name, Some(value))).collect();
        for name in node.get("removeProxyRequestHeaders").map_or(Ok(Vec::new()), Node::items)? {
            proxy_headers.push((name.text()?.to_owned(), None));
        }
        Ok(Self {
            status: node
                .get("status")
                .map_or(Ok(0), |status| status.parse("a status from 100 to 999"))?,
            message: text(node, "statusMessage")?,
            dribble: node
                .get("chunkedDribbleDelay")
                .map(|node| Dribble::read(batch, node))
                .transpose()?,
            proxy_prefix: text(node, "proxyUrlPrefixToRemove")?.unwrap_or_default(),
            proxy_headers,
        })
    }

    /// Any body file has been read by now.
    pub(super) fn fill(&self, parts: VariableParts) -> Result<Reply, String> {
        let mut reply = match parts.content {
            Content::Text(body) | Content::Binary(body) => self.respond(body)?,
            Content::Proxy(base) => self.forward(&base)?,
            Content::File(name) => return Err(format!("the body file {name:?} was not read")),
        };
        for (name, value) in &parts.headers {
            let (name, value) = header(name, value)?;
            if !(describes_connection(&name) || (self.dribble.is_some() && name == CONTENT_LENGTH))
            {
                reply = reply.header(name, value);
            }
        }
        Ok(reply)
    }

    fn respond(&self, body: Bytes) -> Result<Reply, String> {
        let mut reply = match self.dribble {
            Some(dribble) => dribble.reply(body),
            None => Reply::OK.body(body),
        };
        // WireMock takes 0 as no status.
        if self.status != 0 {
            let status =
                u16::try_from(self.status).ok().and_then(|code| StatusCode::from_u16(code).ok());
            reply = reply.status(status.ok_or_else(|| {
                format!("expected a status from 100 to 999, found {}", self.status)
            })?);
        }
        if let Some(message) = &self.message {
            let phrase = ReasonPhrase::try_from(message.as_bytes());
            reply =
                reply.extension(phrase.map_err(|_| "`statusMessage` holds a control character")?);
        }
        Ok(reply)
    }

    fn forward(&self, base: &str) -> Result<Reply, String> {
        let mut target = Target::parse(base)?;
        target.removed_prefix.clone_from(&self.proxy_prefix);
        for (name, value) in &self.proxy_headers {
            let (name, parsed) = header(name, value.as_deref().unwrap_or_default())?;
            target.headers.push((name, value.is_some().then_some(parsed)));
        }
        Ok(target.into_reply())
    }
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
