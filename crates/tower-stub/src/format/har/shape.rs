//! A request's body or query, reduced to what counts in a comparison.

use super::{Entry, HarOptions, MASK};
use crate::media_type::MediaType;
use crate::multipart::Part;
use crate::secret::is_binary;
use crate::url::pairs;
use crate::utf16::Utf16;
use bytes::Bytes;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::sync::Arc;

/// JSON stays text, which is a fraction of the size of a tree.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Bytes(Bytes),
    Json(Arc<str>),
    /// JSON that lists each name's values, from a query, a form or multipart.
    Fields(Arc<str>),
}

impl Shape {
    pub(super) fn of_body(media_type: MediaType<'_>, bytes: Bytes, entry: Entry<'_>) -> Self {
        let options = entry.options;
        if let Ok(parts) = Part::split(media_type, bytes.clone()) {
            // Browsers leave out the content of an uploaded file, or spoil it by saving it as text.
            let is_lost = |body: &[u8]| {
                body.is_empty() || memchr::memmem::find(body, "\u{fffd}".as_bytes()).is_some()
            };
            let unsaved =
                |part: &Part| !entry.ours && part.file_name().is_some() && is_lost(part.body());
            let fields = parts.iter().map(|part| {
                (part.name(), if unsaved(part) { MASK.as_bytes() } else { part.body() })
            });
            Self::fields(fields, &options.ignored_form)
        } else if let Some(text) = from_utf16(&bytes).filter(|text| has_mask(text)) {
            Self::Bytes(text)
        } else if let Some(json) = json(&bytes, options) {
            match has_masked_name(&json) {
                true => Self::Bytes(bytes),
                false => Self::Json(json.to_string().into()),
            }
        } else if media_type.is_form() {
            Self::of_pairs(&bytes, &options.ignored_form)
        } else {
            Self::Bytes(bytes)
        }
    }

    /// A query or a form.
    pub(super) fn of_pairs(encoded: &[u8], ignored: &[String]) -> Self {
        let fields = fields(pairs(encoded), ignored);
        match has_masked_name(&fields) {
            true => Self::Bytes(Bytes::copy_from_slice(encoded)),
            false => Self::Fields(fields.to_string().into()),
        }
    }

    pub(super) fn has_mask(&self) -> bool {
        match self {
            Self::Bytes(bytes) => has_mask(bytes),
            Self::Json(json) | Self::Fields(json) => json.contains(MASK),
        }
    }

    pub(super) fn fields(
        pairs: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
        ignored: &[String],
    ) -> Self {
        Self::Fields(fields(pairs, ignored).to_string().into())
    }
}

pub(super) fn has_mask(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, MASK.as_bytes()).is_some()
}

/// A UTF-16 body as UTF-8, in which form its masks can be found.
pub(super) fn from_utf16(bytes: &[u8]) -> Option<Bytes> {
    let (text, rest) = Utf16::detect(bytes)?.decode();
    Some([text.as_bytes(), rest].concat().into())
}

/// Fields are paired by name, so what has a mask in one is compared as bytes.
fn has_masked_name(value: &Value) -> bool {
    match value {
        Value::Object(fields) => {
            fields.iter().any(|(name, field)| name.contains(MASK) || has_masked_name(field))
        }
        Value::Array(items) => items.iter().any(has_masked_name),
        _ => false,
    }
}

pub(super) fn fields(
    pairs: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    ignored: &[String],
) -> Value {
    let text = |bytes: &[u8]| {
        // An uploaded file may be UTF-16, and hold a mask.
        match Utf16::detect(bytes).map(|utf16| utf16.decode()) {
            Some((text, [])) if !is_binary(text.as_bytes()) => text,
            _ => std::str::from_utf8(bytes)
                .map_or_else(|_| bytes.escape_ascii().to_string(), Into::into),
        }
    };
    let mut fields: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for (name, value) in pairs {
        fields.entry(text(name.as_ref())).or_default().push(text(value.as_ref()));
    }
    fields.retain(|name, _| !ignored.contains(name));
    let one_or_many = |mut values: Vec<String>| {
        values.sort();
        if values.len() == 1 { values.remove(0).into() } else { values.into() }
    };
    fields
        .into_iter()
        .map(|(name, values)| (name, one_or_many(values)))
        .collect::<Map<_, _>>()
        .into()
}

pub(super) fn json(bytes: &[u8], options: &HarOptions) -> Option<Value> {
    fn forget(value: &mut Value, name: &str) {
        match value {
            Value::Object(fields) => {
                fields.remove(name);
                fields.values_mut().for_each(|field| forget(field, name));
            }
            Value::Array(items) => items.iter_mut().for_each(|item| forget(item, name)),
            _ => {}
        }
    }
    let mut value: Value = serde_json::from_slice(bytes).ok()?;
    for ignored in &options.ignored_json {
        match ignored.rsplit_once('/') {
            Some((parent, last)) if ignored.starts_with('/') => match value.pointer_mut(parent) {
                Some(Value::Object(fields)) => {
                    drop(fields.remove(&last.replace("~1", "/").replace("~0", "~")))
                }
                _ => drop(value.pointer_mut(ignored).map(Value::take)),
            },
            _ => forget(&mut value, ignored),
        }
    }
    value.sort_all_objects();
    Some(value)
}
