//! Makes a response what HTTP would deliver.

use super::cut::Cut;
use super::ranges;
use crate::body::{Body, EndsAt, content_length};
use crate::error::{Error, ErrorKind};
use crate::grpc;
use crate::network::fault::BodyFault;
use crate::reply::{Reply, merge_headers};
use crate::request::RecordedRequest;
use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRAILER, TRANSFER_ENCODING};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, Version};
use http_body::Body as _;
use http_body_util::BodyExt;

/// A response of our own, of fixed bytes.
pub(super) fn of_bytes(
    request: &RecordedRequest,
    reply: &Reply,
    bytes: Bytes,
    cut: Cut,
) -> Result<Response<Body>, Error> {
    let response = represent(request, reply, start_with_length(request, reply, bytes))?;
    Ok(finish(request, reply, response, cut))
}

/// The same for a reply with no extras, which cannot fail.
pub(super) fn of_plain_bytes(
    request: &RecordedRequest,
    reply: &Reply,
    bytes: Bytes,
) -> Response<Body> {
    finish(request, reply, start_with_length(request, reply, bytes), None)
}

fn start_with_length(request: &RecordedRequest, reply: &Reply, bytes: Bytes) -> Response<Body> {
    let length = bytes.len();
    let mut response = start(request, reply, bytes.into());
    // For HEAD and 304, a length that the user stated is that of a body which is not sent.
    let describes = response.status() == StatusCode::NOT_MODIFIED
        || (request.method() == Method::HEAD
            && length == 0
            && response.headers().contains_key(CONTENT_LENGTH));
    if !describes {
        response.headers_mut().insert(CONTENT_LENGTH, length.into());
    }
    response
}

/// A response of our own, whose body comes in pieces.
pub(super) fn of_stream(
    request: &RecordedRequest,
    reply: &Reply,
    body: Body,
    cut: Cut,
) -> Result<Response<Body>, Error> {
    let response = represent(request, reply, start(request, reply, body))?;
    let response = finish(request, reply, response, cut);
    let has_body = has_body(request, response.status());
    let Some(stated) = response.headers().get(CONTENT_LENGTH).filter(|_| has_body) else {
        return Ok(response);
    };
    let length = content_length(stated).ok_or_else(|| {
        let why = format!("the reply's content-length, {stated:?}, is no number");
        Error::new(ErrorKind::Reply, why)
    })?;
    Ok(response.map(|body| body.held_to(length, EndsAt::Length, |_| BodyFault::Close.into())))
}

/// An interim status answers nothing, and hyper's server cannot send one. Only HTTP/1 has 101.
pub(super) fn check_final(request: &RecordedRequest, status: StatusCode) -> Result<(), Error> {
    let why = match status {
        _ if !status.is_informational() => return Ok(()),
        StatusCode::SWITCHING_PROTOCOLS if request.version() != Version::HTTP_2 => return Ok(()),
        StatusCode::SWITCHING_PROTOCOLS => "does not exist in HTTP/2",
        _ => "is an interim one, and a client would go on waiting for the response",
    };
    let status = status.as_u16();
    Err(Error::new(ErrorKind::Reply, format_args!("the reply's status, {status}, {why}")))
}

fn start(request: &RecordedRequest, reply: &Reply, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    if request.version() == Version::HTTP_2 {
        *response.version_mut() = Version::HTTP_2;
    }
    if let Some(default) = &reply.default_type {
        response.headers_mut().insert(CONTENT_TYPE, default.clone());
    }
    modify(&mut response, request, reply);
    response
}

/// Whether HTTP gives the response no length at all.
fn is_unframed(request: &RecordedRequest, status: StatusCode) -> bool {
    let is_tunnel = request.method() == Method::CONNECT && status.is_success();
    status.is_informational() || status == StatusCode::NO_CONTENT || is_tunnel
}

fn has_body(request: &RecordedRequest, status: StatusCode) -> bool {
    !is_unframed(request, status)
        && request.method() != Method::HEAD
        && !matches!(status.as_u16(), 205 | 304)
}

/// The inner service's response, changed only as the reply asks.
pub(super) fn amend(
    request: &RecordedRequest,
    reply: &Reply,
    mut response: Response<Body>,
    cut: Cut,
) -> Result<Response<Body>, Error> {
    if reply.status.is_none() && reply.headers.is_empty() && reply.extras.is_none() && cut.is_none()
    {
        return Ok(response);
    }
    let mut length = response.headers().get(CONTENT_LENGTH).cloned();
    if let Some(bytes) = reply.extras.as_ref().and_then(|extras| extras.body.clone()) {
        length = Some(bytes.len().into());
        response.headers_mut().remove(CONTENT_ENCODING);
        response.headers_mut().remove(TRANSFER_ENCODING);
        *response.body_mut() = bytes.into();
    }
    modify(&mut response, request, reply);
    // A length that the reply states would not be this body's.
    match length {
        Some(length) => response.headers_mut().insert(CONTENT_LENGTH, length),
        None => response.headers_mut().remove(CONTENT_LENGTH),
    };
    Ok(finish(request, reply, represent(request, reply, response)?, cut))
}

/// Gives the body the coding that the reply asks for, and then takes the range of that.
fn represent(
    request: &RecordedRequest,
    reply: &Reply,
    response: Response<Body>,
) -> Result<Response<Body>, Error> {
    #[cfg(feature = "decoding")]
    let response = match reply.extras.as_ref().is_some_and(|extras| extras.is_gzipped) {
        true => super::gzip::apply(request, reply, response)
            .map_err(|cause| Error::io(ErrorKind::Reply, "cannot compress the reply", cause))?,
        false => response,
    };
    if reply.serves_ranges() { ranges::apply(request, reply, response) } else { Ok(response) }
}

fn modify(response: &mut Response<Body>, request: &RecordedRequest, reply: &Reply) {
    if let Some(status) = reply.status {
        *response.status_mut() = status;
    }
    merge_headers(response.headers_mut(), &reply.headers);
    if let Some(extras) = &reply.extras {
        response.extensions_mut().extend(extras.extensions.clone());
        if let Some(version) = extras.version {
            *response.version_mut() = version;
        }
        if let Some(complete_head) = extras.complete_head {
            complete_head(request, response);
        }
    }
}

fn finish(
    request: &RecordedRequest,
    reply: &Reply,
    mut response: Response<Body>,
    cut: Cut,
) -> Response<Body> {
    let status = response.status();
    let trailers =
        reply.extras.as_ref().and_then(|extras| trailers(&mut response, &extras.trailers));
    let chunked = trailers.is_some()
        || matches!(cut, Some((_, BodyFault::BadChunk)))
        || reply.headers.iter().any(|(name, _)| name == TRANSFER_ENCODING);
    let unframed = is_unframed(request, status);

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
    if !has_body(request, status) {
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
    response.map(|body| with_trailers(body, *trailers))
}

/// The trailers that are left to send, once a gRPC status has its place.
fn trailers(response: &mut Response<Body>, given: &HeaderMap) -> Option<Box<HeaderMap>> {
    let mut trailers = (!given.is_empty()).then(|| Box::new(given.clone()))?;
    let is_empty = response.body().is_end_stream();
    grpc::place_status(response.headers_mut(), &mut trailers, is_empty);
    (!trailers.is_empty()).then_some(trailers)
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
