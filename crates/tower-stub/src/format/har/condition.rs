//! Compares a body or a query with its recording, by value and around masks.

use super::shape::{self, Shape};
use super::{HarOptions, differences};
use crate::content::form::{self, pairs};
use crate::content::json::Value;
use crate::error::Ignorable;
use crate::matcher::json::{JsonTest, Placeholders, keys_of};
use crate::matcher::key::{Keys, Probe, hash};
use crate::matcher::{Condition, Difference, Memo, Miss, Verdict};
use crate::request::RecordedRequest;
use crate::secret::{MASK, MAX_ESCAPING, Secrets, text};
use bytes::Bytes;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// The query or the body takes one of these shapes.
pub(super) struct AsRecorded {
    shapes: Box<[Expected]>,
    target: Target,
    options: Arc<HarOptions>,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub(super) enum Target {
    Query,
    Body,
}

struct Expected {
    shape: Shape,
    /// Made when it is first needed, since most entries of a large file never are.
    test: OnceLock<Option<Box<JsonTest>>>,
}

/// A request's query or body, in the terms of one file's shapes.
struct Sent {
    request: RecordedRequest,
    target: Target,
    options: Arc<HarOptions>,
    bytes: Bytes,
    json: OnceCell<Option<Value>>,
    fields: OnceCell<Value>,
    lossy_text: OnceCell<Option<String>>,
    from_utf16: OnceCell<Option<Bytes>>,
}

impl AsRecorded {
    pub(super) fn new(shapes: Vec<Shape>, target: Target, options: Arc<HarOptions>) -> Self {
        let shapes = shapes.into_iter().map(|shape| Expected { shape, test: OnceLock::new() });
        Self { shapes: shapes.collect(), target, options }
    }
}

impl Sent {
    fn new(request: &RecordedRequest, target: Target, options: &Arc<HarOptions>) -> Self {
        let bytes = match target {
            Target::Query => {
                Bytes::copy_from_slice(request.uri().query().unwrap_or_default().as_bytes())
            }
            Target::Body => request.plain_body().clone(),
        };
        Self {
            request: request.clone(),
            target,
            options: options.clone(),
            bytes,
            json: OnceCell::new(),
            fields: OnceCell::new(),
            lossy_text: OnceCell::new(),
            from_utf16: OnceCell::new(),
        }
    }

    fn shared(
        request: &RecordedRequest,
        target: Target,
        options: &Arc<HarOptions>,
        memo: &Memo,
    ) -> Rc<Self> {
        let is_ours = |sent: &Self| sent.target == target && Arc::ptr_eq(&sent.options, options);
        memo.get_or_insert(is_ours, || Self::new(request, target, options))
    }

    fn json(&self) -> Option<&Value> {
        self.json.get_or_init(|| shape::json(&self.bytes, &self.options)).as_ref()
    }

    fn fields(&self) -> &Value {
        let options = &self.options;
        self.fields.get_or_init(|| {
            if self.target == Target::Query {
                return shape::fields(pairs(&self.bytes), &options.ignored_query);
            }
            shape::parts(self.request.media_type(), &self.bytes, options, |_| false)
                .unwrap_or_else(|| shape::fields(pairs(&self.bytes), &options.ignored_form))
        })
    }

    /// The body under its content coding. `None` if that is `bytes` itself.
    fn coded(&self) -> Option<&[u8]> {
        Some(&self.request.body()[..]).filter(|body| !std::ptr::eq(*body, &self.bytes[..]))
    }

    /// A binary body as a browser saves it: as text, with U+FFFD for what is not UTF-8.
    fn lossy_text(&self) -> Option<&[u8]> {
        let to_lossy = || match String::from_utf8_lossy(self.request.body()) {
            Cow::Owned(text) => Some(text),
            Cow::Borrowed(_) => None,
        };
        Some(self.lossy_text.get_or_init(to_lossy).as_ref()?.as_bytes())
    }

    fn utf16_as_utf8(&self) -> Option<&[u8]> {
        self.from_utf16.get_or_init(|| shape::from_utf16(&self.bytes)).as_deref()
    }
}

impl Expected {
    /// The recorded JSON as a test, and the request in the same terms, if it can be put so.
    fn as_json<'s>(&self, sent: &'s Sent) -> Option<(&JsonTest, &'s Value)> {
        let got = match &self.shape {
            Shape::Bytes(_) => return None,
            Shape::Json(_) => sent.json()?,
            Shape::Fields(_) => sent.fields(),
        };
        Some((self.test.get_or_init(|| json_test(&self.shape).map(Box::new)).as_ref()?, got))
    }

