//! Seeded draws.
//!
//! The generator is spelled out here, not borrowed, because a seed has to give
//! the same draws in every release. It is SplitMix64's output function.

/// What a draw decides. Each purpose has its own stream, so adding latency
/// does not change which requests fail. The numbers must never change.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    NetworkFault = 1,
    NetworkLatency = 2,
    ReplyLatency = 3,
    #[cfg(feature = "templates")]
    Template = 4,
}

/// The owners of draws that belong to no stub. A stub's are owned by its serial number.
pub(crate) const PASSTHROUGH: u64 = u64::MAX;

#[cfg(any(feature = "connector", feature = "tls"))]
pub(crate) const CONNECTIONS: u64 = u64::MAX - 1;

/// A random number that depends only on the seed, its owner and the owner's attempt.
#[derive(Clone, Copy, Default)]
pub(crate) struct Draw(u64);

impl Draw {
    pub(crate) fn new(seed: u64, owner: u64, attempt: u64) -> Self {
        Self(0).with(seed).with(owner).with(attempt)
    }

    pub(crate) fn of(self, purpose: Purpose) -> Self {
        self.with(purpose as u64)
    }

    /// An independent draw.
    pub(crate) fn with(self, salt: u64) -> Self {
        let mut z = (self.0 ^ salt).wrapping_add(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    /// Uniform in `[0, 1)`.
    pub(crate) fn fraction(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Standard normal, by Box-Muller. `libm` rounds alike on every platform; `std` need not.
    pub(crate) fn normal(self) -> f64 {
        let radius = libm::sqrt(-2.0 * libm::log(1.0 - self.fraction()));
        radius * libm::cos(std::f64::consts::TAU * self.with(0).fraction())
    }
}
