//! Moving through a text.

use super::super::decode::{Decoded, Escapes};
use crate::content::lossy;
use std::ops::Range;

/// A position in a text.
pub(super) struct Cursor<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
}

impl Cursor<'_> {
    pub(super) fn rest(&self) -> &[u8] {
        &self.text[self.at..]
    }

    pub(super) fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// A second cursor, to look ahead with.
    pub(super) fn fork(&self) -> Self {
        Self { text: self.text, at: self.at }
    }

    pub(super) fn eat(&mut self, token: &[u8]) -> bool {
        let is_next = self.rest().starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    pub(super) fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> Range<usize> {
        let start = self.at;
        self.at += self.rest().iter().take_while(|byte| keep(**byte)).count();
        start..self.at
    }

    /// The text up to `end`, which is passed over too.
    pub(super) fn take_until(&mut self, end: &[u8]) -> Range<usize> {
        let start = self.at;
        self.at = memchr::memmem::find(self.rest(), end).map_or(self.text.len(), |at| start + at);
        let range = start..self.at;
        self.eat(end);
        range
    }

    pub(super) fn skip_space(&mut self) {
        self.take_while(|byte| byte.is_ascii_whitespace());
    }

    /// The inside of the quoted string that begins here. One that is not closed ends with its line.
    pub(super) fn quoted(&mut self) -> Option<Range<usize>> {
        if self.eat(b"\"\"\"") {
            return Some(self.take_until(b"\"\"\""));
        }
        let quote = self.peek().filter(|byte| b"\"'".contains(byte))?;
        self.at += 1;
        let start = self.at;
        while let Some(byte) = self.peek().filter(|byte| !is_line_end(*byte)) {
            // A doubled single quote is an escaped one, in YAML and in connection strings.
            let is_escape = byte == b'\\' || (quote == b'\'' && self.rest().starts_with(b"''"));
            if byte == quote && !is_escape {
                break;
            }
            self.at = (self.at + 1 + usize::from(is_escape)).min(self.text.len());
        }
        let range = start..self.at;
        self.eat(&[quote]);
        Some(range)
    }

    pub(super) fn string(&self, range: Range<usize>, escapes: Escapes) -> String {
        lossy(&Decoded::new(&self.text[range], escapes).text)
    }
}

pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-.%[]$".contains(&byte)
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub(crate) fn trimmed(text: &[u8], range: Range<usize>) -> Range<usize> {
    let start = range.end - text[range.clone()].trim_ascii_start().len();
    start..start + text[range].trim_ascii().len()
}
