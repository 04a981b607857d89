//! Serves HTTP on a connection, for the connector and the server. It is hyper's server,
//! with the engine as its service and with faults written into the bytes.

mod backlog;
mod connection;
mod control;
mod detach;
mod forward;
#[cfg(feature = "http2")]
mod go_away;
mod hop;
mod next_hop;
#[cfg(feature = "http2")]
mod refused;
mod socket;
mod upgrade;

pub(super) use self::control::Ending;
#[cfg(feature = "server")]
pub use self::next_hop::PriorKnowledge;
#[cfg(feature = "tls")]
pub(super) use self::socket::close;
pub(super) use self::socket::{Closed, Socket};
pub use self::upgrade::Upgrades;

use self::control::Control;
use self::detach::{detach, join_cookies};
use self::forward::{Arrival, Upstream};
use self::upgrade::Tunnel;
use crate::body::{Body, Length};
use crate::delivery::{self, BodyEnder, ConnectionEnd, Failure, Front};
use crate::engine::{Engine, Forwarded};
use crate::error::BoxError;
use crate::layer::StubService;
use crate::network::fault::{BodyFault, Fault, raw};
use crate::request::ConnectionInfo;
use crate::system::sync::lock;
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;
use std::future::pending;
use std::sync::{Arc, Mutex};
use tower_service::Service;

/// A layer, and the service beneath it.
#[derive(Clone)]
pub(super) struct Backend {
    pub(super) engine: Arc<Engine>,
    upstream: Upstream,
}

impl Backend {
    pub(super) fn of<S, B>(service: &StubService<S>) -> Self
    where
        S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>, Future: Send>,
        S: Clone + Send + 'static,
        B: http_body::Body<Error: Into<BoxError>> + Send + 'static,
    {
        let upstream = Upstream::new(service.get_ref().clone());
        Self { engine: service.stubs().engine.clone(), upstream }
    }
}

/// What the connector and the server do differently.
pub(super) trait Transport: Clone + Send + Sync + 'static {
    /// Says how the request came, and may complete its URL from what the connection knows.
    fn connection(&self, request: &mut Request<Body>) -> ConnectionInfo;

    /// Whether we stop serving only when the client has gone.
    fn is_owned_by_client(&self) -> bool {
        false
    }

    /// How to tell the client of an error that is no [`Fault`].
    fn report_error(&self, error: BoxError, engine: &Engine) -> Result<Response<Body>, Ending>;
}

/// What the requests of one connection share.
struct Shared {
    backend: Backend,
    control: Control,
    tunnel: Mutex<Option<Tunnel>>,
}

/// Serves one connection. Its tasks end with it.
pub(super) async fn serve<S: Socket>(backend: Backend, socket: S, transport: impl Transport) {
    let (control, io, supervisor) = control::attach(socket);
    let shared = Arc::new(Shared { backend, control, tunnel: Mutex::default() });
    let (for_requests, is_owned_by_client) = (shared.clone(), transport.is_owned_by_client());
    let connection = connection::serve(io, move |request| {
        Box::pin(answer(for_requests.clone(), transport.clone(), request))
    });
    let served = supervisor.run(connection, &shared.backend.engine, is_owned_by_client).await;
    if let Some(Err(error)) = served {
        connection::malformed(&error).into_iter().for_each(|why| shared.backend.engine.fail(why));
    }
    let tunnel = lock(&shared.tunnel).take();
    if let Some(tunnel) = tunnel {
        // Either end learns of a failure when the other is closed.
        let _ = tunnel.run().await;
    }
}

/// hyper calls this in the order of the requests' streams.
fn answer(
    shared: Arc<Shared>,
    transport: impl Transport,
    request: Request<Incoming>,
) -> impl Future<Output = Result<Response<Body>, BoxError>> {
    #[cfg(feature = "http2")]
    let stream = (request.version() == http::Version::HTTP_2).then(|| shared.control.open_stream());
    #[cfg(not(feature = "http2"))]
    let stream = None;
    answer_on(shared, transport, stream, request)
}

