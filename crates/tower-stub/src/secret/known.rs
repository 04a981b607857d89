//! Finds known secrets wherever else they occur.
//!
//! The text is decoded layer by layer, and each layer is searched once for all secrets together:
//! at the start of each token, its first bytes say which lengths are worth looking up.

use super::MAX_ESCAPING;
use super::appearance::{is_number, is_random, is_state_or_date, is_word};
use super::decode::{Decoded, Escapes};
use super::finding::{Finding, Form};
use super::stand_in::is_stand_in;
use crate::content::{base64, is_binary};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

/// A shorter secret may well occur by chance, and is masked only under its own name.
const SHORTEST: usize = 8;

#[derive(Clone, Default)]
pub(super) struct KnownValues(Option<Box<Table>>);

#[derive(Clone, Default)]
struct Table {
    /// Each secret, with the name that it was found under.
    names: foldhash::HashMap<Vec<u8>, Arc<str>>,
    /// For each beginning, the lengths of the secrets that have it.
    lengths: foldhash::HashMap<[u8; SHORTEST], BTreeSet<usize>>,
}

impl KnownValues {
    pub(super) const NONE: Self = Self(None);

    /// Remembers the secret if it could be a credential, and likewise what it holds as base64.
    pub(super) fn collect(&mut self, finding: &Finding) {
        if finding.in_doubt && !is_random(&finding.value) {
            return;
        }
        self.add(&finding.value, &finding.name);
        if let Some(plain) =
            base64::decode(&finding.value).filter(|plain| plain.is_ascii() && !is_binary(plain))
        {
            match plain.iter().position(|byte| *byte == b':') {
                // Basic authentication. Some services take a key as the user.
                Some(colon) if colon + 1 == plain.len() || is_random(&plain[..colon]) => {
                    self.add(&plain[..colon], &finding.name);
                    self.add(&plain[colon + 1..], &finding.name);
                }
                Some(colon) if finding.form != Form::Base64 => {
                    self.add(&plain[colon + 1..], &finding.name)
                }
                _ => self.add(plain.trim_ascii(), &finding.name),
            }
        }
    }

    fn add(&mut self, secret: &[u8], name: &Arc<str>) {
        if is_word(secret) || is_number(secret) || is_state_or_date(secret) || is_stand_in(secret) {
            return;
        }
        // What looks like an escape in a secret is decoded along with the text around it.
        each_layer(secret, MAX_ESCAPING, &mut |layer| {
            let layer = with_spaces(layer);
            if let Some(start) = layer.first_chunk() {
                let table = self.0.get_or_insert_default();
                table.lengths.entry(*start).or_default().insert(layer.len());
                table.names.entry(layer).or_insert_with(|| name.clone());
            }
            Vec::new()
        });
    }

    pub(super) fn find(&self, text: &[u8]) -> Vec<Finding> {
        let Some(table) = &self.0 else {
            return Vec::new();
        };
        each_layer(text, MAX_ESCAPING, &mut |layer| {
            let mut found = table.find_plain(layer);
            found.extend(table.find_in_base64(layer));
            found
        })
    }
}

/// Calls `find` on `text` and on each decoding of it. What it finds is placed in `text`.
fn each_layer(
    text: &[u8],
    layers: usize,
    find: &mut dyn FnMut(&[u8]) -> Vec<Finding>,
) -> Vec<Finding> {
    let mut found = find(text);
    let decoded = Decoded::new(text, Escapes::Any);
    if decoded.had_escapes() && layers > 0 {
        let deeper = each_layer(&decoded.text, layers - 1, find).into_iter();
        found.extend(deeper.map(|finding| Finding {
            range: decoded.source_range(finding.range.clone()),
            ..finding
        }));
    }
    found
}

/// Only a form knows whether its `+` is a space, so the two count as equal.
fn with_spaces(text: &[u8]) -> Vec<u8> {
    text.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect()
}

impl Table {
    fn find_plain(&self, text: &[u8]) -> Vec<Finding> {
        // In binary framing, the byte beside a secret may be a length that happens to be a letter.
        let has_words = !is_binary(text);
        let is_in_word = |pair: &[u8]| pair.iter().all(u8::is_ascii_alphanumeric);
        let splits_word =
            |at: usize| has_words && at > 0 && text.get(at - 1..=at).is_some_and(is_in_word);
        let (spaced, mut found, mut at) = (with_spaces(text), Vec::new(), 0);
        while let Some(start) = spaced[at..].first_chunk::<SHORTEST>() {
            let lengths = if splits_word(at) { None } else { self.lengths.get(start) };
            let longest = lengths.into_iter().flatten().rev().find_map(|length| {
                let end = at + length;
                let name = self.names.get(spaced.get(at..end)?)?;
                (!splits_word(end) && !is_in_name(text, at..end))
                    .then(|| Finding::new(name, text, at..end))
            });
            at = longest.as_ref().map_or(at + 1, |finding| finding.range.end);
            found.extend(longest);
        }
        found
    }

