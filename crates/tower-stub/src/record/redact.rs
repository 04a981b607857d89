//! Takes the secrets out of a HAR file.
//!
//! It works on the JSON, so that it treats other tools' entries as it does
//! ours. The first pass masks values by their names, and remembers them. The
//! second masks those values wherever else they occur.

use super::entry::{SENSITIVE, put_body};
use crate::format::document::decode_base64;
use crate::format::har::MASK;
use crate::media_type::MediaType;
use crate::secret::{Found, RESERVED, Secrets, is_binary};
use crate::utf16::Utf16;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use percent_encoding::utf8_percent_encode;
use serde_json::Value;
use std::collections::BTreeSet;
use std::iter::{once, repeat};

/// A shorter secret is masked only under its own name, since it may well occur by chance.
const ECHO_LENGTH: usize = 8;
/// Many cookies are mere preferences, so they need to be longer.
const COOKIE_ECHO_LENGTH: usize = 16;

/// Fields whose values are HAR's own vocabulary, or names.
const STRUCTURE: &[&str] = &[
    "name",
    "method",
    "httpVersion",
    "mimeType",
    "encoding",
    "_encoding",
    "_fault",
    "_cut",
    "_file",
    "startedDateTime",
    "version",
];

pub(super) fn redact(har: &mut Value, secrets: &Secrets) {
    let mut names = ByName { secrets, seen: BTreeSet::new() };
    names.walk(har, "", false);

    let spellings = names.seen.iter().flat_map(|secret| {
        let json = Value::from(secret.as_str()).to_string();
        let escaped = utf8_percent_encode(secret, RESERVED).collect();
        [secret.clone(), json[1..json.len() - 1].to_owned(), secret.replace('/', "\\/"), escaped]
    });
    let mut echoes: Vec<_> = spellings.collect::<BTreeSet<_>>().into_iter().collect();
    // One secret may hold another, and must go first.
    echoes.sort_by_key(|echo| std::cmp::Reverse(echo.len()));
    if !echoes.is_empty() {
        mask_echoes(har, "", &echoes);
    }
}

struct ByName<'a> {
    secrets: &'a Secrets,
    seen: BTreeSet<String>,
}

impl ByName<'_> {
    fn note(&mut self, secret: &str, shortest: usize) -> String {
        let is_mask = secret.contains(MASK) || MASK.starts_with(secret);
        // Digits alone could be a JSON number, which a mask would break.
        if secret.len() >= shortest && !is_mask && secret.parse::<f64>().is_err() {
            self.seen.insert(secret.to_owned());
        }
        MASK.to_owned()
    }

    /// A masked number matches anything in a request, and must still decode in a response.
    fn replacement(&mut self, secret: &str, found: Found, in_response: bool) -> String {
        match found {
            Found::Text => self.note(secret, ECHO_LENGTH),
            Found::Number if in_response => "0".to_owned(),
            Found::Number => format!("\"{MASK}\""),
        }
    }

    fn text(&mut self, text: &str) -> String {
        let secrets = self.secrets;
        secrets.mask(text, &mut |secret, found| self.replacement(secret, found, false))
    }

    /// `key` is the field that `value` is, or is an item of.
    fn walk(&mut self, value: &mut Value, key: &str, in_response: bool) {
        let in_response = in_response || key == "response";
        match value {
            Value::String(text) if self.secrets.covers(key) => *text = self.note(text, ECHO_LENGTH),
            Value::String(text) => *text = self.text(text),
            Value::Array(items) => {
                items.iter_mut().for_each(|item| self.walk(item, key, in_response))
            }
            Value::Object(fields) => {
                let sensitive = fields.remove(SENSITIVE).is_some();
                let name = fields
                    .get("name")
                    .and_then(Value::as_str)
                    .unwrap_or_default()
                    .to_ascii_lowercase();
                let cookie_header = if in_response { "set-cookie" } else { "cookie" };
                let is_cookie = key == "cookies" && self.secrets.covers(cookie_header);
                let is_secret = sensitive || is_cookie || self.secrets.covers(&name);
                if is_secret && fields.contains_key("value") {
                    let encoded = fields.remove("_encoding").is_some();
                    fields["value"] = match &fields["value"] {
                        Value::String(text) if is_cookie => self.note(text, COOKIE_ECHO_LENGTH),
                        Value::String(text) if !encoded => self.credential(&name, text),
                        _ => MASK.to_owned(),
                    }
                    .into();
                }
                let is_body = matches!(key, "content" | "postData");
                for (key, field) in
                    fields.iter_mut().filter(|(key, _)| !(is_body && *key == "text"))
                {
                    self.walk(field, key, in_response);
                }
                if is_body {
                    let (secrets, kind) =
                        (self.secrets, value["mimeType"].as_str().unwrap_or_default().to_owned());
                    edit_body(value, |body| {
                        let keep_length = in_response && is_binary(body);
                        secrets.mask_body(MediaType(&kind), body, &mut |secret, found| {
                            let mask = self.replacement(secret, found, in_response);
                            if keep_length { as_long_as(secret, found) } else { mask }
                        })
                    });
                }
            }
            _ => {}
        }
    }

    /// Keeps what a replayed client needs, and is no secret: a cookie's name
    /// and attributes, and the scheme of an `authorization`.
    fn credential(&mut self, name: &str, value: &str) -> String {
        let mut cookie = |pair: &str| match pair.split_once('=') {
            Some((_, "")) => pair.to_owned(),
            Some((name, value)) => format!("{name}={}", self.note(value, COOKIE_ECHO_LENGTH)),
            None => self.note(pair, COOKIE_ECHO_LENGTH),
        };
        match (name, value.split_once(' ')) {
            ("cookie", _) => value.split(';').map(cookie).collect::<Vec<_>>().join(";"),
            ("set-cookie", _) => {
                let lines = value.split('\n').map(|line| {
                    let (pair, attributes) = line.split_at(line.find(';').unwrap_or(line.len()));
                    cookie(pair) + attributes
                });
                lines.collect::<Vec<_>>().join("\n")
            }
            (_, Some((scheme, token)))
                if ["basic", "bearer", "token"].contains(&&*scheme.to_ascii_lowercase()) =>
            {
                let plain = decode_base64(token).and_then(|bytes| String::from_utf8(bytes).ok());
                if let Some((_, password)) = plain.as_ref().and_then(|plain| plain.split_once(':'))
                {
                    self.note(password, ECHO_LENGTH);
                }
                format!("{scheme} {}", self.note(token.trim(), ECHO_LENGTH))
            }
            _ => self.note(value, ECHO_LENGTH),
        }
    }
}

