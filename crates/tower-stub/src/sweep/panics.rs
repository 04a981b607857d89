//! Catches the panics of a swept run, in its tasks too, and keeps them off the screen.
//!
//! The process has one panic hook. Ours passes on every panic of a thread that is not in a run.

use crate::error::panic_message;
use crate::system::sync::lock;
use std::any::Any;
use std::cell::RefCell;
use std::sync::{Arc, Mutex, Weak};

#[derive(Clone)]
pub(super) struct Panic {
    pub(super) message: String,
    pub(super) place: Option<String>,
}

/// Keeps the first panic of a run.
#[derive(Default)]
pub(super) struct Catcher {
    first: Mutex<Option<Panic>>,
    /// The usual output is wanted too, as when one case is run alone.
    pub(super) prints: bool,
}

thread_local! {
    static CATCHER: RefCell<Option<Arc<Catcher>>> = const { RefCell::new(None) };
}

/// Alive as long as our hook is, so it shows whether someone has replaced that.
static INSTALLED: Mutex<Weak<()>> = Mutex::new(Weak::new());

pub(super) fn install_hook() {
    let mut installed = lock(&INSTALLED);
    if installed.strong_count() > 0 {
        return;
    }
    let (alive, earlier) = (Arc::new(()), std::panic::take_hook());
    *installed = Arc::downgrade(&alive);
    std::panic::set_hook(Box::new(move |info| {
        let _alive = &alive;
        let catcher = CATCHER.try_with(|catcher| catcher.borrow().clone()).ok().flatten();
        if let Some(catcher) = &catcher {
            catcher.note(info.payload(), info.location().map(ToString::to_string));
        }
        if catcher.is_none_or(|catcher| catcher.prints) {
            earlier(info);
        }
    }));
}

/// Sends this thread's panics to `catcher`, and returns the one before.
pub(super) fn set_catcher(catcher: Option<Arc<Catcher>>) -> Option<Arc<Catcher>> {
    CATCHER.replace(catcher)
}

impl Catcher {
    pub(super) fn printing() -> Self {
        Self { prints: true, ..Self::default() }
    }

    pub(super) fn note(&self, payload: &(dyn Any + Send), place: Option<String>) {
        lock(&self.first)
            .get_or_insert_with(|| Panic { message: panic_message(payload).to_owned(), place });
    }

    pub(super) fn take(&self) -> Option<Panic> {
        lock(&self.first).take()
    }
}
