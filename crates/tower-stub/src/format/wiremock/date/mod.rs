//! Dates, as matchers and templates read and move them.
//!
//! jiff does the arithmetic. The patterns are ours, since jiff has only those of strftime.

mod moment;
mod pattern;
#[cfg(feature = "templates")]
mod print;

pub(super) use self::moment::Moment;
pub(super) use self::pattern::parse_with;
#[cfg(feature = "templates")]
pub(super) use self::print::format;

use crate::error::{Problem, problem};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ZonedDateTime};
use std::time::SystemTime;

/// The time that the layer was given, or else the real one.
pub(super) fn now(fixed: Option<SystemTime>) -> Result<ZonedDateTime, Problem> {
    let now = Timestamp::try_from(fixed.unwrap_or_else(SystemTime::now));
    Ok(now
        .map_err(|why| problem!("`now` is out of range: {why}"))?
        .to_zoned_datetime(TimeZone::UTC))
}

/// A name such as `Europe/London`, or an offset such as `GMT+2`.
#[cfg(any(test, feature = "templates"))]
pub(super) fn zone(name: &str) -> Result<TimeZone, Problem> {
    let fixed = pattern::offset(name).filter(|(_, rest)| rest.is_empty());
    match fixed {
        Some((offset, _)) => Ok(TimeZone::fixed(offset)),
        None => TimeZone::get(name).map_err(|_| problem!("unknown time zone {name:?}")),
    }
}

/// `by` is such as `-3 days`.
pub(super) fn moved(date: &ZonedDateTime, by: &str) -> Result<ZonedDateTime, Problem> {
    let invalid = || problem!("invalid offset {by:?}: expected such as \"-3 days\"");
    let (amount, unit) = by.trim().split_once(' ').ok_or_else(invalid)?;
    let (span, amount) = (Span::new(), amount.parse::<i64>().map_err(|_| invalid())?);
    let span = match unit.trim().to_ascii_lowercase().trim_end_matches('s') {
        "second" => span.try_seconds(amount),
        "minute" => span.try_minutes(amount),
        "hour" => span.try_hours(amount),
        "day" => span.try_days(amount),
        "month" => span.try_months(amount),
        "year" => span.try_years(amount),
        _ => return Err(invalid()),
    };
    span.and_then(|span| date.checked_add(span))
        .map_err(|_| problem!("the offset {by:?} is too large"))
}

