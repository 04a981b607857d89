//! Takes the secrets out of a HAR file.
//!
//! It works on the JSON, so that it treats other tools' entries as it does ours. The first pass
//! collects every secret. The second masks each, under its own name and wherever else it occurs.

use super::entry::{self, SENSITIVE, put_body};
use crate::content::coding::{self, Decoded};
use crate::content::{MediaType, base64, lossy};
use crate::engine::Settings;
use crate::secret::{Edit, Place, Secrets, StandIn, apply};
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use serde_json::{Map, Value};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Fields whose values are HAR's own vocabulary.
const STRUCTURE: &[&str] = &[
    "_cut",
    "_encoding",
    "_fault",
    "_file",
    "encoding",
    "httpVersion",
    "kind",
    "method",
    "mimeType",
    "stage",
    "startedDateTime",
    "version",
];

/// The names under which secrets were masked.
pub(super) type MaskedNames = BTreeSet<Arc<str>>;

pub(super) struct Redactor {
    secrets: Secrets,
    pass: Pass,
    /// The most that a coded body may inflate to.
    limit: usize,
    masked: MaskedNames,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Collect,
    Mask,
}

impl Redactor {
    /// Collects the secrets in `har`, and leaves it as it is.
    pub(super) fn new(har: &mut Value, settings: &Settings) -> Self {
        let mut redactor = Self {
            secrets: settings.secrets().clone(),
            pass: Pass::Collect,
            limit: settings.limits.file_size,
            masked: MaskedNames::new(),
        };
        redactor.walk(har, "", StandIn::Request);
        Self { pass: Pass::Mask, ..redactor }
    }

    /// Masks a part of the file, which is the field `key`.
    pub(super) fn mask(&mut self, value: &mut Value, key: &str) -> MaskedNames {
        self.walk(value, key, StandIn::Request);
        std::mem::take(&mut self.masked)
    }

    fn edits(&mut self, place: Place<'_>, bytes: &[u8], stand_in: StandIn) -> Vec<Edit> {
        if self.pass == Pass::Collect {
            self.secrets.collect(place, bytes);
            return Vec::new();
        }
        let edits = self.secrets.edits(place, bytes, stand_in);
        self.masked.extend(edits.iter().map(|edit| edit.finding.name.clone()));
        edits
    }

    fn text(&mut self, place: Place<'_>, text: &mut String, stand_in: StandIn) {
        let edits = self.edits(place, text.as_bytes(), stand_in);
        if !edits.is_empty() {
            *text = lossy(&apply(text.as_bytes(), &edits));
        }
    }

    /// `key` is the field that `value` is, or is an item of.
    fn walk(&mut self, value: &mut Value, key: &str, stand_in: StandIn) {
        let stand_in = if key == "response" { StandIn::Response } else { stand_in };
        match value {
            Value::String(_) if STRUCTURE.contains(&key) => {}
            Value::String(url) if matches!(key, "url" | "_finalUrl") => {
                self.text(Place::Url, url, stand_in)
            }
            Value::String(text) => self.text(Place::Field(key), text, stand_in),
            Value::Array(items) => items.iter_mut().for_each(|item| self.walk(item, key, stand_in)),
            Value::Object(fields)
                if fields.contains_key("name") && fields.contains_key("value") =>
            {
                self.named_value(fields, key, stand_in)
            }
            Value::Object(_) => self.object(value, key, stand_in),
            _ => {}
        }
    }

    fn object(&mut self, object: &mut Value, key: &str, stand_in: StandIn) {
        if key == "response" && object["content"].get("_coded").is_some() {
            self.open_coded_body(object);
        }
        let url = object.get("url").cloned();
        let is_body = matches!(key, "content" | "postData");
        for (key, field) in object.as_object_mut().into_iter().flatten() {
            if !(is_body && key == "text") {
                self.walk(field, key, stand_in);
            }
        }
        if is_body {
            self.body(object, stand_in);
        }
        // A parameter on its own lacks the neighbours that showed it to be a secret in the URL.
        if object.get("url") != url.as_ref() && object.get("queryString").is_some() {
            object["queryString"] = entry::query_string(object["url"].as_str().unwrap_or_default());
        }
    }

