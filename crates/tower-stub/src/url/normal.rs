//! One spelling for all URLs that RFC 3986, section 6.2.2, calls equivalent.

use crate::content::form;
use percent_encoding::percent_encode_byte;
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
        let escaped = form::leading_escape(rest);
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

#[cfg(test)]
mod tests {
    use super::*;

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
}
