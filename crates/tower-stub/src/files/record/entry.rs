//! An exchange as a HAR 1.2 entry. What HAR has no field for goes in fields
//! that begin with an underscore, as the format allows.

use super::capture::{Answer, Answered, BodyEnd, Exchange, Message};
use crate::content::coding::{self, Decoded};
use crate::content::form::{Pair, pairs};
use crate::content::{base64, codings, is_binary, lossy};
use crate::error::{Error, ErrorKind};
use crate::format::document::Document;
use crate::format::har::failure::{cut_name, fault_name, io_fields};
use crate::format::har::{FORMAT, FORMAT_KEY, NO_HOST};
use crate::network::fault::BodyFault;
use crate::reply::FinalUrl;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderName, Method, StatusCode};
use serde_json::{Value, json};
use std::time::Duration;

/// Marks a header whose value was flagged sensitive, until it is masked.
pub(super) const SENSITIVE: &str = "_sensitive";

pub(super) const NO_MESSAGES: &str =
    "the connection was upgraded: the recording holds no messages, and cannot replay it";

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

/// A chunk that comes this long after the one before shows that a body of known length is a stream.
const STREAM_GAP: Duration = Duration::from_millis(50);

/// `room` is how many bytes decoded bodies may still take. Returns `None` if that is too few.
pub(super) fn of(exchange: &Exchange, room: &mut usize) -> Option<Value> {
    let response = match exchange.answer.as_ref()? {
        Answer::Response(answered) => response(exchange, answered, room)?,
        Answer::Failure(failure) => {
            let mut response = json!({
                "status": 0, "statusText": "", "httpVersion": "", "headers": [], "cookies": [], "redirectURL": "",
                "content": {"size": 0, "mimeType": "x-unknown"}, "headersSize": -1, "bodySize": -1,
                "_error": failure.text, "_fault": fault_name(failure.fault),
            });
            if let Some(io) = &failure.io {
                response["_io"] = io_fields(io);
            }
            response
        }
    };
    let (wait, receive) = (exchange.wait.as_millis() as u64, exchange.receive.as_millis() as u64);
    let mut entry = json!({
        FORMAT_KEY: FORMAT,
        "startedDateTime": humantime::format_rfc3339_millis(exchange.started).to_string(),
        "time": wait + receive,
        "timings": {"send": 0, "wait": wait, "receive": receive},
        "cache": {},
    });
    (entry["request"], entry["response"]) = (request(exchange, room)?, response);
    Some(entry)
}

fn request(exchange: &Exchange, room: &mut usize) -> Option<Value> {
    let (uri, message) = (&exchange.uri, &exchange.request);
    let url = match uri.scheme() {
        Some(_) => uri.to_string(),
        None => format!(
            "http://{NO_HOST}{}",
            uri.path_and_query().map_or("/", |target| target.as_str())
        ),
    };
    let mut request = common(message);
    request["method"] = exchange.method.as_str().into();
    request["queryString"] = query_string(&url);
    request["url"] = url.into();

    // A body that was not sent to its end is left out, and any body then matches.
    if !message.complete {
        request["bodySize"] = (-1).into();
    } else if !message.body.is_empty() {
        let body = match coding::decode(&message.headers, &message.body, *room, &mut []) {
            Decoded::Partly(plain) if plain.is_empty() => message.body.clone(),
            Decoded::Whole(plain) | Decoded::Partly(plain) => plain,
            Decoded::TooLarge => return None,
        };
        *room = room.checked_sub(body.len())?;
        request["postData"] = json!({"mimeType": header(&message.headers, CONTENT_TYPE)});
        put_body(&mut request["postData"], &body, "_encoding");
    }
    Some(request)
}

pub(super) fn query_string(url: &str) -> Value {
    let query = url.split('#').next().and_then(|url| url.split_once('?')).unwrap_or_default().1;
    let field = |(name, value): Pair<'_>| json!({"name": lossy(&name), "value": lossy(&value)});
    pairs(query.as_bytes()).map(field).collect()
}

