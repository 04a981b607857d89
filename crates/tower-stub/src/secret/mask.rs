//! Finds the text in a header or a body, and replaces its secrets in place.

use super::classifier::Classifier;
use super::finding::Finding;
use super::known::KnownValues;
use super::stand_in::is_stand_in;
use super::syntax::Style;
use super::{HIDDEN, MASK, Secrets, StandIn};
use crate::content::part_ranges::{MAX_PART_DEPTH, header_in, parts};
use crate::content::{MediaType, Utf16, is_binary, lossy};
use http::{HeaderMap, HeaderName, HeaderValue};
use std::fmt;
use std::ops::Range;

/// What a text is part of.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "har"), expect(dead_code))]
pub(crate) enum Place<'a> {
    Text,
    /// A request's URL. Replay needs its host, even if that is also someone's password.
    Url,
    /// The value of a header or a part with this name.
    Field(&'a str),
    /// The decoded value of a query parameter or a form field with this name.
    Parameter(&'a str),
    Cookie(&'a str),
    Body(MediaType<'a>),
}

/// A replacement for a secret.
pub(crate) struct Edit {
    pub(crate) range: Range<usize>,
    pub(crate) stand_in: Vec<u8>,
    pub(crate) finding: Finding,
}

/// `text` with `edits`, which are in order.
pub(crate) fn apply(text: &[u8], edits: &[Edit]) -> Vec<u8> {
    let (mut masked, mut copied) = (Vec::with_capacity(text.len()), 0);
    for edit in edits {
        masked.extend_from_slice(&text[copied..edit.range.start]);
        masked.extend_from_slice(&edit.stand_in);
        copied = edit.range.end;
    }
    masked.extend_from_slice(&text[copied..]);
    masked
}

impl Secrets {
    /// `text` with its secrets replaced by [`HIDDEN`].
    pub(crate) fn hide(&self, text: &str) -> String {
        self.mask_text(Place::Text, text, StandIn::Report)
    }

    pub(crate) fn hide_header(&self, name: &HeaderName, value: &HeaderValue) -> String {
        let has_cookies = matches!(name.as_str(), "cookie" | "set-cookie");
        if value.is_sensitive() || (self.is_secret_name(name.as_str()) && !has_cookies) {
            return HIDDEN.to_owned();
        }
        let value = String::from_utf8_lossy(value.as_bytes());
        self.mask_text(Place::Field(name.as_str()), &value, StandIn::Report)
    }

    /// `headers` for `Debug` output.
    pub(crate) fn hide_headers(&self, headers: &HeaderMap) -> impl fmt::Debug {
        let shown =
            headers.iter().map(|(name, value)| (name.clone(), self.hide_header(name, value)));
        ShownHeaders(shown.collect())
    }

    /// Remembers the secrets in `text`, so that they are masked wherever else they occur.
    pub(crate) fn collect(&mut self, place: Place<'_>, text: &[u8]) {
        let by_name = Self { names: self.names.clone(), known: KnownValues::NONE };
        for edit in by_name.edits(place, text, StandIn::Report) {
            self.known.collect(&edit.finding);
        }
    }

    pub(crate) fn mask(&self, place: Place<'_>, text: &[u8], stand_in: StandIn) -> Vec<u8> {
        apply(text, &self.edits(place, text, stand_in))
    }

    pub(crate) fn mask_text(&self, place: Place<'_>, text: &str, stand_in: StandIn) -> String {
        lossy(&self.mask(place, text.as_bytes(), stand_in))
    }

    /// The replacements for the secrets in `text`, in order.
    pub(crate) fn edits(&self, place: Place<'_>, text: &[u8], stand_in: StandIn) -> Vec<Edit> {
        self.edits_at_depth(place, text, stand_in, 0)
    }

    fn edits_at_depth(
        &self,
        place: Place<'_>,
        text: &[u8],
        stand_in: StandIn,
        depth: usize,
    ) -> Vec<Edit> {
        let parts = match place {
            Place::Body(media_type) if depth < MAX_PART_DEPTH => {
                media_type.boundary().map(|boundary| parts(text, &boundary))
            }
            _ => None,
        };
        let Some(parts) = parts.filter(|parts| !parts.is_empty()) else {
            return self.edits_in_any_encoding(place, text, stand_in);
        };
        let mut edits = Vec::new();
        for (head, content) in parts {
            let lines = String::from_utf8_lossy(&text[head.clone()]);
            let media_type = MediaType(header_in(&lines, "content-type"));
            let name = MediaType(header_in(&lines, "content-disposition")).parameter("name");
            let place = match &name {
                Some(name) if !media_type.is_multipart() => Place::Field(name),
                _ => Place::Body(media_type),
            };
            for (place, range) in [(Place::Text, head), (place, content)] {
                let inner = self
                    .edits_at_depth(place, &text[range.clone()], stand_in, depth + 1)
                    .into_iter();
                edits.extend(inner.map(|edit| Edit {
                    range: range.start + edit.range.start..range.start + edit.range.end,
                    ..edit
                }));
            }
        }
        edits
    }

    fn edits_in_any_encoding(&self, place: Place<'_>, text: &[u8], stand_in: StandIn) -> Vec<Edit> {
        // Binary data can begin as UTF-16 does, and then does not decode to mostly ASCII.
        let is_text = |Utf16 { text, rest, .. }: &Utf16<'_>| {
            let has_start =
                text.starts_with('\u{feff}') || text.chars().take(2).all(|c| c.is_ascii());
            has_start && rest.len() < 4 && !is_binary(text.as_bytes())
        };
        let Some(Utf16 { text: plain, order, .. }) = Utf16::decode(text).filter(is_text) else {
            let is_framed = stand_in == StandIn::Response && is_binary(text);
            let stand_in = if is_framed { StandIn::BinaryResponse } else { stand_in };
            return self.edits_in_bytes(place, text, stand_in);
        };
        let (mut counted, mut offset) = (0, 0);
        let mut utf16_offset = |at: usize| {
            offset +=
                2 * String::from_utf8_lossy(&plain.as_bytes()[counted..at]).encode_utf16().count();
            counted = at;
            offset.min(text.len())
        };
        let in_utf16 = |edit: Edit| Edit {
            range: utf16_offset(edit.range.start)..utf16_offset(edit.range.end),
            stand_in: order.encode(&String::from_utf8_lossy(&edit.stand_in)).collect(),
            finding: edit.finding,
        };
        self.edits_in_bytes(place, plain.as_bytes(), stand_in).into_iter().map(in_utf16).collect()
    }

    fn edits_in_bytes(&self, place: Place<'_>, text: &[u8], stand_in: StandIn) -> Vec<Edit> {
        let classifier = Classifier::new(&self.names, text);
        let mut found = match place {
            Place::Field(name) => classifier.find_under(name, Style::Delimited),
            Place::Parameter(name) => classifier.find_under(name, Style::Parameter),
            Place::Cookie(name) => classifier.find_in_cookie(name),
            Place::Text | Place::Url | Place::Body(_) => classifier.find_in_text(),
        };
        let mut repeats = self.known.find(text);
        if let Place::Url = place {
            let path = memchr::memchr_iter(b'/', text).nth(2).unwrap_or(text.len());
            repeats.retain(|repeat| repeat.range.start >= path);
        }
        found.append(&mut repeats);

        found.sort_by_key(|finding| (finding.range.start, std::cmp::Reverse(finding.range.end)));
        found.dedup_by(|later, kept| {
            let overlaps = later.range.start < kept.range.end;
            if overlaps {
                kept.range.end = kept.range.end.max(later.range.end);
            }
            overlaps
        });
        // A request that holds a replayed stand-in must still match with any other.
        found.retain(|finding| {
            finding.value != MASK.as_bytes()
                && (stand_in == StandIn::Request || !is_stand_in(&finding.value))
        });
        let edit = |finding: Finding| Edit {
            range: finding.range.clone(),
            stand_in: stand_in.of(&finding).into_bytes(),
            finding,
        };
        found.into_iter().map(edit).collect()
    }
}

struct ShownHeaders(Vec<(HeaderName, String)>);

impl fmt::Debug for ShownHeaders {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(name, value)| (name, value))).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::secret::DEFAULT;

    fn masked(place: Place<'_>, text: impl AsRef<[u8]>) -> Vec<u8> {
        DEFAULT.mask(place, text.as_ref(), StandIn::Report)
    }

    fn masked_text(place: Place<'_>, text: &str) -> String {
        String::from_utf8(masked(place, text)).unwrap()
    }

    fn utf16(text: &str) -> Vec<u8> {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    }

    #[test]
    fn tabs_and_line_ends_are_not_binary() {
        assert!(!is_binary(b"a\tb\r\n"));
    }

    #[test]
    fn another_control_character_is_binary() {
        assert!(is_binary(b"a\x01b"));
    }

    #[test]
    fn no_byte_around_a_secret_changes() {
        assert_eq!(
            masked_text(Place::Text, r#"{ "token" : "madeUp00",  "a":1.0 }"#),
            r#"{ "token" : "<masked>",  "a":1.0 }"#
        );
    }

    #[test]
    fn a_secret_found_by_name_and_by_prefix_is_replaced_once() {
        assert_eq!(masked_text(Place::Text, "token=ghp_madeUpMadeUp0000"), "token=<masked>");
    }

    #[test]
    fn a_mask_from_a_recording_stays() {
        assert_eq!(masked_text(Place::Text, "token=__masked__"), "token=__masked__");
    }

    #[test]
    fn a_part_is_masked_by_its_name() {
        let body = |value| {
            format!(
                "--b\r\ncontent-disposition: form-data; name=\"password\"\r\n\r\n{value}\r\n--b--\r\n"
            )
        };
        let place = Place::Body(MediaType("multipart/form-data; boundary=b"));
        assert_eq!(masked_text(place, &body("made up")), body("<masked>"));
    }

    #[test]
    fn utf16_is_masked_as_utf16() {
        assert_eq!(
            masked(Place::Text, utf16("\u{feff}\u{1f431} token=madeUp00 x")),
            utf16("\u{feff}\u{1f431} token=<masked> x")
        );
    }
}
