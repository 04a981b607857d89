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
