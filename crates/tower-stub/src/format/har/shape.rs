//! A request's body or query, reduced to what counts in a comparison.

use super::HarOptions;
use super::entry::Entry;
use crate::content::form::pairs;
use crate::content::json::Value;
use crate::content::multipart::Part;
use crate::content::{MediaType, Utf16, is_binary};
use crate::secret::MASK;
use bytes::Bytes;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The one field of the value that stands for JSON lines.
pub(super) const JSON_LINES: &str = "JSON lines";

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
    let Utf16 { text, rest, .. } = Utf16::decode(bytes)?;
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
        match Utf16::decode(bytes) {
            Some(Utf16 { text, rest: [], .. }) if !is_binary(text.as_bytes()) => text,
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
    let own = MediaType::of(part.headers()).boundary();
    let boundaries: Vec<_> = own.into_iter().chain(declared).take(MOST_BOUNDARIES).collect();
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
        let field = (JSON_LINES.to_owned(), Value::Array(documents));
        is_lines.then(|| Value::Object([field].into_iter().collect()))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn json_without(ignored: &str, body: &str) -> Option<String> {
        json(body.as_bytes(), &HarOptions::new().ignore_json(ignored))
            .map(|value| value.to_string())
    }

    fn form(encoded: &str) -> String {
        fields(pairs(encoded.as_bytes()), &["ts".to_owned()]).to_string()
    }

    /// The fields of a multipart body whose only part has this header and content.
    fn one_part(kind: &str, header: &str, content: &str) -> Value {
        let content_type = format!("multipart/{kind}; boundary=outer");
        let body = format!("--outer\r\n{header}\r\n\r\n{content}\r\n--outer--\r\n");
        parts(MediaType(&content_type), &body.into(), &HarOptions::new(), |_| false).unwrap()
    }

    fn content(header: &str, content: &str) -> String {
        one_part("mixed", header, content).get("part 1").unwrap().as_str().unwrap().to_owned()
    }

    #[test]
    fn an_ignored_name_is_removed_at_every_depth() {
        assert_eq!(
            json_without("a", r#"{"a":1,"b":[{"a":2,"c":3}]}"#).unwrap(),
            r#"{"b":[{"c":3}]}"#
        );
    }

    #[test]
    fn a_pointer_removes_only_the_field_that_it_names() {
        assert_eq!(json_without("/b/a", r#"{"a":1,"b":{"a":2}}"#).unwrap(), r#"{"a":1,"b":{}}"#);
    }

    #[test]
    fn a_pointer_passes_through_an_array() {
        assert_eq!(json_without("/1/a", r#"[{"a":1},{"a":2}]"#).unwrap(), r#"[{"a":1},{}]"#);
    }

    #[test]
    fn a_pointer_to_an_item_leaves_null_in_its_place() {
        assert_eq!(json_without("/0", "[1,2]").unwrap(), "[null,2]");
    }

    #[test]
    fn a_pointer_escapes_a_slash() {
        assert_eq!(json_without("/a~1b", r#"{"a/b":1}"#).unwrap(), "{}");
    }

    #[test]
    fn a_pointer_decodes_an_escaped_tilde_only_once() {
        assert_eq!(json_without("/~01", r#"{"~1":1,"/":2}"#).unwrap(), r#"{"/":2}"#);
    }

    #[test]
    fn a_slash_alone_points_to_the_empty_name() {
        assert_eq!(json_without("/", r#"{"":1,"a":2}"#).unwrap(), r#"{"a":2}"#);
    }

    #[test]
    fn a_pointer_that_leads_nowhere_removes_nothing() {
        assert_eq!(json_without("/5/a", "[1]").unwrap(), "[1]");
    }

    #[test]
    fn json_lines_are_read_one_by_one() {
        assert_eq!(
            json_without("a", "{\"a\":1}\r\n\n{\"b\":2}\n").unwrap(),
            r#"{"JSON lines":[{},{"b":2}]}"#
        );
    }

    #[test]
    fn lines_without_an_object_are_not_json_lines() {
        assert_eq!(json_without("a", "1\n2"), None);
    }

    #[test]
    fn a_line_that_is_not_json_spoils_the_rest() {
        assert_eq!(json_without("a", "{}\nx"), None);
    }

    #[test]
    fn an_empty_body_is_not_json() {
        assert_eq!(json_without("a", ""), None);
    }

    #[test]
    fn the_values_of_a_repeated_field_are_sorted() {
        assert_eq!(form("a=2&b=x+y&a=1"), r#"{"a":["1","2"],"b":"x y"}"#);
    }

    #[test]
    fn an_ignored_field_is_left_out() {
        assert_eq!(form("ts=1&a=2"), r#"{"a":"2"}"#);
    }

    #[test]
    fn a_value_that_is_not_utf8_is_escaped() {
        assert_eq!(form("a=%FF"), r#"{"a":"\\xff"}"#);
    }

    #[test]
    fn a_form_with_a_mask_in_a_name_is_compared_as_bytes() {
        let encoded = format!("{MASK}=1");
        assert!(Shape::of_pairs(encoded.as_bytes(), &[]) == Shape::Bytes(encoded.into()));
    }

    #[test]
    fn the_parts_of_a_form_go_by_name() {
        assert_eq!(
            one_part("form-data", "Content-Disposition: form-data; name=\"a\"", "1").to_string(),
            r#"{"a":"1"}"#
        );
    }

    #[test]
    fn mixed_parts_go_by_position() {
        assert_eq!(
            one_part("mixed", "Content-Type: text/plain", "1").to_string(),
            r#"{"part 1":"1"}"#
        );
    }

    #[test]
    fn the_boundary_of_a_nested_multipart_is_numbered() {
        assert_eq!(
            content("Content-Type: multipart/mixed; boundary=x", "--x\r\n\r\nhi\r\n--x--"),
            "--boundary 0\n\r\nhi\r\n--boundary 0\n"
        );
    }

    #[test]
    fn a_boundary_declared_inside_a_part_does_not_count() {
        let message = |boundary| {
            format!("Content-Type: multipart/mixed; boundary={boundary}\r\n\r\n--{boundary}--")
        };
        assert_eq!(content("X-A: 1", &message("x")), content("X-A: 1", &message("yy")));
    }

    #[test]
    fn a_length_beside_a_boundary_is_dropped() {
        assert_eq!(
            content("Content-Type: multipart/mixed; boundary=x", "Content-Length: 9\r\nhi"),
            "hi"
        );
    }

    #[test]
    fn a_part_without_a_boundary_is_kept_as_it_is() {
        assert_eq!(content("X-A: 1", "Content-Length: 9\r\n--x"), "Content-Length: 9\r\n--x");
    }
}