    fn holds(&self, sent: &Sent) -> Verdict {
        let Shape::Bytes(recorded) = &self.shape else {
            return Verdict::any(self.as_json(sent), |(test, got)| test.accepts(got));
        };

        let is_recorded = |body: &[u8]| fits(recorded, body);
        let as_saved = || {
            sent.coded().is_some_and(is_recorded)
                || sent.lossy_text().is_some_and(is_recorded)
                || sent
                    .utf16_as_utf8()
                    .is_some_and(|body| self.shape.has_mask() && is_recorded(body))
        };
        (fits(recorded, &sent.bytes) || (sent.target == Target::Body && as_saved())).into()
    }
}

fn json_test(shape: &Shape) -> Option<JsonTest> {
    let (Shape::Json(recorded) | Shape::Fields(recorded)) = shape else {
        return None;
    };
    let placeholders = shape.has_mask().then(|| Arc::new(test_mask) as Placeholders);
    let any_order = matches!(shape, Shape::Fields(_));
    let equal = JsonTest::equal(Value::parse(recorded.as_bytes())?);
    Some(JsonTest { any_order, placeholders, ..equal })
}

fn test_mask(recorded: &str, got: Option<&Value>) -> Option<Verdict> {
    if !recorded.contains(MASK) {
        return None;
    }
    match got? {
        Value::String(got) => Some(fits(recorded.as_bytes(), got.as_bytes()).into()),
        _ => Some((recorded == MASK).into()),
    }
}

/// Whether `got` is `recorded`, with anything in place of each mask. Older recordings escaped a
/// value anew when they masked inside it, so beside a mask the spelling of escapes does not count.
pub(super) fn fits(recorded: &[u8], got: &[u8]) -> bool {
    let unescaped = |bytes: &[u8]| {
        let plain = (0..MAX_ESCAPING).fold(bytes.to_vec(), |bytes, _| form::decode(&bytes).into());
        Vec::from_iter(plain.into_iter().map(|byte| if byte == b'+' { b' ' } else { byte }))
    };
    let may_be_respelt = || recorded.contains(&b'%') && shape::has_mask(recorded);
    fits_as_spelt(recorded, got)
        || (may_be_respelt() && fits_as_spelt(&unescaped(recorded), &unescaped(got)))
}

fn fits_as_spelt(recorded: &[u8], mut got: &[u8]) -> bool {
    // A number in JSON gains quotes when it is masked.
    let with_quotes = |at: usize| {
        let (start, end) = (at, at + MASK.len());
        let quoted = recorded[..start].ends_with(b"\"") && recorded[end..].starts_with(b"\"");
        if quoted { start - 1..end + 1 } else { start..end }
    };
    let mut masks = memchr::memmem::find_iter(recorded, MASK).map(with_quotes);
    let Some(first) = masks.next() else {
        return recorded == got;
    };
    let Some(rest) = got.strip_prefix(&recorded[..first.start]) else {
        return false;
    };
    got = rest;
    let mut from = first.end;
    for mask in masks {
        let between = recorded.get(from..mask.start).unwrap_or_default();
        let Some(at) = memchr::memmem::find(got, between) else {
            return false;
        };
        (got, from) = (&got[at + between.len()..], mask.end);
    }
    got.ends_with(&recorded[from..])
}

impl Condition for AsRecorded {
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> Verdict {
        let sent = Sent::shared(request, self.target, &self.options, memo);
        Verdict::any(&self.shapes, |expected| expected.holds(&sent))
    }

    fn reads_body(&self) -> bool {
        self.target == Target::Body
    }

    fn probes(&self) -> Vec<(Probe, Keys)> {
        let [Expected { shape, .. }] = &*self.shapes else {
            return Vec::new();
        };
        let keys = match shape {
            Shape::Bytes(_) if shape.has_mask() => Keys::new(),
            Shape::Bytes(bytes) => Keys::from_slice(&[hash(&bytes[..])]),
            _ => json_test(shape).map(|test| test.needs(&test.expected)).unwrap_or_default(),
        };
        let keys_in: fn(&Sent) -> Keys = match shape {
            Shape::Bytes(_) => |sent| {
                let forms = [Some(&sent.bytes[..]), sent.coded(), sent.lossy_text()];
                forms.into_iter().flatten().map(hash).collect()
            },
            Shape::Json(_) => |sent| sent.json().map(keys_of).unwrap_or_default(),
            Shape::Fields(_) => |sent| keys_of(sent.fields()),
        };
        let (target, options) = (self.target, self.options.clone());
        let id = (Arc::as_ptr(&options), target, std::mem::discriminant(shape));
        let probe = Probe::new(id, move |request, memo| {
            Some(keys_in(&Sent::shared(request, target, &options, memo)))
        });
        vec![(probe, keys)]
    }

