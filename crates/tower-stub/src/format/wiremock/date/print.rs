//! Printing a date by one of Java's patterns.

use super::pattern::{Token, tokens};
use crate::error::{Problem, problem};
use jiff::ZonedDateTime;

pub(crate) fn format(date: &ZonedDateTime, pattern: &str) -> Result<String, Problem> {
    match pattern {
        "epoch" => return Ok(date.timestamp().as_millisecond().to_string()),
        "unix" => return Ok(date.timestamp().as_second().to_string()),
        _ => {}
    }
    let each = tokens(pattern).into_iter().map(|token| match token {
        Token::Literal(c) => Ok(c.to_string()),
        Token::Field(letter, width) => field(date, letter, width).ok_or_else(|| {
            problem!("the date format {pattern:?} has the unknown letter {letter:?}")
        }),
    });
    each.collect()
}

fn field(date: &ZonedDateTime, letter: char, width: usize) -> Option<String> {
    let named = |code| Some(date.strftime(code).to_string());
    let year = |year: i16| if width == 2 { i32::from(year % 100) } else { year.into() };
    // Weeks begin on Sunday, and one belongs to the year of its Saturday.
    let saturday = || {
        date.date()
            .saturating_add(jiff::Span::new().days(6 - date.weekday().to_sunday_zero_offset()))
    };
    let number: i32 = match (letter, width) {
        ('G', _) => return Some("AD".to_owned()),
        ('M' | 'L', 3) => return named("%b"),
        ('M' | 'L', 4..) => return named("%B"),
        ('E', ..4) => return named("%a"),
        ('E', _) => return named("%A"),
        ('a', _) => return named("%p"),
        ('X', _) if date.offset().is_zero() => return Some("Z".to_owned()),
        ('X' | 'x', 1) => return Some(named("%z")?[..3].to_owned()),
        ('X' | 'x', 2) | ('Z', _) => return named("%z"),
        ('X' | 'x', _) => return named("%:z"),
        ('z', _) => return Some(zone_name(date, width)),
        ('u', _) => date.weekday().to_monday_one_offset().into(),
        ('y', _) => year(date.year()),
        ('Y', _) => year(saturday().year()),
        ('w', _) => i32::from(saturday().day_of_year() - 1) / 7 + 1,
        ('M' | 'L', _) => date.month().into(),
        ('d', _) => date.day().into(),
        ('D', _) => date.day_of_year().into(),
        ('F', _) => i32::from(date.day() - 1) / 7 + 1,
        ('H', _) => date.hour().into(),
        ('k', _) => i32::from(date.hour() + 23) % 24 + 1,
        ('K', _) => (date.hour() % 12).into(),
        ('h', _) => i32::from(date.hour() + 11) % 12 + 1,
        ('m', _) => date.minute().into(),
        ('s', _) => date.second().into(),
        ('S', _) => date.millisecond().into(),
        _ => return None,
    };
    let digits = number.to_string();
    Some("0".repeat(width.saturating_sub(digits.len())) + &digits)
}

fn zone_name(date: &ZonedDateTime, width: usize) -> String {
    match date.strftime("%Z").to_string() {
        name if name == "UTC" && width > 3 => "Coordinated Universal Time".to_owned(),
        name if name.starts_with(['+', '-']) => date.strftime("GMT%:z").to_string(),
        name => name,
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::at;
    use super::*;

    const SUNDAY: &str = "2021-03-07T15:04:05.067Z";

    fn formatted(time: &str, pattern: &str) -> String {
        format(&at(time), pattern).unwrap_or_else(|why| why.to_string())
    }

    #[test]
    fn an_empty_pattern_prints_nothing() {
        assert_eq!(formatted(SUNDAY, ""), "");
    }

    #[test]
    fn repeated_letters_pad_with_zeros() {
        assert_eq!(formatted(SUNDAY, "yyyy-MM-dd HH:mm:ss.SSS"), "2021-03-07 15:04:05.067");
    }

    #[test]
    fn single_letters_do_not_pad() {
        assert_eq!(formatted(SUNDAY, "y/M/d H:m:s.S"), "2021/3/7 15:4:5.67");
    }

    #[test]
    fn two_letters_shorten_the_year() {
        assert_eq!(formatted(SUNDAY, "yy"), "21");
    }

    #[test]
    fn three_letters_print_short_names() {
        assert_eq!(formatted(SUNDAY, "EEE MMM"), "Sun Mar");
    }

    #[test]
    fn four_letters_print_full_names() {
        assert_eq!(formatted(SUNDAY, "EEEE MMMM"), "Sunday March");
    }

    #[test]
    fn the_era_is_printed() {
        assert_eq!(formatted(SUNDAY, "G"), "AD");
    }

    #[test]
    fn letters_in_quotes_are_literal() {
        assert_eq!(formatted(SUNDAY, "'day' d"), "day 7");
    }

    #[test]
    fn two_quotes_print_one() {
        assert_eq!(formatted(SUNDAY, "h 'o''clock' ''"), "3 o'clock '");
    }

    #[test]
    fn letters_outside_ascii_are_literal() {
        assert_eq!(formatted(SUNDAY, "y年M月"), "2021年3月");
    }

    #[test]
    fn midnight_differs_on_each_of_the_four_clocks() {
        assert_eq!(formatted("2021-03-07T00:00:00Z", "H k K h a"), "0 24 0 12 AM");
    }

    #[test]
    fn noon_is_twelve_pm() {
        assert_eq!(formatted("2021-03-07T12:00:00Z", "h a"), "12 PM");
    }

    #[test]
    fn sunday_is_day_seven_of_the_week() {
        assert_eq!(formatted(SUNDAY, "u"), "7");
    }

    #[test]
    fn the_day_of_the_year_counts_from_one() {
        assert_eq!(formatted(SUNDAY, "D"), "66");
    }

    #[test]
    fn the_seventh_is_the_first_of_its_weekday_in_the_month() {
        assert_eq!(formatted(SUNDAY, "F"), "1");
    }

    #[test]
    fn the_last_days_of_december_may_be_in_week_one() {
        assert_eq!(formatted("2021-12-26T00:00:00Z", "YYYY w"), "2022 1");
    }

    #[test]
    fn an_iso_offset_of_zero_prints_as_z() {
        assert_eq!(formatted(SUNDAY, "XXX"), "Z");
    }

    #[test]
    fn an_iso_offset_has_three_widths() {
        assert_eq!(formatted("2021-03-07T00:00:00+05:30", "X XX XXX"), "+05 +0530 +05:30");
    }

    #[test]
    fn an_rfc_822_offset_of_zero_prints_digits() {
        assert_eq!(formatted(SUNDAY, "Z"), "+0000");
    }

    #[test]
    fn utc_has_a_short_and_a_long_name() {
        assert_eq!(formatted(SUNDAY, "z, zzzz"), "UTC, Coordinated Universal Time");
    }

    #[test]
    fn a_fixed_zone_is_named_after_gmt() {
        assert_eq!(formatted("2021-03-07T00:00:00-03:00", "z"), "GMT-03:00");
    }

    #[test]
    fn epoch_prints_milliseconds() {
        assert_eq!(formatted("1970-01-01T00:01:00.5Z", "epoch"), "60500");
    }

    #[test]
    fn unix_prints_seconds() {
        assert_eq!(formatted("1970-01-01T00:01:00.5Z", "unix"), "60");
    }

    #[test]
    fn an_unknown_letter_is_refused() {
        assert_eq!(formatted(SUNDAY, "yb"), r#"the date format "yb" has the unknown letter 'b'"#);
    }
}
