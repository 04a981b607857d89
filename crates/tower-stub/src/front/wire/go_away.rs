//! A GOAWAY that tells the truth: it disowns one stream and those after it, none of which the
//! service has acted on. Earlier streams are still served.
//!
//! hyper sends no GOAWAY of our choosing, and does not tell a stream's id. So the stream is reset
//! with a code of our own, and that frame is replaced on its way out.

use crate::network::Phase;
use crate::network::fault::{Fault, Http2Code, raw};
use crate::system::sync::lock;
use std::io;
use std::pin::Pin;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::task::{Context, Poll, ready};
use tokio::io::AsyncWrite;

/// Any number that is no real code.
const MARK: Http2Code = Http2Code(0x7f5e_a7c3);
/// The length, type and flags of a RST_STREAM frame. Its stream and its code follow.
const RESET_START: [u8; 5] = [0, 0, 4, 3, 0];
const RESET_LENGTH: usize = 13;

#[derive(Default)]
pub(super) struct GoAway {
    streams: AtomicU64,
    has_begun: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The latest stream on which the service has acted.
    acted: Option<u64>,
    /// The earliest stream that is disowned, and the code for that.
    disowned: Option<(u64, Http2Code)>,
    /// The last stream that a frame has named. A later frame must not name a higher one.
    last_id: Option<u32>,
    /// How much of the frame that is being replaced has gone out.
    written: usize,
}

impl GoAway {
    /// Numbers the streams in the order of their ids.
    pub(super) fn next_stream(&self) -> u64 {
        self.streams.fetch_add(1, Relaxed)
    }

    /// Lets a stream go on to `phase`, unless it is disowned.
    pub(super) fn admit(&self, stream: u64, phase: Phase) -> Result<(), Fault> {
        let mut state = lock(&self.state);
        match state.disowned {
            Some((first, code)) if stream >= first => return Err(Fault::GoAway(code)),
            _ if phase.has_service_acted() => state.acted = state.acted.max(Some(stream)),
            _ => {}
        }
        Ok(())
    }

    /// Returns the code to reset `stream` with. If the service has acted on a later stream, a
    /// GOAWAY would disown that too, and so this one is refused alone.
    pub(super) fn disown(&self, stream: u64, code: Http2Code) -> Http2Code {
        let mut state = lock(&self.state);
        if state.acted > Some(stream) {
            return Http2Code::REFUSED_STREAM;
        }
        let (first, code) = state.disowned.unwrap_or((stream, code));
        state.disowned = Some((first.min(stream), code));
        self.has_begun.store(true, Relaxed);
        MARK
    }

    pub(super) fn has_begun(&self) -> bool {
        self.has_begun.load(Relaxed)
    }

    /// Writes some of `bytes`, with a GOAWAY in place of a marked reset.
    pub(super) fn poll_write(
        &self,
        mut stream: Pin<&mut impl AsyncWrite>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let id = match find_mark(bytes) {
            Some((0, id)) => id,
            // A write that stops before the frame cannot split it.
            Some((at, _)) => return stream.poll_write(cx, &bytes[..at]),
            None => return stream.poll_write(cx, bytes),
        };
        let mut state = lock(&self.state);
        let last_id = id.saturating_sub(2).min(state.last_id.unwrap_or(u32::MAX));
        let frame = raw::go_away(last_id, state.disowned.map_or(MARK, |(_, code)| code));
        while state.written < frame.len() {
            match ready!(stream.as_mut().poll_write(cx, &frame[state.written..]))? {
                0 => return Poll::Ready(Ok(0)),
                written => state.written += written,
            }
        }
        (state.last_id, state.written) = (Some(last_id), 0);
        Poll::Ready(Ok(RESET_LENGTH))
    }
}

/// Where the first marked reset begins, and its stream's id.
fn find_mark(bytes: &[u8]) -> Option<(usize, u32)> {
    bytes.windows(RESET_LENGTH).enumerate().find_map(|(at, frame)| {
        let id = frame.strip_prefix(&RESET_START)?.strip_suffix(&MARK.0.to_be_bytes())?;
        Some((at, u32::from_be_bytes(id.try_into().ok()?)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reset(id: u8, code: Http2Code) -> Vec<u8> {
        [&RESET_START[..], &[0, 0, 0, id], &code.0.to_be_bytes()].concat()
    }

    /// What goes out for `bytes`, through a socket that takes three bytes at a time.
    async fn written(go_away: &GoAway, mut bytes: &[u8]) -> Vec<u8> {
        let (mut near, mut far) = tokio::io::duplex(3);
        let write = async move {
            while !bytes.is_empty() {
                let write =
                    |cx: &mut Context<'_>| go_away.poll_write(Pin::new(&mut near), cx, bytes);
                bytes = &bytes[std::future::poll_fn(write).await.unwrap()..];
            }
        };
        let mut read = Vec::new();
        tokio::join!(write, tokio::io::AsyncReadExt::read_to_end(&mut far, &mut read)).1.unwrap();
        read
    }

    fn begun() -> GoAway {
        let go_away = GoAway::default();
        go_away.disown(0, Http2Code::CANCEL);
        go_away
    }

    #[tokio::test]
    async fn a_marked_reset_becomes_a_go_away_that_names_the_stream_before() {
        let bytes = [&b"before"[..], &reset(5, MARK), b"after"].concat();
        let expected = [&b"before"[..], &raw::go_away(3, Http2Code::CANCEL), b"after"].concat();
        assert_eq!(written(&begun(), &bytes).await, expected);
    }

    #[tokio::test]
    async fn any_other_reset_goes_out_as_it_is() {
        let bytes = reset(5, Http2Code::CANCEL);
        assert_eq!(written(&begun(), &bytes).await, bytes);
    }

    #[tokio::test]
    async fn the_last_stream_never_rises() {
        let bytes = [reset(1, MARK), reset(5, MARK)].concat();
        assert_eq!(written(&begun(), &bytes).await, raw::go_away(0, Http2Code::CANCEL).repeat(2));
    }
}
