//! Users' values, made fit for a report: masked, then cut, then escaped.

use super::{Place, Secrets, StandIn};
use crate::content::{ByteOrder, MediaType};
use std::path::Path;

/// The most characters shown of one value.
const WIDTH: usize = 160;
/// The most bytes searched for secrets. What shows a value to be one may come long after it.
pub(crate) const MAX_SEARCHED: usize = 256 << 10;
/// The most values shown of a list.
const LISTED: usize = 8;

/// Escapes control and invisible characters, and leaves quotes and backslashes alone.
pub(crate) fn escape(text: &str) -> String {
    let runs = text.split_inclusive(['"', '\'', '\\']);
    runs.map(|run| {
        let plain = run.strip_suffix(['"', '\'', '\\']).unwrap_or(run);
        format!("{}{}", plain.escape_debug(), &run[plain.len()..])
    })
    .collect()
}

fn cut(text: &str) -> (&str, &'static str) {
    match text.char_indices().nth(WIDTH) {
        Some((end, _)) => (&text[..end], "..."),
        None => (text, ""),
    }
}

/// Text on one line, without quotes.
pub(crate) fn line(text: &str, secrets: &Secrets) -> String {
    let searched = prefix(text, MAX_SEARCHED);
    let hidden = secrets.hide(searched);
    let (shown, more) = cut(&hidden);
    escape(shown) + if searched.len() < text.len() { "..." } else { more }
}

/// A value in quotes, or in hexadecimal if it is not text.
pub(crate) fn value(bytes: &[u8], secrets: &Secrets) -> String {
    match as_text(bytes) {
        Some(text) => quoted(&line(text, secrets)),
        None => hex(bytes, 0, secrets),
    }
}

/// UTF-16 may be valid UTF-8 too. Shown that way, its secrets would be readable and not masked.
fn as_text(bytes: &[u8]) -> Option<&str> {
    if ByteOrder::detect(bytes).is_some() { None } else { std::str::from_utf8(bytes).ok() }
}

fn quoted(text: &str) -> String {
    if text.contains('"') { format!("`{text}`") } else { format!("\"{text}\"") }
}

fn hex(bytes: &[u8], from: usize, secrets: &Secrets) -> String {
    let searched = &bytes[..bytes.len().min(from + MAX_SEARCHED)];
    let masked = secrets.mask(Place::Text, searched, StandIn::Hexadecimal);
    let shown: Vec<_> =
        masked.iter().skip(from).take(12).map(|byte| format!("{byte:02x}")).collect();
    let before = if from > 0 { format!("from byte {from}: ") } else { String::new() };
    let after = if from + shown.len() < bytes.len() { " ..." } else { "" };
    format!("{} bytes ({before}{}{after})", bytes.len(), shown.join(" "))
}

/// Two values that differ. If they are long, both begin just before the difference.
pub(crate) fn differing(a: &[u8], b: &[u8], secrets: &Secrets) -> (String, String) {
    let shared = |a: &[u8], b: &[u8]| a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let (Some(text_a), Some(text_b)) = (as_text(a), as_text(b)) else {
        let same = shared(a, b);
        let from = if same >= 12 { same } else { 0 };
        let show = |bytes| if from > 0 { hex(bytes, from, secrets) } else { value(bytes, secrets) };
        return (show(a), show(b));
    };
    let (a, b) = (secrets.hide(text_a), secrets.hide(text_b));
    let same = shared(a.as_bytes(), b.as_bytes());
    let from = if same > WIDTH / 2 { prefix(&a, same - 20).len() } else { 0 };
    let show = |text: &str| {
        let (shown, more) = cut(&text[from..]);
        quoted(&format!("{}{}{more}", if from > 0 { "..." } else { "" }, escape(shown)))
    };
    (show(&a), show(&b))
}

pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(LISTED);
    let more = (more > 0).then(|| format!("and {more} more"));
    items.take(LISTED).chain(more).collect::<Vec<_>>().join(", ")
}

pub(crate) fn requests(number: usize) -> String {
    count(number, "request")
}

