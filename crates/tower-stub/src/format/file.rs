//! Reads files as people save them. Every format goes through here.

use crate::content::Utf16;
use crate::error::{Advice, Error, ErrorKind, Problem, problem};
use crate::secret::text;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(crate) fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::io(ErrorKind::Load, format_args!("cannot read {}", text::path(path)), cause)
}

pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(unreadable(path))?;
    let size = file.metadata().map_err(unreadable(path))?.len();
    let mut bytes = Vec::new();
    if size <= limit as u64 {
        bytes.reserve_exact(size as usize);
        // A pipe or a device has no size to go by.
        file.take((limit as u64).saturating_add(1))
            .read_to_end(&mut bytes)
            .map_err(unreadable(path))?;
    }
    if size.max(bytes.len() as u64) > limit as u64 {
        return Err(over_limit(text::path(path), limit));
    }
    Ok(bytes)
}

pub(super) fn over_limit(name: impl std::fmt::Display, limit: usize) -> Error {
    let why = problem!("{name} is over {limit} bytes");
    why.advise(Advice::RaiseFileSize).into_error(ErrorKind::Limit)
}

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    matches!(bytes, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// Drops a byte-order mark, and turns UTF-16 into UTF-8. Anything else stays as it is.
pub(super) fn to_utf8(mut bytes: Vec<u8>, name: &str) -> Result<Vec<u8>, Error> {
    let refuse = |why| Err(Error::new(ErrorKind::Load, format_args!("{name} {why}")));
    if is_zip(&bytes) || bytes.starts_with(&[0x1f, 0x8b]) {
        return refuse("is compressed: unpack it first");
    }
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] = bytes[..] {
        return refuse("is UTF-32 or binary: save it as UTF-8");
    }
    let mut is_valid = true;
    if let Some(Utf16 { text, rest, .. }) = Utf16::decode(&bytes) {
        is_valid = rest.is_empty();
        bytes = text.into_bytes();
    }
    if bytes.starts_with(&[0xef, 0xbb, 0xbf]) {
        bytes.drain(..3);
    }
    if !is_valid {
        return Err(error_in(name, &bytes, problem!("this is not valid UTF-16").at(bytes.len())));
    }
    Ok(bytes)
}

/// The line and the column of a byte offset.
pub(super) fn place(text: &[u8], offset: usize) -> (usize, usize) {
    let before = &text[..offset.min(text.len())];
    let line = memchr::memchr_iter(b'\n', before).count() + 1;
    let start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
    // Continuation bytes of UTF-8 are not columns.
    let column = before[start..].iter().filter(|&&byte| byte & 0xc0 != 0x80).count() + 1;
    (line, column)
}

/// `problem` is at its offset in `text`, the content of the file `name`.
pub(super) fn error_in(name: &str, text: &[u8], problem: Problem) -> Error {
    let (line, column) = place(text, problem.offset.unwrap_or_default());
    Error::new(ErrorKind::Load, format_args!("{name}:{line}:{column}: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(bytes: &[u8]) -> Result<Vec<u8>, String> {
        to_utf8(bytes.to_vec(), "f").map_err(|why| why.to_string())
    }

    #[test]
    fn an_empty_file_stays_empty() {
        assert_eq!(read_text(b"").unwrap(), b"");
    }

    #[test]
    fn bytes_that_are_not_utf8_are_kept() {
        assert_eq!(read_text(b"caf\xe9").unwrap(), b"caf\xe9");
    }

    #[test]
    fn a_utf8_byte_order_mark_is_dropped() {
        assert_eq!(read_text(b"\xef\xbb\xbf{}").unwrap(), b"{}");
    }

    #[test]
    fn little_endian_utf16_becomes_utf8() {
        assert_eq!(read_text(b"\xff\xfea\0\xe9\0").unwrap(), "aé".as_bytes());
    }

    #[test]
    fn big_endian_utf16_becomes_utf8() {
        assert_eq!(read_text(b"\xfe\xff\0a\0\xe9").unwrap(), "aé".as_bytes());
    }

    #[test]
    fn utf16_that_is_cut_short_is_refused() {
        assert_eq!(read_text(b"\xff\xfea\0b").unwrap_err(), "f:1:2: this is not valid UTF-16");
    }

    #[test]
    fn utf32_is_refused() {
        assert_eq!(
            read_text(b"\xff\xfe\0\0a\0\0\0").unwrap_err(),
            "f is UTF-32 or binary: save it as UTF-8"
        );
    }

    #[test]
    fn gzip_is_refused() {
        assert_eq!(read_text(b"\x1f\x8b\x08").unwrap_err(), "f is compressed: unpack it first");
    }

    #[test]
    fn zip_is_refused() {
        assert_eq!(read_text(b"PK\x03\x04").unwrap_err(), "f is compressed: unpack it first");
    }

    #[test]
    fn lines_and_columns_count_from_one() {
        assert_eq!(place(b"ab", 0), (1, 1));
    }

    #[test]
    fn a_line_feed_begins_a_line() {
        assert_eq!(place(b"a\r\nbc", 4), (2, 2));
    }

    #[test]
    fn a_column_counts_characters() {
        assert_eq!(place("é😀x".as_bytes(), 6), (1, 3));
    }

    #[test]
    fn an_offset_past_the_end_is_the_end() {
        assert_eq!(place(b"ab", 9), (1, 3));
    }
}
