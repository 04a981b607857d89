//! The `range` header, by RFC 9110, 14.1.
//!
//! It is in every build, and the default build has no room for a further crate.

use std::ops::Range;

/// The ranges of `header` that a body of `length` bytes can satisfy, in their order.
/// `None` if the header is to be ignored.
pub(crate) fn satisfiable(header: &str, length: u64) -> Option<Vec<Range<u64>>> {
    let (_, set) =
        header.trim().split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
    let listed = set.split(',').map(str::trim).filter(|range| !range.is_empty());
    let mut ranges = listed.map(|range| within(range, length)).collect::<Option<Vec<_>>>()?;
    if ranges.is_empty() {
        return None;
    }
    ranges.retain(|range| !range.is_empty());
    // Overlapping ranges could make a small body as large as the client likes.
    let total =
        ranges.iter().fold(0, |total: u64, range| total.saturating_add(range.end - range.start));
    (total <= length).then_some(ranges)
}

/// Empty if it cannot be satisfied.
fn within(range: &str, length: u64) -> Option<Range<u64>> {
    match range.split_once('-')? {
        // The end of an empty body can be satisfied, but `content-range` cannot say so.
        ("", suffix) if length == 0 && number(suffix)? > 0 => None,
        ("", suffix) => Some(length.saturating_sub(number(suffix)?)..length),
        (first, "") => Some(number(first)?..length),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(length))
        }
    }
}

/// One that is too large lies past the end of any body.
fn number(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each range's first byte and the one after its last, in a body of ten.
    fn of_ten(header: &str) -> Option<Vec<(u64, u64)>> {
        Some(satisfiable(header, 10)?.iter().map(|range| (range.start, range.end)).collect())
    }

    #[test]
    fn the_last_byte_is_included() {
        assert_eq!(of_ten("bytes=2-4"), Some(vec![(2, 5)]));
    }

    #[test]
    fn an_open_range_runs_to_the_end() {
        assert_eq!(of_ten("bytes=7-"), Some(vec![(7, 10)]));
    }

    #[test]
    fn a_suffix_counts_from_the_end() {
        assert_eq!(of_ten("bytes=-3"), Some(vec![(7, 10)]));
    }

    #[test]
    fn a_suffix_longer_than_the_body_is_all_of_it() {
        assert_eq!(of_ten("bytes=-11"), Some(vec![(0, 10)]));
    }

    #[test]
    fn a_last_byte_too_large_for_a_number_is_the_end() {
        assert_eq!(of_ten("bytes=8-99999999999999999999999"), Some(vec![(8, 10)]));
    }

    #[test]
    fn a_first_byte_at_the_length_cannot_be_satisfied() {
        assert_eq!(of_ten("bytes=10-"), Some(vec![]));
    }

    #[test]
    fn an_empty_suffix_cannot_be_satisfied() {
        assert_eq!(of_ten("bytes=-0"), Some(vec![]));
    }

    #[test]
    fn a_range_past_the_end_is_left_out_of_several() {
        assert_eq!(of_ten("bytes=6-7, ,20-30,0-0"), Some(vec![(6, 8), (0, 1)]));
    }

    #[test]
    fn the_letter_case_of_the_unit_does_not_count() {
        assert_eq!(of_ten("Bytes=0-0"), Some(vec![(0, 1)]));
    }

    #[test]
    fn another_unit_is_ignored() {
        assert_eq!(of_ten("items=0-1"), None);
    }

    #[test]
    fn a_range_that_runs_backwards_is_ignored() {
        assert_eq!(of_ten("bytes=0-1,4-2"), None);
    }

    #[test]
    fn a_sign_is_ignored() {
        assert_eq!(of_ten("bytes=+1-2"), None);
    }

    #[test]
    fn a_dash_alone_is_ignored() {
        assert_eq!(of_ten("bytes=-"), None);
    }

    #[test]
    fn an_empty_set_is_ignored() {
        assert_eq!(of_ten("bytes="), None);
    }

    #[test]
    fn ranges_that_add_up_to_more_than_the_body_are_ignored() {
        assert_eq!(of_ten("bytes=0-,1-"), None);
    }

    #[test]
    fn the_start_of_an_empty_body_cannot_be_satisfied() {
        assert_eq!(satisfiable("bytes=0-", 0), Some(vec![]));
    }

    #[test]
    fn the_end_of_an_empty_body_is_ignored() {
        assert_eq!(satisfiable("bytes=-1", 0), None);
    }
}
