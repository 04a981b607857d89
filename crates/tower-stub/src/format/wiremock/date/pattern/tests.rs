use super::super::tests::{at, shown};
use super::*;

const SUNDAY: &str = "2021-03-07T15:04:05.067Z";

fn formatted(time: &str, pattern: &str) -> String {
    format(&at(time), pattern).unwrap_or_else(|why| why.to_string())
}

fn parsed(pattern: &str, text: &str) -> Option<String> {
    parse_with(pattern, text).map(shown)
}

fn offset_minutes(text: &str) -> Option<(i32, &str)> {
    offset(text).map(|(offset, rest)| (offset.seconds() / 60, rest))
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

#[test]
fn a_full_date_is_read_with_its_offset() {
    assert_eq!(
        parsed("yyyy-MM-dd'T'HH:mm:ssXXX", "2021-03-07T15:04:05+02:00").unwrap(),
        "2021-03-07T15:04:05+02"
    );
}

#[test]
fn fields_need_no_separators() {
    assert_eq!(parsed("yyyyMMddHHmm", "202103071504").unwrap(), "2021-03-07T15:04:00");
}

#[test]
fn missing_fields_come_from_the_start_of_1970() {
    assert_eq!(parsed("HH:mm", "15:04").unwrap(), "1970-01-01T15:04:00");
}

#[test]
fn a_year_of_two_digits_is_in_this_century() {
    assert_eq!(parsed("yy", "99").unwrap(), "2099-01-01T00:00:00");
}

#[test]
fn a_month_name_is_read_in_any_case() {
    assert_eq!(parsed("d MMMM yyyy", "7 MARCH 2021").unwrap(), "2021-03-07T00:00:00");
}

#[test]
fn twelve_am_is_read_as_midnight() {
    assert_eq!(parsed("h:mm a", "12:30 AM").unwrap(), "1970-01-01T00:30:00");
}

#[test]
fn pm_adds_twelve_hours() {
    assert_eq!(parsed("h:mm a", "3:30 PM").unwrap(), "1970-01-01T15:30:00");
}

#[test]
fn a_fraction_keeps_its_leading_zeros() {
    assert_eq!(parsed("ss.SSSSSS", "05.000067").unwrap(), "1970-01-01T00:00:05.000067");
}

#[test]
fn epoch_reads_milliseconds() {
    assert_eq!(parsed("epoch", "60500").unwrap(), "1970-01-01T00:01:00.5+00");
}

#[test]
fn unix_reads_negative_seconds() {
    assert_eq!(parsed("UNIX", "-1").unwrap(), "1969-12-31T23:59:59+00");
}

#[test]
fn a_timestamp_out_of_range_is_not_read() {
    assert_eq!(parsed("unix", "9223372036854775807"), None);
}

#[test]
fn text_that_is_cut_short_is_not_read() {
    assert_eq!(parsed("yyyy-MM-dd", "2021-03-"), None);
}

#[test]
fn text_after_the_date_is_not_read() {
    assert_eq!(parsed("yyyy", "2021x"), None);
}

#[test]
fn another_separator_is_not_read() {
    assert_eq!(parsed("yyyy-MM", "2021/03"), None);
}

#[test]
fn a_thirteenth_month_is_not_read() {
    assert_eq!(parsed("yyyy-MM", "2021-13"), None);
}

#[test]
fn an_unknown_month_name_is_not_read() {
    assert_eq!(parsed("MMM", "Mär"), None);
}

#[test]
fn a_pattern_with_an_unknown_letter_reads_nothing() {
    assert_eq!(parsed("b", "1"), None);
}

#[test]
fn z_is_an_offset_of_zero() {
    assert_eq!(offset_minutes("Z"), Some((0, "")));
}

#[test]
fn an_offset_may_have_a_colon() {
    assert_eq!(offset_minutes("+05:30"), Some((330, "")));
}

#[test]
fn a_minus_applies_to_the_minutes_too() {
    assert_eq!(offset_minutes("-0330"), Some((-210, "")));
}

#[test]
fn an_offset_may_follow_a_zone_name() {
    assert_eq!(offset_minutes("UTC+2"), Some((120, "")));
}

#[test]
fn the_text_after_an_offset_is_returned() {
    assert_eq!(offset_minutes("GMT 2021"), Some((0, " 2021")));
}

#[test]
fn a_sign_alone_is_no_offset() {
    assert_eq!(offset_minutes("+"), None);
}

#[test]
fn digits_without_a_sign_are_no_offset() {
    assert_eq!(offset_minutes("0200"), None);
}

#[test]
fn an_offset_of_days_is_refused() {
    assert_eq!(offset_minutes("+99"), None);
}
