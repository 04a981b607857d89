//! Users' values, made fit for a report: masked, then cut, then escaped.

use crate::media_type::MediaType;
use crate::secret::{Place, Secrets, StandIn};
use crate::utf16::Utf16;
use std::path::Path;

/// The most characters shown of one value.
const WIDTH: usize = 160;
/// The most bytes searched for secrets. What shows a value to be one may come long after it.
pub(crate) const LOOK: usize = 256 << 10;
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
    let looked = prefix(text, LOOK);
    let hidden = secrets.hide(looked);
    let (shown, more) = cut(&hidden);
    escape(shown) + if looked.len() < text.len() { "..." } else { more }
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
    if Utf16::detect(bytes).is_some() { None } else { std::str::from_utf8(bytes).ok() }
}

fn quoted(text: &str) -> String {
    if text.contains('"') { format!("`{text}`") } else { format!("\"{text}\"") }
}

fn hex(bytes: &[u8], from: usize, secrets: &Secrets) -> String {
    let looked = &bytes[..bytes.len().min(from + LOOK)];
    let masked = secrets.mask(Place::Text, looked, StandIn::Hexadecimal);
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

pub(crate) fn requests(count: usize) -> String {
    format!("{count} request{}", if count == 1 { "" } else { "s" })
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
