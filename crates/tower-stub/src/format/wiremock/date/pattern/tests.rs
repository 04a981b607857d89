use super::super::tests::shown;
use super::*;

fn parsed(pattern: &str, text: &str) -> Option<String> {
    parse_with(pattern, text).map(shown)
}

fn offset_minutes(text: &str) -> Option<(i32, &str)> {
    offset(text).map(|(offset, rest)| (offset.seconds() / 60, rest))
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
