#![doc = include_str!("../README.md")]

mod verdict;

use aws_smithy_async::future::timeout::Timeout;
use aws_smithy_async::rt::sleep::{AsyncSleep, SharedAsyncSleep};
use aws_smithy_runtime_api::client::http::{
    HttpClient, HttpConnector, HttpConnectorFuture, HttpConnectorSettings, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponents;
use aws_smithy_types::body::SdkBody;
use http::{Request, Response};
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tower_service::Service;
use tower_stub::{Body, BoxError, ResponseFuture, StubService};

/// An [`HttpClient`] that answers from stubs. The [crate](self) has a whole test.
///
/// ```
/// let stubs = tower_stub::StubLayer::new();
/// aws_sdk_sts::Config::builder().http_client(tower_stub_aws::StubClient::new(stubs.service()));
/// ```
#[derive(Clone)]
pub struct StubClient {
    call: Arc<dyn Fn(Request<SdkBody>) -> ResponseFuture + Send + Sync>,
}

impl StubClient {
    /// Takes `stubs.service()`, or `stubs.layer(inner)` to forward and to record.
    pub fn new<S>(service: StubService<S>) -> Self
    where
        StubService<S>: Service<Request<SdkBody>, Future = ResponseFuture> + Send + 'static,
    {
        // The service is always ready, and calling it only makes a future.
        let service = Mutex::new(service);
        Self {
            call: Arc::new(move |request| {
                service.lock().unwrap_or_else(PoisonError::into_inner).call(request)
            }),
        }
    }
}

impl fmt::Debug for StubClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StubClient").finish_non_exhaustive()
    }
}

impl HttpClient for StubClient {
    fn http_connector(
        &self,
        settings: &HttpConnectorSettings,
        components: &RuntimeComponents,
    ) -> SharedHttpConnector {
        SharedHttpConnector::new(Connector {
            client: self.clone(),
            connect_timeout: settings.connect_timeout(),
            read_timeout: settings.read_timeout(),
            sleep: components.sleep_impl(),
        })
    }
}

/// The SDK leaves its connect and read timeouts to the HTTP client.
#[derive(Clone, Debug)]
struct Connector {
    client: StubClient,
    connect_timeout: Option<Duration>,
    read_timeout: Option<Duration>,
    sleep: Option<SharedAsyncSleep>,
}

impl HttpConnector for Connector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let connector = self.clone();
        HttpConnectorFuture::new(async move {
            let request =
                request.try_into_http1x().map_err(|error| ConnectorError::user(error.into()))?;
            let exchange = connector.exchange(request);
            let response = match connector.read_timeout.zip(connector.sleep.as_ref()) {
                Some((limit, sleep)) => Timeout::new(exchange, sleep.sleep(limit))
                    .await
                    .map_err(|_| timed_out("read", limit))?,
                None => exchange.await,
            };
            HttpResponse::try_from(response?.map(SdkBody::from_body_1_x))
                .map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}

impl Connector {
    async fn exchange(&self, request: Request<SdkBody>) -> Result<Response<Body>, ConnectorError> {
        let deadline = self
            .connect_timeout
            .zip(self.sleep.as_ref())
            .map(|(limit, sleep)| (limit, sleep.sleep(limit)));
        let error: BoxError = match (self.client.call)(request).await {
            Ok(response) => return Ok(response),
            Err(error) => error,
        };
        match deadline {
            Some((limit, deadline)) if verdict::is_connect_timeout(&error) => {
                deadline.await;
                Err(timed_out("connect", limit))
            }
            _ => Err(verdict::of(error)),
        }
    }
}

fn timed_out(stage: &str, limit: Duration) -> ConnectorError {
    ConnectorError::timeout(format!("the {stage} timeout of {limit:?} ran out").into())
}
