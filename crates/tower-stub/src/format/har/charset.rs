//! HAR holds text as UTF-8, whichever character set the response's header names.

use crate::media_type::MediaType;
use crate::utf16::ByteOrder;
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
