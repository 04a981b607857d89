//! The stack of the `breeds` example.

use crate::Backoff;
use catbreeds::{Breed, BreedsClient, BreedsSource};
use std::time::Duration;
use tower::{BoxError, ServiceBuilder};
use tower_stub::StubLayer;

/// Gets a list through retry, timeout, `stubs` and the real hyper client.
pub async fn fetch(
    stubs: &StubLayer,
    source: BreedsSource,
    timeout: Duration,
) -> Result<Vec<Breed>, BoxError> {
    let service = ServiceBuilder::new()
        .retry(Backoff { retries: 2, wait: Duration::from_millis(50) })
        .timeout(timeout)
        .layer(stubs.clone())
        .service(catbreeds::transport());
    // tower's timeout ends with the head, so a stalled body needs a deadline of its own.
    let deadline = timeout.saturating_mul(4);
    let mut client = BreedsClient::new(service);
    let breeds = tokio::time::timeout(deadline, client.breeds(source)).await;
    Ok(breeds
        .map_err(|_| format!("timed out: the response was not complete after {deadline:?}"))??)
}