/// A body with its size, if it is too long to show whole.
pub(crate) fn body(bytes: &[u8], media_type: MediaType<'_>, secrets: &Secrets) -> String {
    match as_text(bytes) {
        Some("") => "none".to_owned(),
        // Its parts may be secrets, which only parsing could tell.
        _ if media_type.is_multipart() => format!("{} bytes of multipart", bytes.len()),
        Some(text) if text.len() > WIDTH => {
            format!("{} ({} bytes)", line(text, secrets), bytes.len())
        }
        Some(text) => line(text, secrets),
        None => hex(bytes, 0, secrets),
    }
}

pub(crate) fn path(path: &Path) -> String {
    escape(&path.to_string_lossy())
}

/// The longest start of `text` that has at most `bytes` bytes.
pub(crate) fn prefix(text: &str, bytes: usize) -> &str {
    (0..=bytes.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::secret::DEFAULT;

    fn shown(bytes: impl AsRef<[u8]>) -> String {
        value(bytes.as_ref(), &DEFAULT)
    }

    fn both(a: impl AsRef<[u8]>, b: impl AsRef<[u8]>) -> [String; 2] {
        differing(a.as_ref(), b.as_ref(), &DEFAULT).into()
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(escape("a\r\n\x1b"), r"a\r\n\u{1b}");
    }

    #[test]
    fn invisible_characters_are_escaped() {
        assert_eq!(escape("a\u{200b}b"), r"a\u{200b}b");
    }

    #[test]
    fn quotes_and_backslashes_are_not_escaped() {
        assert_eq!(escape(r#""a" 'b' \c"#), r#""a" 'b' \c"#);
    }

    #[test]
    fn letters_beyond_ascii_are_not_escaped() {
        assert_eq!(escape("é猫"), "é猫");
    }

    #[test]
    fn text_is_shown_in_quotes() {
        assert_eq!(shown("cat"), r#""cat""#);
    }

    #[test]
    fn text_with_quotes_is_shown_in_backticks() {
        assert_eq!(shown(r#"a "b""#), r#"`a "b"`"#);
    }

    #[test]
    fn text_as_long_as_the_width_is_shown_whole() {
        assert_eq!(shown("é".repeat(WIDTH)), format!("\"{}\"", "é".repeat(WIDTH)));
    }

    #[test]
    fn longer_text_is_cut_after_a_whole_character() {
        assert_eq!(shown("é".repeat(WIDTH + 1)), format!("\"{}...\"", "é".repeat(WIDTH)));
    }

    #[test]
    fn text_is_masked_before_it_is_cut() {
        let padding = " ".repeat(WIDTH - 10);
        assert_eq!(
            shown(format!("{padding}ghp_madeUpMadeUp0000")),
            format!("\"{padding}<masked>\"")
        );
    }

    #[test]
    fn bytes_that_are_not_utf8_are_shown_in_hexadecimal() {
        assert_eq!(shown(b"\xff\x01a"), "3 bytes (ff 01 61)");
    }

    #[test]
    fn utf16_is_shown_in_hexadecimal() {
        assert_eq!(shown(b"a\0b\0"), "4 bytes (61 00 62 00)");
    }

    #[test]
    fn hexadecimal_is_cut_after_twelve_bytes() {
        assert_eq!(shown([0xff; 13]), format!("13 bytes ({}...)", "ff ".repeat(12)));
    }

    #[test]
    fn long_texts_begin_just_before_their_difference() {
        let (long, short) = ("x".repeat(200), "x".repeat(20));
        assert_eq!(
            both(format!("{long}a"), format!("{long}b")),
            [format!("\"...{short}a\""), format!("\"...{short}b\"")]
        );
    }

    #[test]
    fn long_binary_values_begin_at_their_difference() {
        assert_eq!(
            both([0xff; 13], [&[0xff; 12][..], &[1]].concat()),
            ["13 bytes (from byte 12: ff)", "13 bytes (from byte 12: 01)"]
        );
    }

    #[test]
    fn a_list_counts_the_items_after_the_eighth() {
        assert_eq!(list((1..11).map(|n| n.to_string())), "1, 2, 3, 4, 5, 6, 7, 8, and 2 more");
    }

    #[test]
    fn a_prefix_does_not_split_a_character() {
        assert_eq!(prefix("aé", 2), "a");
    }

    #[test]
    fn a_prefix_of_short_text_is_all_of_it() {
        assert_eq!(prefix("aé", 9), "aé");
    }
}
