//! Content codings.

use crate::limits::collect_within;
use crate::media_type::codings;
use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use ruzstd::decoding::StreamingDecoder;
use std::cell::Cell;
use std::io::{self, Read, Write};

pub(crate) enum Decoded {
    Whole(Bytes),
    /// The coding is unknown, or the data is damaged or cut. This much could be read.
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
