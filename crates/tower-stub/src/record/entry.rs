//! An exchange as a HAR 1.2 entry. What HAR has no field for goes in fields
//! that begin with an underscore, as the format allows.

use super::capture::{Answer, Exchange, Message};
use crate::coding::{self, Decoded};
use crate::engine::Settings;
use crate::error::{Error, ErrorKind};
use crate::format::document::Document;
use crate::format::har::failure::{cut_name, fault_name};
use crate::format::har::{FORMAT, FORMAT_KEY, NO_HOST};
use crate::secret::is_binary;
use crate::text;
use crate::url::pairs;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderName, StatusCode};
use serde_json::{Value, json};

/// Marks a header whose value was flagged sensitive, until it is masked.
pub(super) const SENSITIVE: &str = "_sensitive";

/// A whole HAR file, to add entries to.
pub(super) fn read_all(document: &Document) -> Result<Value, Error> {
    let mut entries = Vec::new();
    document.each_item(|entry| {
        entries.push(entry.to_value());
        Ok(())
    })?;
    let mut har = document.with_root(|root| Ok(root.to_value()))?;
    if let Some(list) = har.pointer_mut("/log/entries") {
        *list = entries.into();
        return Ok(har);
    }
    Err(Error::new(ErrorKind::Load, format_args!("{}: `log` is given twice", document.name)))
}

pub(super) fn of(exchange: &Exchange, settings: &Settings) -> Result<Value, Error> {
    let limit = settings.limits.file_size;
    let too_large = || {
        let url = text::line(&exchange.uri.to_string(), settings.secrets());
        let message = format!(
            "cannot record {} {url}: a body is over {limit} bytes; raise `max_file_size`",
            exchange.method
        );
        Error::new(ErrorKind::Limit, message)
    };
    let response = match &exchange.answer {
        Some(Answer::Response(status, message, cut)) => {
            let mut response = response(*status, message, limit).ok_or_else(too_large)?;
            if let Some(cut) = cut {
                response["content"]["_cut"] = cut_name(*cut).into();
            }
            response
        }
        Some(Answer::Failure(fault, text)) => json!({
            "status": 0, "statusText": "", "httpVersion": "", "headers": [], "cookies": [], "redirectURL": "",
            "content": {"size": 0, "mimeType": "x-unknown"}, "headersSize": -1, "bodySize": -1,
            "_error": text, "_fault": fault_name(*fault),
        }),
        None => Value::Null,
    };
    let (wait, receive) = (exchange.wait.as_millis() as u64, exchange.receive.as_millis() as u64);
    Ok(json!({
        FORMAT_KEY: FORMAT,
        "startedDateTime": humantime::format_rfc3339_millis(exchange.started).to_string(),
        "time": wait + receive,
        "timings": {"send": 0, "wait": wait, "receive": receive},
        "cache": {},
        "request": request(exchange, limit).ok_or_else(too_large)?,
        "response": response,
    }))
}

/// Returns `None` if the body is over `limit`.
fn request(exchange: &Exchange, limit: usize) -> Option<Value> {
    let (uri, message) = (&exchange.uri, &exchange.request);
    let url = match uri.scheme() {
        Some(_) => uri.to_string(),
        None => format!(
            "http://{NO_HOST}{}",
            uri.path_and_query().map_or("/", |target| target.as_str())
        ),
    };
    let query = pairs(uri.query().unwrap_or_default().as_bytes());
    let query = query.map(|(name, value)| json!({"name": String::from_utf8_lossy(&name), "value": String::from_utf8_lossy(&value)}));
    let mut request = common(message);
    request["method"] = exchange.method.as_str().into();
    request["url"] = url.into();
    request["queryString"] = query.collect();

    // A body that was not sent to its end is left out, and any body then matches.
    if !message.complete {
        request["bodySize"] = (-1).into();
    } else if !message.body.is_empty() {
        let (body, _) = plain(message, limit)?;
        request["postData"] = json!({"mimeType": header(&message.headers, CONTENT_TYPE)});
        put_body(&mut request["postData"], &body, "_encoding");
    }
    Some(request)
}

fn response(status: StatusCode, message: &Message, limit: usize) -> Option<Value> {
    let (body, coded) = plain(message, limit)?;
    let mut response = common(message);
    response["status"] = status.as_u16().into();
    response["statusText"] = status.canonical_reason().unwrap_or_default().into();
    response["redirectURL"] = header(&message.headers, LOCATION).into();
    response["content"] =
        json!({"size": body.len(), "mimeType": header(&message.headers, CONTENT_TYPE)});
    put_body(&mut response["content"], &body, "encoding");
    if coded {
        response["content"]["_coded"] = true.into();
    }
    Some(response)
}

fn common(message: &Message) -> Value {
    let mut common = json!({
        "httpVersion": format!("{:?}", message.version),
        "headers": fields(&message.headers),
        "cookies": [],
        "headersSize": -1,
        "bodySize": message.body.len(),
    });
    if !message.trailers.is_empty() {
        common["_trailers"] = fields(&message.trailers);
    }
    common
}

/// The body to store, and whether it is still under its content coding. A cut
/// one is decoded as far as it goes, since secrets can be masked only in plain text.
pub(super) fn plain(message: &Message, limit: usize) -> Option<(Bytes, bool)> {
    match coding::decode(&message.headers, &message.body, limit) {
        _ if message.too_large => None,
        Decoded::TooLarge => None,
        Decoded::Partly(plain) if plain.is_empty() && message.complete => {
            Some((message.body.clone(), true))
        }
        Decoded::Whole(plain) | Decoded::Partly(plain) => Some((plain, false)),
    }
}

/// Stores text as it is, and anything else as base64, flagged under `key`.
pub(super) fn put_body(holder: &mut Value, body: &[u8], key: &str) {
    match std::str::from_utf8(body) {
        Ok(text) if !is_binary(body) => {
            holder["text"] = text.into();
            holder.as_object_mut().and_then(|fields| fields.remove(key));
        }
        _ => (holder["text"], holder[key]) = (STANDARD.encode(body).into(), "base64".into()),
    }
}

fn header(headers: &HeaderMap, name: HeaderName) -> String {
    headers
        .get(name)
        .map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
        .unwrap_or_default()
}

/// Sorted by name, so that a server's changing order makes no diff. One name's values keep theirs.
fn fields(headers: &HeaderMap) -> Value {
    let mut sorted: Vec<_> = headers.iter().collect();
    sorted.sort_by_key(|(name, _)| name.as_str());
    let field = |(name, value): (&HeaderName, &http::HeaderValue)| {
        let mut field = match std::str::from_utf8(value.as_bytes()) {
            Ok(text) => json!({"name": name.as_str(), "value": text}),
            Err(_) => {
                json!({"name": name.as_str(), "value": STANDARD.encode(value), "_encoding": "base64"})
            }
        };
        if value.is_sensitive() {
            field[SENSITIVE] = true.into();
        }
        field
    };
    sorted.into_iter().map(field).collect()
}
