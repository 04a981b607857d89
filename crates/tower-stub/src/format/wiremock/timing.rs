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
    if let Some(fixed) = node.get("fixedDelayMilliseconds") {
        reply = reply.delay(millis(batch, fixed)?);
    }
    let Some(node) = node.get("delayDistribution") else {
        return Ok(reply);
    };
    let kind = required(node, "type")?;
    let mut field = |key| node.get(key).map(|field| millis(batch, field)).transpose();
    let latency = match kind.text()?.trim().to_ascii_lowercase().as_str() {
        "fixed" => {
            known_keys(node, &["type", "milliseconds"])?;
            field("milliseconds")?.unwrap_or_default().into()
        }
        "uniform" => {
            known_keys(node, &["type", "lower", "upper"])?;
            let (low, high) =
                (field("lower")?.unwrap_or_default(), field("upper")?.unwrap_or_default());
            if low > high {
                return Ok(batch.unproducible(node.note("`lower` is above `upper`")));
            }
            Latency::uniform(low, high)
        }
        "lognormal" => {
            known_keys(node, &["type", "median", "sigma", "maxValue"])?;
            let (median, most) =
                (field("median")?.unwrap_or_default(), field("maxValue")?.unwrap_or(Duration::MAX));
            let sigma = node.get("sigma").map_or(Ok(0.0), |sigma| amount(batch, sigma))?;
            Latency::with_sigma(median, sigma).at_most(most)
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
        Ok(Self {
            chunks: node.get("numberOfChunks").map_or(Ok(0.0), |count| amount(batch, count))?
                as usize,
            total: node
                .get("totalDuration")
                .map_or(Ok(Duration::ZERO), |total| millis(batch, total))?,
        })
    }

    pub(super) fn reply(self, mut body: Bytes) -> Reply {
        let count = self.chunks.min(body.len()).max(1);
        let size = body.len() / count;
        let mut chunks: Vec<_> = (1..count).map(|_| body.split_to(size)).collect();
        chunks.push(body);
        Reply::chunks(chunks).chunk_delay(self.total / count as u32)
    }
}

fn amount(batch: &mut Batch, node: Node<'_>) -> Result<f64, Error> {
    let number: f64 = node.parse("a number")?;
    if number.is_finite() && number >= 0.0 {
        return Ok(number);
    }
    batch.warn(node.note("this is ignored: it must be zero or above"));
    Ok(0.0)
}

fn millis(batch: &mut Batch, node: Node<'_>) -> Result<Duration, Error> {
    Ok(Duration::from_micros((amount(batch, node)? * 1e3) as u64))
}
