//! The front for reqwest, which accepts no inner service but has middleware.

mod errors;
mod unused_tls;

use crate::body::Body;
use crate::delivery::{self, Failure, Front};
use crate::engine::Forwarded;
use crate::error::BoxError;
use crate::layer::StubLayer;
use crate::network::fault::{Fault, IoFailure, Stage};
use crate::reply::FinalUrl;
use futures_util::future::{Either, select};
use http::{Extensions, Request, Response};
use http_body::Body as _;
use reqwest::{ResponseBuilderExt, Url};
use reqwest_middleware::{Error, Middleware, Next};
use std::io;
use std::pin::{Pin, pin};
use std::task::Poll;
use tokio::time::Sleep;

/// Answers the requests of a `reqwest_middleware::ClientWithMiddleware`. Add it last,
/// so that retries and other middleware lie above it.
///
/// What the `reqwest::Client` itself does lies beneath it, and so does not apply
/// to a stubbed request: default headers, cookies, redirects, decompression,
/// the client's timeouts and its retry of a refused HTTP/2 stream. A request's own timeout does apply.
#[async_trait::async_trait]
impl Middleware for StubLayer {
    async fn handle(
        &self,
        request: reqwest::Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<reqwest::Response, Error> {
        let (mut url, timeout) = (request.url().clone(), request.timeout().copied());
        url.set_fragment(None);
        let request = Request::<reqwest::Body>::try_from(request)?.map(Body::new);
        let exchange = delivery::exchange(&self.engine, request, Chain { next, extensions });
        let answer = match timeout.map(|timeout| Box::pin(tokio::time::sleep(timeout))) {
            Some(deadline) => match select(pin!(exchange), deadline).await {
                Either::Left((answer, deadline)) => {
                    answer.map(|response| response.map(|body| with_deadline(body, deadline)))
                }
                Either::Right(_) => Err(Failure::Fault(Fault::Hang)),
            },
            None => exchange.await,
        };
        match answer {
            Ok(mut response) => {
                let reached = response
                    .extensions_mut()
                    .remove()
                    .and_then(|FinalUrl(url)| Url::parse(&url).ok());
                let url = reached.unwrap_or(url);
                // The extension that holds the URL is private, so a builder has to make it.
                let mut builder = Response::builder().url(url);
                response
                    .extensions_mut()
                    .extend(builder.extensions_mut().map(std::mem::take).unwrap_or_default());
                Ok(response.map(reqwest::Body::wrap).into())
            }
            Err(Failure::Error(error)) => Err(errors::from_boxed(error)),
            Err(Failure::Upload(error)) => Err(errors::of_upload(error, url).await),
            Err(Failure::Io(failure)) => Err(errors::of_io(failure, url).await),
            Err(Failure::Fault(fault)) => Err(errors::of(fault, url).await),
        }
    }
}

/// In reqwest, a request's timeout runs on while the body is read.
fn with_deadline(body: Body, mut deadline: Pin<Box<Sleep>>) -> Body {
    body.poll_with(move |body, cx| {
        if deadline.as_mut().poll(cx).is_pending() {
            return body.poll_next(cx);
        }
        // reqwest wraps this in its own error, and finds it there for `is_timeout`.
        let error = io::Error::new(io::ErrorKind::TimedOut, "operation timed out");
        Poll::Ready(Some(Err(error.into())))
    })
}

struct Chain<'a, 'n> {
    next: Next<'n>,
    extensions: &'a mut Extensions,
}

impl Front for Chain<'_, '_> {
    /// Here a reset also answers `is_connect`, which would tell a client that it is safe to retry.
    fn lost_reply(&self) -> Failure {
        Failure::Io(IoFailure {
            kind: io::ErrorKind::TimedOut,
            text: "operation timed out".into(),
            stage: Stage::Other,
        })
    }

    async fn forward(&mut self, request: Request<Body>) -> Forwarded {
        let has_body = !request.body().is_end_stream();
        // Later middleware and redirects can clone a body only while it is plain bytes.
        let request =
            request.map(|body| body.whole().map_or_else(|| reqwest::Body::wrap(body), Into::into));
        let mut request = reqwest::Request::try_from(request)?;
        if !has_body {
            *request.body_mut() = None;
        }
        let response =
            self.next.clone().run(request, self.extensions).await.map_err(|error| match error {
                Error::Reqwest(error) => BoxError::from(error),
                other => other.into(),
            })?;
        let reached = FinalUrl(response.url().to_string());
        let mut response = Response::<reqwest::Body>::from(response).map(Body::new);
        response.extensions_mut().insert(reached);
        Ok(response)
    }
}
