//! From a real error back to the fault that reproduces it.

use crate::fault::{BodyFault, Fault};
use hyper_util::client::legacy;
use std::error::Error;
use std::io::{self, ErrorKind};

type Cause<'a> = &'a (dyn Error + 'static);

fn chain(error: Cause<'_>) -> impl Iterator<Item = Cause<'_>> {
    std::iter::successors(Some(error), |error| (*error).source())
}

fn find<'a, T: Error + 'static>(error: Cause<'a>) -> Option<&'a T> {
    chain(error).filter_map(|cause| cause.downcast_ref()).last()
}

pub(super) fn text(error: Cause<'_>) -> String {
    chain(error).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

/// An error that is none of our faults replays as a refusal if it came while connecting,
/// and otherwise as a reset.
pub(super) fn fault(error: Cause<'_>) -> Fault {
    #[cfg(feature = "http2")]
    if let Some((h2, reason)) = find::<h2::Error>(error).and_then(|h2| Some((h2, h2.reason()?))) {
        let code = crate::fault::Http2Code(reason.into());
        return if h2.is_go_away() { Fault::GoAway(code) } else { Fault::StreamReset(code) };
    }
    let connecting = find::<legacy::Error>(error).is_some_and(legacy::Error::is_connect);
    match (find::<io::Error>(error).map(io::Error::kind), find::<hyper::Error>(error)) {
        // hyper-util's error for this is private, and known only by its text.
        _ if chain(error).any(|cause| cause.to_string() == "dns error") => Fault::Dns,
        (Some(ErrorKind::TimedOut), _) => Fault::ConnectTimeout,
        (Some(ErrorKind::ConnectionRefused), _) => Fault::Refused,
        (_, Some(hyper)) if hyper.is_incomplete_message() => Fault::EmptyReply,
        (_, Some(hyper)) if hyper.is_parse() => Fault::Garbage,
        _ if connecting => Fault::Refused,
        _ => Fault::Reset,
    }
}

pub(super) fn cut(error: Cause<'_>) -> BodyFault {
    #[cfg(feature = "http2")]
    if let Some(reason) = find::<h2::Error>(error).and_then(h2::Error::reason) {
        return BodyFault::StreamReset(crate::fault::Http2Code(reason.into()));
    }
    match find::<io::Error>(error).map(io::Error::kind) {
        Some(ErrorKind::ConnectionReset) => BodyFault::Reset,
        Some(ErrorKind::InvalidInput | ErrorKind::InvalidData) => BodyFault::BadChunk,
        _ => BodyFault::Close,
    }
}