/// `how` is such as `first day of month`.
pub(super) fn truncated(date: &ZonedDateTime, how: &str) -> Result<ZonedDateTime, Problem> {
    let (day, midnight) = (date.date(), |day: Date| day.at(0, 0, 0, 0));
    let local = match &*how.trim().to_ascii_lowercase().replace('_', " ") {
        "first second of minute" => Ok(day.at(date.hour(), date.minute(), 0, 0)),
        "first minute of hour" => Ok(day.at(date.hour(), 0, 0, 0)),
        "first hour of day" => Ok(midnight(day)),
        "first day of month" => Ok(midnight(day.first_of_month())),
        "first day of next month" => day.last_of_month().tomorrow().map(midnight),
        "last day of month" => Ok(midnight(day.last_of_month())),
        "first day of year" => Ok(midnight(day.first_of_year())),
        "first day of next year" => day.last_of_year().tomorrow().map(midnight),
        "last day of year" => Ok(midnight(day.last_of_year())),
        _ => {
            return Err(problem!(
                "unknown truncation {how:?}: expected such as \"first day of month\""
            ));
        }
    };
    local.and_then(|local| local.to_zoned_datetime(date.time_zone().clone())).map_err(Problem::new)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIME: &str = "2024-02-10T15:04:05Z";

    pub(super) fn at(time: &str) -> ZonedDateTime {
        Moment::parse(time).unwrap().zoned().unwrap()
    }

    pub(super) fn shown(moment: Moment) -> String {
        let offset = moment.offset.map(|offset| offset.to_string()).unwrap_or_default();
        format!("{}{offset}", moment.local)
    }

    fn parsed(text: &str) -> Option<String> {
        Moment::parse(text).map(shown)
    }

    fn local(date: Result<ZonedDateTime, impl ToString>) -> String {
        date.map_or_else(|why| why.to_string(), |date| date.datetime().to_string())
    }

    fn moved_by(by: &str) -> String {
        local(moved(&at(TIME), by))
    }

    fn truncated_to(how: &str) -> String {
        local(truncated(&at(TIME), how))
    }

    fn zone_offset(name: &str) -> String {
        zone(name).map_or_else(
            |why| why.to_string(),
            |zone| at(TIME).with_time_zone(zone).offset().to_string(),
        )
    }

    #[test]
    fn an_iso_time_keeps_its_offset() {
        assert_eq!(parsed("2021-03-07T15:04:05-03:00").unwrap(), "2021-03-07T15:04:05-03");
    }

    #[test]
    fn an_iso_date_alone_is_midnight_with_no_offset() {
        assert_eq!(parsed(" 2021-03-07 ").unwrap(), "2021-03-07T00:00:00");
    }

    #[test]
    fn the_usual_http_date_is_read() {
        assert_eq!(parsed("Sun, 07 Mar 2021 15:04:05 GMT").unwrap(), "2021-03-07T15:04:05+00");
    }

    #[test]
    fn an_rfc_850_date_is_read() {
        assert_eq!(parsed("Sunday, 07-Mar-21 15:04:05 GMT").unwrap(), "2021-03-07T15:04:05+00");
    }

    #[test]
    fn an_asctime_date_is_read() {
        assert_eq!(parsed("Sun Mar  7 15:04:05 2021").unwrap(), "2021-03-07T15:04:05");
    }

    #[test]
    fn eight_digits_are_no_date() {
        assert_eq!(parsed("20210307"), None);
    }

    #[test]
    fn empty_text_is_no_date() {
        assert_eq!(parsed(""), None);
    }

    #[test]
    fn a_zone_may_be_an_offset() {
        assert_eq!(zone_offset("GMT+2"), "+02");
    }

    #[test]
    fn a_zone_with_text_after_its_offset_is_refused() {
        assert_eq!(zone_offset("GMT+2x"), r#"unknown time zone "GMT+2x""#);
    }

    #[test]
    fn a_date_moves_by_seconds() {
        assert_eq!(moved_by("55 seconds"), "2024-02-10T15:05:00");
    }

    #[test]
    fn a_date_moves_by_minutes_with_a_plus_sign() {
        assert_eq!(moved_by("+6 minutes"), "2024-02-10T15:10:05");
    }

    #[test]
    fn a_unit_may_be_singular() {
        assert_eq!(moved_by("1 hour"), "2024-02-10T16:04:05");
    }

    #[test]
    fn a_negative_amount_moves_a_date_back() {
        assert_eq!(moved_by("-3 days"), "2024-02-07T15:04:05");
    }

    #[test]
    fn a_unit_may_be_in_capitals() {
        assert_eq!(moved_by("11 MONTHS"), "2025-01-10T15:04:05");
    }

    #[test]
    fn spaces_around_an_amount_are_ignored() {
        assert_eq!(moved_by(" 2  years "), "2026-02-10T15:04:05");
    }

    #[test]
    fn an_amount_without_a_unit_is_refused() {
        assert_eq!(moved_by("3"), r#"invalid offset "3": expected such as "-3 days""#);
    }

    #[test]
    fn an_unknown_unit_is_refused() {
        assert_eq!(moved_by("3 weeks"), r#"invalid offset "3 weeks": expected such as "-3 days""#);
    }

    #[test]
    fn a_fractional_amount_is_refused() {
        assert_eq!(
            moved_by("1.5 days"),
            r#"invalid offset "1.5 days": expected such as "-3 days""#
        );
    }

    #[test]
    fn an_amount_past_the_calendar_is_refused() {
        assert_eq!(moved_by("9000 years"), r#"the offset "9000 years" is too large"#);
    }

    #[test]
    fn a_date_is_truncated_to_its_minute() {
        assert_eq!(truncated_to("first second of minute"), "2024-02-10T15:04:00");
    }

    #[test]
    fn a_date_is_truncated_to_its_hour() {
        assert_eq!(truncated_to("first minute of hour"), "2024-02-10T15:00:00");
    }

    #[test]
    fn a_date_is_truncated_to_its_day() {
        assert_eq!(truncated_to("first hour of day"), "2024-02-10T00:00:00");
    }

    #[test]
    fn a_truncation_may_be_written_as_a_java_constant() {
        assert_eq!(truncated_to("FIRST_DAY_OF_MONTH"), "2024-02-01T00:00:00");
    }

    #[test]
    fn a_date_is_truncated_to_the_next_month() {
        assert_eq!(truncated_to("first day of next month"), "2024-03-01T00:00:00");
    }

    #[test]
    fn the_last_day_of_a_month_may_be_a_leap_day() {
        assert_eq!(truncated_to("last day of month"), "2024-02-29T00:00:00");
    }

    #[test]
    fn a_date_is_truncated_to_its_year() {
        assert_eq!(truncated_to("first day of year"), "2024-01-01T00:00:00");
    }

    #[test]
    fn a_date_is_truncated_to_the_next_year() {
        assert_eq!(truncated_to("first day of next year"), "2025-01-01T00:00:00");
    }

    #[test]
    fn a_date_is_truncated_to_the_last_day_of_its_year() {
        assert_eq!(truncated_to("last day of year"), "2024-12-31T00:00:00");
    }

    #[test]
    fn an_unknown_truncation_is_refused() {
        assert_eq!(
            truncated_to("noon"),
            r#"unknown truncation "noon": expected such as "first day of month""#
        );
    }
}
