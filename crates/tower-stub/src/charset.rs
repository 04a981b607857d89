//! Text as people save it, when nothing outside it names its character set.

use crate::utf16::Utf16;
use encoding_rs::{Encoding, WINDOWS_1252};
use std::borrow::Cow;
use std::ops::Range;

/// The text without a byte-order mark, or `None` if the bytes are binary.
///
/// What is neither UTF-8 nor UTF-16 is in the encoding that its XML declaration names, or else
/// in Windows-1252. A declaration is changed to say UTF-8 once the text has been converted.
pub(crate) fn text_of(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let mut text =
        match (Utf16::detect(bytes).map(|utf16| utf16.decode()), std::str::from_utf8(bytes)) {
            (Some((text, [])), _) => text,
            (_, Ok(text)) => return Some(text.trim_start_matches('\u{feff}').into()),
            _ => {
                let declared = declared(bytes).and_then(|at| Encoding::for_label(&bytes[at]));
                declared.unwrap_or(WINDOWS_1252).decode(bytes).0.into_owned()
            }
        };
    if text.contains(|c: char| c < ' ' && !c.is_ascii_whitespace()) {
        return None;
    }
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if let Some(name) = declared(text.as_bytes()) {
        text.replace_range(name, "UTF-8");
    }
    Some(text.into())
}

/// Where the name lies in `<?xml version="1.0" encoding="name"?>`.
fn declared(bytes: &[u8]) -> Option<Range<usize>> {
    if !bytes.trim_ascii_start().starts_with(b"<?xml") {
        return None;
    }
    let declaration = &bytes[..memchr::memchr(b'>', bytes)?];
    let key = memchr::memmem::find(declaration, b"encoding")?;
    let mut quotes = memchr::memchr2_iter(b'"', b'\'', &declaration[key..]);
    Some(key + quotes.next()? + 1..key + quotes.next()?)
}
