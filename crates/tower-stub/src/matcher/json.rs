//! JSON compared by value, with the path to each difference.

use super::key::{IndexHint, KeyFinder, Keys, hash};
use super::pairing::pair_up;
use super::{Difference, Differences, Memo, Test, Verdict};
use crate::content::json::{Value, push_field};
use crate::secret::{HIDDEN, Secrets, text};
use std::convert::Infallible;
use std::sync::Arc;

/// How many differences a report lists. The rest are counted.
const LISTED: usize = 10;

/// Tests the received value, if there is one, against an expected string that
/// is a placeholder. `None` means that the string is an ordinary one.
pub(crate) type Placeholders = Arc<dyn Fn(&str, Option<&Value>) -> Option<Verdict> + Send + Sync>;

pub(crate) struct JsonTest {
    pub(crate) expected: Value,
    pub(crate) more_fields: bool,
    pub(crate) more_items: bool,
    pub(crate) any_order: bool,
    pub(crate) placeholders: Option<Placeholders>,
}

struct Mismatch<'a> {
    place: Place<'a>,
    expected: Option<&'a Value>,
    got: Option<&'a Value>,
    /// Failed, or undecided.
    verdict: Verdict,
}

/// A place in a document. It is linked on the stack, so that matching allocates nothing for it.
#[derive(Clone, Copy)]
enum Place<'a> {
    Root,
    Field(&'a Place<'a>, &'a str),
    Item(&'a Place<'a>, usize),
}

impl JsonTest {
    pub(crate) fn equal(expected: Value) -> Self {
        Self {
            expected,
            more_fields: false,
            more_items: false,
            any_order: false,
            placeholders: None,
        }
    }

    pub(crate) fn accepts(&self, got: &Value) -> Verdict {
        self.fits(&self.expected, got)
    }

    fn fits(&self, expected: &Value, got: &Value) -> Verdict {
        let first = self.compare(Place::Root, Some(expected), Some(got), &mut |at| Err(at.verdict));
        first.err().unwrap_or(true.into())
    }

    /// The places where `got` differs.
    pub(crate) fn explain(&self, got: &Value, secrets: &Secrets) -> Option<Differences> {
        // Whether a value is a secret depends on what is around it, so whole documents are masked.
        let masked = [&self.expected, got]
            .map(|document| Value::parse(secrets.hide(&document.to_string()).as_bytes()));
        let mut all = Differences { listed: Vec::new(), more: 0 };
        let Ok(()) = self.compare(Place::Root, Some(&self.expected), Some(got), &mut |mismatch| {
            match all.listed.len() {
                LISTED => all.more += 1,
                _ => all.listed.push(mismatch.in_words(&masked, secrets)),
            }
            Ok::<_, Infallible>(())
        });
        all.listed.first_mut()?.expected += self.hint();
        Some(all)
    }

    /// For text that was passed where the value that it spells was meant.
    fn hint(&self) -> &'static str {
        match self.expected.as_str().and_then(|text| Value::parse(text.as_bytes())) {
            Some(Value::Object(_) | Value::Array(_)) => {
                " (a JSON string: write `json!(..)` in place of the text)"
            }
            _ => "",
        }
    }

    /// Gives `found` each mismatch, until that returns an error.
    fn compare<E>(
        &self,
        place: Place<'_>,
        expected: Option<&Value>,
        got: Option<&Value>,
        found: &mut impl FnMut(Mismatch<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let same = match (expected, got) {
            (Some(Value::Object(ours)), Some(Value::Object(theirs))) => {
                for (name, value) in ours.iter() {
                    self.compare(Place::Field(&place, name), Some(value), theirs.get(name), found)?;
                }
                if !self.more_fields {
                    for (name, value) in theirs.iter().filter(|(name, _)| !ours.contains_key(name))
                    {
                        self.compare(Place::Field(&place, name), None, Some(value), found)?;
                    }
                }
                true.into()
            }
            (Some(Value::Array(ours)), Some(Value::Array(theirs))) if self.any_order => {
                let fits = |our: &Value, their: &Value| self.fits(our, their);
                Verdict::from(self.more_items || ours.len() == theirs.len())
                    .and(|| pair_up((ours, |our| self.needs(our)), (theirs, keys_of), fits))
            }
            (Some(Value::Array(ours)), Some(Value::Array(theirs))) => {
                let length = ours.len().max(if self.more_items { 0 } else { theirs.len() });
                for at in 0..length {
                    self.compare(Place::Item(&place, at), ours.get(at), theirs.get(at), found)?;
                }
                true.into()
            }
            (Some(Value::String(text)), _) => {
                let verdict = self.placeholders.as_ref().and_then(|test| test(text, got));
                verdict.unwrap_or((expected == got).into())
            }
            _ => (expected == got).into(),
        };
        same.into_result().or_else(|verdict| found(Mismatch { place, expected, got, verdict }))
    }

    /// Keys that are among [`keys_of`] any value that fits `expected`, or a part of it.
    pub(crate) fn needs(&self, expected: &Value) -> Keys {
        let is_placeholder = |leaf: &Value| {
            leaf.as_str()
                .zip(self.placeholders.as_ref())
                .is_some_and(|(text, test)| test(text, Some(&Value::Null)).is_some())
        };
        let (mut keys, mut is_exact) = (Keys::new(), !self.more_fields && !self.more_items);
        each_leaf(expected, 0, &mut |key, leaf| match is_placeholder(leaf) {
            true => is_exact = false,
            false => keys.push(key),
        });
        if is_exact {
            keys.insert(0, sum(&keys));
        }
        keys
    }
}

