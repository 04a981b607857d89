//! Makes a response what HTTP would deliver.

use super::cut::Cut;
use crate::body::Body;
use crate::error::BoxError;
use crate::grpc;
use crate::network::fault::BodyFault;
use crate::reply::{Reply, Source, merge_headers};
use crate::request::RecordedRequest;
use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRAILER, TRANSFER_ENCODING};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, Version};
use http_body::Body as _;
use http_body_util::BodyExt;

/// A response of our own, with the body that the source of `reply` gave.
pub(super) fn respond(
    request: &RecordedRequest,
    reply: &Reply,
    body: Body,
    cut: Cut,
) -> Response<Body> {
    let length = match &reply.source {
        Source::Bytes(bytes) => Some(bytes.len()),
        _ => None,
    };
    let mut response = Response::new(body);
    if request.version() == Version::HTTP_2 {
        *response.version_mut() = Version::HTTP_2;
    }
    if let Some(default) = &reply.default_type {
        response.headers_mut().insert(CONTENT_TYPE, default.clone());
    }
    modify(&mut response, reply);

    // For HEAD and 304, a length that the user stated is that of a body which is not sent.
    let describes =
        request.method() == Method::HEAD || response.status() == StatusCode::NOT_MODIFIED;
    let stated = describes && length == Some(0) && response.headers().contains_key(CONTENT_LENGTH);
    if let (Some(length), false) = (length, stated || response.status() == StatusCode::NOT_MODIFIED)
    {
        response.headers_mut().insert(CONTENT_LENGTH, length.into());
    }
    let is_chunked = reply.extras.as_ref().is_some_and(|extras| !extras.trailers.is_empty());
    if matches!(reply.source, Source::Stream(_)) && !is_chunked {
        let stated = response
            .headers()
            .get(CONTENT_LENGTH)
            .and_then(|value| value.to_str().ok()?.parse().ok());
        if let Some(stated) = stated {
            response = response.map(|body| hold_to_length(body, stated));
        }
    }
    finish(request, reply, response, cut)
}

/// As over TCP, a client reads no further than the stated length, and fails if it gets less.
fn hold_to_length(body: Body, length: usize) -> Body {
    let frames = futures_util::stream::try_unfold((body, length), |(mut body, left)| async move {
        if left == 0 {
            return Ok::<_, BoxError>(None);
        }
        let frame = body.frame().await.ok_or(BodyFault::Close)??;
        let frame = frame.map_data(|chunk| chunk.slice(..chunk.len().min(left)));
        let left = left - frame.data_ref().map_or(0, Bytes::len);
        Ok(Some((frame, (body, left))))
    });
    Body::new(http_body_util::StreamBody::new(frames))
}

/// The inner service's response, changed only as the reply asks.
pub(super) fn amend(
    request: &RecordedRequest,
    reply: &Reply,
    mut response: Response<Body>,
    cut: Cut,
) -> Response<Body> {
    if reply.status.is_none() && reply.headers.is_empty() && reply.extras.is_none() && cut.is_none()
    {
        return response;
    }
    let mut length = response.headers().get(CONTENT_LENGTH).cloned();
    if let Some(bytes) = reply.extras.as_ref().and_then(|extras| extras.body.clone()) {
        length = Some(bytes.len().into());
        response.headers_mut().remove(CONTENT_ENCODING);
        response.headers_mut().remove(TRANSFER_ENCODING);
        *response.body_mut() = bytes.into();
    }
    modify(&mut response, reply);
    // A length that the reply states would not be this body's.
    match length {
        Some(length) => response.headers_mut().insert(CONTENT_LENGTH, length),
        None => response.headers_mut().remove(CONTENT_LENGTH),
    };
    finish(request, reply, response, cut)
}

fn modify(response: &mut Response<Body>, reply: &Reply) {
    if let Some(status) = reply.status {
        *response.status_mut() = status;
    }
    merge_headers(response.headers_mut(), &reply.headers);
    if let Some(extras) = &reply.extras {
        response.extensions_mut().extend(extras.extensions.clone());
        if let Some(version) = extras.version {
            *response.version_mut() = version;
        }
    }
}

fn finish(
    request: &RecordedRequest,
    reply: &Reply,
    mut response: Response<Body>,
    cut: Cut,
) -> Response<Body> {
    let (method, status) = (request.method(), response.status());
    let mut trailers = reply.extras.as_ref().map(|extras| extras.trailers.clone());
    if let Some(trailers) = trailers.as_mut().filter(|map| !map.is_empty()) {
        let is_empty = response.body().is_end_stream();
        grpc::place_status(response.headers_mut(), trailers, is_empty);
    }
    let trailers = trailers.filter(|map| !map.is_empty());
    let chunked = trailers.is_some()
        || matches!(cut, Some((_, BodyFault::BadChunk)))
        || reply.headers.iter().any(|(name, _)| name == TRANSFER_ENCODING);
    let tunnel = method == Method::CONNECT && status.is_success();
    let unframed = status.is_informational() || status == StatusCode::NO_CONTENT || tunnel;

    let headers = response.headers_mut();
    if unframed || chunked {
        headers.remove(CONTENT_LENGTH);
    }
    if unframed || status == StatusCode::RESET_CONTENT {
        headers.remove(TRANSFER_ENCODING);
    }
    if status == StatusCode::RESET_CONTENT {
        headers.insert(CONTENT_LENGTH, HeaderValue::from_static("0"));
    }
    if unframed || method == Method::HEAD || matches!(status.as_u16(), 205 | 304) {
        return response.map(|_| Body::empty());
    }
    if !chunked {
        return response;
    }
    let Some(trailers) = trailers else {
        return response.map(Body::without_length);
    };
    // hyper's HTTP/1 server sends only the trailers that were announced.
    if request.version() != Version::HTTP_2 && !headers.contains_key(TRAILER) {
        for name in trailers.keys() {
            headers.append(TRAILER, name.clone().into());
        }
    }
    response.map(|body| with_trailers(body, trailers))
}

fn with_trailers(body: Body, trailers: HeaderMap) -> Body {
    let body = body.with_trailers(std::future::ready(Some(Ok(HeaderMap::new()))));
    let body = body.map_frame(move |mut frame| {
        if let Some(own) = frame.trailers_mut() {
            grpc::join_trailers(own, trailers.clone());
        }
        frame
    });
    Body::boxed(body).without_length()
}
