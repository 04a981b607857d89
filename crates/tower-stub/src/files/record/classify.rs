//! From a real error back to the fault that reproduces it.

use crate::error::causes;
#[cfg(feature = "http2")]
use crate::network::fault::Http2Code;
use crate::network::fault::{BodyFault, Fault, IoFailure, Stage};
use hyper_util::client::legacy;
use std::error::Error;
use std::io::{self, ErrorKind};

type Cause<'a> = &'a (dyn Error + 'static);

fn find<'a, T: Error + 'static>(error: Cause<'a>) -> Option<&'a T> {
    causes(error).filter_map(|cause| cause.downcast_ref()).last()
}

/// An error as the closest fault, and more exactly if no fault reproduces it.
#[derive(Clone)]
pub(super) struct Classified<F> {
    pub(super) fault: F,
    pub(super) io: Option<IoFailure>,
    pub(super) text: String,
}

impl<F> Classified<F> {
    pub(super) fn new(fault: F, text: impl Into<String>) -> Self {
        Self { fault, io: None, text: text.into() }
    }

    fn exactly(fault: F, error: Cause<'_>) -> Self {
        Self::new(fault, causes(error).map(ToString::to_string).collect::<Vec<_>>().join(": "))
    }

    fn roughly(fault: F, error: Cause<'_>, stage: Stage) -> Self {
        let text = causes(error).last().map(ToString::to_string).unwrap_or_default();
        // The timeouts of tower, tokio and reqwest have types of their own, and are known by their text.
        let is_timeout = text.contains("timed out") || text.contains("deadline has elapsed");
        let guess = if is_timeout { ErrorKind::TimedOut } else { ErrorKind::Other };
        let kind = io_kind(error).unwrap_or(guess);
        Self {
            io: Some(IoFailure { kind, text: text.into(), stage }),
            ..Self::exactly(fault, error)
        }
    }
}

fn io_kind(error: Cause<'_>) -> Option<ErrorKind> {
    find::<io::Error>(error).map(io::Error::kind)
}

pub(super) fn head(error: Cause<'_>) -> Classified<Fault> {
    #[cfg(feature = "http2")]
    if let Some((h2, reason)) = find::<h2::Error>(error).and_then(|h2| Some((h2, h2.reason()?))) {
        let code = Http2Code(reason.into());
        let fault = if h2.is_go_away() { Fault::GoAway(code) } else { Fault::StreamReset(code) };
        return Classified::exactly(fault, error);
    }
    let hyper = find::<hyper::Error>(error);
    let stage = match find::<legacy::Error>(error) {
        Some(client) if client.is_connect() => Stage::Connect,
        None if hyper.is_none() => Stage::Other,
        _ => Stage::Exchange,
    };
    let fault = match (stage, io_kind(error)) {
        // hyper-util's error for this is private, and known only by its text.
        _ if causes(error).any(|cause| cause.to_string() == "dns error") => Fault::Dns,
        (Stage::Connect, Some(ErrorKind::TimedOut)) => Fault::ConnectTimeout,
        (Stage::Connect, Some(ErrorKind::ConnectionRefused)) => Fault::Refused,
        (Stage::Connect, _) => return Classified::roughly(Fault::Refused, error, stage),
        _ if hyper.is_some_and(hyper::Error::is_incomplete_message) => Fault::EmptyReply,
        _ if hyper.is_some_and(hyper::Error::is_parse) => Fault::Garbage,
        (Stage::Exchange, Some(ErrorKind::ConnectionReset)) => Fault::Reset,
        _ => return Classified::roughly(Fault::Reset, error, stage),
    };
    Classified::exactly(fault, error)
}

pub(super) fn body(error: Cause<'_>) -> Classified<BodyFault> {
    #[cfg(feature = "http2")]
    if let Some(reason) = find::<h2::Error>(error).and_then(h2::Error::reason) {
        return Classified::exactly(BodyFault::StreamReset(Http2Code(reason.into())), error);
    }
    let fault = match (find::<hyper::Error>(error), io_kind(error)) {
        (Some(_), Some(ErrorKind::ConnectionReset)) => BodyFault::Reset,
        (Some(_), Some(ErrorKind::InvalidInput | ErrorKind::InvalidData)) => BodyFault::BadChunk,
        (Some(_), Some(ErrorKind::UnexpectedEof) | None) => BodyFault::Close,
        _ => return Classified::roughly(BodyFault::Close, error, Stage::Other),
    };
    Classified::exactly(fault, error)
}
