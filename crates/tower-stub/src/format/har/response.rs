//! What an entry answers with.

use super::entry::{Entry, header_of, is_base64, stray_key, text_of};
use super::playback::{BodyFailure, Playback};
use super::{charset, failure};
use crate::content::{MediaType, base64};
use crate::error::{Error, Problem, problem};
use crate::format::document::Node;
use crate::format::{Batch, MAX_HEADERS, describes_connection};
use crate::network::fault::BodyFault;
use crate::reply::{FinalUrl, Reply, Source};
use crate::secret::{self, text};
use crate::system::process::Notice;
use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, LOCATION};
use http::{HeaderName, HeaderValue, Method, StatusCode, Version};
use hyper::ext::ReasonPhrase;
use std::collections::HashSet;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

/// Where tools put the reason for a failed request.
const ERROR_KEYS: [&str; 3] = ["_error", "_failureText", "_errorMessage"];

/// Returns `None` for an entry that cannot be replayed.
pub(super) fn reply(
    batch: &mut Batch,
    entry: Entry<'_>,
    method: &Method,
) -> Result<Option<Reply>, Error> {
    let Some(response) = entry.node.get("response") else {
        entry.skip(batch, "it has no response");
        return Ok(None);
    };
    let states_failure =
        || response.get("_fault").is_some() || !notes(entry, response, &ERROR_KEYS).is_empty();
    if !response.has("status") && !states_failure() {
        return Ok(Some(batch.unproducible(response, "it has no `status`")));
    }
    let code: i64 = response.number_of("status", "a status")?;
    let status = u16::try_from(code).ok().and_then(|code| StatusCode::from_u16(code).ok());
    let (head_time, body_time) =
        if entry.options.timings { timings(entry.node)? } else { Default::default() };
    let (reply, wait) = match status.filter(|status| !status.is_informational()) {
        Some(status) => match playback(batch, entry, response, status, method)? {
            Ok(playback) if playback.body.is_empty() => {
                (playback.into_reply(entry.hook), head_time.saturating_add(body_time))
            }
            Ok(mut playback) => {
                if entry.options.timings {
                    playback.head.extras().chunk_gaps = chunk_gaps(response, body_time)?;
                }
                (playback.into_reply(entry.hook), head_time)
            }
            Err((node, why)) => (batch.unproducible(node, why), Duration::ZERO),
        },
        None if code <= 0 => (failure(entry, response)?, head_time.saturating_add(body_time)),
        None => {
            entry.skip(batch, format_args!("status {code} cannot be replayed"));
            return Ok(None);
        }
    };
    Ok(Some(if wait.is_zero() { reply } else { reply.delay(wait) }))
}

fn failure(entry: Entry<'_>, response: Node<'_>) -> Result<Reply, Error> {
    let errors = notes(entry, response, &ERROR_KEYS);
    let reply = match (response.get("_io"), response.get("_fault")) {
        (Some(io), _) => Reply::of(Source::Io(failure::read_io(io)?), None),
        (_, Some(name)) => Reply::fault(
            failure::fault_named(name.text()?).ok_or_else(|| name.error("unknown fault"))?,
        ),
        _ => {
            Reply::fault(failure::guess(&(errors.clone() + &notes(entry, response, &["comment"]))))
        }
    };
    Ok(with_notice(reply, entry, &format!("a failure {errors}")))
}

/// A replayed failure has the type of a real one, so stderr says where it comes from.
fn with_notice(mut reply: Reply, entry: Entry<'_>, what: &str) -> Reply {
    let url = text_of(entry.request(), "url").ok().flatten().unwrap_or_default();
    let [url, what] = [url, what.trim_end()].map(|text| text::line(text, &secret::DEFAULT));
    let notice = entry.node.note(format_args!("for {url} this recording replays {what}"));
    reply.extras().on_failure = Some(Arc::new(Notice::new(notice.to_string())));
    reply
}

/// What broke the body off, if anything did.
fn cut(content: Option<Node<'_>>, errors: &str) -> Result<Option<BodyFault>, Error> {
    let Some(name) = content.and_then(|content| content.get("_cut")) else {
        return Ok(failure::guess_cut(errors));
    };
    failure::cut_named(name.text()?).map(Some).ok_or_else(|| name.error("unknown fault"))
}

fn notes(entry: Entry<'_>, response: Node<'_>, keys: &[&str]) -> String {
    let notes = keys.iter().flat_map(|key| [response.get(key), entry.node.get(key)]).flatten();
    notes.map(|note| note.to_value().to_string()).collect()
}

/// Whether the response ends at its head, whatever its headers say of a body.
pub(crate) fn is_bodiless(method: &Method, status: StatusCode) -> bool {
    method == Method::HEAD || matches!(status.as_u16(), 204 | 304)
}