    fn ignorable(&self, request: &RecordedRequest) -> Option<Vec<Ignorable>> {
        let (expected, sent) = (&self.shapes[0], Sent::new(request, self.target, &self.options));
        let (test, got) = expected.as_json(&sent)?;
        let is_same = |ours: &Value, got: &Value| {
            let masked = ours.as_str().and_then(|text| test_mask(text, Some(got)));
            masked.map_or_else(|| ours == got, |verdict| verdict.guess())
        };
        match (self.target, &expected.shape) {
            (Target::Query, _) => differences::in_query(&test.expected, got, &is_same),
            (Target::Body, Shape::Json(_)) => differences::in_json(&test.expected, got, &is_same),
            (Target::Body, _) => None,
        }
    }

    fn explain(&self, request: &RecordedRequest) -> Miss {
        let (secrets, expected, sent) =
            (request.secrets(), &self.shapes[0], Sent::new(request, self.target, &self.options));
        let field = if self.target == Target::Body { "body" } else { "query" };
        let mismatch = expected.as_json(&sent).and_then(|(test, got)| test.explain(got, secrets));
        match (mismatch, &expected.shape) {
            (Some(differences), _) => Miss::inside(field, differences),
            (None, Shape::Bytes(recorded)) if !request.media_type().is_multipart() => {
                let (expected, got) = text::differing(recorded, &sent.bytes, secrets);
                Miss::inside(field, Difference { path: String::new(), expected, got })
            }
            (None, _) => Miss::new(field, self.describe(secrets), request.shown_body()),
        }
    }

    fn describe(&self, secrets: &Secrets) -> String {
        match &self.shapes[0].shape {
            Shape::Bytes(bytes) => text::value(bytes, secrets),
            Shape::Json(json) | Shape::Fields(json) => text::line(json, secrets),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A `*` in `recorded` stands for a mask.
    fn accepts(recorded: &str, got: &str) -> bool {
        fits(recorded.replace('*', MASK).as_bytes(), got.as_bytes())
    }

    #[test]
    fn text_without_a_mask_must_be_equal() {
        assert!(accepts("a=1", "a=1"));
        assert!(!accepts("a=1", "a=12"));
    }

    #[test]
    fn a_mask_stands_for_any_text() {
        assert!(accepts("a=*&b=2", "a=é 1&b=2"));
    }

    #[test]
    fn a_mask_stands_for_empty_text() {
        assert!(accepts("a=*", "a="));
    }

    #[test]
    fn the_text_before_a_mask_must_begin_the_value() {
        assert!(!accepts("a=*", "ba=1"));
    }

    #[test]
    fn the_text_after_a_mask_must_end_the_value() {
        assert!(!accepts("*&b=2", "1&b=23"));
    }

    #[test]
    fn the_text_between_masks_must_come_in_order() {
        assert!(accepts("*a*b*", "1a2b3"));
        assert!(!accepts("*a*b*", "1b2a3"));
    }

    #[test]
    fn the_text_on_both_sides_of_a_mask_may_not_overlap() {
        assert!(!accepts("ab*ba", "aba"));
    }

    #[test]
    fn a_mask_in_quotes_stands_for_a_number_too() {
        assert!(accepts(r#"{"pin":"*"}"#, r#"{"pin":1234}"#));
    }

    #[test]
    fn a_quote_on_one_side_of_a_mask_is_required() {
        assert!(!accepts(r#""*x""#, r#"1x""#));
    }

    #[test]
    fn two_masks_may_share_a_quote() {
        assert!(accepts(r#""*"*""#, r#""a"b""#));
    }

    #[test]
    fn beside_a_mask_escapes_may_be_spelt_otherwise() {
        assert!(accepts("a=x%20%2F*", "a=x+/1"));
    }

    #[test]
    fn beside_a_mask_an_escape_may_be_escaped_again() {
        assert!(accepts("a=%252F*", "a=%2f1"));
    }

    #[test]
    fn without_a_mask_escapes_must_be_spelt_alike() {
        assert!(!accepts("a=%2F", "a=/"));
    }
}
