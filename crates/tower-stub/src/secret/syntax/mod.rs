//! Reads names and values out of any text, and says where each value lies.
//!
//! These readers are ours because no parser would do. They must work on a document that was cut
//! short, on several syntaxes mixed in one text, and on text that is no document at all. They
//! decide nothing about secrets. Each goes through the text once.

mod cursor;
mod field;
mod json;
mod markup;
mod pairs;
mod yaml;

pub(super) use self::cursor::trimmed;
pub(super) use self::field::{Field, Node, Style, Value};

use self::cursor::{Cursor, is_name_byte};
use crate::content::is_binary;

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::secret::decode::Decoded;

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