async fn answer_on(
    shared: Arc<Shared>,
    transport: impl Transport,
    stream: Option<u64>,
    request: Request<Incoming>,
) -> Result<Response<Body>, BoxError> {
    let Shared { backend, control, tunnel } = &*shared;
    control.backlog().note_progress();
    #[cfg(feature = "http2")]
    if stream.is_some() {
        control.backlog().start_stream();
    }
    // It stays in the request too, for an app that takes the connection itself.
    let on_upgrade = request.extensions().get::<OnUpgrade>().cloned();
    let mut request = detach(request, control.backlog().clone());
    let http2 = stream.is_some();
    if http2 {
        join_cookies(request.headers_mut());
    }
    let authority = request.uri().authority().filter(|_| http2).cloned();
    let connection =
        ConnectionInfo { over_wire: true, http2, ..transport.connection(&mut request) };
    let front = Wire { backend, control, arrival: Arrival { connection, authority }, stream };
    let exchange = delivery::exchange(&backend.engine, request, front);
    let ending = match if http2 { exchange.await } else { control.await_head(exchange).await } {
        Ok(mut response) => {
            *lock(tunnel) = upgrade::hand_over(&mut response, on_upgrade);
            return Ok(response);
        }
        #[cfg(feature = "http2")]
        // One stream was reset, here or upstream, and the others go on.
        Err(Failure::Error(error)) if http2 && is_stream_reset(&error) => {
            return Err(error);
        }
        Err(Failure::Error(error) | Failure::Upload(error)) => {
            match transport.report_error(error, &backend.engine) {
                Ok(response) => return Ok(response),
                Err(ending) => ending,
            }
        }
        Err(Failure::Io(failure)) => Ending::Reset(Some(failure.to_io().into())),
        Err(Failure::Fault(fault)) => match (fault, stream) {
            (Fault::EmptyReply, _) => Ending::Close(Vec::new()),
            (Fault::Garbage, _) => Ending::Close(raw::GARBAGE.to_vec()),
            #[cfg(feature = "http2")]
            (Fault::StreamReset(code), Some(_)) => return Err(reset_stream(code)),
            #[cfg(feature = "http2")]
            (Fault::GoAway(code), Some(stream)) => {
                return Err(reset_stream(control.go_away().disown(stream, code)));
            }
            _ if fault.is_connect() => {
                backend.engine.show_failure(&too_late_for(fault));
                Ending::Reset(None)
            }
            // HTTP/1 has no streams.
            _ => Ending::Reset(None),
        },
    };
    control.end(ending).await
}

fn too_late_for(fault: Fault) -> String {
    format!(
        "the client got a reset in place of `{fault:?}`, since its connection had been made. To fail a \
        new one, on the connector or to an https URL, give the fault to the host with `set_host_network`"
    )
}

#[cfg(feature = "http2")]
fn is_stream_reset(error: &BoxError) -> bool {
    crate::error::causes(&**error)
        .any(|cause| cause.downcast_ref().is_some_and(h2::Error::is_reset))
}

/// hyper resets a stream with the reason that it finds in the error.
#[cfg(feature = "http2")]
fn reset_stream(code: crate::network::fault::Http2Code) -> BoxError {
    h2::Error::from(h2::Reason::from(code.0)).into()
}

struct Wire<'a> {
    backend: &'a Backend,
    control: &'a Control,
    arrival: Arrival,
    /// Its number among the streams of an HTTP/2 connection.
    #[cfg_attr(not(feature = "http2"), expect(dead_code))]
    stream: Option<u64>,
}

impl Front for Wire<'_> {
    fn connection(&self) -> ConnectionInfo {
        self.arrival.connection
    }

    fn connection_end(&self) -> Option<Arc<ConnectionEnd>> {
        Some(self.control.connection_end().clone())
    }

    #[cfg(feature = "http2")]
    fn admit(&self, phase: crate::network::Phase) -> Result<(), Fault> {
        self.stream.map_or(Ok(()), |stream| self.control.go_away().admit(stream, phase))
    }

    fn prepare_forward(&self, request: &mut Request<Body>) {
        self.backend.upstream.prepare(request, &self.arrival);
    }

    fn forward(&mut self, request: Request<Body>) -> impl Future<Output = Forwarded> + Send {
        self.backend.upstream.send(request, &self.arrival)
    }

    fn body_ender(&self) -> BodyEnder {
        let (control, connection) = (self.control.clone(), self.arrival.connection);
        Box::new(move |cause, length| Box::pin(end_body(control, connection, cause, length)))
    }
}

/// An error that is returned to hyper makes it discard what it has not yet
/// written, the head included. So every path flushes first.
async fn end_body(
    control: Control,
    connection: ConnectionInfo,
    cause: BoxError,
    length: Length,
) -> Result<(), BoxError> {
    let http2 = connection.http2;
    let error = match cause.downcast_ref() {
        Some(BodyFault::Stall) => pending().await,
        #[cfg(feature = "http2")]
        Some(BodyFault::StreamReset(code)) if http2 => reset_stream(*code),
        #[cfg(feature = "http2")]
        Some(BodyFault::StreamReset(_)) => control.end(Ending::Reset(None)).await,
        Some(BodyFault::Reset) => control.end(Ending::Reset(None)).await,
        Some(BodyFault::BadChunk) | None if http2 => cause,
        Some(BodyFault::BadChunk) if length == Length::Unknown => {
            control.end(Ending::Close(raw::BAD_CHUNK.to_vec())).await
        }
        _ => control.end(Ending::Close(Vec::new())).await,
    };
    control.flush().await;
    Err(error)
}