fn response(exchange: &Exchange, answered: &Answered, room: &mut usize) -> Option<Value> {
    let Answered { status, message, .. } = answered;
    let mut response = common(message);
    response["status"] = status.as_u16().into();
    response["statusText"] = status.canonical_reason().unwrap_or_default().into();
    if let Some(reason) = &answered.reason {
        response["_reason"] = String::from_utf8_lossy(reason.as_bytes()).into();
        response["statusText"] = response["_reason"].clone();
    }
    if *status == StatusCode::SWITCHING_PROTOCOLS {
        response["comment"] = NO_MESSAGES.into();
    }
    response["redirectURL"] = header(&message.headers, LOCATION).into();
    match &answered.final_url {
        Some(FinalUrl(url)) if exchange.uri != **url => response["_finalUrl"] = (**url).into(),
        _ => {}
    }
    let has_body = exchange.method != Method::HEAD && !matches!(status.as_u16(), 204 | 205 | 304);
    let is_slow = || message.chunks.windows(2).any(|pair| pair[1].1 - pair[0].1 >= STREAM_GAP);
    let is_stream = has_body && (!message.headers.contains_key(CONTENT_LENGTH) || is_slow());

    let mut content = json!({"mimeType": header(&message.headers, CONTENT_TYPE)});
    let sent_ends = || message.chunks.iter().map(|(end, _)| *end).collect::<Vec<_>>();
    let mut ends = sent_ends();
    // A range counts the coded bytes, and part of a coded body does not decode to its end.
    let body = match coding::decode(&message.headers, &message.body, *room, &mut ends) {
        Decoded::TooLarge => return None,
        Decoded::Whole(plain)
            if *status != StatusCode::PARTIAL_CONTENT || codings(&message.headers).is_empty() =>
        {
            plain
        }
        _ => {
            content["_coded"] = true.into();
            ends = sent_ends();
            message.body.clone()
        }
    };
    *room = room.checked_sub(body.len())?;
    content["size"] = body.len().into();
    put_body(&mut content, &body, "encoding");
    if is_stream {
        let times = message.chunks.iter().map(|(_, time)| (time.as_millis() as u64).into());
        content["_chunks"] = chunks(ends.into_iter().zip(times));
    }
    match &answered.end {
        BodyEnd::Complete => {}
        // A test that later reads further should fail, and not hang.
        BodyEnd::Unread => content["_cut"] = cut_name(BodyFault::Close).into(),
        BodyEnd::Failed(failure) => {
            content["_cut"] = cut_name(failure.fault).into();
            if let Some(io) = &failure.io {
                content["_io"] = io_fields(io);
            }
        }
    }
    response["content"] = content;
    Some(response)
}

/// `_chunks`, from where each ends and when it came. Empty ones are left out.
pub(super) fn chunks(ends: impl Iterator<Item = (usize, Value)>) -> Value {
    let (mut chunks, mut start) = (Vec::new(), 0);
    for (end, time) in ends {
        if end > start {
            chunks.push(json!({"size": end - start, "time": time}));
            start = end;
        }
    }
    chunks.into()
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

/// Stores text as it is, and anything else as base64, flagged under `key`.
pub(super) fn put_body(holder: &mut Value, body: &[u8], key: &str) {
    match std::str::from_utf8(body) {
        Ok(text) if !is_binary(body) => {
            holder["text"] = text.into();
            holder.as_object_mut().and_then(|fields| fields.remove(key));
        }
        _ => (holder["text"], holder[key]) = (base64::encode(body).into(), "base64".into()),
    }
}

fn header(headers: &HeaderMap, name: HeaderName) -> String {
    headers.get(name).map(|value| lossy(value.as_bytes())).unwrap_or_default()
}

/// Sorted by name, so that a server's changing order makes no diff. One name's values keep theirs.
fn fields(headers: &HeaderMap) -> Value {
    let mut sorted: Vec<_> = headers.iter().collect();
    sorted.sort_by_key(|(name, _)| name.as_str());
    let field = |(name, value): (&HeaderName, &http::HeaderValue)| {
        let mut field = match std::str::from_utf8(value.as_bytes()) {
            Ok(text) => json!({"name": name.as_str(), "value": text}),
            Err(_) => {
                json!({"name": name.as_str(), "value": base64::encode(value), "_encoding": "base64"})
            }
        };
        if value.is_sensitive() {
            field[SENSITIVE] = true.into();
        }
        field
    };
    sorted.into_iter().map(field).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn query(url: &str) -> Value {
        query_string(url)
    }

    #[test]
    fn a_url_without_a_query_has_no_parameters() {
        assert_eq!(query("https://example.com/a=1"), json!([]));
    }

    #[test]
    fn parameters_are_decoded_and_keep_their_order() {
        assert_eq!(
            query("/?b=x+y&a=%C3%A9"),
            json!([{"name": "b", "value": "x y"}, {"name": "a", "value": "é"}])
        );
    }

    #[test]
    fn a_query_ends_at_the_fragment() {
        assert_eq!(query("/?a=1#b=2"), json!([{"name": "a", "value": "1"}]));
    }

    #[test]
    fn a_question_mark_in_the_fragment_begins_no_query() {
        assert_eq!(query("/#top?a=1"), json!([]));
    }

    #[test]
    fn a_second_question_mark_is_part_of_a_value() {
        assert_eq!(query("/?a=b?c"), json!([{"name": "a", "value": "b?c"}]));
    }
}
