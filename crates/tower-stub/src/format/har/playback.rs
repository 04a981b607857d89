//! Turns a recorded response into a reply.

use crate::network::fault::{BodyFault, IoFailure};
use crate::reply::Reply;
use crate::request::RecordedRequest;
use bytes::Bytes;
use futures_util::stream;
use http::Response;
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use std::sync::Arc;

/// A user's change to a response as it is replayed.
pub(crate) type ReplayHook = dyn Fn(&RecordedRequest, &mut Response<Bytes>) + Send + Sync;

#[derive(Clone)]
pub(super) struct Playback {
    /// The status, headers, trailers and extensions.
    pub(super) head: Reply,
    pub(super) body: Bytes,
    /// The size of each chunk, if the body was a stream.
    pub(super) chunks: Option<Vec<usize>>,
    pub(super) failure: Option<BodyFailure>,
}

#[derive(Clone)]
pub(super) enum BodyFailure {
    Fault(BodyFault),
    Io(IoFailure),
}

impl Playback {
    pub(super) fn into_reply(self, hook: Option<&Arc<ReplayHook>>) -> Reply {
        let Some(hook) = hook.cloned() else {
            return self.reply();
        };
        Reply::from_request(move |request| {
            let mut response = Response::new(self.body.clone());
            *response.status_mut() = self.head.status.unwrap_or_default();
            *response.headers_mut() = self.head.headers.iter().cloned().collect();
            hook(request, &mut response);
            let (changed, body) = response.into_parts();
            let headers =
                changed.headers.iter().map(|(name, value)| (name.clone(), value.clone())).collect();
            let head = Reply { status: Some(changed.status), headers, ..self.head.clone() };
            Self { head, body, ..self.clone() }.reply()
        })
    }

    fn reply(self) -> Reply {
        let Self { mut head, body, chunks, failure } = self;
        if chunks.is_none() && failure.is_none() {
            return head.body(body);
        }

        // A body that broke off keeps the length that it promised. With its true length, the
        // client would take it for whole.
        let (length, stated) =
            (body.len(), head.headers.iter().position(|(name, _)| name == CONTENT_LENGTH));
        let stated = stated.map(|at| head.headers.remove(at).1);
        let promised = stated.as_ref().and_then(|value| value.to_str().ok()?.parse::<usize>().ok());
        head = match (promised, &failure) {
            (Some(_), None) => head.header(CONTENT_LENGTH, length),
            (Some(promised), Some(_)) if promised > length => head.header(CONTENT_LENGTH, promised),
            (_, Some(BodyFailure::Fault(_))) => head.header(TRANSFER_ENCODING, "chunked"),
            _ => head,
        };
        let pieces = split(body, &chunks.unwrap_or_default());
        match failure {
            None => Reply { source: Reply::chunks(pieces).source, ..head },
            Some(BodyFailure::Fault(fault)) => {
                Reply { source: Reply::chunks(pieces).source, ..head }.cut_after(length, fault)
            }
            Some(BodyFailure::Io(failure)) => {
                let frames = move || {
                    stream::iter(pieces.clone().into_iter().map(Ok).chain([Err(failure.to_io())]))
                };
                Reply { source: Reply::stream(frames).source, ..head }
            }
        }
    }
}

/// The last piece takes what is left, since the body may have been edited.
fn split(mut body: Bytes, sizes: &[usize]) -> Vec<Bytes> {
    let first = sizes.split_last().map_or(&[][..], |(_, first)| first);
    let mut pieces: Vec<_> =
        first.iter().map(|size| body.split_to(body.len().min(*size))).collect();
    pieces.push(body);
    pieces.retain(|piece| !piece.is_empty());
    pieces
}
