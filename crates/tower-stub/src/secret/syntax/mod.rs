//! Reads names and values out of any text, and says where each value lies.
//!
//! These readers are ours because no parser would do. They must work on a document that was cut
//! short, on several syntaxes mixed in one text, and on text that is no document at all. They
//! decide nothing about secrets. Each goes through the text once.

mod json;
mod markup;
mod pairs;
mod yaml;

use super::decode::{Decoded, Escapes};
use crate::content::is_binary;
use std::ops::Range;

/// Deeper structure is read as if it began afresh.
const MAX_DEPTH: usize = 64;

pub(super) enum Node {
    Value(Value),
    /// Fields that belong together. The items of a list, and an element's text, have no name.
    Group(Vec<Field>),
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) node: Node,
}

pub(super) struct Value {
    /// Without its quotes.
    pub(super) range: Range<usize>,
    pub(super) escapes: Escapes,
    pub(super) style: Style,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// Its syntax marks both of its ends.
    Delimited,
    /// In a URL or a form.
    Parameter,
    JsonNumber,
    /// Unquoted in a line of settings, where it may refer to a variable.
    Bare,
    /// Unquoted after a colon in running text, where it may be the next word of a sentence.
    /// The reader goes on from its start.
    Prose,
    /// It does not belong to any name, but may hold names and values of its own.
    Unnamed,
}

impl Field {
    pub(super) fn value(
        name: impl Into<String>,
        range: Range<usize>,
        escapes: Escapes,
        style: Style,
    ) -> Self {
        Self { name: name.into(), node: Node::Value(Value { range, escapes, style }) }
    }

    fn group(name: impl Into<String>, fields: Vec<Self>) -> Self {
        Self { name: name.into(), node: Node::Group(fields) }
    }
}

/// A position in a text.
struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
}