/// A key for each string, number, boolean and null with the names above it, and one for them all.
pub(crate) fn keys_of(value: &Value) -> Keys {
    let mut keys = Keys::new();
    each_leaf(value, 0, &mut |key, _| keys.push(key));
    keys.push(sum(&keys));
    keys
}

fn sum(keys: &[u64]) -> u64 {
    keys.iter().fold(1, |sum, key| sum.wrapping_add(*key))
}

pub(crate) fn each_leaf<'v>(value: &'v Value, place: u64, visit: &mut impl FnMut(u64, &'v Value)) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| each_leaf(item, place, visit)),
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| each_leaf(field, hash((place, name)), visit))
        }
        leaf => visit(hash((place, leaf)), leaf),
    }
}

impl Place<'_> {
    fn find_in(self, document: &Value) -> Option<&Value> {
        match self {
            Self::Root => Some(document),
            Self::Field(within, name) => within.find_in(document)?.get(name),
            Self::Item(within, at) => within.find_in(document)?.as_array()?.get(at),
        }
    }

    fn path(self) -> String {
        match self {
            Self::Root => "$".to_owned(),
            Self::Field(within, name) => {
                let mut path = within.path();
                push_field(&mut path, name);
                path
            }
            Self::Item(within, at) => format!("{}[{at}]", within.path()),
        }
    }
}

impl Mismatch<'_> {
    /// `masked` are the expected document and the received one.
    fn in_words(&self, masked: &[Option<Value>; 2], secrets: &Secrets) -> Difference {
        let [ours, theirs] =
            masked.each_ref().map(|document| self.place.find_in(document.as_ref()?));
        let is_hidden = |value: Option<&Value>| value.and_then(Value::as_str) == Some(HIDDEN);
        let secret = is_hidden(ours) || is_hidden(theirs);
        let show = |value: Option<&Value>, masked: Option<&Value>| match (value, masked) {
            (None, _) => "nothing".to_owned(),
            (_, Some(masked)) if !secret => text::line(&masked.to_string(), secrets),
            _ => HIDDEN.to_owned(),
        };
        let (expected, got) = match (ours, theirs) {
            (Some(Value::String(ours)), Some(Value::String(theirs))) if !secret => {
                text::differing(ours.as_bytes(), theirs.as_bytes(), secrets)
            }
            _ => (show(self.expected, ours), show(self.got, theirs)),
        };
        Difference { path: text::line(&self.place.path(), secrets), expected, got }
    }
}

impl Test for JsonTest {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        Verdict::any(values, |value| Verdict::any(&memo.json(value).value, |got| self.accepts(got)))
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let how = if self.more_fields { "including " } else { "" };
        format!("JSON {how}{}{}", text::line(&self.expected.to_string(), secrets), self.hint())
    }

    fn differences(&self, value: &[u8], secrets: &Secrets) -> Option<Differences> {
        self.explain(&Value::parse(value)?, secrets)
    }

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        static JSON: KeyFinder = KeyFinder(|value, memo| {
            Some(memo.json(value).value.as_ref().map(keys_of).unwrap_or_default())
        });
        vec![IndexHint::Has(&JSON, self.needs(&self.expected))]
    }
}
