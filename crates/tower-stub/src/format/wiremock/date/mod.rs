//! Dates, as matchers and templates read and move them.

mod matcher;
mod pattern;

pub(super) use self::matcher::DateTest;
pub(super) use self::pattern::{format, parse_with};

use jiff::ZonedDateTime;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp};
use std::time::SystemTime;

/// A date and a time, with its offset from UTC if the text gave one.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    local: DateTime,
    offset: Option<Offset>,
}

impl Moment {
    /// ISO 8601, or any of the three forms that HTTP allows.
    pub(super) fn parse(text: &str) -> Option<Self> {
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

    fn of(zoned: &ZonedDateTime) -> Self {
        Self { local: zoned.datetime(), offset: Some(zoned.offset()) }
    }

    /// Without an offset it is in UTC, so that no result depends on the machine's zone.
    pub(super) fn zoned(self) -> Option<ZonedDateTime> {
        self.local.to_zoned_datetime(TimeZone::fixed(self.offset.unwrap_or(Offset::UTC))).ok()
    }
}

/// The time that the layer was given, or else the real one.
pub(super) fn now(fixed: Option<SystemTime>) -> Result<ZonedDateTime, String> {
    let now = Timestamp::try_from(fixed.unwrap_or_else(SystemTime::now));
    Ok(now.map_err(|why| format!("`now` is out of range: {why}"))?.to_zoned_datetime(TimeZone::UTC))
}

/// A name such as `Europe/London`, or an offset such as `GMT+2`.
pub(super) fn zone(name: &str) -> Result<TimeZone, String> {
    let fixed = pattern::offset(name).filter(|(_, rest)| rest.is_empty());
    match fixed {
        Some((offset, _)) => Ok(TimeZone::fixed(offset)),
        None => TimeZone::get(name).map_err(|_| format!("unknown time zone {name:?}")),
    }
}

/// `by` is such as `-3 days`.
pub(super) fn moved(date: &ZonedDateTime, by: &str) -> Result<ZonedDateTime, String> {
    let invalid = || format!("invalid offset {by:?}: expected such as \"-3 days\"");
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
        .map_err(|_| format!("the offset {by:?} is too large"))
}

/// `how` is such as `first day of month`.
pub(super) fn truncated(date: &ZonedDateTime, how: &str) -> Result<ZonedDateTime, String> {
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
            return Err(format!(
                "unknown truncation {how:?}: expected such as \"first day of month\""
            ));
        }
    };
    local
        .and_then(|local| local.to_zoned_datetime(date.time_zone().clone()))
        .map_err(|why| why.to_string())
}