/// Calls `visit` with each structure in `text`. Binary data is searched for JSON only, since
/// enough random bytes spell `sig=`, and a mask there would ruin an image.
pub(super) fn read(text: &[u8], mut visit: impl FnMut(Field)) {
    let is_text = !is_binary(text) || (!text.contains(&0) && std::str::from_utf8(text).is_ok());
    let mut cursor = Cursor { text, at: 0 };
    while cursor.at < text.len() {
        let start = cursor.at;
        let mut found = json::read(&mut cursor);
        if is_text {
            found = found
                .or_else(|| yaml::read(&mut cursor))
                .or_else(|| markup::read(&mut cursor))
                .or_else(|| pairs::read(&mut cursor));
        }
        match found {
            Some(field) => visit(field),
            None => drop(cursor.take_while(is_name_byte)),
        }
        cursor.at = cursor.at.max(start + 1);
    }
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-.%[]$".contains(&byte)
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub(super) fn trimmed(text: &[u8], range: Range<usize>) -> Range<usize> {
    let start = range.end - text[range.clone()].trim_ascii_start().len();
    start..start + text[range].trim_ascii().len()
}

impl Cursor<'_> {
    fn rest(&self) -> &[u8] {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// A second cursor, to look ahead with.
    fn fork(&self) -> Self {
        Self { text: self.text, at: self.at }
    }

    fn eat(&mut self, token: &[u8]) -> bool {
        let is_next = self.rest().starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> Range<usize> {
        let start = self.at;
        self.at += self.rest().iter().take_while(|byte| keep(**byte)).count();
        start..self.at
    }

    /// The text up to `end`, which is passed over too.
    fn take_until(&mut self, end: &[u8]) -> Range<usize> {
        let start = self.at;
        self.at = memchr::memmem::find(self.rest(), end).map_or(self.text.len(), |at| start + at);
        let range = start..self.at;
        self.eat(end);
        range
    }

    fn skip_space(&mut self) {
        self.take_while(|byte| byte.is_ascii_whitespace());
    }

    /// The inside of the quoted string that begins here. One that is not closed ends with its line.
    fn quoted(&mut self) -> Option<Range<usize>> {
        if self.eat(b"\"\"\"") {
            return Some(self.take_until(b"\"\"\""));
        }
        let quote = self.peek().filter(|byte| b"\"'".contains(byte))?;
        self.at += 1;
        let start = self.at;
        while let Some(byte) = self.peek().filter(|byte| !is_line_end(*byte)) {
            // A doubled single quote is an escaped one, in YAML and in connection strings.
            let is_escape = byte == b'\\' || (quote == b'\'' && self.rest().starts_with(b"''"));
            if byte == quote && !is_escape {
                break;
            }
            self.at = (self.at + 1 + usize::from(is_escape)).min(self.text.len());
        }
        let range = start..self.at;
        self.eat(&[quote]);
        Some(range)
    }

    fn string(&self, range: Range<usize>, escapes: Escapes) -> String {
        String::from_utf8_lossy(&Decoded::new(&self.text[range], escapes).text).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Reader = fn(&mut Cursor<'_>) -> Option<Field>;

    /// A value is `name='text'`, with its escapes undone, and a group is `name(fields)`.
    fn show(text: &[u8], field: &Field) -> String {
        match &field.node {
            Node::Value(value) => {
                let plain = Decoded::new(&text[value.range.clone()], value.escapes).text;
                let sign = if field.name.is_empty() { "" } else { "=" };
                format!("{}{sign}'{}'", field.name, String::from_utf8_lossy(&plain))
            }
            Node::Group(fields) => {
                let fields: Vec<_> = fields.iter().map(|field| show(text, field)).collect();
                format!("{}({})", field.name, fields.join(" "))
            }
        }
    }

    /// What `reader` finds at the offset `at`, or `nothing`.
    pub(super) fn outline_at(reader: Reader, text: &str, at: usize) -> String {
        let text = text.as_bytes();
        reader(&mut Cursor { text, at }).map_or("nothing".into(), |field| show(text, &field))
    }

    /// The style of each value that `reader` finds at the offset `at`.
    pub(super) fn styles_at(reader: Reader, text: &str, at: usize) -> Vec<&'static str> {
        fn styles(field: &Field) -> Vec<&'static str> {
            match &field.node {
                Node::Group(fields) => fields.iter().flat_map(styles).collect(),
                Node::Value(value) => vec![match value.style {
                    Style::Delimited => "delimited",
                    Style::Parameter => "parameter",
                    Style::JsonNumber => "number",
                    Style::Bare => "bare",
                    Style::Prose => "prose",
                    Style::Unnamed => "unnamed",
                }],
            }
        }
        reader(&mut Cursor { text: text.as_bytes(), at }).iter().flat_map(styles).collect()
    }

    fn structures(text: impl AsRef<[u8]>) -> Vec<String> {
        let mut found = Vec::new();
        read(text.as_ref(), |field| found.push(show(text.as_ref(), &field)));
        found
    }

    fn quoted(text: &str) -> Option<&str> {
        Cursor { text: text.as_bytes(), at: 0 }.quoted().map(|range| &text[range])
    }

    #[test]
    fn empty_text_has_no_structure() {
        assert_eq!(structures(""), [""; 0]);
    }

    #[test]
    fn a_sentence_has_no_structure() {
        assert_eq!(structures("The cat sat on the mat."), [""; 0]);
    }

    #[test]
    fn json_is_found_in_the_middle_of_a_sentence() {
        assert_eq!(structures(r#"it sent {"a":"b"} twice"#), ["(a='b')"]);
    }

    #[test]
    fn each_line_of_json_lines_is_a_structure() {
        assert_eq!(structures("{\"a\":1}\n{\"b\":2}\n"), ["(a='1')", "(b='2')"]);
    }

    #[test]
    fn syntaxes_mixed_in_one_text_are_found_in_order() {
        assert_eq!(structures(r#"{"a":1} <b>2</b> c=3"#), ["(a='1')", "b('2')", "(c='3')"]);
    }

    #[test]
    fn the_query_of_a_url_is_found() {
        assert_eq!(structures("https://example.com/cats?a=1&b=2"), ["(a='1' b='2')"]);
    }

    #[test]
    fn a_byte_order_mark_does_not_hide_the_first_line() {
        assert_eq!(structures("\u{feff}a: b c\n"), ["(a='b c')"]);
    }

    #[test]
    fn binary_data_is_searched_for_json() {
        assert_eq!(structures(b"\0\x01{\"a\":\"b\"}\xff"), ["(a='b')"]);
    }

    #[test]
    fn binary_data_is_not_searched_for_pairs() {
        assert_eq!(structures(b"\0\x01 sig=abc \xff"), [""; 0]);
    }

    #[test]
    fn text_with_terminal_colours_is_searched_for_pairs() {
        assert_eq!(structures("\x1b[1m a=1"), ["(a='1')"]);
    }

    #[test]
    fn a_quoted_string_is_read_without_its_quotes() {
        assert_eq!(quoted(r#""a b" c"#), Some("a b"));
    }

    #[test]
    fn a_quoted_string_may_be_empty() {
        assert_eq!(quoted(r#""" c"#), Some(""));
    }

    #[test]
    fn an_escaped_quote_does_not_end_a_string() {
        assert_eq!(quoted(r#""a\"b" c"#), Some(r#"a\"b"#));
    }

    #[test]
    fn a_doubled_single_quote_does_not_end_a_string() {
        assert_eq!(quoted("'it''s' c"), Some("it''s"));
    }

    #[test]
    fn triple_quotes_span_lines() {
        assert_eq!(quoted("\"\"\"a\n\"b\" c\"\"\" d"), Some("a\n\"b\" c"));
    }

    #[test]
    fn an_unclosed_quote_ends_at_the_line() {
        assert_eq!(quoted("\"a b\r\nc\""), Some("a b"));
    }

    #[test]
    fn a_string_cut_after_a_backslash_ends_with_the_text() {
        assert_eq!(quoted("\"a\\"), Some("a\\"));
    }

    #[test]
    fn a_bare_word_is_not_a_quoted_string() {
        assert_eq!(quoted("a\"b\""), None);
    }

    #[test]
    fn a_range_is_trimmed_at_both_ends() {
        assert_eq!(trimmed(b"x \tab \ny", 1..7), 3..5);
    }

    #[test]
    fn a_blank_range_is_trimmed_to_nothing() {
        assert_eq!(trimmed(b"x   y", 1..4).len(), 0);
    }
}
