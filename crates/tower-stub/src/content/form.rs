//! URL-encoded forms and queries.

use percent_encoding::percent_decode;
use std::borrow::Cow;

pub(crate) type Pair<'a> = (Cow<'a, [u8]>, Cow<'a, [u8]>);

/// The byte that `text` begins with as `%XX`, for a reader that has to keep its place.
pub(crate) fn leading_escape(text: &[u8]) -> Option<u8> {
    let [b'%', high, low, ..] = text else { return None };
    let digit = |digit: &u8| char::from(*digit).to_digit(16);
    Some((digit(high)? << 4 | digit(low)?) as u8)
}

/// Undoes percent escapes, and reads `+` as a space.
pub(crate) fn decode(part: &[u8]) -> Cow<'_, [u8]> {
    if !part.contains(&b'+') {
        return percent_decode(part).into();
    }
    let spaced: Vec<u8> = part.iter().map(|&b| if b == b'+' { b' ' } else { b }).collect();
    percent_decode(&spaced).collect()
}

/// Each name, with its value if it has a `=`. Both are still escaped.
pub(crate) fn split(encoded: &[u8]) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
    encoded.split(|&b| b == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut halves = pair.splitn(2, |&b| b == b'=');
        (halves.next().unwrap_or_default(), halves.next())
    })
}

/// The decoded pairs of a query or a form. They stay bytes, since reading them
/// as UTF-8 would make `%FE` equal `%FF`.
pub(crate) fn pairs(encoded: &[u8]) -> impl Iterator<Item = Pair<'_>> {
    split(encoded).map(|(name, value)| (decode(name), decode(value.unwrap_or_default())))
}

/// The decoded values that a query or a form has under `name`.
pub(crate) fn values_of<'a>(encoded: &'a [u8], name: &str) -> impl Iterator<Item = Cow<'a, [u8]>> {
    pairs(encoded).filter(move |(key, _)| **key == *name.as_bytes()).map(|(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each pair, with the bytes beyond ASCII escaped.
    fn decoded(encoded: &str) -> Vec<[String; 2]> {
        pairs(encoded.as_bytes())
            .map(|(name, value)| [name, value].map(|half| half.escape_ascii().to_string()))
            .collect()
    }

    #[test]
    fn pairs_keep_their_order() {
        assert_eq!(decoded("b=2&a=1"), [["b", "2"], ["a", "1"]]);
    }

    #[test]
    fn a_name_alone_has_an_empty_value() {
        assert_eq!(decoded("a"), [["a", ""]]);
    }

    #[test]
    fn a_name_may_be_empty() {
        assert_eq!(decoded("=1"), [["", "1"]]);
    }

    #[test]
    fn only_the_first_equals_sign_splits_a_pair() {
        assert_eq!(decoded("a=b=c"), [["a", "b=c"]]);
    }

    #[test]
    fn empty_pairs_are_dropped() {
        assert_eq!(decoded("&a=1&&"), [["a", "1"]]);
    }

    #[test]
    fn a_semicolon_does_not_split_pairs() {
        assert_eq!(decoded("a=1;b=2"), [["a", "1;b=2"]]);
    }

    #[test]
    fn a_plus_is_a_space_and_an_escaped_plus_is_not() {
        assert_eq!(decoded("a+b=c+%2B"), [["a b", "c +"]]);
    }

    #[test]
    fn escaped_separators_do_not_split() {
        assert_eq!(decoded("a%3Db=c%26d"), [["a=b", "c&d"]]);
    }

    #[test]
    fn a_broken_escape_in_a_pair_stays() {
        assert_eq!(decoded("a=%zz%4"), [["a", "%zz%4"]]);
    }

    #[test]
    fn a_value_need_not_be_utf8() {
        assert_eq!(decoded("a=%FE"), [["a", r"\xfe"]]);
    }

    #[test]
    fn every_value_of_a_name_is_found_in_order() {
        assert_eq!(values_of(b"a=1&A=2&%61=3", "a").collect::<Vec<_>>(), [&b"1"[..], b"3"]);
    }
}
