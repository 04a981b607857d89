//! Reads files as people save them. Every format goes through here.

use crate::error::{Error, ErrorKind};
use crate::text;
use crate::utf16::Utf16;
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
    Error::new(
        ErrorKind::Limit,
        format_args!("{name} is over {limit} bytes: raise `max_file_size`"),
    )
}

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    matches!(bytes, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// Drops a byte-order mark, and turns UTF-16 into UTF-8. Anything else stays as it is.
pub(super) fn to_utf8(mut bytes: Vec<u8>, name: &str) -> Result<Vec<u8>, Error> {
    if is_zip(&bytes) || bytes.starts_with(&[0x1f, 0x8b]) {
        return Err(Error::new(
            ErrorKind::Load,
            format_args!("{name} is compressed: unpack it first"),
        ));
    }
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] = bytes[..] {
        return Err(Error::new(
            ErrorKind::Load,
            format_args!("{name} is UTF-32 or binary: save it as UTF-8"),
        ));
    }
    let mut is_valid = true;
    if let Some((text, rest)) = Utf16::detect(&bytes).map(|utf16| utf16.decode()) {
        is_valid = rest.is_empty();
        bytes = text.into_bytes();
    }
    if bytes.starts_with(&[0xef, 0xbb, 0xbf]) {
        bytes.drain(..3);
    }
    if !is_valid {
        return Err(error_at(name, &bytes, bytes.len(), "this is not valid UTF-16"));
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

pub(super) fn error_at(
    name: &str,
    text: &[u8],
    offset: usize,
    why: impl std::fmt::Display,
) -> Error {
    let (line, column) = place(text, offset);
    Error::new(ErrorKind::Load, format_args!("{name}:{line}:{column}: {why}"))
}
