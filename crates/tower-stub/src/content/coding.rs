//! Content codings.

use super::bounded::collect_within;
use super::codings;
use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use ruzstd::decoding::StreamingDecoder;
use std::cell::Cell;
use std::io::{self, Read, Write};

pub(crate) enum Decoded {
    Whole(Bytes),
    /// The coding is unknown, or the data is damaged or cut. This much could be read.
    #[cfg_attr(not(any(test, feature = "har")), expect(dead_code))]
    Partly(Bytes),
    TooLarge,
}

/// Undoes the codings that `headers` name. An empty body, as for `HEAD`, has none.
/// `offsets` are places in `body`, in order, and become the places in what it decodes to.
pub(crate) fn decode(
    headers: &HeaderMap,
    body: &Bytes,
    limit: usize,
    offsets: &mut [usize],
) -> Decoded {
    let (mut body, mut is_whole) = (body.clone(), true);
    for coding in codings(headers).iter().rev() {
        if body.is_empty() {
            break;
        }
        let mut reached = Vec::new();
        let undo_all = |plain: &mut dyn Write| {
            let written = Cell::new(0);
            reached.clear();
            let coded =
                Pieces { body: &body, at: 0, offsets, written: &written, reached: &mut reached };
            undo(coding, coded, &mut Counting(plain, &written))
        };
        let Some((plain, result)) = collect_within(limit, undo_all) else {
            return Decoded::TooLarge;
        };
        for (at, offset) in offsets.iter_mut().enumerate() {
            *offset = reached.get(at).copied().unwrap_or(plain.len());
        }
        is_whole &= result.is_ok();
        body = plain.into();
    }
    if is_whole { Decoded::Whole(body) } else { Decoded::Partly(body) }
}

fn undo(coding: &str, mut coded: Pieces<'_>, plain: &mut dyn Write) -> io::Result<()> {
    match (coding, coded.body) {
        ("gzip" | "x-gzip", _) => io::copy(&mut MultiGzDecoder::new(coded), plain)?,
        ("deflate", &[a, b, ..]) if a & 0x0f == 8 && u16::from_be_bytes([a, b]) % 31 == 0 => {
            io::copy(&mut ZlibDecoder::new(coded), plain)?
        }
        // Some servers leave out the zlib wrapper.
        ("deflate", _) => io::copy(&mut DeflateDecoder::new(coded), plain)?,
        ("br", _) => io::copy(&mut brotli_decompressor::Decompressor::new(coded, 4096), plain)?,
        ("zstd", _) => {
            // A body may be several frames, and a decoder reads one.
            while coded.at < coded.body.len() {
                io::copy(&mut StreamingDecoder::new(&mut coded).map_err(io::Error::other)?, plain)?;
            }
            0
        }
        _ => return Err(io::ErrorKind::Unsupported.into()),
    };
    Ok(())
}

/// Gives a decoder its input piece by piece, and notes how much it had written after each.
struct Pieces<'a> {
    body: &'a [u8],
    at: usize,
    offsets: &'a [usize],
    written: &'a Cell<usize>,
    reached: &'a mut Vec<usize>,
}

impl Read for Pieces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.offsets.get(self.reached.len()).is_some_and(|offset| *offset <= self.at) {
            self.reached.push(self.written.get());
        }
        let end = self
            .offsets
            .get(self.reached.len())
            .map_or(self.body.len(), |offset| self.body.len().min(*offset));
        let length = (&self.body[self.at..end]).read(buffer)?;
        self.at += length;
        Ok(length)
    }
}

struct Counting<'a>(&'a mut dyn Write, &'a Cell<usize>);

