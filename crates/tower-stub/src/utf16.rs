//! Recognises UTF-16 by its first bytes, since neither a file nor a header need declare it.

/// Bytes that begin as UTF-16.
pub(crate) struct Utf16<'a> {
    bytes: &'a [u8],
    order: ByteOrder,
}

#[derive(Clone, Copy)]
pub(crate) enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    /// `text` as UTF-16, with no byte-order mark added.
    pub(crate) fn encode(self, text: &str) -> impl Iterator<Item = u8> {
        text.encode_utf16().flat_map(move |unit| match self {
            Self::Big => unit.to_be_bytes(),
            Self::Little => unit.to_le_bytes(),
        })
    }
}

impl<'a> Utf16<'a> {
    /// Without a byte-order mark, the text has to begin with a Latin-1 character:
    /// the NUL beside it shows that it is UTF-16. More NULs mean UTF-32 or binary data.
    pub(crate) fn detect(bytes: &'a [u8]) -> Option<Self> {
        let order = match bytes {
            [0, 0, ..] | [_, _, 0, 0, ..] => return None,
            [0xff, 0xfe, ..] | [_, 0, ..] => ByteOrder::Little,
            [0xfe, 0xff, ..] | [0, _, ..] => ByteOrder::Big,
            _ => return None,
        };
        Some(Self { bytes, order })
    }

    /// The text, with any byte-order mark, and the bytes from the first that is not valid.
    pub(crate) fn decode(&self) -> (String, &'a [u8]) {
        let units = self.bytes.chunks_exact(2).map(|pair| match self.order {
            ByteOrder::Big => u16::from_be_bytes([pair[0], pair[1]]),
            ByteOrder::Little => u16::from_le_bytes([pair[0], pair[1]]),
        });
        let (mut text, mut read) = (String::with_capacity(units.len()), 0);
        for c in char::decode_utf16(units).map_while(Result::ok) {
            text.push(c);
            read += 2 * c.len_utf16();
        }
        (text, &self.bytes[read..])
    }

    pub(crate) fn order(&self) -> ByteOrder {
        self.order
    }
}
