//! What becomes of the captured exchanges, and when.

use super::capture::{Capture, Exchange};
use super::failed_run::{self, Replaced};
use super::file::{self, MaskedFile};
use super::store::Store;
use super::{Cassette, drift};
use crate::body::Body;
use crate::engine::{ForwardHook, Forwarded, Settings};
use crate::error::{Advice, Error, ErrorKind, Problem, problem};
use crate::layer::StubLayer;
use crate::secret::text;
use crate::system::process::warn;
use crate::system::sync::lock;
use http::Request;
use serde_json::Value;
use std::sync::{Arc, Mutex};

pub(super) struct Recording {
    cassette: Cassette,
    settings: Settings,
    capture: Capture,
    progress: Mutex<Progress>,
}

struct Progress {
    purpose: Purpose,
    /// What there was when it was last saved or checked.
    handled: Seen,
    /// How many had ended at the last `finish`. The user has accepted those.
    finished: usize,
    /// The test has panicked, and a service that outlives the panic must not save either.
    abandoned: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Seen {
    ended: usize,
    in_flight: usize,
    /// The limit left no room for any exchange.
    is_all_lost: bool,
}

pub(super) enum Purpose {
    /// `earlier` is the file that is being added to.
    Save {
        store: Store,
        earlier: Option<Value>,
    },
    Check(StubLayer),
}

impl Recording {
    pub(super) fn new(cassette: Cassette, settings: Settings, purpose: Purpose) -> Self {
        let progress =
            Progress { purpose, handled: Seen::default(), finished: 0, abandoned: false };
        Self {
            capture: Capture::new(settings.limits.file_size),
            cassette,
            settings,
            progress: Mutex::new(progress),
        }
    }

    fn name(&self) -> String {
        text::path(&self.cassette.path)
    }

    fn seen(&self, ended: &[Exchange], in_flight: &[Exchange]) -> Seen {
        let is_all_lost = ended.is_empty() && in_flight.is_empty() && self.capture.is_over_limit();
        Seen { ended: ended.len(), in_flight: in_flight.len(), is_all_lost }
    }

    pub(super) fn finish(&self) -> Result<(), Error> {
        let (ended, in_flight) = self.capture.split_by_ended();
        let progress = &mut *lock(&self.progress);
        // Even if it fails: the caller is told, and a drop need not tell again.
        (progress.handled, progress.finished) = (self.seen(&ended, &in_flight), ended.len());
        // With nothing to show yet, an earlier file is worth more than an empty one.
        if in_flight.is_empty() || !ended.is_empty() {
            self.save_or_check(&mut progress.purpose, &ended)?;
        }
        if in_flight.is_empty() {
            progress.purpose.release();
            return Ok(());
        }
        let why = problem!(
            "{} lacks {} still in flight: {}",
            self.name(),
            text::requests(in_flight.len()),
            text::list(in_flight.iter().map(|exchange| exchange.title(self.settings.secrets()))),
        );
        Err(why.advise(Advice::EndBodies).into_error(ErrorKind::Record))
    }

    fn save_or_check(&self, purpose: &mut Purpose, ended: &[Exchange]) -> Result<(), Error> {
        match purpose {
            Purpose::Check(recording) => {
                self.check_usable(ended)?;
                drift::check(recording, ended, &self.name())
            }
            Purpose::Save { store, earlier } => {
                let file = self.assemble(earlier.as_ref(), ended)?;
                let (name, replaces_another) = (self.name(), store.write(&file.text)?);
                if replaces_another && earlier.is_none() {
                    let lost =
                        "was recorded earlier in this process, and that recording is now lost";
                    warn(problem!("warning: {name} {lost}").advise(Advice::UseOwnFile));
                }
                file.notes.iter().for_each(|note| warn(format_args!("{name}: {note}")));
                Ok(())
            }
        }
    }

    fn assemble(&self, earlier: Option<&Value>, ended: &[Exchange]) -> Result<MaskedFile, Error> {
        self.check_usable(ended)?;
        file::assemble(&self.cassette, &self.settings, earlier, ended)
    }

