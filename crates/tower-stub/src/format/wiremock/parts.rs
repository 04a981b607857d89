//! The status, headers and content of a response, with or without a template.

use super::keys::is_set;
use super::timing::Dribble;
use crate::error::{Error, Problem, problem};
use crate::format::document::Node;
use crate::format::{Batch, MAX_HEADERS, describes_connection};
use crate::reply::{Reply, Target, header_name};
use bytes::Bytes;
use http::header::CONTENT_LENGTH;
use http::{HeaderName, HeaderValue, StatusCode};
use hyper::ext::ReasonPhrase;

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

impl VariableParts {
    pub(super) fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        let json = || node.get("jsonBody").map(Node::to_json);
        let content = if let Some(base) = node.text_of("proxyBaseUrl")? {
            Content::Proxy(base.into())
        } else if let Some(body) = node.text_of("body")?.map(str::to_owned).or_else(json) {
            Content::Text(body.into())
        } else if let Some(encoded) = node.get("base64Body") {
            Content::Binary(encoded.base64()?.into())
        } else {
            let name = node.text_of("bodyFileName")?;
            name.map_or(Content::Binary(Bytes::new()), |name| Content::File(name.into()))
        };
        Ok(Self { headers: headers(batch, node.get("headers"))?, content })
    }

    pub(super) fn contain_any(&self, signs: &[&str]) -> bool {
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
    pub(super) fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        let added = headers(batch, node.get("additionalProxyRequestHeaders"))?;
        let mut proxy_headers: Vec<_> =
            added.into_iter().map(|(name, value)| (name, Some(value))).collect();
        for name in node.items_of("removeProxyRequestHeaders")? {
            proxy_headers.push((name.text()?.to_owned(), None));
        }
        let dribble = node.get("chunkedDribbleDelay");
        Ok(Self {
            status: node.number_of("status", "a status from 100 to 999")?,
            message: node.text_of("statusMessage")?.map(Into::into),
            dribble: dribble.map(|node| Dribble::read(batch, node)).transpose()?,
            proxy_prefix: node.text_of("proxyUrlPrefixToRemove")?.unwrap_or_default().into(),
            proxy_headers,
        })
    }

    /// Any body file has been read by now.
    pub(super) fn fill(&self, parts: VariableParts) -> Result<Reply, Problem> {
        let mut reply = match parts.content {
            Content::Text(body) | Content::Binary(body) => self.respond(body)?,
            Content::Proxy(base) => self.forward(&base)?,
            Content::File(name) => return Err(problem!("the body file {name:?} was not read")),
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

    fn respond(&self, body: Bytes) -> Result<Reply, Problem> {
        let mut reply = match self.dribble {
            Some(dribble) => dribble.reply(body),
            None => Reply::OK.body(body),
        };
        // WireMock takes 0 as no status.
        if self.status != 0 {
            let status =
                u16::try_from(self.status).ok().and_then(|code| StatusCode::from_u16(code).ok());
            reply = reply.status(status.ok_or_else(|| {
                problem!("expected a status from 100 to 999, found {}", self.status)
            })?);
        }
        if let Some(message) = &self.message {
            let phrase = ReasonPhrase::try_from(message.as_bytes());
            reply =
                reply.extension(phrase.map_err(|_| "`statusMessage` holds a control character")?);
        }
        Ok(reply)
    }

    fn forward(&self, base: &str) -> Result<Reply, Problem> {
        let mut target = Target::parse(base)?;
        target.removed_prefix.clone_from(&self.proxy_prefix);
        for (name, value) in &self.proxy_headers {
            let (name, parsed) = header(name, value.as_deref().unwrap_or_default())?;
            target.headers.push((name, value.is_some().then_some(parsed)));
        }
        Ok(Reply::to(target))
    }
}

pub(super) fn keeps_file_as_it_is(response: Node<'_>) -> bool {
    response
        .get("transformerParameters")
        .is_some_and(|parameters| is_set(parameters, "disableBodyFileTemplating"))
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

fn header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), Problem> {
    let value = HeaderValue::from_bytes(value.trim().as_bytes());
    let invalid = |_| problem!("the header {name:?} holds a control character");
    Ok((header_name(name)?, value.map_err(invalid)?))
}
