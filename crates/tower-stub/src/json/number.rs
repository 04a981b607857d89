//! Numbers, compared by their exact value.

use smallvec::SmallVec;
use std::cmp::Ordering;
use std::fmt;

/// `1`, `1.0` and `10e-1` are equal.
#[derive(Clone)]
pub(crate) struct Number(Box<str>);

/// `0.digits` times ten to the `exponent`, with no zero at either end of the digits.
/// The order of the fields is that of their weight in a comparison.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Magnitude {
    exponent: i128,
    digits: SmallVec<[u8; 24]>,
}

impl Number {
    /// `None` unless `text` is a number as JSON writes them.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let is_digits =
            |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let (whole, fraction, exponent) = split(text);
        let is_valid = is_digits(whole)
            && (whole == "0" || !whole.starts_with('0'))
            && fraction.is_none_or(is_digits)
            && exponent.is_none_or(|exponent| exponent.parse::<i64>().is_ok());
        is_valid.then(|| Self(text.into()))
    }

    pub(crate) fn as_written(&self) -> &str {
        &self.0
    }

    pub(crate) fn as_f64(&self) -> f64 {
        self.0.parse().unwrap_or(f64::NAN)
    }

    /// The sign, and the magnitude unless it is zero.
    fn exact(&self) -> (Ordering, Option<Magnitude>) {
        let (whole, fraction, exponent) = split(&self.0);
        let all = || whole.bytes().chain(fraction.unwrap_or_default().bytes());
        let zeros = all().take_while(|digit| *digit == b'0').count();
        let mut digits: SmallVec<_> = all().skip(zeros).collect();
        while digits.last() == Some(&b'0') {
            digits.pop();
        }
        if digits.is_empty() {
            return (Ordering::Equal, None);
        }
        let stated: i128 = exponent.and_then(|exponent| exponent.parse().ok()).unwrap_or(0);
        let exponent = stated + whole.len() as i128 - zeros as i128;
        let sign = if self.0.starts_with('-') { Ordering::Less } else { Ordering::Greater };
        (sign, Some(Magnitude { exponent, digits }))
    }
}

/// The whole part without its sign, the fraction, and the exponent.
fn split(text: &str) -> (&str, Option<&str>, Option<&str>) {
    let text = text.strip_prefix('-').unwrap_or(text);
    let (mantissa, exponent) =
        text.split_once(['e', 'E']).map_or((text, None), |(m, e)| (m, Some(e)));
    let (whole, fraction) =
        mantissa.split_once('.').map_or((mantissa, None), |(w, f)| (w, Some(f)));
    (whole, fraction, exponent)
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.0 == other.0 {
            return Ordering::Equal;
        }
        match (self.exact(), other.exact()) {
            ((Ordering::Less, ours), (Ordering::Less, theirs)) => theirs.cmp(&ours),
            (ours, theirs) => ours.cmp(&theirs),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

impl std::hash::Hash for Number {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.exact().hash(state);
    }
}

/// A fraction is written in its shortest form, as WireMock does, if that loses nothing.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.contains(['.', 'e', 'E']) {
            let shortest = serde_json::Value::from(self.as_f64()).to_string();
            if Self::parse(&shortest).is_some_and(|shortest| shortest == *self) {
                return f.write_str(&shortest);
            }
        }
        f.write_str(&self.0)
    }
}