    fn check_usable(&self, ended: &[Exchange]) -> Result<(), Error> {
        if self.capture.is_over_limit() {
            return Err(file::too_large(&self.cassette, self.settings.limits.file_size));
        }
        let Some(unsent) = ended.iter().find(|exchange| exchange.lacked_inner_service) else {
            return Ok(());
        };
        let (name, request) = (self.name(), unsent.title(self.settings.secrets()));
        let why =
            problem!("{name} needs the real answer to {request}, and there is no inner service");
        Err(why.advise(Advice::GiveInnerService).into_error(ErrorKind::Record))
    }

    /// Leaves a drop nothing to save.
    pub(super) fn discard(&self) {
        let (ended, in_flight) = self.capture.split_by_ended();
        let progress = &mut *lock(&self.progress);
        (progress.handled, progress.abandoned) = (self.seen(&ended, &in_flight), true);
    }

    /// Saves what is new, unless the run looks failed.
    pub(super) fn finish_on_drop(&self) {
        let (ended, in_flight) = self.capture.split_by_ended();
        let progress = &mut *lock(&self.progress);
        let seen = self.seen(&ended, &in_flight);
        let is_new = std::mem::replace(&mut progress.handled, seen) != seen;
        if std::thread::panicking() || progress.abandoned {
            if is_new && matches!(progress.purpose, Purpose::Save { .. }) {
                warn(format_args!("the test panicked, so {} is left as it was", self.name()));
            }
            progress.abandoned = true;
            return progress.purpose.release();
        }
        if is_new {
            match self.save_unless_failed(progress, &ended, &in_flight, None) {
                Ok(None) => {}
                Ok(Some(FailedRun { state, why, beside })) => {
                    let name = self.name();
                    warn(format_args!(
                        "{name} {state}, because its recorder was dropped without `finish()` and the run looks failed: {why}"
                    ));
                    warn(
                        problem!("the new recording is in {beside}")
                            .advise(Advice::FinishRecording),
                    );
                }
                Err(error) => warn(error),
            }
        }
        if is_new && in_flight.is_empty() {
            progress.purpose.release();
        }
    }

    pub(super) fn finish_run(&self, failure: Option<Problem>) -> Result<(), Error> {
        let (ended, in_flight) = self.capture.split_by_ended();
        let progress = &mut *lock(&self.progress);
        progress.handled = self.seen(&ended, &in_flight);
        let failed = self.save_unless_failed(progress, &ended, &in_flight, failure)?;
        progress.finished = ended.len();
        progress.purpose.release();
        let Some(FailedRun { state, why, beside }) = failed else { return Ok(()) };
        let cause = format!("{} {state}, because the run looks failed: {why}", self.name());
        let why = problem!("{cause}\nthe new recording is in {beside}");
        Err(why.advise(Advice::SaveFailedRun).into_error(ErrorKind::Record))
    }

    /// `failure` is what the caller knows to have gone wrong.
    fn save_unless_failed(
        &self,
        progress: &mut Progress,
        ended: &[Exchange],
        in_flight: &[Exchange],
        failure: Option<Problem>,
    ) -> Result<Option<FailedRun>, Error> {
        if let Purpose::Save { store, earlier } = &mut progress.purpose {
            let replaced = match earlier {
                Some(_) => Replaced::default(),
                None => Replaced::read(store.path(), self.settings.limits.file_size),
            };
            let fresh = &ended[progress.finished..];
            if let Some(why) = failure.or_else(|| {
                failed_run::failure(fresh, ended, in_flight, &replaced, self.settings.secrets())
            }) {
                let state =
                    if store.path().exists() { "is left as it was" } else { "was not written" };
                let beside = store.write_beside(&self.assemble(earlier.as_ref(), ended)?.text)?;
                return Ok(Some(FailedRun { state, why, beside }));
            }
        }
        self.save_or_check(&mut progress.purpose, ended).map(|()| None)
    }
}

/// A run that was written beside its cassette.
struct FailedRun {
    /// What became of the cassette.
    state: &'static str,
    why: Problem,
    beside: String,
}

impl Purpose {
    fn release(&mut self) {
        if let Self::Save { store, .. } = self {
            store.release();
        }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.finish_on_drop();
    }
}

impl ForwardHook for Recording {
    fn begin(
        self: Arc<Self>,
        request: Request<Body>,
    ) -> (Request<Body>, Box<dyn FnOnce(Forwarded) -> Forwarded + Send>) {
        let (request, pending) = self.capture.begin(request, self.clone());
        (request, Box::new(|result| pending.respond(result)))
    }
}
