//! Notices the HTTP/2 requests that h2 turns away by itself.
//!
//! It tells only the client of those. So the streams that the client opens are counted in the
//! bytes, and compared with the requests that reach us.

use crate::error::{Problem, problem};

/// The most that a request's fields may take. It is about what hyper allows over HTTP/1.
pub(super) const LONGEST_HEAD: u32 = 400 << 10;

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const FRAME_HEAD: usize = 9;
const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_HEADERS: u8 = 4;

#[derive(Default)]
pub(super) struct Refused {
    /// How much of the preface has come.
    preface: usize,
    is_http1: bool,
    /// What has come of the current frame's head, and what is left of its payload.
    head: Vec<u8>,
    left: usize,
    last_stream: u32,
    /// The size so far of the fields that open a stream.
    opening: Option<usize>,
    /// Streams that have been opened, and have not reached us.
    missing: usize,
    largest_missing: usize,
    /// h2 has asked for more input than there is, so it has dealt with every whole frame.
    is_read_out: bool,
    /// The input has ended inside the fields that open a stream.
    is_cut: bool,
}

impl Refused {
    /// Takes the result of each read. It is empty if there was nothing to read.
    pub(super) fn note_read(&mut self, mut bytes: &[u8]) {
        self.is_read_out = bytes.is_empty();
        let preface = take(&mut bytes, PREFACE.len() - self.preface);
        self.is_http1 |= !PREFACE[self.preface..].starts_with(preface);
        self.preface += preface.len();
        while !self.is_http1 && !bytes.is_empty() {
            if self.head.len() < FRAME_HEAD {
                self.head.extend(take(&mut bytes, FRAME_HEAD - self.head.len()));
                self.begin_frame();
            }
            self.left -= take(&mut bytes, self.left).len();
            if self.head.len() == FRAME_HEAD && self.left == 0 {
                self.end_frame();
            }
        }
    }

    fn begin_frame(&mut self) {
        let [a, b, c, kind, _, d, e, f, g] = self.head[..] else { return };
        self.left = u32::from_be_bytes([0, a, b, c]) as usize;
        let stream = u32::from_be_bytes([d & 0x7f, e, f, g]);
        if kind == HEADERS && stream > self.last_stream {
            (self.last_stream, self.opening) = (stream, Some(0));
        }
        self.opening = self.opening.map(|size| size.saturating_add(self.left));
    }

    fn end_frame(&mut self) {
        let is_last =
            matches!(self.head[3], HEADERS | CONTINUATION) && self.head[4] & END_HEADERS != 0;
        if let Some(size) = self.opening.take_if(|_| is_last) {
            self.missing += 1;
            self.largest_missing = self.largest_missing.max(size);
        }
        self.head.clear();
    }

    pub(super) fn note_end(&mut self) {
        self.is_cut |= self.opening.take().is_some();
    }

    pub(super) fn note_request(&mut self) {
        self.missing = self.missing.saturating_sub(1);
    }

    /// A failure for each request that was turned away since the last call. hyper must be waiting.
    pub(super) fn take(&mut self) -> Vec<Problem> {
        if !self.is_read_out {
            return Vec::new();
        }
        // HPACK's shortest codes take five bits of a byte's eight.
        let is_large = std::mem::take(&mut self.largest_missing) > LONGEST_HEAD as usize / 2;
        let why = |_| match is_large {
            true => {
                problem!("an HTTP/2 request was refused: its headers are over {LONGEST_HEAD} bytes")
            }
            false => problem!(
                "an HTTP/2 request was refused as malformed: most likely it has a header that only \
                HTTP/1 allows (`connection`, `keep-alive`, `proxy-connection`, `transfer-encoding`, \
                `upgrade`, or a `te` other than `trailers`), or else a bad `content-length` or `:path`"
            ),
        };
        let cut = std::mem::take(&mut self.is_cut)
            .then(|| problem!("an HTTP/2 request could not be parsed: it ends inside its head"));
        (0..std::mem::take(&mut self.missing)).map(why).chain(cut).collect()
    }
}

fn take<'a>(bytes: &mut &'a [u8], most: usize) -> &'a [u8] {
    let (taken, rest) = bytes.split_at(most.min(bytes.len()));
    *bytes = rest;
    taken
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(kind: u8, flags: u8, stream: u8, payload: &[u8]) -> Vec<u8> {
        [&[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, stream], payload].concat()
    }

    fn opening(stream: u8) -> Vec<u8> {
        frame(HEADERS, END_HEADERS, stream, b"fields")
    }

    /// How many streams are missed if none reaches us, and each read is of `size` bytes.
    fn missed(pieces: &[&[u8]], size: usize) -> usize {
        let mut refused = Refused::default();
        pieces.concat().chunks(size).for_each(|read| refused.note_read(read));
        refused.note_read(&[]);
        refused.take().len()
    }

    #[test]
    fn streams_are_counted_however_the_reads_fall() {
        let pieces = [PREFACE, &frame(4, 0, 0, b""), &opening(1), &opening(5)];
        assert!((1..70).all(|size| missed(&pieces, size) == 2));
    }

    #[test]
    fn trailers_open_no_stream() {
        assert_eq!(missed(&[PREFACE, &opening(1), &opening(1)], 100), 1);
    }

    #[test]
    fn data_that_looks_like_a_frame_opens_no_stream() {
        assert_eq!(missed(&[PREFACE, &frame(0, 0, 1, &opening(3))], 100), 0);
    }

    #[test]
    fn fields_that_are_still_arriving_are_not_missed() {
        assert_eq!(missed(&[PREFACE, &opening(1)[..12]], 100), 0);
    }

    #[test]
    fn fields_that_await_a_continuation_are_not_missed() {
        assert_eq!(missed(&[PREFACE, &frame(HEADERS, 0, 1, b"fields")], 100), 0);
    }

    #[test]
    fn a_continuation_completes_a_stream() {
        let end = frame(CONTINUATION, END_HEADERS, 1, b"more");
        assert_eq!(missed(&[PREFACE, &frame(HEADERS, 0, 1, b"fields"), &end], 100), 1);
    }

    #[test]
    fn http1_has_no_streams() {
        assert_eq!(missed(&[b"POST /a HTTP/1.1\r\na:\r\n\r\n", &opening(1)], 5), 0);
    }

    #[test]
    fn nothing_is_missed_before_h2_has_asked_for_more() {
        let mut refused = Refused::default();
        refused.note_read(&[PREFACE, &opening(1)].concat());
        assert_eq!(refused.take().len(), 0);
    }
}