/// The inner error says where and why the response cannot be produced.
fn playback<'a>(
    batch: &mut Batch,
    entry: Entry<'_>,
    response: Node<'a>,
    status: StatusCode,
    method: &Method,
) -> Result<Result<Playback, (Node<'a>, Problem)>, Error> {
    let content = response.get("content");
    let bodiless = is_bodiless(method, status);
    let errors = notes(entry, response, &ERROR_KEYS);
    let cut = cut(content, &errors)?;
    let abort_note = if cut.is_none() { &errors } else { "" };
    let mut body = match content {
        Some(content) if !bodiless => {
            match body(batch, entry, response, content, status, abort_note)? {
                Ok(body) => body,
                Err(why) => return Ok(Err((content, why))),
            }
        }
        None if entry.ours && !bodiless => {
            return Ok(Err((response, "it has no `content`".into())));
        }
        _ => Bytes::new(),
    };
    let mut reply = Reply::new(status);

    // The text in a HAR is decoded, so its old length and coding no longer hold.
    let coded = bodiless || content.is_some_and(|content| content.get("_coded").is_some());
    reply.headers = fields(batch, entry, response, "headers")?;
    let sent_length = match header(&reply, &CONTENT_ENCODING) {
        Some(_) => None,
        None => header(&reply, &CONTENT_LENGTH).and_then(|length| length.parse().ok()),
    };
    let chunks = content.and_then(|content| content.get("_chunks")).map(Node::items).transpose()?;
    let keeps_length = bodiless
        || chunks.is_some()
        || (entry.ours && cut.is_some() && (coded || sent_length.is_some()));
    reply.headers.retain(|(name, _)| {
        !describes_connection(name)
            && (keeps_length || name != CONTENT_LENGTH)
            && (coded || name != CONTENT_ENCODING)
    });
    if !entry.ours {
        let content_type =
            content.map(|content| text_of(content, "mimeType")).transpose()?.flatten();
        let location =
            if status.is_redirection() { text_of(response, "redirectURL")? } else { None };
        for (name, value) in
            [(CONTENT_TYPE, content_type.filter(|kind| kind.contains('/'))), (LOCATION, location)]
        {
            let is_missing = reply.headers.iter().all(|(known, _)| *known != name);
            let value = value.and_then(|value| HeaderValue::from_bytes(value.as_bytes()).ok());
            reply.headers.extend(value.filter(|_| is_missing).map(|value| (name, value)));
        }
    }
    reply.headers.shrink_to_fit();
    let is_text = !content.map_or(Ok(true), |content| is_base64(content, "encoding"))?;
    if is_text && !entry.ours && !body.is_empty() {
        let content_type = header(&reply, &CONTENT_TYPE).unwrap_or_default();
        body = charset::as_sent(&body, MediaType(content_type), sent_length).unwrap_or(body);
    }
    if entry.ours {
        reply = with_status_line(reply, response)?;
    }

    for (name, value) in fields(batch, entry, response, "_trailers")? {
        reply = reply.trailer(name, value);
    }
    let failure = match (content.and_then(|content| content.get("_io")), cut) {
        _ if bodiless => None,
        (Some(io), _) => Some(BodyFailure::Io(failure::read_io(io)?)),
        (None, cut) => cut.map(BodyFailure::Fault),
    };
    if failure.is_some() {
        reply = with_notice(reply, entry, "a body that broke off, or that was not read to its end");
    }
    let size = |chunk: Node<'_>| chunk.number_of("size", "a size");
    let chunks = chunks.map(|chunks| chunks.into_iter().map(size).collect()).transpose()?;
    Ok(Ok(Playback { head: reply, body, chunks, failure }))
}

/// Adds the version, the reason and the final URL, where they are not the usual ones.
fn with_status_line(mut reply: Reply, response: Node<'_>) -> Result<Reply, Error> {
    match text_of(response, "httpVersion")? {
        Some("HTTP/1.0") => reply.extras().version = Some(Version::HTTP_10),
        Some("HTTP/2.0") => reply.extras().version = Some(Version::HTTP_2),
        _ => {}
    }
    if let Some(reason) = response.get("_reason") {
        let phrase = ReasonPhrase::try_from(reason.text()?.as_bytes());
        reply = reply.extension(phrase.map_err(|_| reason.error("it holds a control character"))?);
    }
    if let Some(url) = text_of(response, "_finalUrl")? {
        reply = reply.extension(FinalUrl(url.to_owned()));
    }
    Ok(reply)
}

/// The wait before each chunk. A body that was no stream is one chunk, which takes `whole`.
fn chunk_gaps(response: Node<'_>, whole: Duration) -> Result<Vec<Duration>, Error> {
    let Some(chunks) = response.get("content").and_then(|content| content.get("_chunks")) else {
        return Ok(vec![whole]);
    };
    let (mut gaps, mut before) = (Vec::new(), 0);
    for chunk in chunks.items()? {
        let time: u64 = chunk.get("time").map_or(Ok(before), |time| time.parse("a time"))?;
        gaps.push(Duration::from_millis(time.saturating_sub(before)));
        before = time;
    }
    Ok(gaps)
}

fn header<'r>(reply: &'r Reply, name: &HeaderName) -> Option<&'r str> {
    reply.headers.iter().rfind(|(known, _)| known == name)?.1.to_str().ok()
}

