//! Java's date patterns, such as `yyyy-MM-dd'T'HH:mm`, in English.

use super::Moment;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

pub(super) enum Token {
    /// A letter, and how often it is repeated.
    Field(char, usize),
    Literal(char),
}

pub(super) fn tokens(pattern: &str) -> Vec<Token> {
    let (mut tokens, mut is_quoted, mut chars) = (Vec::new(), false, pattern.chars().peekable());
    while let Some(c) = chars.next() {
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            is_quoted = !is_quoted;
        } else if c.is_ascii_alphabetic() && !is_quoted {
            tokens.push(Token::Field(c, 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count()));
        } else {
            tokens.push(Token::Literal(c));
        }
    }
    tokens
}

/// The offset that `text` begins with, such as `Z`, `GMT`, `+0200` or `UTC+2`, and the rest.
pub(super) fn offset(text: &str) -> Option<(Offset, &str)> {
    let after_name = ["GMT", "UTC", "Z"].iter().find_map(|name| text.strip_prefix(name));
    let signed = after_name.unwrap_or(text);
    let Some(digits) = signed.strip_prefix(['+', '-']) else {
        return Some((Offset::UTC, after_name?));
    };
    let (hours, rest) = number(digits, 2)?;
    let (minutes, rest) = number(rest.strip_prefix(':').unwrap_or(rest), 2).unwrap_or((0, rest));
    let seconds = (hours * 60 + minutes) * if signed.starts_with('-') { -60 } else { 60 };
    Some((Offset::from_seconds(seconds).ok()?, rest))
}

fn number(text: &str, most_digits: usize) -> Option<(i32, &str)> {
    let (digits, rest) =
        text.split_at(text.bytes().take(most_digits).take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok()?, rest))
}

fn word(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count())
}

/// What the pattern leaves out is taken from the start of 1970.
pub(crate) fn parse_with(pattern: &str, text: &str) -> Option<Moment> {
    let of = |time: Timestamp| Moment::of(&time.to_zoned_datetime(TimeZone::UTC));
    match &*pattern.to_ascii_lowercase() {
        "epoch" => return Timestamp::from_millisecond(text.trim().parse().ok()?).ok().map(of),
        "unix" => return Timestamp::from_second(text.trim().parse().ok()?).ok().map(of),
        _ => {}
    }
    let [mut year, mut month, mut day, mut hour, mut minute, mut second, mut nanos] =
        [1970, 1, 1, 0, 0, 0, 0];
    let (mut rest, mut zone, mut half_day) = (text.trim(), None, None);
    for token in tokens(pattern) {
        let name;
        match token {
            Token::Literal(' ') => rest = rest.strip_prefix(' ')?.trim_start(),
            Token::Literal(c) => rest = rest.strip_prefix(c)?,
            Token::Field('E', _) => rest = word(rest).1,
            Token::Field('a', _) => {
                (name, rest) = word(rest);
                half_day =
                    Some(["AM", "PM"].iter().position(|half| half.eq_ignore_ascii_case(name))?
                        as i32);
            }
            Token::Field('M' | 'L', 3..) => {
                (name, rest) = word(rest);
                month = MONTHS.iter().position(|month| {
                    [month, &&month[..3]].iter().any(|form| form.eq_ignore_ascii_case(name))
                })? as i32
                    + 1;
            }
            Token::Field('X' | 'x' | 'Z' | 'z' | 'O', _) => {
                (zone, rest) = offset(rest).map(|(zone, rest)| (Some(zone), rest))?
            }
            Token::Field('S', width) => {
                let (fraction, after) = number(rest, width.min(9))?;
                (nanos, rest) =
                    (fraction * 10_i32.pow((9 + after.len() - rest.len()) as u32), after);
            }
            Token::Field('y' | 'u' | 'Y', 2) => {
                (year, rest) = number(rest, 2).map(|(year, rest)| (2000 + year, rest))?
            }
            Token::Field('y' | 'u' | 'Y', _) => (year, rest) = number(rest, 4)?,
            Token::Field('M' | 'L', _) => (month, rest) = number(rest, 2)?,
            Token::Field('d', _) => (day, rest) = number(rest, 2)?,
            Token::Field('H' | 'h' | 'K' | 'k', _) => (hour, rest) = number(rest, 2)?,
            Token::Field('m', _) => (minute, rest) = number(rest, 2)?,
            Token::Field('s', _) => (second, rest) = number(rest, 2)?,
            Token::Field(..) => return None,
        }
    }
    let hour = half_day.map_or(hour, |half| hour % 12 + 12 * half);
    let [month, day, hour, minute, second] = [month, day, hour, minute, second].map(|n| n as i8);
    let local = DateTime::new(year as i16, month, day, hour, minute, second, nanos);
    rest.is_empty().then_some(Moment { local: local.ok()?, offset: zone })
}

impl Moment {
    /// ISO 8601, or any of the three forms that HTTP allows.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        const HTTP: [&str; 3] =
            ["EEE, d MMM yyyy HH:mm:ss z", "EEEE, dd-MMM-yy HH:mm:ss z", "EEE MMM d HH:mm:ss yyyy"];
        match Pieces::parse(text.trim()) {
            Ok(pieces) if text.contains('-') => Some(Self {
                local: pieces.date().to_datetime(pieces.time().unwrap_or_default()),
                offset: pieces.to_numeric_offset(),
            }),
            _ => HTTP.iter().find_map(|pattern| parse_with(pattern, text)),
        }
    }
}

#[cfg(test)]
mod tests;
