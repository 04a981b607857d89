//! A body without its content coding, and as UTF-8.

use super::RecordedRequest;
use crate::content::{ByteOrder, Utf16, codings};
#[cfg(feature = "decoding")]
use crate::error::Advice;
use crate::error::{Problem, problem};
use bytes::Bytes;
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use std::sync::Arc;

pub(super) struct Decoded {
    /// Without the content coding, or why that cannot be undone.
    plain: Result<Bytes, Problem>,
    /// That as UTF-8, if its content type names another character set.
    text: Option<Bytes>,
}

impl RecordedRequest {
    fn decoded(&self) -> Option<&Decoded> {
        let content = self.content()?;
        let has_charset = || self.media_type().0.contains('=');
        if content.bytes.is_empty()
            || !(self.headers().contains_key(CONTENT_ENCODING) || has_charset())
        {
            return None;
        }
        Some(content.decoded.get_or_init(|| {
            let plain = decompress(self.headers(), &content.bytes, self.record.decoded_limit);
            let declared = plain.as_ref().ok().zip(self.media_type().charset());
            let text = declared.and_then(|(plain, charset)| to_utf8(plain, &charset));
            Arc::new(Decoded { plain, text: text.map(Bytes::from) })
        }))
    }

    /// The body without its content coding, if that can be undone.
    pub(crate) fn plain_body(&self) -> &Bytes {
        self.decoded().and_then(|decoded| decoded.plain.as_ref().ok()).unwrap_or(self.body())
    }

    /// As [`Self::plain_body`], and as UTF-8 if it is text in another character set.
    pub(crate) fn text_body(&self) -> &Bytes {
        self.decoded().and_then(|decoded| decoded.text.as_ref()).unwrap_or(self.plain_body())
    }

    pub(super) fn why_still_coded(&self) -> Option<&Problem> {
        self.decoded()?.plain.as_ref().err()
    }
}

#[cfg(feature = "decoding")]
fn decompress(headers: &HeaderMap, body: &Bytes, limit: usize) -> Result<Bytes, Problem> {
    use crate::content::coding::{Decoded, decode};
    match decode(headers, body, limit, &mut []) {
        Decoded::Whole(plain) => Ok(plain),
        Decoded::Partly(_) => {
            Err(problem!("it does not decode as {:?}", codings(headers).join(", ")))
        }
        Decoded::TooLarge => {
            Err(problem!("it inflates to over {limit} bytes").advise(Advice::RaiseRequestBody))
        }
    }
}

#[cfg(not(feature = "decoding"))]
fn decompress(headers: &HeaderMap, body: &Bytes, _limit: usize) -> Result<Bytes, Problem> {
    match &codings(headers)[..] {
        [] => Ok(body.clone()),
        codings => {
            Err(problem!("decoding {:?} needs tower-stub's `decoding` feature", codings.join(", ")))
        }
    }
}

/// `None` if the bytes need no change, or the character set is unknown.
fn to_utf8(bytes: &[u8], charset: &str) -> Option<String> {
    let text = match &*charset.to_ascii_lowercase() {
        "utf-8" | "utf8" | "us-ascii" => return None,
        "iso-8859-1" | "latin1" => bytes.iter().copied().map(char::from).collect(),
        "utf-16" | "utf-16le" | "utf-16be" if ByteOrder::detect(bytes).is_some() => {
            Utf16::decode(bytes)?.text.trim_start_matches('\u{feff}').to_owned()
        }
        #[cfg(feature = "decoding")]
        other => encoding_rs::Encoding::for_label(other.as_bytes())?.decode(bytes).0.into_owned(),
        #[cfg(not(feature = "decoding"))]
        _ => return None,
    };
    (text.as_bytes() != bytes).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn converted(bytes: &[u8], charset: &str) -> Option<String> {
        to_utf8(bytes, charset)
    }

    #[test]
    fn utf8_needs_no_change() {
        assert_eq!(converted("é".as_bytes(), "UTF-8"), None);
    }

    #[test]
    fn latin1_is_converted() {
        assert_eq!(converted(b"caf\xe9", "ISO-8859-1").unwrap(), "café");
    }

    #[test]
    fn ascii_in_latin1_needs_no_change() {
        assert_eq!(converted(b"cat", "latin1"), None);
    }

    #[test]
    fn utf16_loses_its_byte_order_mark() {
        assert_eq!(converted(b"\xff\xfea\0", "utf-16").unwrap(), "a");
    }

    #[test]
    fn utf16_without_a_mark_takes_its_order_from_its_bytes() {
        assert_eq!(converted(b"\0a\0b", "utf-16").unwrap(), "ab");
    }

    #[test]
    fn an_unknown_character_set_changes_nothing() {
        assert_eq!(converted(b"\xe9", "cats"), None);
    }

    #[test]
    #[cfg(feature = "decoding")]
    fn another_known_character_set_is_converted() {
        assert_eq!(converted(b"\xff", "windows-1251").unwrap(), "я");
    }
}
