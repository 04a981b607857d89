//! What the engine and delivery both know of a request that has no decision yet.

use super::route::Route;

/// How far a request has got into the journal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum JournalState {
    New,
    /// Shown while its body is awaited, under this ticket.
    Arriving(u64),
    /// It has this number.
    Journaled(u64),
}

/// How much of an upload the engine asks for.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Extent {
    /// Only that it gets under way, for a reply that does not wait for its end.
    Start,
    /// What comes without a long wait, for the report on an unmatched request.
    Peek,
    Whole,
}

pub(crate) struct Progress {
    pub(crate) journaled: JournalState,
    /// Matchers can see all of the body. They see fixed bytes before those have been sent.
    pub(crate) has_body: bool,
    /// How much of the upload has been read at the engine's asking.
    pub(crate) read: Option<Extent>,
    /// Kept while the upload is read.
    pub(super) route: Option<Box<Route>>,
}

impl Progress {
    pub(crate) fn new(is_bodiless: bool) -> Self {
        Self {
            journaled: JournalState::New,
            has_body: is_bodiless,
            read: is_bodiless.then_some(Extent::Whole),
            route: None,
        }
    }

    /// Whether all of the upload is there, or would be at once on this route.
    pub(super) fn is_uploaded(&self, route: &Route) -> bool {
        self.read == Some(Extent::Whole) || (self.has_body && !route.slows_upload())
    }
}
