//! Makes a request fit for hyper's client, which may send it over either version of HTTP.

use crate::body::Body;
use http::header::{CONTENT_LENGTH, HOST, MAX_FORWARDS, TRANSFER_ENCODING};
use http::uri::{Authority, Scheme};
use http::{HeaderValue, Method, Request, Response, StatusCode, Uri, Version};
use http_body::Body as _;

/// On a forwarded request: the client spoke HTTP/2 to this host in plain text, so the host must too.
#[cfg(feature = "server")]
#[derive(Clone, Debug)]
pub struct PriorKnowledge(pub Authority);

#[cfg(feature = "server")]
pub(super) fn note_prior_knowledge(request: &mut Request<Body>) {
    let uri = without_user_info(request.uri()).unwrap_or_else(|| request.uri().clone());
    if let Some(host) = uri.authority().filter(|_| uri.scheme() == Some(&Scheme::HTTP)) {
        request.extensions_mut().insert(PriorKnowledge(host.clone()));
    }
}

/// An HTTP/2 client's `:authority` overrules a `host` beside it (RFC 9113, 8.3.1). The URL has it
/// too, unless a tunnel leads to another host than the one that is named.
pub(super) fn keep_authority(request: &mut Request<Body>, named: &Authority) {
    request.headers_mut().remove(HOST);
    let host = host_field(request.uri().scheme(), named);
    if own_host_field(request.uri()).is_some_and(|own| !own.eq_ignore_ascii_case(host)) {
        request.headers_mut().extend(HeaderValue::from_str(host).map(|host| (HOST, host)));
    }
}

pub(super) fn adapt(request: &mut Request<Body>) {
    // The version was agreed with us, and the inner client agrees its own.
    *request.version_mut() = Version::HTTP_11;
    if let Some(uri) = without_user_info(request.uri()) {
        *request.uri_mut() = uri;
    }
    // hyper writes it again for HTTP/1. Beside `:authority`, nginx answers it with 400.
    let own = own_host_field(request.uri());
    if request.headers().get_all(HOST).iter().all(|host| own.is_some_and(|own| host == own)) {
        request.headers_mut().remove(HOST);
    }
    // Over HTTP/1, hyper sends no body with a GET unless a field announces it.
    if !request.body().is_end_stream() && !request.headers().contains_key(CONTENT_LENGTH) {
        request
            .headers_mut()
            .entry(TRANSFER_ENCODING)
            .or_insert(HeaderValue::from_static("chunked"));
    }
}

/// Counts this hop in `max-forwards`, and answers a request that may go no further (RFC 9110, 7.6.2).
pub(super) fn answer_if_last(request: &mut Request<Body>) -> Option<Response<Body>> {
    let status = match *request.method() {
        Method::OPTIONS => StatusCode::OK,
        Method::TRACE => StatusCode::NOT_IMPLEMENTED,
        _ => return None,
    };
    let field = request.headers_mut().get_mut(MAX_FORWARDS)?;
    if let Some(left) = field.to_str().ok()?.parse::<u64>().ok()?.checked_sub(1) {
        *field = left.into();
        return None;
    }
    Response::builder().status(status).header(CONTENT_LENGTH, 0).body(Body::empty()).ok()
}

/// `:authority` must have none.
fn without_user_info(uri: &Uri) -> Option<Uri> {
    let (_, host) = uri.authority()?.as_str().rsplit_once('@')?;
    let mut parts = uri.clone().into_parts();
    parts.authority = host.parse().ok();
    Uri::from_parts(parts).ok()
}

/// What hyper puts in `host` for this URL.
fn own_host_field(uri: &Uri) -> Option<&str> {
    Some(host_field(uri.scheme(), uri.authority()?))
}

fn host_field<'a>(scheme: Option<&Scheme>, authority: &'a Authority) -> &'a str {
    let default_port = if scheme == Some(&Scheme::HTTPS) { ":443" } else { ":80" };
    let host = authority.as_str().rsplit('@').next().unwrap_or_default();
    host.strip_suffix(default_port).unwrap_or(host)
}
