use super::draw::Draw;
use std::time::Duration;

/// How many standard deviations above the mean the 99th percentile lies.
const Z_99: f64 = 2.326_347_874_040_841;

/// How long a reply takes to begin: a fixed time, or a distribution.
///
/// A [`Duration`] converts to a fixed latency. Random latencies are rounded to
/// the millisecond, which is the step of tokio's timer.
///
/// ```
/// use std::time::Duration;
/// use tower_stub::{Latency, Reply};
///
/// let ms = Duration::from_millis;
/// Reply::new(200).delay(ms(300));
/// Reply::new(200).delay(Latency::uniform(ms(10), ms(50)));
/// Reply::new(200).delay(Latency::log_normal(ms(80), ms(900)).at_most(ms(2000)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Latency {
    shape: Shape,
    cap: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Fixed(Duration),
    Uniform { low: Duration, high: Duration },
    LogNormal { median: Duration, sigma: f64 },
}

impl Latency {
    const fn of(shape: Shape) -> Self {
        Self { shape, cap: Duration::MAX }
    }

    /// Always `duration`.
    pub const fn fixed(duration: Duration) -> Self {
        Self::of(Shape::Fixed(duration))
    }

    /// Any time from `low` to `high`, each as likely.
    ///
    /// # Panics
    ///
    /// If `low` is above `high`.
    #[track_caller]
    pub fn uniform(low: Duration, high: Duration) -> Self {
        assert!(low <= high, "invalid uniform latency: low ({low:?}) is above high ({high:?})");
        Self::of(Shape::Uniform { low, high })
    }

    /// A long tail, as real services have: half of all draws are below
    /// `median`, and one in a hundred is above `p99`.
    ///
    /// # Panics
    ///
    /// If `median` is zero or above `p99`.
    #[track_caller]
    pub fn log_normal(median: Duration, p99: Duration) -> Self {
        assert!(
            !median.is_zero() && median <= p99,
            "invalid log-normal latency: median ({median:?}) must be above zero and at most p99 ({p99:?})"
        );
        Self::with_sigma(median, libm::log(p99.div_duration_f64(median)) / Z_99)
    }

    pub(crate) fn with_sigma(median: Duration, sigma: f64) -> Self {
        Self::of(Shape::LogNormal { median, sigma })
    }

    /// Shortens any longer draw to `cap`.
    #[must_use]
    pub const fn at_most(mut self, cap: Duration) -> Self {
        self.cap = cap;
        self
    }

    pub(crate) fn is_random(&self) -> bool {
        !matches!(self.shape, Shape::Fixed(_))
    }

    pub(crate) fn draw(&self, draw: Draw) -> Duration {
        let whole_millis = |seconds: f64| Duration::from_millis((seconds * 1e3 + 0.5) as u64);
        let drawn = match self.shape {
            Shape::Fixed(duration) => duration,
            Shape::Uniform { low, high } => {
                let seconds = low.as_secs_f64() + (high - low).as_secs_f64() * draw.fraction();
                whole_millis(seconds).clamp(low, high)
            }
            Shape::LogNormal { median, sigma } => {
                whole_millis(median.as_secs_f64() * libm::exp(sigma * draw.normal()))
            }
        };
        drawn.min(self.cap)
    }
}

impl From<Duration> for Latency {
    fn from(duration: Duration) -> Self {
        Self::fixed(duration)
    }
}
