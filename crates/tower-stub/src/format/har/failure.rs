//! Failures in HAR: the names that we write, and the messages of other tools.

use super::text_of;
use crate::error::Error;
use crate::fault::{BodyFault, Fault, IoFailure, Stage};
use crate::format::document::Node;
use std::io;

/// Words in the error messages of browsers and proxies. The first that is found decides.
const KEYWORDS: &[(&[&str], Fault)] = &[
    (
        &[
            "name_not_resolved",
            "name_resolution",
            "unknown_host",
            "enotfound",
            "getaddrinfo",
            "resolve",
            "not known",
            "dns",
        ],
        Fault::Dns,
    ),
    (
        &["connection_timed_out", "etimedout", "timed out", "timeout", "timed_out"],
        Fault::ConnectTimeout,
    ),
    (&["refused", "unreachable", "disconnected", "connect call failed", "blocked"], Fault::Refused),
    (&["empty_response", "connection_closed", "closed connection", "hang up"], Fault::EmptyReply),
    (&["invalid_http_response", "invalid_response"], Fault::Garbage),
];

/// The same for a response that broke off after its head.
const BODY_KEYWORDS: &[(&[&str], BodyFault)] = &[
    (
        &["content_length_mismatch", "incomplete_chunked", "connection_closed", "partial_transfer"],
        BodyFault::Close,
    ),
    (&["invalid_chunked"], BodyFault::BadChunk),
    (
        &["connection_reset", "econnreset", "net_reset", "protocol_error", "network_changed"],
        BodyFault::Reset,
    ),
];

fn by_keywords<T: Copy>(keywords: &[(&[&str], T)], message: &str) -> Option<T> {
    let message = message.to_ascii_lowercase();
    Some(keywords.iter().find(|(words, _)| words.iter().any(|word| message.contains(word)))?.1)
}

/// A message that names none of our faults, such as a TLS failure, replays as a reset.
pub(super) fn guess(message: &str) -> Fault {
    by_keywords(KEYWORDS, message).unwrap_or(Fault::Reset)
}

/// `None` for a message about the client itself, such as an abort.
pub(super) fn guess_cut(message: &str) -> Option<BodyFault> {
    by_keywords(BODY_KEYWORDS, message)
}

// These names are stored in recordings, and so must not change.

pub(crate) fn fault_name(fault: Fault) -> String {
    match fault {
        Fault::Refused => "refused".to_owned(),
        Fault::Dns => "dns".to_owned(),
        Fault::ConnectTimeout => "connect-timeout".to_owned(),
        Fault::Reset => "reset".to_owned(),
        Fault::EmptyReply => "empty-reply".to_owned(),
        Fault::Garbage => "garbage".to_owned(),
        Fault::Hang => "hang".to_owned(),
        // A real handshake's failure is recorded as a refusal, with its `_io`.
        #[cfg(feature = "tls")]
        Fault::Tls(_) => "refused".to_owned(),
        #[cfg(feature = "http2")]
        Fault::StreamReset(code) => format!("stream-reset:{}", code.0),
        #[cfg(feature = "http2")]
        Fault::GoAway(code) => format!("go-away:{}", code.0),
    }
}

pub(crate) fn cut_name(fault: BodyFault) -> String {
    match fault {
        BodyFault::Close => "close".to_owned(),
        BodyFault::Reset => "reset".to_owned(),
        BodyFault::Stall => "stall".to_owned(),
        BodyFault::BadChunk => "bad-chunk".to_owned(),
        #[cfg(feature = "http2")]
        BodyFault::StreamReset(code) => format!("stream-reset:{}", code.0),
    }
}

pub(super) fn fault_named(name: &str) -> Option<Fault> {
    use Fault::{ConnectTimeout, Dns, EmptyReply, Garbage, Hang, Refused, Reset};
    match name.split_once(':') {
        #[cfg(feature = "http2")]
        Some(("stream-reset", code)) => {
            Some(Fault::StreamReset(crate::fault::Http2Code(code.parse().ok()?)))
        }
        #[cfg(feature = "http2")]
        Some(("go-away", code)) => Some(Fault::GoAway(crate::fault::Http2Code(code.parse().ok()?))),
        #[cfg(not(feature = "http2"))]
        Some(("stream-reset" | "go-away", _)) => Some(Reset),
        _ => [Refused, Dns, ConnectTimeout, Reset, EmptyReply, Garbage, Hang]
            .into_iter()
            .find(|fault| fault_name(*fault) == name),
    }
}

pub(super) fn cut_named(name: &str) -> Option<BodyFault> {
    use BodyFault::{BadChunk, Close, Reset, Stall};
    match name.split_once(':') {
        #[cfg(feature = "http2")]
        Some(("stream-reset", code)) => {
            Some(BodyFault::StreamReset(crate::fault::Http2Code(code.parse().ok()?)))
        }
        #[cfg(not(feature = "http2"))]
        Some(("stream-reset", _)) => Some(Reset),
        _ => [Close, Reset, Stall, BadChunk].into_iter().find(|fault| cut_name(*fault) == name),
    }
}

/// The kinds of I/O error that a recording names, as `Debug` writes them. Any other is `Other`.
const IO_KINDS: [io::ErrorKind; 17] = {
    use io::ErrorKind::*;
    [
        AddrInUse,
        AddrNotAvailable,
        BrokenPipe,
        ConnectionAborted,
        ConnectionRefused,
        ConnectionReset,
        HostUnreachable,
        Interrupted,
        InvalidData,
        InvalidInput,
        NetworkDown,
        NetworkUnreachable,
        NotConnected,
        NotFound,
        PermissionDenied,
        TimedOut,
        UnexpectedEof,
    ]
};
const STAGES: [(Stage, &str); 3] =
    [(Stage::Connect, "connect"), (Stage::Exchange, "exchange"), (Stage::Other, "other")];

/// The `_io` of a response or its content.
pub(crate) fn io_fields(failure: &IoFailure) -> serde_json::Value {
    let stage = STAGES.iter().find(|(stage, _)| *stage == failure.stage).map(|(_, name)| name);
    serde_json::json!({"kind": format!("{:?}", failure.kind), "stage": stage, "text": &*failure.text})
}

pub(super) fn read_io(node: Node<'_>) -> Result<IoFailure, Error> {
    let (kind, stage) = (text_of(node, "kind")?, text_of(node, "stage")?);
    Ok(IoFailure {
        kind: IO_KINDS
            .into_iter()
            .find(|known| kind == Some(&format!("{known:?}")))
            .unwrap_or(io::ErrorKind::Other),
        stage: STAGES
            .into_iter()
            .find(|(_, name)| stage == Some(name))
            .map_or(Stage::Other, |(stage, _)| stage),
        text: text_of(node, "text")?.unwrap_or_default().into(),
    })
}
