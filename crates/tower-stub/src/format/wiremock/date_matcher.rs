//! `before`, `after` and `equalToDateTime`.

use super::date::{Moment, moved, now, parse_with, truncated};
use crate::error::Problem;
use crate::format::document::Node;
use std::cmp::Ordering;
use std::fmt;
use std::time::SystemTime;

pub(super) struct DateTest {
    order: Ordering,
    source: String,
    /// `None` is the time of the request.
    expected: Option<Moment>,
    now: Option<SystemTime>,
    offset: Option<String>,
    truncates_first: bool,
    truncate_expected: Option<String>,
    truncate_actual: Option<String>,
    actual_format: Option<String>,
}

impl DateTest {
    pub(super) const OPTIONS: [&str; 6] = [
        "actualFormat",
        "truncateActual",
        "truncateExpected",
        "applyTruncationLast",
        "expectedOffset",
        "expectedOffsetUnit",
    ];

    /// `options` is the matcher's object.
    pub(super) fn new(
        order: Ordering,
        source: &str,
        options: Node<'_>,
        now: Option<SystemTime>,
    ) -> Result<Self, Problem> {
        let option = |key| Some(options.get(key)?.text().ok()?.to_owned());
        let expected = Moment::parse(source);
        let relative = source.trim().trim_start_matches("now").trim_start();
        let offset = match option("expectedOffset") {
            _ if expected.is_some() => None,
            Some(amount) => Some(format!(
                "{amount} {}",
                option("expectedOffsetUnit").unwrap_or_else(|| "days".into())
            )),
            None => (!relative.is_empty()).then(|| relative.to_owned()),
        };
        let test = Self {
            order,
            source: source.to_owned(),
            expected,
            now,
            offset,
            truncates_first: option("applyTruncationLast").as_deref() != Some("true"),
            truncate_expected: option("truncateExpected"),
            truncate_actual: option("truncateActual"),
            actual_format: option("actualFormat"),
        };
        // A trial finds a bad offset or truncation now.
        test.compare(Moment::of(&self::now(now)?)).map(|_| test)
    }

    pub(super) fn accepts(&self, text: &str) -> Result<bool, Problem> {
        let actual = match &self.actual_format {
            Some(pattern) => parse_with(pattern, text),
            None => Moment::parse(text),
        };
        actual.map_or(Ok(false), |actual| Ok(self.compare(actual)? == Some(self.order)))
    }

    fn compare(&self, actual: Moment) -> Result<Option<Ordering>, Problem> {
        let expected =
            self.expected.map_or_else(|| now(self.now).map(Some), |date| Ok(date.zoned()))?;
        let (Some(expected), Some(actual)) = (expected, actual.zoned()) else {
            return Ok(None);
        };
        let truncate = |date, how: &Option<String>| match how {
            Some(how) => truncated(&date, how),
            None => Ok(date),
        };
        let shift = |date| match &self.offset {
            Some(by) => moved(&date, by),
            None => Ok(date),
        };
        let expected = match self.truncates_first {
            true => shift(truncate(expected, &self.truncate_expected)?)?,
            false => truncate(shift(expected)?, &self.truncate_expected)?,
        };
        let actual = truncate(actual, &self.truncate_actual)?;
        Ok(Some(match self.expected {
            Some(Moment { offset: None, .. }) => actual.datetime().cmp(&expected.datetime()),
            _ => actual.timestamp().cmp(&expected.timestamp()),
        }))
    }
}

impl fmt::Display for DateTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let relation = match self.order {
            Ordering::Less => "before",
            Ordering::Equal => "equal to",
            Ordering::Greater => "after",
        };
        write!(f, "a date {relation} {:?}", self.source)
    }
}
