//! Undoes escapes, and remembers where each decoded byte came from.

use crate::content::form;
use std::borrow::Cow;
use std::ops::Range;

/// How many layers of escaping are undone.
pub(crate) const MAX_ESCAPING: usize = 4;

/// Which escapes a piece of text may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Escapes {
    None,
    /// As in a JSON string.
    Backslash,
    Percent,
    /// Percent escapes, and `+` for a space.
    Form,
    /// As in XML and HTML.
    Entities,
    /// Backslashes, percent escapes and entities together, where the syntax is not known.
    Any,
}

pub(super) struct Decoded<'a> {
    pub(super) text: Cow<'a, [u8]>,
    /// For the end of each escape, its offset in `text` and in the source.
    ends: Vec<(usize, usize)>,
}

impl<'a> Decoded<'a> {
    pub(super) fn new(source: &'a [u8], escapes: Escapes) -> Self {
        let (mut text, mut ends) = (Vec::new(), Vec::new());
        let (mut at, mut copied) = (0, 0);
        while escapes != Escapes::None && at < source.len() {
            let Some((plain, length)) = unescape(&source[at..], escapes) else {
                at += 1;
                continue;
            };
            text.extend_from_slice(&source[copied..at]);
            match plain {
                Plain::Byte(byte) => text.push(byte),
                Plain::Char(c) => text.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
            at += length;
            copied = at;
            ends.push((text.len(), at));
        }
        if ends.is_empty() {
            return Self { text: source.into(), ends };
        }
        text.extend_from_slice(&source[copied..]);
        Self { text: text.into(), ends }
    }

    pub(super) fn had_escapes(&self) -> bool {
        !self.ends.is_empty()
    }

    /// Where a range of the decoded text lies in the source.
    pub(super) fn source_range(&self, range: Range<usize>) -> Range<usize> {
        let source_offset = |offset: usize| {
            let before = self.ends.partition_point(|(end, _)| *end <= offset);
            let (end, source_end) = before.checked_sub(1).map_or((0, 0), |last| self.ends[last]);
            source_end + offset - end
        };
        source_offset(range.start)..source_offset(range.end)
    }
}

enum Plain {
    Byte(u8),
    Char(char),
}

/// The escape that `text` begins with, and its length.
fn unescape(text: &[u8], escapes: Escapes) -> Option<(Plain, usize)> {
    match (text[0], escapes) {
        (b'\\', Escapes::Backslash | Escapes::Any) => backslash(text),
        (b'%', Escapes::Percent | Escapes::Form | Escapes::Any) => {
            Some((Plain::Byte(form::leading_escape(text)?), 3))
        }
        (b'+', Escapes::Form) => Some((Plain::Byte(b' '), 1)),
        (b'&', Escapes::Entities | Escapes::Any) => entity(text),
        _ => None,
    }
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    digits.iter().try_fold(0_u32, |sum, digit| {
        sum.checked_mul(radix)?.checked_add(char::from(*digit).to_digit(radix)?)
    })
}

fn backslash(text: &[u8]) -> Option<(Plain, usize)> {
    let unit = |at: usize| Some(number(text.get(at..at + 6)?.strip_prefix(b"\\u")?, 16)? as u16);
    let byte = match *text.get(1)? {
        b'u' => {
            let c = char::decode_utf16([unit(0)?].into_iter().chain(unit(6))).next()?.ok()?;
            return Some((Plain::Char(c), 6 * c.len_utf16()));
        }
        b'x' => return Some((Plain::Byte(number(text.get(2..4)?, 16)? as u8), 4)),
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        byte @ (b'"' | b'\'' | b'/' | b'\\') => byte,
        _ => return None,
    };
    Some((Plain::Byte(byte), 2))
}

fn entity(text: &[u8]) -> Option<(Plain, usize)> {
    let end = text.iter().take(12).position(|byte| *byte == b';')?;
    let c = match &text[1..end] {
        b"amp" => '&',
        b"apos" => '\'',
        b"equals" => '=',
        b"gt" => '>',
        b"lt" => '<',
        b"plus" => '+',
        b"quot" => '"',
        b"sol" => '/',
        [b'#', b'x' | b'X', digits @ ..] => char::from_u32(number(digits, 16)?)?,
        [b'#', digits @ ..] => char::from_u32(number(digits, 10)?)?,
        _ => return None,
    };
    Some((Plain::Char(c), end + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(source: &str, escapes: Escapes) -> String {
        String::from_utf8(Decoded::new(source.as_bytes(), escapes).text.into_owned()).unwrap()
    }

    fn source_of(source: &str, range: Range<usize>) -> &str {
        &source[Decoded::new(source.as_bytes(), Escapes::Any).source_range(range)]
    }

    #[test]
    fn nothing_is_undone_where_there_are_no_escapes() {
        assert_eq!(decoded(r"%41\n&lt;+", Escapes::None), r"%41\n&lt;+");
    }

    #[test]
    fn the_short_backslash_escapes_are_undone() {
        assert_eq!(decoded(r#"\b\f\n\r\t\"\'\/\\"#, Escapes::Backslash), "\x08\x0c\n\r\t\"'/\\");
    }

    #[test]
    fn a_unicode_escape_becomes_utf8() {
        assert_eq!(decoded(r"caf\u00E9\u0021", Escapes::Backslash), "café!");
    }

    #[test]
    fn a_surrogate_pair_becomes_one_character() {
        assert_eq!(decoded(r"\ud83d\udc31!", Escapes::Backslash), "\u{1f431}!");
    }

    #[test]
    fn a_lone_surrogate_stays() {
        assert_eq!(decoded(r"\ud83d!", Escapes::Backslash), r"\ud83d!");
    }

    #[test]
    fn a_hexadecimal_escape_becomes_a_byte() {
        assert_eq!(decoded(r"a\x3db", Escapes::Backslash), "a=b");
    }

    #[test]
    fn an_unknown_backslash_escape_stays() {
        assert_eq!(decoded(r"\q", Escapes::Backslash), r"\q");
    }

    #[test]
    fn a_unicode_escape_that_is_cut_short_stays() {
        assert_eq!(decoded(r"a\u00", Escapes::Backslash), r"a\u00");
    }

    #[test]
    fn percent_escapes_are_undone_in_either_case() {
        assert_eq!(decoded("%c3%A9", Escapes::Percent), "é");
    }

    #[test]
    fn a_percent_sign_without_two_digits_stays() {
        assert_eq!(decoded("%zz %4", Escapes::Percent), "%zz %4");
    }

    #[test]
    fn a_plus_is_a_space_in_a_form() {
        assert_eq!(decoded("a+b%2B", Escapes::Form), "a b+");
    }

    #[test]
    fn a_plus_stays_outside_a_form() {
        assert_eq!(decoded("a+b", Escapes::Percent), "a+b");
    }

    #[test]
    fn named_entities_are_undone() {
        assert_eq!(
            decoded("&amp;&apos;&equals;&gt;&lt;&plus;&quot;&sol;", Escapes::Entities),
            "&'=><+\"/"
        );
    }

    #[test]
    fn numeric_entities_are_decimal_or_hexadecimal() {
        assert_eq!(decoded("&#233;&#xe9;&#XE9;", Escapes::Entities), "ééé");
    }

    #[test]
    fn an_entity_beyond_unicode_stays() {
        assert_eq!(decoded("&#x110000;", Escapes::Entities), "&#x110000;");
    }

    #[test]
    fn an_entity_without_its_semicolon_stays() {
        assert_eq!(decoded("a&amp", Escapes::Entities), "a&amp");
    }

    #[test]
    fn all_kinds_are_undone_where_the_syntax_is_unknown() {
        assert_eq!(decoded(r"%41\/&lt;+", Escapes::Any), "A/<+");
    }

    #[test]
    fn only_one_layer_is_undone() {
        assert_eq!(decoded("%2541", Escapes::Any), "%41");
    }

    #[test]
    fn a_range_before_any_escape_keeps_its_place() {
        assert_eq!(source_of("ab%20cd", 0..2), "ab");
    }

    #[test]
    fn a_range_after_an_escape_moves_by_its_length() {
        assert_eq!(source_of("a&amp;bc%20d", 2..4), "bc");
    }

    #[test]
    fn a_range_over_an_escape_covers_all_of_it() {
        assert_eq!(source_of(r"a\u00e9b", 1..3), r"\u00e9");
    }
}
