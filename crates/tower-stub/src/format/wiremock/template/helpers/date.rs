//! Dates.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::error::problem;
use crate::format::wiremock::date::{self, Moment};
use jiff::ZonedDateTime;
use std::rc::Rc;

fn subject(call: &Call<'_>) -> Rendered<ZonedDateTime> {
    match call.argument(0).inner() {
        Data::Date(date) => Ok(ZonedDateTime::clone(date)),
        other => {
            let (name, given) = (call.name(), other.text());
            Err(problem!("`{name}` needs a date, and was given {given:?}: see `parseDate`"))
        }
    }
}

/// A date that is passed in keeps its own zone, as in WireMock.
pub(super) fn date(call: &mut Call<'_>) -> Rendered {
    let is_now = call.argument(0) == Data::Null;
    let mut date = if is_now { call.renderer.now.clone() } else { subject(call)? };
    if let Some(offset) = call.option_text("offset") {
        date = date::moved(&date, &offset)?;
    }
    if let (Some(zone), true) = (call.option_text("timezone"), is_now) {
        date = date.with_time_zone(date::zone(&zone)?);
    }
    Ok(match call.option_text("format") {
        Some(pattern) => Data::Date(Rc::new(date.clone())).shown(date::format(&date, &pattern)?),
        None => Data::Date(Rc::new(date)),
    })
}

pub(super) fn parse(call: &mut Call<'_>) -> Rendered {
    let text = call.text(0);
    let moment = match call.option_text("format") {
        Some(pattern) => date::parse_with(&pattern, &text),
        None => Moment::parse(&text),
    };
    let date = moment
        .and_then(Moment::zoned)
        .ok_or_else(|| problem!("`parseDate` cannot read {text:?}"))?;
    Ok(Data::Date(Rc::new(date)))
}

pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let style = call.option_text("format").unwrap_or_else(|| call.text(1));
    let pattern = match &*style {
        "short" => "M/d/yy",
        "medium" | "" => "MMM d, y",
        "long" => "MMMM d, y",
        "full" => "EEEE, MMMM d, y",
        pattern => pattern,
    };
    date::format(&subject(call)?, pattern).map(Data::from)
}

pub(super) fn truncate(call: &mut Call<'_>) -> Rendered {
    Ok(Data::Date(Rc::new(date::truncated(&subject(call)?, &call.text(1))?)))
}