fn body(
    batch: &mut Batch,
    entry: Entry<'_>,
    response: Node<'_>,
    content: Node<'_>,
    status: StatusCode,
    abort_note: &str,
) -> Result<Result<Bytes, Problem>, Error> {
    if let Some(text) = text_of(content, "text")? {
        return Ok(match is_base64(content, "encoding")? {
            true => base64::decode_lines(text)
                .map(Bytes::from)
                .ok_or_else(|| "the text is not base64".into()),
            false => Ok(Bytes::copy_from_slice(text.as_bytes())),
        });
    }
    if let Some(name) = text_of(content, "_file")?.or(text_of(content, "_sha1")?) {
        return entry.body_files.body(batch, name);
    }
    if let (Some(key), false) = (stray_key(content)?, content.has("text")) {
        return Ok(Err(problem!("it has no `text`, but the unknown key {key:?}")));
    }
    if entry.ours && !content.has("text") {
        return Ok(Err("it has no `text`".into()));
    }
    let size: f64 = content.number_of("size", "a size")?;
    // Beside an error, a size of 0 or -1 does not mean that there was no body.
    let is_lost = size > 0.0
        || !abort_note.is_empty()
        || (!entry.ours && shows_body(response, size == 0.0 && content.has("text"))?);
    if is_lost && !status.is_redirection() {
        let what = if size > 0.0 { format!("the body of {size} bytes") } else { "the body".into() };
        batch.warn(content.note(format_args!("{what} was not saved, so it is replayed empty")));
    }
    Ok(Ok(Bytes::new()))
}

/// Whether the rest of a response shows that it had a body. Where the content is said to be empty,
/// a coding or chunks may be all that was sent.
fn shows_body(response: Node<'_>, is_said_empty: bool) -> Result<bool, Error> {
    let coding = header_of(response, "content-encoding")?;
    let is_coded =
        coding.is_some_and(|name| !name.is_empty() && !name.eq_ignore_ascii_case("identity"));
    let sent = response.get("bodySize").and_then(|size| size.parse::<f64>("a size").ok());
    Ok(match header_of(response, "content-length")?.and_then(|length| length.parse::<u64>().ok()) {
        Some(length) => length > 0 && !(is_said_empty && is_coded),
        None => !is_said_empty && (is_coded || sent.is_some_and(|sent| sent > 0.0)),
    })
}

fn fields(
    batch: &mut Batch,
    entry: Entry<'_>,
    response: Node<'_>,
    key: &str,
) -> Result<Vec<(HeaderName, HeaderValue)>, Error> {
    let (mut fields, seen) = (Vec::new(), &mut *entry.headers.borrow_mut());
    for field in response.items_of(key)? {
        let name = text_of(field, "name")?.unwrap_or_default().trim();
        // Pseudo-headers repeat what the entry says elsewhere.
        if name.starts_with(':') {
            continue;
        }
        let mut values: Vec<Vec<u8>> = Vec::new();
        for value in field.get("value").map(Node::one_or_many).unwrap_or_default() {
            if field.get("_encoding").is_some() {
                values.push(value.base64()?);
            } else {
                let lines = value.text()?.trim_end_matches('\n').split('\n');
                values.extend(lines.map(|line| line.trim_end_matches('\r').into()));
            }
        }
        for value in values {
            match (HeaderName::try_from(name), HeaderValue::from_bytes(&value)) {
                _ if fields.len() == MAX_HEADERS => {
                    return Err(
                        field.error(format_args!("a response has at most {MAX_HEADERS} headers"))
                    );
                }
                (Ok(name), Ok(value)) => {
                    fields.push((share(&mut seen.names, name), share(&mut seen.values, value)))
                }
                _ => batch.warn(field.note("this header is invalid, and is left out")),
            }
        }
    }
    Ok(fields)
}

fn share<T: Clone + Eq + Hash>(seen: &mut HashSet<T>, new: T) -> T {
    // Values that never repeat, such as dates, would otherwise pile up.
    if seen.len() == 4096 {
        seen.clear();
    }
    seen.get(&new).cloned().unwrap_or_else(|| {
        seen.insert(new.clone());
        new
    })
}

/// The time to the head, and from there to the end of the body. A timing of -1 means none.
fn timings(entry: Node<'_>) -> Result<(Duration, Duration), Error> {
    let millis = |node: Option<Node<'_>>| {
        Ok::<_, Error>(node.map_or(Ok(0.0), |node| node.parse::<f64>("a time"))?.max(0.0))
    };
    let phase = |key| millis(entry.get("timings").and_then(|timings| timings.get(key)));
    // `ssl` is part of `connect`.
    let before_head = ["blocked", "dns", "connect", "send", "wait"];
    let mut head = before_head.into_iter().map(phase).sum::<Result<f64, _>>()?;
    let body = phase("receive")?;
    if head == 0.0 {
        head = millis(entry.get("time"))? - body;
    }
    let duration = |millis: f64| Duration::from_millis(millis.round() as u64);
    Ok((duration(head), duration(body)))
}
