//! Text as people save it, when nothing outside it names its character set.

use super::Utf16;
use encoding_rs::{Encoding, WINDOWS_1252};
use std::borrow::Cow;
use std::ops::Range;

/// The text without a byte-order mark, or `None` if the bytes are binary.
///
/// What is neither UTF-8 nor UTF-16 is in the encoding that its XML declaration names, or else
/// in Windows-1252. A declaration is changed to say UTF-8 once the text has been converted.
pub(crate) fn text_of(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let mut text = match (Utf16::decode(bytes), std::str::from_utf8(bytes)) {
        (Some(Utf16 { text, rest: [], .. }), _) => text,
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

#[cfg(test)]
mod tests {
    use super::*;

    fn text(bytes: &[u8]) -> Option<String> {
        text_of(bytes).map(Cow::into_owned)
    }

    #[test]
    fn no_bytes_are_empty_text() {
        assert_eq!(text(b"").unwrap(), "");
    }

    #[test]
    fn utf8_stays_as_it_is() {
        assert_eq!(text("café".as_bytes()).unwrap(), "café");
    }

    #[test]
    fn a_utf8_byte_order_mark_is_dropped() {
        assert_eq!(text(b"\xef\xbb\xbfa").unwrap(), "a");
    }

    #[test]
    fn a_utf16_byte_order_mark_is_dropped() {
        assert_eq!(text(b"\xff\xfea\0\xe9\0").unwrap(), "aé");
    }

    #[test]
    fn utf16_needs_no_byte_order_mark() {
        assert_eq!(text(b"\0a\0b").unwrap(), "ab");
    }

    #[test]
    fn other_bytes_are_windows_1252() {
        assert_eq!(text(b"\x80 caf\xe9\r\n").unwrap(), "€ café\r\n");
    }

    #[test]
    fn a_declaration_names_the_encoding_and_then_says_utf8() {
        assert_eq!(
            text(b"<?xml version=\"1.0\" encoding=\"windows-1251\"?><a>\xff</a>").unwrap(),
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?><a>я</a>"
        );
    }

    #[test]
    fn a_declaration_may_have_spaces_and_single_quotes() {
        assert_eq!(
            text(b" <?xml encoding = 'windows-1251'?>\xff").unwrap(),
            " <?xml encoding = 'UTF-8'?>я"
        );
    }

    #[test]
    fn an_unknown_encoding_is_read_as_windows_1252() {
        assert_eq!(text(b"<?xml encoding='cats'?>\xff").unwrap(), "<?xml encoding='UTF-8'?>ÿ");
    }

    #[test]
    fn an_attribute_after_the_declaration_names_no_encoding() {
        assert_eq!(
            text(b"<?xml version='1.0'?><a encoding='koi8-r'>\xff").unwrap(),
            "<?xml version='1.0'?><a encoding='koi8-r'>ÿ"
        );
    }

    #[test]
    fn a_declaration_with_an_unclosed_quote_names_no_encoding() {
        assert_eq!(text(b"<?xml encoding='koi8-r?>\xff").unwrap(), "<?xml encoding='koi8-r?>ÿ");
    }

    #[test]
    fn binary_data_is_no_text() {
        assert_eq!(text(b"\x89PNG\r\n\x1a\n"), None);
    }
}