    /// A run of base64 that holds a secret is one as a whole.
    fn find_in_base64(&self, text: &[u8]) -> Vec<Finding> {
        let (mut found, mut start) = (Vec::new(), 0);
        for run in text.split(|byte| !byte.is_ascii_alphanumeric() && !b"+/-_".contains(byte)) {
            let plain = if run.len() > SHORTEST { base64::decode(run) } else { None };
            if let Some(inner) = plain.and_then(|plain| self.find_plain(&plain).pop()) {
                let end = start + run.len();
                let padding = text[end..].iter().take(2).take_while(|byte| **byte == b'=').count();
                found.push(Finding {
                    form: Form::Base64,
                    ..Finding::new(&inner.name, text, start..end + padding)
                });
            }
            start += run.len() + 1;
        }
        found
    }
}

/// Whether the range is a field's name, or part of a longer name such as `my_pass1_id`.
/// A generated secret is in no name by chance.
fn is_in_name(text: &[u8], range: Range<usize>) -> bool {
    let (before, after) = (&text[..range.start], &text[range.end..]);
    let is_joined = matches!(before, [.., b'_']) || matches!(after, [b'_', ..]);
    let is_key = matches!(after, [b'"', b':', ..] | [b'=', ..]);
    (is_joined || is_key) && !is_random(&text[range])
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECRET: &str = "madeUp00/madeUp11";

    /// The parts of `text` in which one of `secrets` occurs.
    fn known<'t>(secrets: &[&str], text: &'t str) -> Vec<&'t str> {
        let mut table = KnownValues::NONE;
        for secret in secrets {
            table.collect(&Finding::new("token", secret.as_bytes(), 0..secret.len()));
        }
        table.find(text.as_bytes()).into_iter().map(|found| &text[found.range]).collect()
    }

    fn percent_encoded(layers: usize) -> String {
        SECRET.replace('/', &format!("%{}2F", "25".repeat(layers - 1)))
    }

    #[test]
    fn nothing_is_found_while_no_secret_is_known() {
        assert_eq!(known(&[], SECRET), [""; 0]);
    }

    #[test]
    fn every_occurrence_is_found() {
        assert_eq!(known(&[SECRET], &format!("{SECRET}, and {SECRET}")), [SECRET, SECRET]);
    }

    #[test]
    fn the_longer_of_two_secrets_that_begin_alike_is_found() {
        assert_eq!(known(&["madeUp00", SECRET], SECRET), [SECRET]);
    }

    #[test]
    fn the_end_of_a_longer_token_is_no_echo() {
        assert_eq!(known(&[SECRET], &format!("x{SECRET}")), [""; 0]);
    }

    #[test]
    fn the_start_of_a_longer_token_is_no_echo() {
        assert_eq!(known(&[SECRET], &format!("{SECRET}x")), [""; 0]);
    }

    #[test]
    fn binary_data_needs_no_gap_beside_an_echo() {
        assert_eq!(known(&[SECRET], &format!("\0x{SECRET}x")), [SECRET]);
    }

    #[test]
    fn an_echo_is_found_behind_json_escapes() {
        assert_eq!(known(&[SECRET], r#""madeUp00\/madeUp11""#), [r"madeUp00\/madeUp11"]);
    }

    #[test]
    fn an_echo_is_found_behind_entities() {
        assert_eq!(known(&[SECRET], "<a>madeUp00&#47;madeUp11</a>"), ["madeUp00&#47;madeUp11"]);
    }

    #[test]
    fn an_echo_is_found_behind_four_layers_of_escapes() {
        assert_eq!(known(&[SECRET], &percent_encoded(4)), [percent_encoded(4)]);
    }

    #[test]
    fn a_fifth_layer_of_escapes_is_not_undone() {
        assert_eq!(known(&[SECRET], &percent_encoded(5)), [""; 0]);
    }

    #[test]
    fn a_plus_counts_as_a_space() {
        assert_eq!(known(&["madeUp00 madeUp11"], "q=madeUp00+madeUp11"), ["madeUp00+madeUp11"]);
    }

    #[test]
    fn base64_that_holds_a_secret_is_found_whole() {
        let encoded = base64::encode(format!("a {SECRET}"));
        assert_eq!(known(&[SECRET], &format!("({encoded})")), [&encoded]);
    }

    #[test]
    fn the_password_of_basic_authentication_is_sought() {
        assert_eq!(known(&[&base64::encode(format!("bob:{SECRET}"))], SECRET), [SECRET]);
    }

    #[test]
    fn a_key_given_as_the_user_of_basic_authentication_is_sought() {
        assert_eq!(known(&[&base64::encode(format!("{SECRET}:"))], SECRET), [SECRET]);
    }

    #[test]
    fn a_secret_of_seven_characters_is_not_sought() {
        assert_eq!(known(&["madeUp0"], "it is madeUp0 again"), [""; 0]);
    }

    #[test]
    fn an_ordinary_word_is_not_sought() {
        assert_eq!(known(&["postgres"], "it is postgres"), [""; 0]);
    }

    #[test]
    fn a_number_is_not_sought() {
        assert_eq!(known(&["1234567890"], "it is 1234567890"), [""; 0]);
    }

    #[test]
    fn the_name_of_a_field_is_no_echo() {
        assert_eq!(known(&["madeup00"], r#"{"madeup00":1}"#), [""; 0]);
    }
}
