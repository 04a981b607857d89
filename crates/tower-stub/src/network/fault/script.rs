//! An in-memory peer that answers one request with fixed bytes.

use super::{Fault, IoFailure, raw};
use crate::error::BoxError;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Uri;
use hyper::rt::{Read, ReadBufCursor, Write};
use hyper_util::client::legacy::connect::{Connected, Connection};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tower_service::Service;

/// What the peer does. As a `Service` it is the connector that leads to that peer.
#[derive(Clone)]
pub(super) enum Script {
    Unreachable(Fault),
    ConnectError(IoFailure),
    Answer(Bytes, Then),
}

#[derive(Clone)]
pub(super) enum Then {
    Close,
    Reset,
    Fail(IoFailure),
    /// The peer leaves the connection open.
    Stay,
    /// The peer speaks HTTP/2, and leaves the connection open.
    #[cfg(feature = "http2")]
    StayOnHttp2,
}

impl Service<Uri> for Script {
    type Response = Peer;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Peer, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Uri) -> Self::Future {
        let script = self.clone();
        Box::pin(async move {
            match script {
                Script::Unreachable(fault) => Err(raw::connect_error(fault).await),
                Script::ConnectError(failure) => Err(failure.to_io().into()),
                Script::Answer(answer, then) => {
                    Ok(Peer { answer, then, received: Vec::new(), reader: None })
                }
            }
        })
    }
}

pub(super) struct Peer {
    answer: Bytes,
    then: Then,
    received: Vec<u8>,
    reader: Option<Waker>,
}

impl Peer {
    /// An answer that came before the request would be reported as a cancellation.
    fn has_request(&self) -> bool {
        #[cfg(feature = "http2")]
        if matches!(self.then, Then::StayOnHttp2) {
            const PREFACE: usize = 24;
            const HEADERS: u8 = 1;
            let mut at = PREFACE;
            while let Some(&[a, b, c, kind]) = self.received.get(at..at + 4) {
                if kind == HEADERS {
                    return true;
                }
                at += 9 + u32::from_be_bytes([0, a, b, c]) as usize;
            }
            return false;
        }
        !self.received.is_empty()
    }
}

impl Read for Peer {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        mut buf: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.has_request() {
            self.reader = Some(cx.waker().clone());
            return Poll::Pending;
        }
        if !self.answer.is_empty() {
            let length = self.answer.len().min(buf.remaining());
            buf.put_slice(&self.answer.split_to(length));
            return Poll::Ready(Ok(()));
        }
        match &self.then {
            Then::Fail(failure) => Poll::Ready(Err(failure.to_io())),
            Then::Close => Poll::Ready(Ok(())),
            Then::Reset => Poll::Ready(Err(raw::reset())),
            Then::Stay => Poll::Pending,
            #[cfg(feature = "http2")]
            Then::StayOnHttp2 => Poll::Pending,
        }
    }
}

impl Write for Peer {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.received.extend_from_slice(buf);
        if let Some(reader) = self.reader.take() {
            reader.wake();
        }
        Poll::Ready(Ok(buf.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl Connection for Peer {
    fn connected(&self) -> Connected {
        #[cfg(feature = "http2")]
        if matches!(self.then, Then::StayOnHttp2) {
            return Connected::new().negotiated_h2();
        }
        Connected::new()
    }
}
