//! Finds the text in a body, for [`mask`](super::mask) to search.

use super::Secrets;
use super::mask::Replace;

use crate::utf16::Utf16;

impl Secrets {
    /// As [`Self::mask_bytes`], and the secret parts of a multipart body.
    #[cfg(any(feature = "har", feature = "wiremock"))]
    pub(crate) fn mask_body(
        &self,
        media_type: crate::media_type::MediaType<'_>,
        body: &bytes::Bytes,
        replace: Replace<'_>,
    ) -> Vec<u8> {
        if let Ok(parts) = crate::multipart::Part::split(media_type, body.clone()) {
            let (mut masked, mut rest) = (Vec::new(), &body[..]);
            for part in parts {
                // A part's content lies between the blank line after its head and the next boundary.
                let framed = [b"\r\n\r\n", &part.body()[..], b"\r\n--"].concat();
                let Some(at) = memchr::memmem::find(rest, &framed) else { continue };
                masked.extend(&rest[..at + 4]);
                masked.extend(match self.covers(part.name()) {
                    true => replace(&String::from_utf8_lossy(part.body()), super::Found::Text)
                        .into_bytes(),
                    false => self.mask_bytes(part.body(), replace),
                });
                rest = &rest[at + 4 + part.body().len()..];
            }
            masked.extend(rest);
            return masked;
        }
        self.mask_bytes(body, replace)
    }

    /// As [`Self::mask`], for any bytes.
    pub(crate) fn mask_bytes(&self, body: &[u8], replace: Replace<'_>) -> Vec<u8> {
        // Binary data can begin as UTF-16 does, so it is still searched bytewise afterwards.
        let body = &*Utf16::edit(body, |text| self.mask(text, replace));
        if let Ok(text) = std::str::from_utf8(body) {
            return self.mask(text, replace).into_bytes();
        }
        // Latin-1 carries each byte there and back.
        let text: String = body.iter().copied().map(char::from).collect();
        let masked = match is_binary(body) {
            // Such as framed JSON. Enough random bytes spell `sig=`, and a mask there would ruin an image.
            true => self.mask_json(&text, replace, 0),
            // Text in a legacy encoding, or cut inside a character.
            false => self.mask(&text, replace),
        };
        let mut bytes = Vec::with_capacity(body.len());
        for c in masked.chars() {
            match u8::try_from(c) {
                Ok(byte) => bytes.push(byte),
                Err(_) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }
}

/// Whether there are control characters that no text has.
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| *byte < b' ' && !b"\t\r\n".contains(byte))
}
