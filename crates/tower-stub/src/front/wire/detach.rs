//! From hyper's request to ours.

use super::backlog::Backlog;
use crate::body::Body;
use bytes::Bytes;
use http::header::COOKIE;
use http::uri::{Authority, PathAndQuery};
use http::{HeaderMap, HeaderValue, Request};
use hyper::body::Incoming;
use std::sync::Arc;

const READ_BUFFER: usize = 8192;

/// Copies the small pieces of a request out of hyper's read buffer. Each would
/// otherwise pin a whole buffer for as long as the journal keeps the request.
pub(super) fn detach(mut request: Request<Incoming>, backlog: Arc<Backlog>) -> Request<Body> {
    let uri = request.uri();
    let (authority, target) = (
        uri.authority().map_or("", Authority::as_str),
        uri.path_and_query().map_or("", PathAndQuery::as_str),
    );
    let text =
        [uri.scheme_str().unwrap_or(""), uri.scheme().map_or("", |_| "://"), authority, target]
            .concat();
    // As text, the target of `OPTIONS *` would become part of the host.
    if let (false, Ok(uri)) = (target == "*", text.try_into()) {
        *request.uri_mut() = uri;
    }
    for value in request.headers_mut().values_mut() {
        if let Ok(mut copy) = HeaderValue::from_bytes(value.as_bytes()) {
            copy.set_sensitive(value.is_sensitive());
            *value = copy;
        }
    }
    let copy_if_small = |chunk: Bytes| {
        if chunk.len() < READ_BUFFER { Bytes::copy_from_slice(&chunk) } else { chunk }
    };
    request.map(|body| {
        Body::new(body).poll_with(move |body, cx| {
            body.poll_next(cx).map_ok(|frame| {
                backlog.note_progress();
                frame.map_data(copy_if_small)
            })
        })
    })
}

/// HTTP/2 lets a client split `cookie`, and its receiver has to join it (RFC 9113, 8.2.3).
pub(super) fn join_cookies(headers: &mut HeaderMap) {
    let crumbs: Vec<_> = headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes).collect();
    if let (2.., Ok(mut joined)) = (crumbs.len(), HeaderValue::try_from(crumbs.join(&b"; "[..]))) {
        joined.set_sensitive(headers.get_all(COOKIE).iter().any(HeaderValue::is_sensitive));
        headers.insert(COOKIE, joined);
    }
}
