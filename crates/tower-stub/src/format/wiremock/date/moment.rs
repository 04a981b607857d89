//! A date as text gives it.

use jiff::ZonedDateTime;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

/// A date and a time, with its offset from UTC if the text gave one.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) local: DateTime,
    pub(crate) offset: Option<Offset>,
}

impl Moment {
    pub(crate) fn of(zoned: &ZonedDateTime) -> Self {
        Self { local: zoned.datetime(), offset: Some(zoned.offset()) }
    }

    /// Without an offset it is in UTC, so that no result depends on the machine's zone.
    pub(crate) fn zoned(self) -> Option<ZonedDateTime> {
        self.local.to_zoned_datetime(TimeZone::fixed(self.offset.unwrap_or(Offset::UTC))).ok()
    }
}
