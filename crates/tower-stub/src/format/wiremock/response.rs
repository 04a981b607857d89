//! The `response` of a mapping.

use super::keys::known_keys;
use super::parts::{Content, FixedParts, VariableParts, keeps_file_as_it_is};
use super::timing::delayed;
use crate::error::{Advice, Error, problem};
use crate::format::Batch;
use crate::format::document::Node;
use crate::network::fault::{BodyFault, Fault};
use crate::reply::Reply;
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

/// `path_template` is the request's `urlPathTemplate`.
pub(super) fn reply(
    batch: &mut Batch,
    node: Node<'_>,
    files: &Path,
    #[cfg_attr(not(feature = "templates"), expect(unused_variables))] path_template: Option<&str>,
) -> Result<Reply, Error> {
    known_keys(node, KEYS)?;
    let is_template = is_template(batch, node)?;
    let reply = match (node.get("fault"), node.get("proxyBaseUrl")) {
        (Some(fault), _) => self::fault(fault)?,
        (None, Some(proxy)) if !batch.passthrough => {
            let why = problem!("proxying needs").advise(Advice::EnablePassthrough);
            batch.unproducible(proxy, why)
        }
        _ => {
            let (fixed, mut parts) =
                (FixedParts::read(batch, node)?, VariableParts::read(batch, node)?);
            if let (Content::File(name), Some(key)) = (&parts.content, node.get("bodyFileName")) {
                if !is_template || !name.contains("{{") {
                    parts.content = match batch.body_file(files, name)? {
                        Ok(body) if keeps_file_as_it_is(node) => Content::Binary(body),
                        Ok(body) => Content::Text(body),
                        Err(why) => return Ok(batch.unproducible(key, why)),
                    };
                }
            }
            if !is_template && parts.contain_any(&TEMPLATE_SIGNS) {
                let why = problem!("it looks like a template, and is sent as it stands");
                batch.warn(node.note(why.advise(Advice::LoadTemplated)));
            }
            let reply = match is_template && parts.contain_any(&["{{"]) {
                #[cfg(feature = "templates")]
                true => super::template::reply(batch, node, fixed, parts, files, path_template),
                #[cfg(not(feature = "templates"))]
                true => Err(super::keys::needs("templates")),
                false => fixed.fill(parts),
            };
            reply.unwrap_or_else(|why| batch.unproducible(node, why))
        }
    };
    delayed(batch, node, reply)
}

fn is_template(batch: &mut Batch, node: Node<'_>) -> Result<bool, Error> {
    let mut is_template = batch.is_templated;
    for transformer in node.items_of("transformers")? {
        match transformer.text()? {
            "response-template" => is_template = true,
            other => batch.warn(transformer.note(format_args!(
                "the unknown transformer {other:?} is ignored, as in WireMock"
            ))),
        }
    }
    Ok(is_template)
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
