//! A request in full, as text that is the same in every run.

use super::RecordedRequest;
use crate::content::json::Value;
use crate::content::part_ranges::{MAX_PART_DEPTH, header_in, parts};
use crate::content::{MediaType, lossy};
use crate::secret::{Place, Secrets, StandIn, text};
use http::HeaderMap;
use http::header::{CONTENT_TYPE, SEC_WEBSOCKET_KEY};

/// Clients draw a multipart boundary at random.
const BOUNDARY: &str = "BOUNDARY";

impl RecordedRequest {
    /// Only its first and last lines are not indented, so nothing that was sent can pass for those.
    pub(crate) fn transcript(&self, secrets: &Secrets) -> String {
        let mut lines = field_lines(self.headers(), secrets);
        let body = self.body_lines(secrets);
        let trailers = self.trailers().map(|fields| field_lines(fields, secrets));
        for block in [body, trailers.unwrap_or_default()] {
            if !block.is_empty() && !lines.is_empty() {
                lines.push(String::new());
            }
            lines.extend(block);
        }

        let mut text =
            format!("{} {}\n", self.method(), text::escape(&secrets.hide(&self.uri().to_string())));
        for line in lines {
            text.extend([if line.is_empty() { "" } else { "  " }, &text::escape(&line), "\n"]);
        }
        let stub = self.record.hit.get().map(|(stub, _)| format!(" from {}", stub.label(secrets)));
        let forwarded = if self.was_forwarded() { " (forwarded)" } else { "" };
        format!("{text}-> {}{}{forwarded}", self.outcome(), stub.unwrap_or_default())
    }

    fn body_lines(&self, secrets: &Secrets) -> Vec<String> {
        let (media_type, body) = (self.media_type(), self.text_body());
        let mut lines = match self.why_still_coded() {
            Some(why) => vec![format!("({}: {why})", text::count(body.len(), "byte"))],
            None => {
                let masked = secrets.mask(Place::Body(media_type), body, StandIn::Report);
                content_lines(&masked, body, media_type, 0)
            }
        };
        lines.extend((!self.is_body_complete()).then(|| "(the body is incomplete)".to_owned()));
        lines
    }
}

/// Sorted by name, since a client may take them from a hash map.
fn field_lines(fields: &HeaderMap, secrets: &Secrets) -> Vec<String> {
    let mut fields: Vec<_> = fields.iter().collect();
    fields.sort_by_key(|(name, _)| name.as_str());
    let line = |(name, value)| match secrets.hide_header(name, value) {
        _ if name == SEC_WEBSOCKET_KEY => format!("{name}: NONCE"),
        value if name == CONTENT_TYPE => {
            format!("{name}: {}", without_boundary(&value, MediaType(&value)))
        }
        value => format!("{name}: {value}").trim_end().to_owned(),
    };
    fields.into_iter().map(line).collect()
}

fn without_boundary(line: &str, media_type: MediaType<'_>) -> String {
    let place = media_type.boundary().and_then(|boundary| line.rsplit_once(&boundary));
    place.map_or(line.to_owned(), |(before, after)| [before, BOUNDARY, after].concat())
}

/// `sent` is `masked` as it was sent, which gives the sizes.
fn content_lines(
    masked: &[u8],
    sent: &[u8],
    media_type: MediaType<'_>,
    depth: usize,
) -> Vec<String> {
    let boundary = media_type.boundary().filter(|_| depth < MAX_PART_DEPTH);
    if let Some(lines) = boundary.and_then(|boundary| part_lines(masked, sent, &boundary, depth)) {
        return lines;
    }
    // The control characters that the WHATWG's sniffing takes for binary.
    let is_binary = |c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0e'..='\x1a' | '\x1c'..='\x1f');
    match std::str::from_utf8(masked).ok().filter(|text| !text.contains(is_binary)) {
        Some("") => Vec::new(),
        Some(text) => {
            indented(text).as_deref().unwrap_or(text).split('\n').map(str::to_owned).collect()
        }
        None => vec![format!("({} of binary data)", text::count(sent.len(), "byte"))],
    }
}

fn part_lines(body: &[u8], sent: &[u8], boundary: &str, depth: usize) -> Option<Vec<String>> {
    let mut sent_parts = parts(sent, boundary).into_iter().map(|(_, content)| &sent[content]);
    let parts = parts(body, boundary);
    let preamble = &body[..parts.first()?.0.start.saturating_sub(boundary.len() + 2)];
    let preamble = preamble.trim_ascii_end();
    let mut lines = content_lines(preamble, preamble, MediaType(""), depth);
    for (head, content) in parts {
        let head = format!("--{BOUNDARY}{}", lossy(&body[head]));
        let media_type = MediaType(header_in(&head, "content-type"));
        let names_type = |line: &str| !header_in(line, "content-type").is_empty();
        lines.extend(head.lines().map(|line| match names_type(line) {
            true => without_boundary(line, media_type),
            false => line.to_owned(),
        }));
        let (masked, sent) = (&body[content], sent_parts.next());
        lines.extend(content_lines(masked, sent.unwrap_or(masked), media_type, depth + 1));
    }
    Some(lines)
}

/// With sorted keys. JSON that repeats a key is left as it is, since one of the values would be lost.
fn indented(text: &str) -> Option<String> {
    let indented = format!("{:#}", Value::parse(text.as_bytes())?);
    (indented.matches(':').count() >= text.matches(':').count()).then_some(indented)
}
