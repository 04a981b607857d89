//! The order in which a test expects its stubs to be hit.

use super::{Entry, Log};
use crate::error::Advice;
use crate::secret::Secrets;
use std::collections::HashSet;
use std::sync::Arc;

/// A stub's first place stands for its first hit. A further place stands for any hit that follows
/// the place before, so those are noted as they come, whatever the journal keeps.
#[derive(Clone)]
pub(super) struct Order {
    places: Vec<Place>,
    /// The journal had dropped requests by the time that this was expected.
    lacks_history: bool,
    pub(super) is_verified: bool,
}

#[derive(Clone)]
struct Place {
    entry: Arc<Entry>,
    is_repeat: bool,
    repeated_by: Option<u64>,
}

impl Place {
    /// The journal's number for the request that took it.
    fn taken_by(&self) -> Option<u64> {
        if self.is_repeat { self.repeated_by } else { self.entry.first_hit() }
    }
}

impl Order {
    /// The requests in `log` count too.
    pub(super) fn new(entries: Vec<Arc<Entry>>, log: &Log) -> Self {
        let mut seen = HashSet::new();
        let place = |entry: Arc<Entry>| Place {
            is_repeat: !seen.insert(Arc::as_ptr(&entry)),
            entry,
            repeated_by: None,
        };
        let oldest = log.since(0).next().map_or(log.next(), |(number, _)| number);
        let places = entries.into_iter().map(place).collect();
        let mut order = Self { places, lacks_history: oldest > log.start(), is_verified: false };
        for (number, record) in log.since(0) {
            order.note_hit(number, |entry| record.hit_on(entry).is_some());
        }
        order
    }

    /// The request with this number was answered by the stub that `is_hit`.
    pub(super) fn note_hit(&mut self, number: u64, is_hit: impl Fn(&Arc<Entry>) -> bool) {
        let is_due = |pair: &[Place]| {
            pair[1].is_repeat
                && pair[1].repeated_by.is_none()
                && is_hit(&pair[1].entry)
                && pair[0].taken_by().is_some_and(|earlier| earlier < number)
        };
        if let Some(at) = self.places.windows(2).position(is_due) {
            self.places[at + 1].repeated_by = Some(number);
        }
    }

    /// The report, if the hits did not come in this order.
    pub(super) fn problem(&self, secrets: &Secrets) -> Option<String> {
        let title = |place: &Place| place.entry.stub.title(secrets);
        if let Some(missed) = self.places.iter().find(|place| place.entry.hits() == 0) {
            return Some(title(missed) + " has a place in an expected order, but got no request");
        }
        let is_wrong = |pair: &&[Place]| pair[1].taken_by() < pair[0].taken_by();
        let [before, after] = self.places.windows(2).find(is_wrong)? else {
            return None;
        };
        let (due, next) = (title(before), title(after));
        let mut report = match after.taken_by() {
            Some(_) => {
                let again = if before.is_repeat { ", once more" } else { "" };
                format!(
                    "requests came out of order\n  expected first: {due}{again}\n  but came first: {next}"
                )
            }
            None => format!(
                "{next} has a further place in an expected order, but got no request after {due}"
            ),
        };
        if self.lacks_history && (before.is_repeat || after.is_repeat) {
            report += "\n  the journal had dropped requests before this order was expected";
            report += &Advice::RaiseJournalLimits.to_string();
        }
        Some(report)
    }
}
