//! Content codings.

use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use ruzstd::decoding::StreamingDecoder;
use std::io::{self, Read};

pub(crate) enum Decoded {
    Whole(Bytes),
    /// The coding is unknown, or the data is damaged or cut. This much could be read.
    Partly(Bytes),
    TooLarge,
}

/// Undoes the codings that `headers` name. An empty body, as for `HEAD`, has none.
pub(crate) fn decode(headers: &HeaderMap, body: &Bytes, limit: usize) -> Decoded {
    let values = headers
        .get_all(CONTENT_ENCODING)
        .iter()
        .flat_map(|value| value.as_bytes().split(|&b| b == b','));
    let codings: Vec<_> = values.map(|coding| coding.trim_ascii().to_ascii_lowercase()).collect();
    let (mut body, mut whole) = (body.clone(), true);
    for coding in codings.iter().rev().filter(|coding| !matches!(&coding[..], b"" | b"identity")) {
        if body.is_empty() {
            break;
        }
        let mut plain = Vec::new();
        whole &= undo(coding, &body, &mut plain, (limit as u64).saturating_add(1)).is_ok();
        if plain.len() > limit {
            return Decoded::TooLarge;
        }
        body = plain.into();
    }
    if whole { Decoded::Whole(body) } else { Decoded::Partly(body) }
}

fn undo(coding: &[u8], mut coded: &[u8], plain: &mut Vec<u8>, limit: u64) -> io::Result<()> {
    let mut read =
        |reader: &mut dyn Read| reader.take(limit - plain.len() as u64).read_to_end(plain);
    match (coding, coded) {
        (b"gzip" | b"x-gzip", _) => read(&mut MultiGzDecoder::new(coded))?,
        (b"deflate", &[a, b, ..]) if a & 0x0f == 8 && u16::from_be_bytes([a, b]) % 31 == 0 => {
            read(&mut ZlibDecoder::new(coded))?
        }
        // Some servers leave out the zlib wrapper.
        (b"deflate", _) => read(&mut DeflateDecoder::new(coded))?,
        (b"br", _) => read(&mut brotli_decompressor::Decompressor::new(coded, 4096))?,
        (b"zstd", _) => {
            // A body may be several frames, and a decoder reads one.
            while !coded.is_empty() {
                read(&mut StreamingDecoder::new(&mut coded).map_err(io::Error::other)?)?;
            }
            0
        }
        _ => return Err(io::ErrorKind::Unsupported.into()),
    };
    Ok(())
}
