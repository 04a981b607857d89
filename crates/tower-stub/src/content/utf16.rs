//! Recognises UTF-16 by its first bytes, since neither a file nor a header need declare it.

/// Bytes that begin as UTF-16, decoded.
pub(crate) struct Utf16<'a> {
    /// With any byte-order mark.
    pub(crate) text: String,
    /// The bytes from the first that is not valid.
    pub(crate) rest: &'a [u8],
    pub(crate) order: ByteOrder,
}

#[derive(Clone, Copy)]
pub(crate) enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    /// Without a byte-order mark, the text has to begin with a Latin-1 character:
    /// the NUL beside it shows that it is UTF-16. More NULs mean UTF-32 or binary data.
    pub(crate) fn detect(bytes: &[u8]) -> Option<Self> {
        Some(match bytes {
            [0, 0, ..] | [_, _, 0, 0, ..] => return None,
            [0xff, 0xfe, ..] | [_, 0, ..] => ByteOrder::Little,
            [0xfe, 0xff, ..] | [0, _, ..] => ByteOrder::Big,
            _ => return None,
        })
    }

    /// `text` as UTF-16, with no byte-order mark added.
    pub(crate) fn encode(self, text: &str) -> impl Iterator<Item = u8> {
        text.encode_utf16().flat_map(move |unit| match self {
            Self::Big => unit.to_be_bytes(),
            Self::Little => unit.to_le_bytes(),
        })
    }
}

impl<'a> Utf16<'a> {
    pub(crate) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let order = ByteOrder::detect(bytes)?;
        let units = bytes.chunks_exact(2).map(|pair| match order {
            ByteOrder::Big => u16::from_be_bytes([pair[0], pair[1]]),
            ByteOrder::Little => u16::from_le_bytes([pair[0], pair[1]]),
        });
        let (mut text, mut read) = (String::with_capacity(units.len()), 0);
        for c in char::decode_utf16(units).map_while(Result::ok) {
            text.push(c);
            read += 2 * c.len_utf16();
        }
        Some(Self { text, rest: &bytes[read..], order })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Option<(String, Vec<u8>)> {
        Utf16::decode(bytes).map(|utf16| (utf16.text, utf16.rest.to_vec()))
    }

    #[test]
    fn a_little_endian_mark_is_recognised_and_kept() {
        assert_eq!(decode(b"\xff\xfe\x2b\x73"), Some(("\u{feff}猫".into(), vec![])));
    }

    #[test]
    fn a_big_endian_mark_is_recognised_and_kept() {
        assert_eq!(decode(b"\xfe\xff\x73\x2b"), Some(("\u{feff}猫".into(), vec![])));
    }

    #[test]
    fn a_nul_in_the_second_byte_means_little_endian() {
        assert_eq!(decode(b"a\0b\0"), Some(("ab".into(), vec![])));
    }

    #[test]
    fn a_nul_in_the_first_byte_means_big_endian() {
        assert_eq!(decode(b"\0a\0b"), Some(("ab".into(), vec![])));
    }

    #[test]
    fn a_surrogate_pair_is_one_character() {
        assert_eq!(decode(b"\0a\xd8\x3d\xdc\x31"), Some(("a\u{1f431}".into(), vec![])));
    }

    #[test]
    fn decoding_stops_at_a_lone_surrogate() {
        assert_eq!(decode(b"\0a\xd8\x3d\0b"), Some(("a".into(), b"\xd8\x3d\0b".to_vec())));
    }

    #[test]
    fn an_odd_byte_is_left_over() {
        assert_eq!(decode(b"a\0b"), Some(("a".into(), b"b".to_vec())));
    }

    #[test]
    fn ascii_is_not_utf16() {
        assert_eq!(decode(b"abcd"), None);
    }

    #[test]
    fn one_byte_is_not_utf16() {
        assert_eq!(decode(b"\0"), None);
    }

    #[test]
    fn little_endian_utf32_is_not_utf16() {
        assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), None);
    }

    #[test]
    fn big_endian_utf32_is_not_utf16() {
        assert_eq!(decode(b"\0\0\0a"), None);
    }

    #[test]
    fn text_is_encoded_in_the_order_that_was_recognised() {
        assert_eq!(
            Utf16::decode(b"\0a").unwrap().order.encode("é\u{1f431}").collect::<Vec<_>>(),
            b"\0\xe9\xd8\x3d\xdc\x31"
        );
    }
}