impl Write for Counting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|length| self.1.set(self.1.get() + length))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use flate2::Compression;
    use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
    use http::header::CONTENT_ENCODING;

    const LIMIT: usize = 100;

    fn decode_with(codings: &str, body: &[u8], offsets: &mut [usize]) -> String {
        let headers = HeaderMap::from_iter([(CONTENT_ENCODING, codings.parse().unwrap())]);
        match decode(&headers, &Bytes::copy_from_slice(body), LIMIT, offsets) {
            Decoded::Whole(plain) => format!("whole: {}", plain.escape_ascii()),
            Decoded::Partly(plain) => format!("partly: {}", plain.escape_ascii()),
            Decoded::TooLarge => "too large".to_owned(),
        }
    }

    fn decoded(codings: &str, body: &[u8]) -> String {
        decode_with(codings, body, &mut [])
    }

    fn read_all(mut encoder: impl Read) -> Vec<u8> {
        let mut coded = Vec::new();
        encoder.read_to_end(&mut coded).unwrap();
        coded
    }

    fn gzip(plain: &[u8]) -> Vec<u8> {
        read_all(GzEncoder::new(plain, Compression::fast()))
    }

    fn br(plain: &[u8]) -> Vec<u8> {
        read_all(brotli::CompressorReader::new(plain, 4096, 1, 22))
    }

    /// A frame of one raw block, as in RFC 8878, section 3.1.1.
    fn zstd(plain: &[u8]) -> Vec<u8> {
        let length = plain.len() as u8;
        [&[0x28, 0xb5, 0x2f, 0xfd, 0x20, length, (length << 3) | 1, 0, 0], plain].concat()
    }

    #[test]
    fn x_gzip_is_gzip() {
        assert_eq!(decoded("x-gzip", &gzip(b"cat")), "whole: cat");
    }

    #[test]
    fn gzip_may_have_several_members() {
        assert_eq!(decoded("gzip", &[gzip(b"cat"), gzip(b"nap")].concat()), "whole: catnap");
    }

    #[test]
    fn deflate_may_have_a_zlib_wrapper() {
        assert_eq!(
            decoded("deflate", &read_all(ZlibEncoder::new(&b"cat"[..], Compression::fast()))),
            "whole: cat"
        );
    }

    #[test]
    fn deflate_may_lack_the_zlib_wrapper() {
        assert_eq!(
            decoded("deflate", &read_all(DeflateEncoder::new(&b"cat"[..], Compression::fast()))),
            "whole: cat"
        );
    }

    #[test]
    fn zstd_may_have_several_frames() {
        assert_eq!(decoded("zstd", &[zstd(b"cat"), zstd(b"nap")].concat()), "whole: catnap");
    }

    #[test]
    fn the_last_coding_is_undone_first() {
        assert_eq!(decoded("gzip, br", &br(&gzip(b"cat"))), "whole: cat");
    }

    #[test]
    fn identity_changes_nothing() {
        assert_eq!(decoded("identity", b"cat"), "whole: cat");
    }

    #[test]
    fn an_empty_body_has_no_coding() {
        assert_eq!(decoded("gzip", b""), "whole: ");
    }

    #[test]
    fn an_unknown_coding_gives_nothing() {
        assert_eq!(decoded("compress", b"cat"), "partly: ");
    }

    #[test]
    fn a_body_that_is_cut_short_gives_what_could_be_read() {
        let coded = gzip(b"cat");
        assert_eq!(decoded("gzip", &coded[..coded.len() - 4]), "partly: cat");
    }

    #[test]
    fn a_body_may_inflate_to_the_limit() {
        assert_eq!(decoded("gzip", &gzip(&[b'a'; LIMIT])), format!("whole: {}", "a".repeat(LIMIT)));
    }

    #[test]
    fn a_body_that_inflates_beyond_the_limit_is_too_large() {
        assert_eq!(decoded("gzip", &gzip(&[b'a'; LIMIT + 1])), "too large");
    }

    #[test]
    fn offsets_become_places_in_the_decoded_body() {
        let body = [gzip(b"cat"), gzip(b"naps")].concat();
        let mut offsets = [gzip(b"cat").len(), body.len()];
        decode_with("gzip", &body, &mut offsets);
        assert_eq!(offsets, [3, 7]);
    }
}
