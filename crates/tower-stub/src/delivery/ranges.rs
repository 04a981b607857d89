//! Answers a request for a part of a body, by RFC 9110, 13.1.5 and 14.

use crate::body::{Body, EndsAt, Length, content_length};
use crate::content::range::satisfiable;
use crate::error::{Error, ErrorKind};
use crate::network::fault::BodyFault;
use crate::reply::{Pieces, Reply, Source};
use crate::request::RecordedRequest;
use bytes::{Buf, Bytes};
use http::header::{
    ACCEPT_RANGES, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, ETAG, IF_RANGE,
    LAST_MODIFIED, RANGE,
};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode};
use http_body::{Body as _, Frame};
use std::ops::Range;
use std::task::{Context, Poll, Waker};

pub(super) fn apply(
    request: &RecordedRequest,
    reply: &Reply,
    mut response: Response<Body>,
) -> Result<Response<Body>, Error> {
    if response.status() != StatusCode::OK {
        return Ok(response);
    }
    response.headers_mut().entry(ACCEPT_RANGES).or_insert(HeaderValue::from_static("bytes"));
    let Some(header) = wanted(request, response.headers()) else {
        return Ok(response);
    };
    let length = length_of(reply, &mut response)?;
    let (mut head, body) = response.into_parts();
    let headers = &mut head.headers;
    let (status, body, sent) = match (satisfiable(header, length).as_deref(), body.whole()) {
        (Some([]), _) => {
            headers.remove(CONTENT_TYPE);
            headers.remove(CONTENT_ENCODING);
            headers.extend(value(format!("bytes */{length}")).map(|all| (CONTENT_RANGE, all)));
            (StatusCode::RANGE_NOT_SATISFIABLE, Body::empty(), 0)
        }
        (Some([range]), _) => {
            headers.extend(value(content_range(range, length)).map(|part| (CONTENT_RANGE, part)));
            (StatusCode::PARTIAL_CONTENT, part(body, range), range.end - range.start)
        }
        (Some(several), Some(bytes)) if bytes.len() as u64 == length => {
            let parts = multipart(headers, &bytes, several);
            let sent = parts.len() as u64;
            (StatusCode::PARTIAL_CONTENT, parts.into(), sent)
        }
        // A stream cannot go back for a later range, and a server may always send everything.
        _ => return Ok(Response::from_parts(head, body)),
    };
    headers.insert(CONTENT_LENGTH, sent.into());
    head.status = status;
    Ok(Response::from_parts(head, body))
}

/// The request's `range`, if it counts.
fn wanted<'r>(request: &'r RecordedRequest, ours: &HeaderMap) -> Option<&'r str> {
    let is_current = request.headers().get(IF_RANGE).is_none_or(|known| match known.as_bytes() {
        [b'W', b'/', ..] => false,
        _ => [ETAG, LAST_MODIFIED].iter().any(|name| ours.get(name) == Some(known)),
    });
    request.header(RANGE).filter(|_| is_current && request.method() == Method::GET)
}

fn length_of(reply: &Reply, response: &mut Response<Body>) -> Result<u64, Error> {
    let stated = response.headers().get(CONTENT_LENGTH).and_then(content_length);
    if let Some(length) = stated.or(response.body().size_hint().exact()) {
        return Ok(length);
    }
    if !matches!(reply.source, Source::Stream(Pieces::Fixed(_))) {
        let why = "a range was asked of a body whose length is not known: `ranges` needs a \
            `content-length` on a stream, and no `gzip`";
        return Err(Error::new(ErrorKind::Reply, why));
    }
    // They are all at hand, though they may have yet to be compressed.
    let (mut chunks, mut cx) = (Vec::new(), Context::from_waker(Waker::noop()));
    while let Poll::Ready(Some(Ok(chunk))) = response.body_mut().poll_next(&mut cx) {
        chunks.push(chunk);
    }
    let length = chunks.iter().filter_map(Frame::data_ref).map(|chunk| chunk.len() as u64).sum();
    *response.body_mut() = Body::empty().after(chunks, Length::Unknown);
    Ok(length)
}

/// A stream keeps its chunks.
fn part(body: Body, range: &Range<u64>) -> Body {
    let (mut unwanted, length) = (range.start, range.end - range.start);
    if let Some(bytes) = body.whole().filter(|bytes| bytes.len() as u64 >= range.end) {
        return bytes.slice(range.start as usize..range.end as usize).into();
    }
    let rest = body.poll_with(move |body, cx| {
        body.poll_next(cx).map_ok(|frame| {
            frame.map_data(|mut chunk| {
                let skipped = unwanted.min(chunk.len() as u64);
                chunk.advance(skipped as usize);
                unwanted -= skipped;
                chunk
            })
        })
    });
    rest.held_to(length, EndsAt::Length, |_| BodyFault::Close.into())
}

/// The body of a `multipart/byteranges`, which `headers` then name.
fn multipart(headers: &mut HeaderMap, bytes: &Bytes, ranges: &[Range<u64>]) -> Vec<u8> {
    let mut boundary = "byteranges".to_owned();
    while let Some(at) = memchr::memmem::find(bytes, boundary.as_bytes()) {
        boundary.push(if bytes.get(at + boundary.len()) == Some(&b'0') { '1' } else { '0' });
    }
    let of_part = headers
        .remove(CONTENT_TYPE)
        .map(|own| [b"content-type: ", own.as_bytes(), b"\r\n"].concat());
    headers.extend(
        value(format!("multipart/byteranges; boundary={boundary}"))
            .map(|ours| (CONTENT_TYPE, ours)),
    );
    let mut body = Vec::new();
    for range in ranges {
        body.extend(format!("--{boundary}\r\n").bytes());
        body.extend(of_part.iter().flatten());
        body.extend(
            format!("content-range: {}\r\n\r\n", content_range(range, bytes.len() as u64)).bytes(),
        );
        body.extend_from_slice(&bytes[range.start as usize..range.end as usize]);
        body.extend(b"\r\n");
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    body
}

fn content_range(range: &Range<u64>, length: u64) -> String {
    format!("bytes {}-{}/{length}", range.start, range.end - 1)
}

fn value(ascii: String) -> Option<HeaderValue> {
    ascii.try_into().ok()
}
