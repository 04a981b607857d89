//! Expectations that nothing has verified. A test that forgets to would pass in silence.

use super::{Engine, State};
use crate::system::process::{show_in_test, warn};
use std::sync::atomic::Ordering::Relaxed;

impl Engine {
    /// The engine may be dropped later, and on another thread than the test's.
    pub(crate) fn note_panic(&self) {
        self.has_test_panicked.store(true, Relaxed);
    }

    pub(super) fn note_verified(&self) {
        let State { stubs, unmet, orders, .. } = &mut *self.lock();
        stubs.all().chain(&*unmet).for_each(|entry| entry.is_verified.store(true, Relaxed));
        orders.iter_mut().for_each(|order| order.is_verified = true);
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let unmet = self.unmet_expectations(true);
        if unmet.is_empty() {
            return;
        }
        let lines = unmet.join("\n").replace('\n', "\n  ");
        if std::thread::panicking() || self.has_test_panicked.load(Relaxed) {
            show_in_test(format_args!("when the test panicked, this had not been met:\n  {lines}"));
        } else {
            warn(format_args!(
                "an expectation was not met, and nothing verified it: the test has no `stubs.assert()`, or ended before it\n  {lines}"
            ));
        }
    }
}