/// A mask for a binary response. Formats such as protobuf state their lengths, and must still decode.
fn as_long_as(secret: &str, found: Found) -> String {
    let length = secret.len();
    match found {
        Found::Text => MASK.chars().chain(repeat('_')).take(length).collect(),
        Found::Number => once('0').chain(repeat(' ')).take(length).collect(),
    }
}

/// Edits the bytes that a `content` or `postData` holds, whether as text or as base64.
fn edit_body(holder: &mut Value, edit: impl FnOnce(&Bytes) -> Vec<u8>) {
    let Some(text) = holder["text"].as_str() else {
        return;
    };
    let flagged =
        |key: &&str| holder[*key].as_str().is_some_and(|name| name.eq_ignore_ascii_case("base64"));
    let encoded = ["encoding", "_encoding"]
        .into_iter()
        .find(flagged)
        .and_then(|key| Some((key, decode_base64(text)?)));
    let (key, body) =
        encoded.map_or_else(|| (None, text.as_bytes().to_vec()), |(key, body)| (Some(key), body));
    let body = Bytes::from(body);
    let edited = edit(&body);
    if edited == body {
        return;
    }
    if holder.get("size").is_some() {
        holder["size"] = edited.len().into();
    }
    match key {
        Some(key) => put_body(holder, &edited, key),
        None => holder["text"] = String::from_utf8_lossy(&edited).into(),
    }
}

fn mask_echoes(value: &mut Value, key: &str, echoes: &[String]) {
    match value {
        Value::String(_) if STRUCTURE.contains(&key) => {}
        Value::String(text) => {
            // Replay needs the host, even where it happens to be someone's password.
            let origin = (key == "url")
                .then(|| text.match_indices('/').nth(2).map_or(text.len(), |(at, _)| at));
            let (kept, rest) = text.split_at(origin.unwrap_or(0));
            *text = format!("{kept}{}", text_without(rest, echoes, false));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| mask_echoes(item, key, echoes)),
        Value::Object(fields) => {
            let is_body = matches!(key, "content" | "postData");
            let encoded_header = !is_body && fields.contains_key("_encoding");
            for (key, field) in fields.iter_mut().filter(|(key, _)| !(is_body && *key == "text")) {
                match field
                    .as_str()
                    .filter(|_| encoded_header && key == "value")
                    .and_then(decode_base64)
                {
                    Some(bytes) => *field = STANDARD.encode(without(&bytes, echoes, false)).into(),
                    None => mask_echoes(field, key, echoes),
                }
            }
            if is_body {
                edit_body(value, |body| {
                    let keep_length = key == "content" && is_binary(body);
                    let body = Utf16::edit(body, |text| text_without(text, echoes, keep_length));
                    without(&body, echoes, keep_length)
                });
            }
        }
        _ => {}
    }
}

fn text_without(text: &str, echoes: &[String], keep_length: bool) -> String {
    String::from_utf8_lossy(&without(text.as_bytes(), echoes, keep_length)).into_owned()
}

fn without(bytes: &[u8], echoes: &[String], keep_length: bool) -> Vec<u8> {
    echoes.iter().fold(bytes.to_vec(), |bytes, echo| {
        let (mut masked, mut copied) = (Vec::new(), 0);
        for at in memchr::memmem::find_iter(&bytes, echo) {
            // A password of "password" must not take the field's name with it.
            let (before, after) = (&bytes[..at], &bytes[at + echo.len()..]);
            let in_form_name =
                after.starts_with(b"=") && !after.starts_with(b"==") && !after.starts_with(b"=\"");
            let in_json_name = after
                .strip_prefix(b"\"")
                .is_some_and(|rest| rest.trim_ascii_start().starts_with(b":"));
            let is_word = echo.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
            if !(is_word && (in_form_name || in_json_name || before.ends_with(b"name=\""))) {
                let mask = if keep_length { &as_long_as(echo, Found::Text) } else { MASK };
                masked.extend([&bytes[copied..at], mask.as_bytes()].concat());
                copied = at + echo.len();
            }
        }
        if copied == 0 { bytes } else { [&masked, &bytes[copied..]].concat() }
    })
}
