//! One spelling for all URLs that RFC 3986, section 6.2.2, calls equivalent.

use percent_encoding::{percent_decode, percent_encode_byte};
use std::borrow::Cow;

const fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'_' | b'~')
}

/// Whether a byte needs no escape in a path. A table, since every byte of every path is checked.
pub(super) fn is_plain(byte: u8) -> bool {
    static PLAIN: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < 128 {
            // `&` to `/` is `&'()*+,-./`.
            let allowed = matches!(byte, b'!' | b'$' | b'&'..=b'/' | b':' | b';' | b'=' | b'@');
            table[byte as usize] = allowed || is_unreserved(byte);
            byte += 1;
        }
        table
    };
    PLAIN[usize::from(byte)]
}

/// Unescapes what needs no escape, escapes what does, and writes escapes in upper case.
pub(super) fn normal_escapes(text: &str) -> Cow<'_, str> {
    if text.bytes().all(is_plain) {
        return Cow::Borrowed(text);
    }
    let mut normal = String::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let Some(&first) = rest.first() {
        let escaped = match rest {
            [b'%', a, b, ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => {
                percent_decode(&rest[..3]).next()
            }
            _ => None,
        };
        match escaped {
            Some(byte) if is_unreserved(byte) => normal.push(byte.into()),
            None if is_plain(first) => normal.push(first.into()),
            _ => normal.push_str(percent_encode_byte(escaped.unwrap_or(first))),
        }
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    Cow::Owned(normal)
}

/// Resolves `.` and `..`.
pub(super) fn without_dots(path: Cow<'_, str>) -> Cow<'_, str> {
    if !path.as_bytes().windows(2).any(|pair| pair == b"/.") {
        return path;
    }
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    Cow::Owned(format!("/{}", kept.join("/")))
}

pub(crate) fn normal_path(path: &str) -> Cow<'_, str> {
    // Most paths need no change, and one pass shows that.
    if path.starts_with('/') && path.bytes().all(|byte| byte != b'.' && is_plain(byte)) {
        return Cow::Borrowed(path);
    }
    without_dots(normal_escapes(if path.is_empty() { "/" } else { path }))
}

pub(crate) type Pair<'a> = (Cow<'a, [u8]>, Cow<'a, [u8]>);

/// Undoes percent escapes, and reads `+` as a space.
pub(crate) fn form_decode(part: &[u8]) -> Cow<'_, [u8]> {
    if !part.contains(&b'+') {
        return percent_decode(part).into();
    }
    let spaced: Vec<u8> = part.iter().map(|&b| if b == b'+' { b' ' } else { b }).collect();
    percent_decode(&spaced).collect()
}

/// The decoded pairs of a query or a form. They stay bytes, since reading them
/// as UTF-8 would make `%FE` equal `%FF`.
pub(crate) fn pairs(encoded: &[u8]) -> impl Iterator<Item = Pair<'_>> {
    let pairs = encoded.split(|&b| b == b'&').filter(|pair| !pair.is_empty());
    pairs.map(|pair| {
        let mut halves = pair.splitn(2, |&b| b == b'=').map(form_decode);
        (halves.next().unwrap_or_default(), halves.next().unwrap_or_default())
    })
}

/// The decoded values that a query or a form has under `name`.
pub(crate) fn values_of<'a>(encoded: &'a [u8], name: &str) -> impl Iterator<Item = Cow<'a, [u8]>> {
    pairs(encoded).filter(move |(key, _)| **key == *name.as_bytes()).map(|(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each pair, with the bytes beyond ASCII escaped.
    fn split(encoded: &str) -> Vec<[String; 2]> {
        pairs(encoded.as_bytes())
            .map(|(name, value)| [name, value].map(|half| half.escape_ascii().to_string()))
            .collect()
    }

    fn normal(path: &str) -> String {
        normal_path(path).into_owned()
    }

    #[test]
    fn an_empty_path_is_the_root() {
        assert_eq!(normal(""), "/");
    }

    #[test]
    fn delimiters_that_a_path_allows_stay() {
        assert_eq!(normal("/a.b/!$&'()*+,;=:@~"), "/a.b/!$&'()*+,;=:@~");
    }

    #[test]
    fn an_escaped_unreserved_character_is_unescaped() {
        assert_eq!(normal("/%41%7e%2D"), "/A~-");
    }

    #[test]
    fn an_escaped_slash_stays_escaped_in_upper_case() {
        assert_eq!(normal("/a%2fb"), "/a%2Fb");
    }

    #[test]
    fn a_space_is_escaped() {
        assert_eq!(normal("/a b"), "/a%20b");
    }

    #[test]
    fn a_letter_beyond_ascii_is_escaped_as_utf8() {
        assert_eq!(normal("/é"), "/%C3%A9");
    }

    #[test]
    fn a_percent_sign_that_begins_no_escape_is_escaped() {
        assert_eq!(normal("/%zz/%4"), "/%25zz/%254");
    }

    #[test]
    fn dot_segments_are_resolved() {
        assert_eq!(normal("/a/b/c/./../../g"), "/a/g");
    }

    #[test]
    fn two_dots_do_not_climb_above_the_root() {
        assert_eq!(normal("/../../a"), "/a");
    }

    #[test]
    fn a_final_dot_segment_leaves_a_slash() {
        assert_eq!(normal("/a/b/.."), "/a/");
    }

    #[test]
    fn escaped_dots_are_resolved_too() {
        assert_eq!(normal("/a/%2e%2E/b"), "/b");
    }

    #[test]
    fn a_name_that_begins_with_dots_stays() {
        assert_eq!(normal("/.well-known/..a"), "/.well-known/..a");
    }

    #[test]
    fn empty_segments_stay() {
        assert_eq!(normal("/a//./b/"), "/a//b/");
    }

    #[test]
    fn pairs_keep_their_order() {
        assert_eq!(split("b=2&a=1"), [["b", "2"], ["a", "1"]]);
    }

    #[test]
    fn a_name_alone_has_an_empty_value() {
        assert_eq!(split("a"), [["a", ""]]);
    }

    #[test]
    fn a_name_may_be_empty() {
        assert_eq!(split("=1"), [["", "1"]]);
    }

    #[test]
    fn only_the_first_equals_sign_splits_a_pair() {
        assert_eq!(split("a=b=c"), [["a", "b=c"]]);
    }

    #[test]
    fn empty_pairs_are_dropped() {
        assert_eq!(split("&a=1&&"), [["a", "1"]]);
    }

    #[test]
    fn a_semicolon_does_not_split_pairs() {
        assert_eq!(split("a=1;b=2"), [["a", "1;b=2"]]);
    }

    #[test]
    fn a_plus_is_a_space_and_an_escaped_plus_is_not() {
        assert_eq!(split("a+b=c+%2B"), [["a b", "c +"]]);
    }

    #[test]
    fn escaped_separators_do_not_split() {
        assert_eq!(split("a%3Db=c%26d"), [["a=b", "c&d"]]);
    }

    #[test]
    fn a_broken_escape_in_a_pair_stays() {
        assert_eq!(split("a=%zz%4"), [["a", "%zz%4"]]);
    }

    #[test]
    fn a_value_need_not_be_utf8() {
        assert_eq!(split("a=%FE"), [["a", r"\xfe"]]);
    }

    #[test]
    fn every_value_of_a_name_is_found_in_order() {
        assert_eq!(values_of(b"a=1&A=2&%61=3", "a").collect::<Vec<_>>(), [&b"1"[..], b"3"]);
    }
}
