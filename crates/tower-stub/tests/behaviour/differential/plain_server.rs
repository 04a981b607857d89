//! A hyper server that shares no code with the crate, since the connector shares its engine.

use super::client::Seen;
use super::service::{Content, Ledger, Setup};
use super::{Pairing, Protocol};
use crate::client_io::ClientIo;
use crate::support::*;
use http_body_util::combinators::BoxBody;
use hyper::body::Incoming;
use hyper_util::client::legacy::Client;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use std::io;

/// Those that [`handle`] can play.
pub(super) fn setups() -> impl Iterator<Item = Setup> {
    let plain = Setup::default();
    let waits = [
        plain,
        Setup { delay: 200, ..plain },
        Setup { latency: 200, ..plain },
        Setup { is_held: true, ..plain },
    ];
    waits.into_iter().flat_map(|setup| {
        [setup, Setup { is_streaming: true, ..setup }, Setup { content: Content::Echo, ..setup }]
    })
}

/// As any service is written: it reads the request, acts, takes its time, and answers.
async fn handle(
    setup: Setup,
    ledger: Ledger,
    request: Request<Incoming>,
) -> Result<Response<BoxBody<Bytes, hyper::Error>>, hyper::Error> {
    let mut upload = request.into_body();
    let read = if setup.answers_early() {
        Bytes::new()
    } else {
        (&mut upload).collect().await?.to_bytes()
    };
    ledger.note(&read);
    tokio::time::sleep(ms(setup.delay + setup.latency)).await;
    if setup.is_held {
        std::future::pending::<()>().await;
    }
    Ok(Response::new(match setup.content {
        Content::Echo => upload.boxed(),
        _ => String::from("0123456789").map_err(|never| match never {}).boxed(),
    }))
}

pub(super) async fn observe(
    Pairing { upload, setup, reader }: Pairing,
    protocol: Protocol,
) -> Seen {
    let ledger = Ledger::default();
    let served = ledger.clone();
    let connector = service_fn(move |_| {
        let ((near, far), ledger) = (tokio::io::duplex(64 * 1024), served.clone());
        let service =
            hyper::service::service_fn(move |request| handle(setup, ledger.clone(), request));
        tokio::spawn(async move {
            auto::Builder::new(TokioExecutor::new())
                .serve_connection(TokioIo::new(far), service)
                .await
        });
        std::future::ready(Ok::<_, io::Error>(ClientIo::new(near, protocol == Protocol::Http2)))
    });
    let client = Client::builder(TokioExecutor::new()).build(connector);
    let seen = reader.observe(client.request(upload.request())).await;
    Seen { acted_on: ledger.entries(), ..seen }
}
