//! HAR holds text as UTF-8, whichever character set the response's header names.

use crate::content::{ByteOrder, MediaType};
use bytes::Bytes;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// The bytes that a response's `text` was sent as, which were `length` if that
/// is known. `None` if they are the same, or cannot be restored.
pub(super) fn as_sent(
    text: &[u8],
    media_type: MediaType<'_>,
    length: Option<usize>,
) -> Option<Bytes> {
    // If the length fits, the tool kept the bytes whatever the header says.
    let text = std::str::from_utf8(text).ok().filter(|text| Some(text.len()) != length)?;
    // Some tools count characters, so the bytes must be valid UTF-8 as well as fit the length.
    let was_utf8 =
        |bytes: &Bytes| Some(bytes.len()) == length && std::str::from_utf8(bytes).is_ok();
    latin1(text).filter(was_utf8).or_else(|| encode(text, media_type))
}

/// Some proxies save each byte as one character. `None` if that changes nothing, or cannot be so.
pub(super) fn latin1(text: &str) -> Option<Bytes> {
    let bytes = || text.chars().map(|c| u8::try_from(c).ok()).collect();
    (!text.is_ascii()).then(bytes)?
}

fn encode(text: &str, media_type: MediaType<'_>) -> Option<Bytes> {
    let encoding = Encoding::for_label(media_type.charset()?.as_bytes())?;
    // encoding_rs reads UTF-16, but does not write it.
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let order = if encoding == UTF_16BE { ByteOrder::Big } else { ByteOrder::Little };
        return Some(order.encode(text).collect());
    }
    match encoding.encode(text) {
        (std::borrow::Cow::Owned(bytes), _, false) => Some(bytes.into()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(text: &str, content_type: &str, length: Option<usize>) -> Option<Vec<u8>> {
        as_sent(text.as_bytes(), MediaType(content_type), length).map(Vec::from)
    }

    #[test]
    fn text_is_encoded_in_the_charset_of_its_header() {
        assert_eq!(sent("é", "text/plain; charset=ISO-8859-1", None).unwrap(), b"\xe9");
    }

    #[test]
    fn a_charset_may_take_two_bytes_for_a_character() {
        assert_eq!(sent("あ", "text/plain; charset=Shift_JIS", None).unwrap(), b"\x82\xa0");
    }

    #[test]
    fn little_endian_utf16_is_restored() {
        assert_eq!(sent("aé", "text/plain; charset=utf-16le", None).unwrap(), b"a\0\xe9\0");
    }

    #[test]
    fn big_endian_utf16_is_restored() {
        assert_eq!(sent("aé", "text/plain; charset=utf-16be", None).unwrap(), b"\0a\0\xe9");
    }

    #[test]
    fn utf8_is_left_alone() {
        assert_eq!(sent("é", "text/plain; charset=utf-8", None), None);
    }

    #[test]
    fn text_without_a_charset_is_left_alone() {
        assert_eq!(sent("é", "text/plain", None), None);
    }

    #[test]
    fn text_in_an_unknown_charset_is_left_alone() {
        assert_eq!(sent("é", "text/plain; charset=cat", None), None);
    }

    #[test]
    fn text_that_its_charset_cannot_hold_is_left_alone() {
        assert_eq!(sent("あ", "text/plain; charset=ISO-8859-1", None), None);
    }

    #[test]
    fn text_of_the_stated_length_is_left_alone() {
        assert_eq!(sent("é", "text/plain; charset=ISO-8859-1", Some(2)), None);
    }

    #[test]
    fn utf8_saved_byte_by_byte_is_restored() {
        assert_eq!(sent("Ã©", "text/plain", Some(2)).unwrap(), "é".as_bytes());
    }

    #[test]
    fn a_length_that_counts_characters_changes_nothing() {
        assert_eq!(sent("é", "text/plain", Some(1)), None);
    }

    #[test]
    fn ascii_has_no_latin1_spelling_of_its_own() {
        assert_eq!(latin1("abc"), None);
    }

    #[test]
    fn a_character_above_255_has_no_latin1_spelling() {
        assert_eq!(latin1("é€"), None);
    }
}
