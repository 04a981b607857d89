//! Putting requests in the journal, and reading them back.

use super::log::Evicted;
use super::{Engine, JournalState, Log, State};
use crate::error::{BoxError, panic_message};
use crate::request::{Content, RecordedRequest};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::MutexGuard;

impl Engine {
    /// Shows a request whose body is still awaited.
    pub(crate) fn announce(&self, request: &RecordedRequest) -> JournalState {
        JournalState::Arriving(self.lock().log.announce(request.record.clone()))
    }

    /// Journals a request that ended before it got a decision.
    pub(crate) fn journal_undecided(
        &self,
        request: &RecordedRequest,
        journaled: &mut JournalState,
    ) {
        self.journal(self.lock(), request, journaled);
    }

    /// Journals a request, and unlocks.
    pub(super) fn journal(
        &self,
        mut state: MutexGuard<'_, State>,
        request: &RecordedRequest,
        journaled: &mut JournalState,
    ) {
        if let JournalState::Arriving(ticket) = *journaled {
            state.log.withdraw(ticket);
        }
        *journaled = JournalState::Journaled(state.log.next());
        let evicted =
            state.log.push(&request.record, request.content.as_ref(), &self.settings.limits);
        self.publish(state, evicted, request);
    }

    /// Gives a journaled request the body that has streamed past.
    pub(crate) fn fill(&self, number: u64, request: &RecordedRequest, content: &Content) {
        let mut state = self.lock();
        let evicted = state.log.fill(number, &request.record, content, &self.settings.limits);
        self.publish(state, evicted, request);
    }

    /// Unlocks, and then tells the observer and anyone who waits.
    fn publish(
        &self,
        mut state: MutexGuard<'_, State>,
        evicted: Evicted,
        request: &RecordedRequest,
    ) {
        let awaited = std::mem::take(&mut state.awaited);
        drop(state);
        drop(evicted);
        match &self.settings.observer {
            Some(observer) if request.has_final_body() => observer(request),
            _ => {}
        }
        if awaited {
            self.arrivals.notify_waiters();
        }
    }

    /// Calls the user's hook. `request` has its outcome by now.
    pub(crate) fn report_outcome(&self, request: &RecordedRequest, error: Option<&BoxError>) {
        let Some(hook) = &self.settings.on_outcome else {
            return;
        };
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| hook(request, error))) {
            let message = panic_message(&*payload);
            self.fail_request(request, format_args!("`on_outcome` panicked: {message}"));
            // A second panic out of a destructor would abort the process.
            if !std::thread::panicking() {
                resume_unwind(payload);
            }
        }
    }

    /// `read` runs under the lock, so it must call no user code.
    pub(crate) fn read_log<T>(&self, read: impl FnOnce(&Log) -> T) -> T {
        read(&self.lock().log)
    }

    /// Calls `find` now and after each arrival, until it finds something.
    pub(crate) async fn watch_log<T>(&self, mut find: impl FnMut(&Log) -> Option<T>) -> T {
        loop {
            let arrival = pin!(self.arrivals.notified());
            {
                let mut state = self.lock();
                if let Some(found) = find(&state.log) {
                    return found;
                }
                state.awaited = true;
            }
            arrival.await;
        }
    }
}
