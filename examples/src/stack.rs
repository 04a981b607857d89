//! The stack of the `breeds` example.

use crate::Backoff;
use catbreeds::{Breed, BreedsClient, BreedsSource, Transport};
use std::time::Duration;
use tower::retry::Retry;
use tower::timeout::Timeout;
use tower::{BoxError, ServiceBuilder};
use tower_stub::{Body, StubLayer, StubService};

/// catbreeds over retry, timeout, the stubs and the real hyper client.
///
/// Build it once, since it holds the TLS configuration and the pool of connections. Its clones share both.
#[derive(Clone, Debug)]
pub struct Client {
    breeds: BreedsClient<Retry<Backoff, Timeout<StubService<Transport<Body>>>>>,
    deadline: Duration,
}

impl Client {
    /// Each try has `timeout` to get a response's head.
    pub fn new(stubs: &StubLayer, timeout: Duration) -> Self {
        let service = ServiceBuilder::new()
            .retry(Backoff { retries: 2, wait: Duration::from_millis(50) })
            .timeout(timeout)
            .layer(stubs.clone())
            .service(catbreeds::transport());
        // tower's timeout ends with the head, so a stalled body needs a deadline of its own.
        Self { breeds: BreedsClient::new(service), deadline: timeout.saturating_mul(4) }
    }

    /// Gets a list.
    pub async fn breeds(&mut self, source: BreedsSource) -> Result<Vec<Breed>, BoxError> {
        let deadline = self.deadline;
        let breeds = tokio::time::timeout(deadline, self.breeds.breeds(source)).await;
        Ok(breeds.map_err(|_| {
            format!("timed out: the response was not complete after {deadline:?}")
        })??)
    }
}

/// Gets one list, with a [`Client`] of its own.
pub async fn fetch(
    stubs: &StubLayer,
    source: BreedsSource,
    timeout: Duration,
) -> Result<Vec<Breed>, BoxError> {
    Client::new(stubs, timeout).breeds(source).await
}