    /// A header, a cookie or a parameter, in the list `key`.
    fn named_value(&mut self, fields: &mut Map<String, Value>, key: &str, stand_in: StandIn) {
        let name = fields["name"].as_str().unwrap_or_default().to_owned();
        let is_sensitive = fields.contains_key(SENSITIVE) && !self.secrets.is_secret_name(&name);
        let cookie_header = if stand_in == StandIn::Response { "set-cookie" } else { "cookie" };
        let place = match key {
            _ if is_sensitive => Place::Field("a header marked as secret"),
            "cookies" if self.secrets.is_secret_name(cookie_header) => Place::Cookie(&name),
            "params" | "queryString" => Place::Parameter(&name),
            _ => Place::Field(&name),
        };
        if self.pass == Pass::Mask {
            fields.remove(SENSITIVE);
        }
        let is_base64 = fields.contains_key("_encoding");
        for (key, field) in fields {
            let values = match (&**key, field) {
                ("name", Value::String(name)) => {
                    self.text(Place::Text, name, stand_in);
                    continue;
                }
                ("value", Value::Array(lines)) => &mut lines[..],
                ("value", field) => std::slice::from_mut(field),
                (key, field) => {
                    self.walk(field, key, stand_in);
                    continue;
                }
            };
            for value in values {
                let mut text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                let before = text.clone();
                match is_base64.then(|| base64::decode_lines(&text)).flatten() {
                    Some(bytes) => {
                        text = base64::encode(apply(&bytes, &self.edits(place, &bytes, stand_in)))
                    }
                    None => self.text(place, &mut text, stand_in),
                }
                if text != before {
                    *value = text.into();
                }
            }
        }
    }

    /// A body under its content coding is stored as it came, unless what can be decoded of it
    /// holds a secret. Then it is stored decoded, so that it can be masked.
    fn open_coded_body(&mut self, response: &mut Value) {
        let mut headers = HeaderMap::new();
        for header in response["headers"].as_array().into_iter().flatten() {
            if header["name"] == CONTENT_ENCODING.as_str() {
                let value = header["value"].as_str().and_then(|value| value.parse().ok());
                headers.extend(value.map(|value| (CONTENT_ENCODING, value)));
            }
        }
        let content = &mut response["content"];
        let Some((_, coded)) = body_of(content) else { return };
        let mut ends = chunk_ends(content);
        let (Decoded::Whole(plain) | Decoded::Partly(plain)) =
            coding::decode(&headers, &coded.into(), self.limit, &mut ends)
        else {
            return;
        };
        let media_type = content["mimeType"].as_str().unwrap_or_default().to_owned();
        if !self.edits(Place::Body(MediaType(&media_type)), &plain, StandIn::Response).is_empty() {
            content.as_object_mut().and_then(|fields| fields.remove("_coded"));
            put_body(content, &plain, "encoding");
            set_chunk_ends(content, ends);
        }
    }

    /// Masks what a `content` or a `postData` holds, whether as text or as base64.
    fn body(&mut self, holder: &mut Value, stand_in: StandIn) {
        let Some((encoding_key, body)) = body_of(holder) else { return };
        let media_type = holder["mimeType"].as_str().unwrap_or_default().to_owned();
        let edits = self.edits(Place::Body(MediaType(&media_type)), &body, stand_in);
        if edits.is_empty() {
            return;
        }
        let masked = apply(&body, &edits);
        if holder.get("size").is_some() {
            holder["size"] = masked.len().into();
        }
        match encoding_key {
            Some(key) => put_body(holder, &masked, key),
            None => holder["text"] = String::from_utf8_lossy(&masked).into(),
        }

        // A chunk that ended inside a secret now ends after its stand-in.
        let (mut edits, mut old, mut new) = (edits.iter().peekable(), 0, 0);
        let moved = chunk_ends(holder).into_iter().map(|end| {
            while let Some(edit) = edits.next_if(|edit| edit.range.start < end) {
                new += edit.range.start - old + edit.stand_in.len();
                old = edit.range.end;
            }
            new + end.saturating_sub(old)
        });
        let moved = moved.collect();
        set_chunk_ends(holder, moved);
    }
}

/// The bytes, and the key that flags them as base64 if one does.
fn body_of(holder: &Value) -> Option<(Option<&'static str>, Vec<u8>)> {
    let text = holder["text"].as_str()?;
    let is_flag =
        |key: &&str| holder[*key].as_str().is_some_and(|name| name.eq_ignore_ascii_case("base64"));
    let encoded = ["encoding", "_encoding"]
        .into_iter()
        .find(is_flag)
        .and_then(|key| Some((Some(key), base64::decode_lines(text)?)));
    Some(encoded.unwrap_or_else(|| (None, text.into())))
}

fn chunk_ends(content: &Value) -> Vec<usize> {
    let chunks = content["_chunks"].as_array().into_iter().flatten();
    let sizes = chunks.map(|chunk| chunk["size"].as_u64().unwrap_or(0) as usize);
    let add = |end: &mut usize, size| {
        *end = end.saturating_add(size);
        Some(*end)
    };
    sizes.scan(0, add).collect()
}

fn set_chunk_ends(content: &mut Value, ends: Vec<usize>) {
    if let Some(Value::Array(chunks)) = content.get("_chunks") {
        content["_chunks"] =
            entry::chunks(ends.into_iter().zip(chunks.iter().map(|chunk| chunk["time"].clone())));
    }
}
