//! Runs a second in a sweep, beside a plain loop that builds the same runtime and stubs.

use crate::memory::resident;
use http::Request;
use std::time::{Duration, Instant};
use tower::ServiceExt;
use tower_stub::{Body, Reply, Stub, StubLayer, Sweep};

/// Four requests, each with a timeout and one retry.
async fn test(stubs: &StubLayer) {
    stubs.add(Stub::get("/{step}").reply(Reply::text("done")));
    for step in ["/a", "/b", "/c", "/d"] {
        let attempt = async || {
            let response =
                stubs.service().oneshot(Request::get(step).body(Body::empty()).ok()?).await.ok()?;
            response.status().is_success().then_some(response.into_body())?.into_text().await.ok()
        };
        for _ in 0..2 {
            if let Ok(Some(text)) = tokio::time::timeout(Duration::from_secs(5), attempt()).await {
                assert_eq!(text, "done");
                break;
            }
        }
    }
}

pub(crate) fn speed() {
    const RUNS: usize = 50_000;
    println!("\nA sweep of four requests, to depth 3, repeated for {RUNS} runs");
    let sweep =
        || Sweep::new().depth(3).try_run(async |run| test(run.stubs()).await).unwrap().runs();
    let each = sweep();
    let (start, before) = (Instant::now(), resident());
    let runs: usize = (0..RUNS.div_ceil(each)).map(|_| sweep()).sum();
    let (rate, growth) = (runs as f64 / start.elapsed().as_secs_f64(), resident() - before);
    println!(
        "  {:<28}{rate:>10.0} runs/s, {each} runs a sweep, memory grew by {growth:.1} MiB",
        "sweep"
    );

    let start = Instant::now();
    for _ in 0..RUNS {
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().start_paused(true).build();
        runtime.unwrap().block_on(test(&StubLayer::new()));
    }
    println!(
        "  {:<28}{:>10.0} runs/s",
        "plain loop, no trouble",
        RUNS as f64 / start.elapsed().as_secs_f64()
    );
}
