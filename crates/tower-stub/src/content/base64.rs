//! Base64.

use base64::Engine as _;
use base64::engine::general_purpose as alphabet;

pub(crate) fn encode(bytes: impl AsRef<[u8]>) -> String {
    alphabet::STANDARD.encode(bytes)
}

/// In the alphabet for URLs, without padding.
pub(crate) fn encode_for_url(bytes: impl AsRef<[u8]>) -> String {
    alphabet::URL_SAFE_NO_PAD.encode(bytes)
}

/// Only what [`encode`] writes.
pub(crate) fn decode_exact(text: &[u8]) -> Option<Vec<u8>> {
    alphabet::STANDARD.decode(text).ok()
}

/// Either alphabet, padded or not.
pub(crate) fn decode(text: &[u8]) -> Option<Vec<u8>> {
    let standard = alphabet::STANDARD_NO_PAD_INDIFFERENT.decode(text);
    standard.or_else(|_| alphabet::URL_SAFE_NO_PAD_INDIFFERENT.decode(text)).ok()
}

/// As [`decode`], on any number of lines.
#[cfg(any(test, feature = "har", feature = "wiremock"))]
pub(crate) fn decode_lines(text: &str) -> Option<Vec<u8>> {
    decode(text.as_bytes())
        .or_else(|| decode(text.split_ascii_whitespace().collect::<String>().as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn base64_may_be_padded() {
        assert_eq!(decode_lines("YQ==").unwrap(), b"a");
    }

    #[test]
    fn base64_needs_no_padding() {
        assert_eq!(decode_lines("YQ").unwrap(), b"a");
    }

    #[test]
    fn base64_may_span_lines() {
        assert_eq!(decode_lines("YW\r\n Jj\n").unwrap(), b"abc");
    }

    #[test]
    fn base64_may_use_the_url_alphabet() {
        assert_eq!(decode_lines("-_8").unwrap(), [0xfb, 0xff]);
    }

    #[test]
    fn empty_base64_is_empty() {
        assert_eq!(decode_lines("").unwrap(), b"");
    }

    #[test]
    fn base64_that_mixes_alphabets_is_refused() {
        assert_eq!(decode_lines("-/8"), None);
    }

    #[test]
    fn base64_that_is_cut_short_is_refused() {
        assert_eq!(decode_lines("YWJjZ"), None);
    }

    #[test]
    fn a_token_holds_no_white_space() {
        assert_eq!(decode(b"YW Jj"), None);
    }

    #[test]
    fn the_exact_form_is_padded() {
        assert_eq!(decode_exact(b"+/8="), Some(vec![0xfb, 0xff]));
    }

    #[test]
    fn the_exact_form_is_refused_without_its_padding() {
        assert_eq!(decode_exact(b"+/8"), None);
    }
}
