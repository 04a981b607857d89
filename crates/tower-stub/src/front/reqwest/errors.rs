//! reqwest's own errors, whose constructors are private, made without a socket.

use super::unused_tls;
use crate::body::Body;
use crate::error::BoxError;
use crate::network::fault::{Fault, IoFailure, Stage, hyper_error, raw};
use crate::system::sync::lock;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use futures_util::stream;
use http_body_util::BodyExt;
use reqwest::Url;
use reqwest_middleware::Error;
use std::io;
use std::sync::Mutex;
use std::task::{Context, Poll};
use std::time::Duration;
use tower_service::Service;

/// Restores the errors that callers downcast to.
pub(super) fn from_boxed(error: BoxError) -> Error {
    let restored = (error.downcast::<reqwest::Error>().map(|error| Error::Reqwest(*error)))
        .or_else(|error| error.downcast::<Error>().map(|error| *error))
        .or_else(|error| {
            error.downcast::<crate::error::Error>().map(|error| Error::middleware(*error))
        });
    restored.unwrap_or_else(|error| Error::Middleware(anyhow::Error::from_boxed(error)))
}

/// The error for `fault`. That of `Hang` is the timeout which ends it.
pub(super) async fn of(fault: Fault, url: Url) -> Error {
    // These clients hold no state. They are kept because building one may load root certificates.
    static CLIENTS: Mutex<Vec<(Fault, reqwest::Client)>> = Mutex::new(Vec::new());
    // These are the failures that `reqwest-retry` tries again, and it needs a real `reqwest::Error`.
    if !fault.is_connect() && !matches!(fault, Fault::Reset | Fault::EmptyReply | Fault::Hang) {
        return from_boxed(hyper_error::head_error(fault).await);
    }
    let kept =
        lock(&CLIENTS).iter().find(|(known, _)| *known == fault).map(|(_, client)| client.clone());
    let build =
        || failing_client(fault).inspect(|client| lock(&CLIENTS).push((fault, client.clone())));
    let client = match kept.map_or_else(build, Ok) {
        Ok(client) => client,
        Err(error) => return error.into(),
    };
    let failed = client.get("http://stub.invalid/").send().await;
    failed.expect_err("the connector never connects").with_url(url).into()
}

/// reqwest has errors of its own for a timeout and for a failed connection.
pub(super) async fn of_io(failure: IoFailure, url: Url) -> Error {
    match (failure.stage, failure.kind) {
        (Stage::Connect, _) => of(Fault::Refused, url).await,
        (_, io::ErrorKind::TimedOut) => of(Fault::Hang, url).await,
        (Stage::Exchange, _) => of(Fault::Reset, url).await,
        (Stage::Other, _) => from_boxed(failure.to_io().into()),
    }
}

/// A `reqwest::Error` that holds hyper's. It comes from a body, since one from a connector would
/// be `is_connect`.
pub(super) async fn of_upload(error: BoxError, url: Url) -> Error {
    let failing = Body::from_stream(stream::iter([Err::<Bytes, _>(error)]));
    let failed = reqwest::Body::wrap(failing).collect().await;
    failed.expect_err("the body holds only its error").with_url(url).into()
}

fn failing_client(fault: Fault) -> reqwest::Result<reqwest::Client> {
    unused_tls::give_to(failing_builder(fault)).build().or_else(|_| failing_builder(fault).build())
}

fn failing_builder(fault: Fault) -> reqwest::ClientBuilder {
    let builder =
        reqwest::Client::builder().no_proxy().dns_resolver(std::sync::Arc::new(NoSuchName));
    let failing = tower_layer::layer_fn(move |inner| Failing(fault, inner));
    match fault {
        Fault::Dns => builder,
        Fault::Hang => builder.connector_layer(failing).timeout(Duration::ZERO),
        _ => builder.connector_layer(failing),
    }
}

struct NoSuchName;

impl reqwest::dns::Resolve for NoSuchName {
    fn resolve(&self, _: reqwest::dns::Name) -> reqwest::dns::Resolving {
        Box::pin(async { Err(raw::unknown_name().into()) })
    }
}

/// Takes the place of a connector, which it keeps only for its sealed types.
#[derive(Clone)]
struct Failing<S>(Fault, S);

impl<S: Service<T, Response: 'static>, T> Service<T> for Failing<S> {
    type Response = S::Response;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<S::Response, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: T) -> Self::Future {
        let fault = self.0;
        Box::pin(async move {
            Err(match fault {
                Fault::Hang => std::future::pending().await,
                _ if fault.is_connect() => raw::connect_error(fault).await,
                _ => hyper_error::head_error(fault).await,
            })
        })
    }
}
