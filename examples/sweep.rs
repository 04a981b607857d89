//! A sweep finds a retry that charges twice, and then passes the mended client.

use http::Request;
use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tower::ServiceExt;
use tower_stub::{Body, BoxError, Reply, Run, Stub, StubService, Sweep};

/// Pays, and tries again after any failure. With a key, the service can tell a retry from a new order.
async fn pay(service: StubService, key: Option<&str>) -> Result<(), BoxError> {
    for _ in 0..3 {
        let mut request = Request::post("https://pay.example.com/charge");
        if let Some(key) = key {
            request = request.header("idempotency-key", key);
        }
        let call = service.clone().oneshot(request.body(Body::empty())?);
        match tokio::time::timeout(Duration::from_secs(5), call).await {
            Ok(Ok(response)) if response.status().is_success() => return Ok(()),
            _ => tokio::time::sleep(Duration::from_secs(1)).await,
        }
    }
    Err("the payment failed".into())
}

async fn checkout(run: Run, key: Option<&str>) {
    let charges = Arc::new(Mutex::new(HashSet::new()));
    let ledger = charges.clone();
    run.stubs().add(Stub::post("/charge").reply(Reply::from_request(move |request| {
        let mut ledger = ledger.lock().unwrap();
        let new_order = format!("order {}", ledger.len());
        ledger.insert(request.header("idempotency-key").map_or(new_order, str::to_owned));
        Reply::new(201)
    })));

    let paid = pay(run.stubs().service(), key).await;

    let charges = charges.lock().unwrap().len();
    assert!(charges <= 1, "the customer was charged {charges} times");
    assert!(paid.is_ok() || !run.is_clean());
}

fn main() -> Result<(), BoxError> {
    let bug = Sweep::new()
        .try_run(async |run| checkout(run, None).await)
        .err()
        .ok_or("the bug was missed")?;
    println!("Without an idempotency key, {bug}\n");
    let report =
        Sweep::new().depth(3).try_run(async |run| checkout(run, Some("basket-7")).await)?;
    println!("With one, {report}");
    Ok(())
}
