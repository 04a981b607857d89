//! The client that reaches real hosts, for `record` and `--passthrough`.

mod connect;
mod resend;

use self::connect::{Connector, LeadsBack, Protocol};
use self::resend::Try;
use crate::log::causes;
use http::header::{HOST, TRANSFER_ENCODING, UPGRADE};
use http::uri::{Authority, Scheme};
use http::{Request, Response, Uri};
use hyper::body::Incoming;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use tower::{Layer, service_fn};
use tower_stub::__private::{PriorKnowledge, unserved};
use tower_stub::{Body, BoxError, ServerBuilder, StubLayer};

/// Beyond this, the open connections are let go.
const MOST_CLIENTS: usize = 256;
/// hyper's own limits are for a public server, and lower than those of curl or a browser.
const MOST_HEADERS: usize = 2000;
const LONGEST_HEAD: u32 = 400 << 10;

/// Our own address, once the server has one.
pub(crate) type OwnAddr = Arc<OnceLock<SocketAddr>>;

/// A server that forwards to real hosts.
pub(crate) fn server(stubs: &StubLayer, own: OwnAddr) -> Result<ServerBuilder, BoxError> {
    let upstream = Arc::new(Upstream {
        stubs: stubs.clone(),
        connector: connect::Settings::new(own)?,
        clients: Mutex::default(),
    });
    Ok(stubs.layer(service_fn(move |request| upstream.clone().send(request))).server())
}

struct Upstream {
    stubs: StubLayer,
    connector: connect::Settings,
    /// One for each host that is connected to, since a request may name another than that.
    clients: Mutex<HashMap<(Uri, Protocol), Client<Connector, Try>>>,
}

impl Upstream {
    /// The body stays hyper's own, by which the library knows that a connection follows.
    async fn send(
        self: Arc<Self>,
        mut request: Request<Body>,
    ) -> Result<Response<Incoming>, BoxError> {
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let refuse = |why| unserved(&self.stubs, &method, &uri, why).into();
        let Some(target) = origin(&uri) else {
            return Err(refuse("it names no host to pass it on to"));
        };
        let protocol = choose_protocol(&mut request);
        resend::send(&self.client(target, protocol), request).await.map_err(|error| {
            let leads_back = causes(&error).any(|cause| cause.is::<LeadsBack>());
            match leads_back {
                true => refuse("passing it on would lead back to this server"),
                false => error.into(),
            }
        })
    }

    fn client(&self, target: Uri, protocol: Protocol) -> Client<Connector, Try> {
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if clients.len() > MOST_CLIENTS {
            clients.clear();
        }
        let build = |(target, protocol): &(Uri, Protocol)| {
            Client::builder(TokioExecutor::new())
                .http2_only(*protocol == Protocol::Http2)
                .http1_allow_obsolete_multiline_headers_in_responses(true)
                .http1_allow_spaces_after_header_name_in_responses(true)
                .http1_max_headers(MOST_HEADERS)
                .http2_max_header_list_size(LONGEST_HEAD)
                .build(self.connector.to(target.clone(), *protocol))
        };
        clients.entry((target, protocol)).or_insert_with_key(build).clone()
    }
}

fn origin(uri: &Uri) -> Option<Uri> {
    let origin = Uri::builder().scheme(uri.scheme()?.clone()).authority(uri.authority()?.clone());
    origin.path_and_query("/").build().ok()
}

/// Where HTTP/2 may be spoken, this also moves a `host` that the client chose into the URL.
fn choose_protocol(request: &mut Request<Body>) -> Protocol {
    let headers = request.headers();
    let has_coding = headers.get_all(TRANSFER_ENCODING).iter().any(|coding| {
        // HTTP/2 has its own framing in place of chunks, and no other coding.
        !coding.as_bytes().eq_ignore_ascii_case(b"chunked")
    });
    let needs_http1 = has_coding || headers.contains_key(UPGRADE);
    let is_plain = request.uri().scheme() == Some(&Scheme::HTTP);
    let known = request.extensions().get().map(|PriorKnowledge(host)| host);
    let protocol = match (is_plain, known == request.uri().authority()) {
        _ if needs_http1 => return Protocol::Http1,
        (true, false) => return Protocol::Http1,
        (true, true) => Protocol::Http2,
        (false, _) => Protocol::Agreed,
    };
    if request.headers().contains_key(HOST) {
        let Some(uri) = with_named_host(request) else { return Protocol::Http1 };
        *request.uri_mut() = uri;
        request.headers_mut().remove(HOST);
    }
    protocol
}

/// The URL from which hyper would write the request's `host` again, letter for letter.
fn with_named_host(request: &Request<Body>) -> Option<Uri> {
    let [host] = request.headers().get_all(HOST).iter().collect::<Vec<_>>()[..] else {
        return None;
    };
    let host = Authority::try_from(host.as_bytes()).ok()?;
    let mut parts = request.uri().clone().into_parts();
    let default_port = if parts.scheme == Some(Scheme::HTTPS) { 443 } else { 80 };
    if host.port_u16() == Some(default_port) || host.as_str().contains('@') {
        return None;
    }
    parts.authority = Some(host);
    Uri::from_parts(parts).ok()
}
