//! What recording costs, and whether its limits hold.

use crate::timing::runtime;
use http::Request;
use serde_json::json;
use std::io::Write;
use std::time::{Duration, Instant};
use tower::{Layer, ServiceExt};
use tower_stub::{Body, Builder, Error, Reply, Stub, StubLayer};

/// Records each reply once, and returns what `finish` gave and how long it took.
fn record(builder: Builder, replies: impl Iterator<Item = Reply>) -> (Result<(), Error>, Duration) {
    let folder = tempfile::tempdir().unwrap();
    let recorder = builder.record(folder.path().join("bench.har")).unwrap();
    runtime().block_on(async {
        for (at, reply) in replies.enumerate() {
            let real = StubLayer::new();
            real.add(Stub::all().reply(reply));
            let request = Request::get(format!("/cats/{at}"))
                .header("authorization", format!("Bearer madeUpToken{at:09}"));
            let response =
                recorder.layer(real.service()).oneshot(request.body(Body::empty()).unwrap()).await;
            response.unwrap().into_body().into_bytes().await.unwrap();
        }
    });
    let start = Instant::now();
    (recorder.finish(), start.elapsed())
}

/// Saves so many exchanges, each with tokens of its own.
pub(crate) fn save(count: usize) -> Duration {
    let reply = |at| {
        Reply::json(
            &json!({"access_token": format!("madeUpReply{at:09}"), "cats": vec!["Mochi"; 50]}),
        )
    };
    let (saved, time) = record(StubLayer::builder(), (0..count).map(reply));
    saved.unwrap();
    time
}

pub(crate) const OVER_LIMIT: [&str; 2] =
    ["200 MB, with a limit of 8 MB", "2 GiB under gzip, with the default limit"];

/// Records more than the limit allows.
pub(crate) fn exceed(case: &str) {
    let (saved, _) = if case == OVER_LIMIT[0] {
        record(
            StubLayer::builder().max_file_size(8_000_000),
            (0..200).map(|_| Reply::bytes(vec![b'x'; 1_000_000])),
        )
    } else {
        let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        member.write_all(&vec![0; 1 << 20]).unwrap();
        let bomb =
            Reply::bytes(member.finish().unwrap().repeat(2048)).header("content-encoding", "gzip");
        record(StubLayer::builder(), [bomb].into_iter())
    };
    assert!(saved.unwrap_err().to_string().contains("max_file_size"));
}
