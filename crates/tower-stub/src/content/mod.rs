//! Reading and writing what a body or a file holds. Nothing here knows of requests or stubs.

pub(crate) mod base64;
#[cfg(feature = "decoding")]
pub(crate) mod bounded;
#[cfg(any(feature = "wiremock", feature = "xml"))]
pub(crate) mod charset;
#[cfg(feature = "decoding")]
pub(crate) mod coding;
pub(crate) mod form;
pub(crate) mod json;
mod media_type;
#[cfg(feature = "multipart")]
pub(crate) mod multipart;
pub(crate) mod part_ranges;
pub(crate) mod range;
mod utf16;
#[cfg(feature = "xml")]
pub(crate) mod xml;

#[cfg(any(feature = "connector", feature = "har", feature = "server"))]
pub(crate) use self::media_type::restate_transfer_codings;
pub(crate) use self::media_type::{MediaType, codings};
pub(crate) use self::utf16::{ByteOrder, Utf16};

/// Whether there are control characters that no text has.
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| *byte < b' ' && !b"\t\r\n".contains(byte))
}

/// The bytes as text, with U+FFFD for what is not UTF-8.
pub(crate) fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
