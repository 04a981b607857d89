//! The delays of a response.

use super::keys::{known_keys, required};
use crate::error::Error;
use crate::format::Batch;
use crate::format::document::Node;
use crate::network::Latency;
use crate::reply::Reply;
use bytes::Bytes;
use std::time::Duration;

/// Adds the waits before the response begins.
pub(super) fn delayed(batch: &mut Batch, node: Node<'_>, mut reply: Reply) -> Result<Reply, Error> {
    if node.get("fixedDelayMilliseconds").is_some() {
        reply = reply.delay(millis(batch, node, "fixedDelayMilliseconds")?);
    }
    let Some(node) = node.get("delayDistribution") else {
        return Ok(reply);
    };
    let kind = required(node, "type")?;
    let mut field = |key| millis(batch, node, key);
    let latency = match kind.text()?.trim().to_ascii_lowercase().as_str() {
        "fixed" => {
            known_keys(node, &["type", "milliseconds"])?;
            field("milliseconds")?.into()
        }
        "uniform" => {
            known_keys(node, &["type", "lower", "upper"])?;
            let (low, high) = (field("lower")?, field("upper")?);
            if low > high {
                return Ok(batch.unproducible(node, "`lower` is above `upper`"));
            }
            Latency::uniform(low, high)
        }
        "lognormal" => {
            known_keys(node, &["type", "median", "sigma", "maxValue"])?;
            let median = field("median")?;
            let most = node.get("maxValue").map_or(Ok(Duration::MAX), |_| field("maxValue"))?;
            Latency::with_sigma(median, amount(batch, node, "sigma")?).at_most(most)
        }
        _ => return Err(kind.error("expected fixed, uniform or lognormal")),
    };
    Ok(reply.delay(latency))
}

/// `chunkedDribbleDelay`
#[derive(Clone, Copy)]
pub(super) struct Dribble {
    chunks: usize,
    total: Duration,
}

impl Dribble {
    pub(super) fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        known_keys(node, &["numberOfChunks", "totalDuration"])?;
        let chunks = amount(batch, node, "numberOfChunks")? as usize;
        Ok(Self { chunks, total: millis(batch, node, "totalDuration")? })
    }

    pub(super) fn reply(self, mut body: Bytes) -> Reply {
        let count = self.chunks.min(body.len()).max(1);
        let size = body.len() / count;
        let mut chunks: Vec<_> = (1..count).map(|_| body.split_to(size)).collect();
        chunks.push(body);
        Reply::chunks(chunks).chunk_delay(self.total / count as u32)
    }
}

/// Zero if the field is missing.
fn amount(batch: &mut Batch, owner: Node<'_>, key: &str) -> Result<f64, Error> {
    let Some(node) = owner.get(key) else { return Ok(0.0) };
    let number: f64 = node.parse("a number")?;
    if number.is_finite() && number >= 0.0 {
        return Ok(number);
    }
    batch.warn(node.note("this is ignored: it must be zero or above"));
    Ok(0.0)
}

fn millis(batch: &mut Batch, owner: Node<'_>, key: &str) -> Result<Duration, Error> {
    Ok(Duration::from_micros((amount(batch, owner, key)? * 1e3) as u64))
}
