//! A request's body or query, reduced to what counts in a comparison.

use super::{Entry, HarOptions};
use crate::json::Value;
use crate::media_type::MediaType;
use crate::multipart::Part;
use crate::secret::{MASK, is_binary};
use crate::url::pairs;
use crate::utf16::Utf16;
use bytes::Bytes;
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
        // Browsers leave out the content of an uploaded file, or damage it by saving it as text.
        let is_lost = |body: &[u8]| {
            body.is_empty() || memchr::memmem::find(body, "\u{fffd}".as_bytes()).is_some()
        };
        let is_unsaved =
            |part: &Part| !entry.ours && part.file_name().is_some() && is_lost(part.body());
        if let Some(parts) = parts(media_type, &bytes, options, is_unsaved) {
            Self::Fields(parts.to_string().into())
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
        if values.len() == 1 {
            Value::String(values.remove(0))
        } else {
            Value::Array(values.into_iter().map(Value::String).collect())
        }
    };
    Value::Object(fields.into_iter().map(|(name, values)| (name, one_or_many(values))).collect())
}

/// The parts of a multipart body by name, or by position where their order has a meaning.
pub(super) fn parts(
    media_type: MediaType<'_>,
    body: &Bytes,
    options: &HarOptions,
    is_unsaved: impl Fn(&Part) -> bool,
) -> Option<Value> {
    let mut parts = Part::split(media_type, body.clone()).ok()?;
    parts.retain(|part| !options.ignored_form.iter().any(|name| name == part.name()));
    let is_ordered =
        !matches!(&*media_type.essence(), "multipart/form-data" | "multipart/parallel");
    let field = |(at, part): (usize, &Part)| {
        let name = if is_ordered {
            format!("part {} {}", at + 1, part.name())
        } else {
            part.name().to_owned()
        };
        let content = if is_unsaved(part) { MASK.into() } else { without_boundaries(part) };
        (name.trim_end().to_owned(), content)
    };
    Some(fields(parts.iter().enumerate().map(field), &[]))
}

/// A part's content with the boundaries of any multipart inside it numbered, at any depth. One may
/// be declared by the part, by a part within it, or by an HTTP message that either holds.
fn without_boundaries(part: &Part) -> Vec<u8> {
    const MOST_BOUNDARIES: usize = 1000;
    let declared = part.body().split(|byte| *byte == b'\n').filter_map(|line| {
        let (name, value) = line.split_at_checked("content-type:".len())?;
        name.eq_ignore_ascii_case(b"content-type:")
            .then(|| MediaType(std::str::from_utf8(value).ok()?.trim()).boundary())?
    });
    let boundaries: Vec<_> = MediaType::of(part.headers())
        .boundary()
        .into_iter()
        .chain(declared)
        .take(MOST_BOUNDARIES)
        .collect();
    if boundaries.is_empty() {
        return part.body().to_vec();
    }
    let renumber = |line: &[u8]| {
        let text = String::from_utf8_lossy(line);
        let lower = text.to_ascii_lowercase();
        let number = |boundary: &str| boundaries.iter().position(|known| known == boundary);
        let delimiter = text.trim_end().strip_prefix("--");
        if let Some(at) =
            delimiter.and_then(|rest| number(rest).or_else(|| number(rest.strip_suffix("--")?)))
        {
            format!("--boundary {at}\n").into_bytes()
        } else if lower.starts_with("content-type:") && lower.contains("boundary=") {
            MediaType(&lower).essence().into_bytes()
        } else if lower.starts_with("content-length:") {
            // It counts the boundaries' bytes.
            Vec::new()
        } else {
            line.to_vec()
        }
    };
    part.body().split_inclusive(|byte| *byte == b'\n').flat_map(renumber).collect()
}

/// One JSON document, or JSON lines, without the fields that are to be ignored.
pub(super) fn json(bytes: &[u8], options: &HarOptions) -> Option<Value> {
    let document = |bytes: &[u8]| {
        let mut value = Value::parse(bytes)?;
        for ignored in &options.ignored_json {
            match ignored.strip_prefix('/') {
                Some(pointer) => remove_at(&mut value, pointer),
                None => remove_everywhere(&mut value, ignored),
            }
        }
        Some(value)
    };
    document(bytes).or_else(|| {
        let lines = bytes.split(|byte| *byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
        let documents: Vec<_> = lines.map(document).collect::<Option<_>>()?;
        let is_lines = documents.iter().any(Value::is_object);
        is_lines.then(|| {
            Value::Object(
                [("JSON lines".to_owned(), Value::Array(documents))].into_iter().collect(),
            )
        })
    })
}

fn remove_everywhere(value: &mut Value, name: &str) {
    match value {
        Value::Object(fields) => {
            fields.remove(name);
            fields.values_mut().for_each(|field| remove_everywhere(field, name));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| remove_everywhere(item, name)),
        _ => {}
    }
}

/// `pointer` is a JSON Pointer without its first slash. An item becomes null, so that the others keep their places.
fn remove_at(value: &mut Value, pointer: &str) {
    let (step, rest) =
        pointer.split_once('/').map_or((pointer, None), |(step, rest)| (step, Some(rest)));
    let step = step.replace("~1", "/").replace("~0", "~");
    let inner = match value {
        Value::Object(fields) if rest.is_none() => return fields.remove(&step),
        Value::Object(fields) => fields.get_mut(&step),
        Value::Array(items) => step.parse().ok().and_then(|at: usize| items.get_mut(at)),
        _ => None,
    };
    match (inner, rest) {
        (Some(inner), Some(rest)) => remove_at(inner, rest),
        (Some(inner), None) => *inner = Value::Null,
        (None, _) => {}
    }
}
