//! Failures in HAR: the names that we write, and the messages of other tools.

use super::entry::text_of;
use crate::error::Error;
use crate::format::document::Node;
#[cfg(feature = "http2")]
use crate::network::fault::Http2Code;
use crate::network::fault::{BodyFault, Fault, IoFailure, Stage};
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
        Some(("stream-reset", code)) => Some(Fault::StreamReset(Http2Code(code.parse().ok()?))),
        #[cfg(feature = "http2")]
        Some(("go-away", code)) => Some(Fault::GoAway(Http2Code(code.parse().ok()?))),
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
        Some(("stream-reset", code)) => Some(BodyFault::StreamReset(Http2Code(code.parse().ok()?))),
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
    let kind = IO_KINDS.into_iter().find(|known| kind == Some(&format!("{known:?}")));
    let stage = STAGES.into_iter().find(|(_, name)| stage == Some(name));
    Ok(IoFailure {
        kind: kind.unwrap_or(io::ErrorKind::Other),
        stage: stage.map_or(Stage::Other, |(stage, _)| stage),
        text: text_of(node, "text")?.unwrap_or_default().into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unresolved_name_is_a_dns_failure() {
        assert_eq!(guess("net::ERR_NAME_NOT_RESOLVED"), Fault::Dns);
    }

    #[test]
    fn a_timeout_is_a_connect_timeout() {
        assert_eq!(guess("connect ETIMEDOUT"), Fault::ConnectTimeout);
    }

    #[test]
    fn a_refused_connection_is_a_refusal() {
        assert_eq!(guess("NS_ERROR_CONNECTION_REFUSED"), Fault::Refused);
    }

    #[test]
    fn a_hang_up_is_an_empty_reply() {
        assert_eq!(guess("socket hang up"), Fault::EmptyReply);
    }

    #[test]
    fn an_invalid_response_is_garbage() {
        assert_eq!(guess("net::ERR_INVALID_HTTP_RESPONSE"), Fault::Garbage);
    }

    #[test]
    fn of_two_keywords_the_one_listed_first_decides() {
        assert_eq!(guess("timeout during DNS lookup"), Fault::Dns);
    }

    #[test]
    fn an_unknown_message_is_a_reset() {
        assert_eq!(guess("net::ERR_CERT_DATE_INVALID"), Fault::Reset);
    }

    #[test]
    fn an_empty_message_is_a_reset() {
        assert_eq!(guess(""), Fault::Reset);
    }

    #[test]
    fn a_length_mismatch_closes_the_body() {
        assert_eq!(guess_cut("net::ERR_CONTENT_LENGTH_MISMATCH"), Some(BodyFault::Close));
    }

    #[test]
    fn an_invalid_chunk_is_a_bad_chunk() {
        assert_eq!(guess_cut("net::ERR_INVALID_CHUNKED_ENCODING"), Some(BodyFault::BadChunk));
    }

    #[test]
    fn a_protocol_error_resets_the_body() {
        assert_eq!(guess_cut("net::ERR_HTTP2_PROTOCOL_ERROR"), Some(BodyFault::Reset));
    }

    #[test]
    fn an_abort_does_not_cut_the_body() {
        assert_eq!(guess_cut("net::ERR_ABORTED"), None);
    }

    #[test]
    fn a_fault_is_read_by_its_stored_name() {
        assert_eq!(fault_named("connect-timeout"), Some(Fault::ConnectTimeout));
    }

    #[test]
    fn a_stored_name_in_another_case_is_unknown() {
        assert_eq!(fault_named("Refused"), None);
    }

    #[test]
    fn a_plain_fault_takes_no_code() {
        assert_eq!(fault_named("reset:1"), None);
    }

    #[test]
    fn a_cut_is_read_by_its_stored_name() {
        assert_eq!(cut_named("bad-chunk"), Some(BodyFault::BadChunk));
    }

    #[test]
    fn the_name_of_a_fault_is_no_cut() {
        assert_eq!(cut_named("dns"), None);
    }

    #[cfg(feature = "http2")]
    #[test]
    fn a_stream_reset_is_read_with_its_code() {
        assert_eq!(fault_named("stream-reset:7"), Some(Fault::StreamReset(Http2Code(7))));
    }

    #[cfg(feature = "http2")]
    #[test]
    fn a_go_away_is_read_with_its_code() {
        assert_eq!(fault_named("go-away:11"), Some(Fault::GoAway(Http2Code(11))));
    }

    #[cfg(feature = "http2")]
    #[test]
    fn a_stream_reset_in_a_body_is_read_with_its_code() {
        assert_eq!(cut_named("stream-reset:8"), Some(BodyFault::StreamReset(Http2Code(8))));
    }

    #[cfg(feature = "http2")]
    #[test]
    fn a_code_that_is_no_number_is_unknown() {
        assert_eq!(fault_named("go-away:x"), None);
    }
}
