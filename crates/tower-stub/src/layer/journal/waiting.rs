//! The report of a wait that timed out.

use super::Journal;
use crate::error::{Error, ErrorKind};
use crate::request::RecordedRequest;
use crate::secret::text;
use std::time::Duration;

const LISTED: usize = 10;

impl Journal {
    pub(super) fn timed_out(&self, wanted: usize, timeout: Duration) -> Error {
        let (engine, stub) = (&self.engine, self.stub.as_ref());
        let to = stub.map(|entry| format!(" to {}", entry.stub.title(engine.settings().secrets())));
        let (wanted, to) = (text::requests(wanted), to.unwrap_or_default());
        let mut report =
            format!("waited {timeout:?} for {wanted}{to}, but {} arrived", self.count());
        report += &listing(&self.requests(), self.dropped());
        if let Some(stub) = stub {
            // The request that was awaited has often gone somewhere else.
            let mut others = Journal::new(engine.clone(), None).requests();
            others.retain(|request| request.record.hit_on(stub).is_none());
            if !others.is_empty() {
                report += &format!("\nother requests:{}", listing(&others, 0));
            }
        }
        Error::new(ErrorKind::Timeout, report + &engine.seed_line())
    }
}

/// The newest requests, a line each.
fn listing(requests: &[RecordedRequest], dropped: usize) -> String {
    let skipped = requests.len().saturating_sub(LISTED);
    let mut lines = match (skipped, dropped) {
        (0, 0) => String::new(),
        (_, 0) => format!("\n  ({skipped} earlier)"),
        _ => format!("\n  ({} earlier, of which the journal dropped {dropped})", skipped + dropped),
    };
    for (at, request) in requests.iter().enumerate().skip(skipped) {
        let has_body = !request.body().is_empty() || !request.is_body_complete();
        let body = if has_body { format!(" {}", request.shown_body()) } else { String::new() };
        lines += &format!("\n  {}. {request}{body} -> {}", dropped + at + 1, request.outcome());
    }
    lines
}
