//! What may differ between the layer and a real client. The manual lists each, and there are no others.

use super::client::{Reader, Seen, Upload};
use super::service::Content;
use super::{Pairing, Protocol};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Difference {
    ErrorsOfHttp1,
    Http2FaultOverHttp1,
    WrongLengthOverHttp2,
    HeadFirstOverHttp2,
    ReplyBeforeAFailedUpload,
    UnreadUploadOfATurnedAwayStream,
    ChunksOfAConnection,
}

impl Difference {
    pub(super) const ALL: [Self; 7] = [
        Self::ChunksOfAConnection,
        Self::UnreadUploadOfATurnedAwayStream,
        Self::ErrorsOfHttp1,
        Self::Http2FaultOverHttp1,
        Self::WrongLengthOverHttp2,
        Self::HeadFirstOverHttp2,
        Self::ReplyBeforeAFailedUpload,
    ];

    /// How the manual's "Differences from TCP" begins it.
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::ChunksOfAConnection => "A connection may split chunks or join them",
            Self::ErrorsOfHttp1 => "The layer's errors are those of HTTP/1",
            Self::Http2FaultOverHttp1 => "Over HTTP/1 an HTTP/2 fault is a reset",
            Self::WrongLengthOverHttp2 => "Over HTTP/2 a request with a wrong `content-length`",
            Self::HeadFirstOverHttp2 => "Over HTTP/2 a request's head goes first",
            Self::ReplyBeforeAFailedUpload => "When an upload fails after the response's head",
            Self::UnreadUploadOfATurnedAwayStream => {
                "The layer reads none of an upload that HTTP/2 turns away"
            }
        }
    }

    /// Takes from `ours` what this lets differ in `real`.
    pub(super) fn excuse(self, pairing: Pairing, protocol: Protocol, ours: &Seen, real: &mut Seen) {
        let Pairing { upload, setup, reader } = pairing;
        let is_http2 = protocol == Protocol::Http2;
        let both_fail = !ours.errors.is_empty() && !real.errors.is_empty();
        let is_from_h2 = ours.errors.last().is_some_and(|cause| cause.starts_with("h2"));
        let is_connect =
            |seen: &Seen| seen.errors.first().is_some_and(|top| top.ends_with("connect true"));
        let is_paced = setup.chunk_delay + setup.bandwidth + setup.download + setup.upload > 0;
        match self {
            Self::ChunksOfAConnection
                if setup.content == Content::Echo
                    && is_paced
                    && (upload == Upload::Large || upload.has_wrong_length()) =>
            {
                if ours.gave_up || real.gave_up {
                    (real.bytes, real.errors) = (ours.bytes.clone(), ours.errors.clone());
                }
                (real.ended_at, real.gave_up) = (ours.ended_at, ours.gave_up);
            }
            Self::UnreadUploadOfATurnedAwayStream
                if setup.is_turned_away()
                    && upload.fails()
                    && !real.errors.is_empty()
                    && real.ended_at <= ours.ended_at =>
            {
                (real.errors, real.ended_at, real.gave_up) =
                    (ours.errors.clone(), ours.ended_at, ours.gave_up);
            }
            Self::ErrorsOfHttp1 if is_http2 && both_fail && !is_from_h2 && !is_connect(ours) => {
                real.errors.clone_from(&ours.errors);
            }
            Self::Http2FaultOverHttp1
                if !is_http2
                    && is_from_h2
                    && real
                        .errors
                        .last()
                        .is_some_and(|cause| cause.contains("ConnectionReset")) =>
            {
                real.errors.clone_from(&ours.errors);
            }
            Self::WrongLengthOverHttp2
                if is_http2 && upload.has_wrong_length() && !is_connect(ours) =>
            {
                real.clone_from(ours);
            }
            Self::HeadFirstOverHttp2
                if is_http2 && upload == Upload::FailsAtOnce && setup.answers_early() =>
            {
                real.acted_on.clone_from(&ours.acted_on);
            }
            Self::ReplyBeforeAFailedUpload
                if matches!(upload, Upload::FailsLater | Upload::ShortLater)
                    && real.head.is_some()
                    && !real.errors.is_empty()
                    && ours.bytes.0.starts_with(&real.bytes.0) =>
            {
                (real.bytes, real.trailers) = (ours.bytes.clone(), ours.trailers.clone());
                // All of the response had arrived, and the client had not read it.
                if reader == Reader::Late {
                    real.errors.clone_from(&ours.errors);
                }
            }
            _ => {}
        }
    }
}
