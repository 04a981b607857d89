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

    #[cfg(any(test, feature = "templates"))]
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::hash::{BuildHasher, RandomState};

    fn read(text: &str) -> Option<String> {
        Number::parse(text).map(|number| number.as_written().to_owned())
    }

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    fn compare(a: &str, b: &str) -> Ordering {
        number(a).cmp(&number(b))
    }

    #[test]
    fn a_number_is_kept_as_it_was_written() {
        assert_eq!(read("-0.50E+03").unwrap(), "-0.50E+03");
    }

    #[test]
    fn empty_text_is_refused() {
        assert_eq!(read(""), None);
    }

    #[test]
    fn a_minus_alone_is_refused() {
        assert_eq!(read("-"), None);
    }

    #[test]
    fn a_leading_plus_is_refused() {
        assert_eq!(read("+1"), None);
    }

    #[test]
    fn a_leading_zero_is_refused() {
        assert_eq!(read("01"), None);
    }

    #[test]
    fn a_fraction_without_a_whole_part_is_refused() {
        assert_eq!(read(".5"), None);
    }

    #[test]
    fn a_point_without_digits_after_it_is_refused() {
        assert_eq!(read("1."), None);
    }

    #[test]
    fn an_exponent_without_digits_is_refused() {
        assert_eq!(read("1e+"), None);
    }

    #[test]
    fn a_fraction_in_the_exponent_is_refused() {
        assert_eq!(read("1e1.5"), None);
    }

    #[test]
    fn digits_beyond_ascii_are_refused() {
        assert_eq!(read("١"), None);
    }

    #[test]
    fn trailing_zeros_do_not_count() {
        assert_eq!(compare("1", "1.00"), Ordering::Equal);
    }

    #[test]
    fn an_exponent_moves_the_point() {
        assert_eq!(compare("0.012", "12e-3"), Ordering::Equal);
    }

    #[test]
    fn negative_zero_equals_zero() {
        assert_eq!(compare("-0.0", "0"), Ordering::Equal);
    }

    #[test]
    fn integers_beyond_64_bits_differ_in_their_last_digit() {
        assert_eq!(compare("18446744073709551616", "18446744073709551617"), Ordering::Less);
    }

    #[test]
    fn a_number_too_small_for_a_float_is_above_zero() {
        assert_eq!(compare("1e-999", "0"), Ordering::Greater);
    }

    #[test]
    fn ten_is_above_nine() {
        assert_eq!(compare("10", "9"), Ordering::Greater);
    }

    #[test]
    fn minus_ten_is_below_minus_nine() {
        assert_eq!(compare("-10", "-9"), Ordering::Less);
    }

    #[test]
    fn equal_numbers_hash_alike() {
        let state = RandomState::new();
        assert_eq!(state.hash_one(number("100")), state.hash_one(number("1.0e2")));
    }

    #[test]
    fn a_fraction_is_shown_in_its_shortest_form() {
        assert_eq!(number("1.500").to_string(), "1.5");
    }

    #[test]
    fn a_fraction_that_a_float_would_round_is_shown_as_written() {
        assert_eq!(number("0.10000000000000000001").to_string(), "0.10000000000000000001");
    }

    #[test]
    fn a_number_too_large_for_a_float_is_shown_as_written() {
        assert_eq!(number("1e999").to_string(), "1e999");
    }
}
