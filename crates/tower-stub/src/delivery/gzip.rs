//! Compresses a response.

use crate::body::{Body, Polled};
use crate::content::codings;
use crate::error::BoxError;
use crate::reply::{Reply, Source};
use crate::request::RecordedRequest;
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH};
use http::{HeaderValue, Method, Response, StatusCode};
use http_body::Frame;
use std::io::{self, Write};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

const MAGIC: &[u8] = b"\x1f\x8b";

/// The encoder writes no time, so the bytes are the same for every request, as ranges need.
pub(super) fn apply(
    request: &RecordedRequest,
    reply: &Reply,
    response: Response<Body>,
) -> io::Result<Response<Body>> {
    let is_forwarded = matches!(reply.source, Source::Forward(_));
    let is_named = codings(response.headers()).last().is_some_and(|coding| coding == "gzip");
    let whole = response.body().whole();
    let is_coded = is_forwarded || whole.as_ref().is_some_and(|bytes| bytes.starts_with(MAGIC));
    let is_part = is_forwarded && response.status() == StatusCode::PARTIAL_CONTENT;
    if (is_named && is_coded)
        || is_part
        || matches!(response.status().as_u16(), ..200 | 204 | 205 | 304)
    {
        return Ok(response);
    }

    let (mut head, body) = response.into_parts();
    if !is_named {
        head.headers.append(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    let states_length = head.headers.get(CONTENT_LENGTH).is_some_and(|length| length != "0");
    let is_unseen = request.method() == Method::HEAD && (states_length || is_forwarded);
    let body = match whole {
        // The length is that of a body which we never see. Only the user's can be the coded one.
        Some(bytes) if bytes.is_empty() && is_unseen => {
            if is_forwarded {
                head.headers.remove(CONTENT_LENGTH);
            }
            body
        }
        Some(bytes) => {
            encoder.write_all(&bytes)?;
            let coded = encoder.finish()?;
            head.headers.insert(CONTENT_LENGTH, coded.len().into());
            coded.into()
        }
        None => {
            head.headers.remove(CONTENT_LENGTH);
            Body::boxed(Gzipped { body, encoder: Some(encoder), trailers: None })
        }
    };
    Ok(Response::from_parts(head, body))
}

/// One chunk for each of `body`'s, which a client can decode without the next.
struct Gzipped {
    body: Body,
    /// Taken to write the end.
    encoder: Option<GzEncoder<Vec<u8>>>,
    trailers: Option<Frame<Bytes>>,
}

impl http_body::Body for Gzipped {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let Self { body, encoder: slot, trailers } = self.get_mut();
        let Some(encoder) = slot else {
            return Poll::Ready(trailers.take().map(Ok));
        };
        let goes_on = match ready!(body.poll_next(cx)).transpose()?.map(Frame::into_data) {
            Some(Ok(chunk)) if chunk.is_empty() && !body.is_end_stream() => {
                return Poll::Ready(Some(Ok(Frame::data(chunk))));
            }
            Some(Ok(chunk)) => {
                encoder.write_all(&chunk)?;
                !body.is_end_stream()
            }
            last => {
                *trailers = last.and_then(Result::err);
                false
            }
        };
        if goes_on { encoder.flush() } else { encoder.try_finish() }?;
        let coded = std::mem::take(encoder.get_mut());
        slot.take_if(|_| !goes_on);
        Poll::Ready(Some(Ok(Frame::data(coded.into()))))
    }

    fn is_end_stream(&self) -> bool {
        self.encoder.is_none() && self.trailers.is_none()
    }
}
