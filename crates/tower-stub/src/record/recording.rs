//! What becomes of the exchanges on a tape, and when.

use super::capture::{Capture, Exchange};
use super::store::Store;
use super::{Cassette, drift, entry, redact};
use crate::body::Body;
use crate::engine::{ForwardHook, Forwarded, Settings};
use crate::error::{Error, ErrorKind};
use crate::layer::StubLayer;
use crate::process::say;
use crate::sync::lock;
use crate::text;
use http::Request;
use serde_json::{Value, json};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

pub(super) struct Recording {
    cassette: Cassette,
    settings: Settings,
    capture: Capture,
    /// With how many exchanges it has dealt.
    purpose: Mutex<(Purpose, usize)>,
    /// The test has panicked, and a service that outlives the panic must not save either.
    abandoned: AtomicBool,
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
        Self {
            capture: Capture::new(settings.limits.file_size),
            cassette,
            settings,
            purpose: Mutex::new((purpose, 0)),
            abandoned: AtomicBool::new(false),
        }
    }

    pub(super) fn finish(&self) -> Result<(), Error> {
        let (ended, in_flight) = self.capture.split_by_ended();
        self.save_or_check(&ended, in_flight.is_empty())?;
        if in_flight.is_empty() {
            return Ok(());
        }
        let secrets = self.settings.secrets();
        let list = text::list(in_flight.iter().map(|request| text::line(request, secrets)));
        let message = format!(
            "{} lacks {} still in flight: {list}\nread or drop each response body before `finish`",
            text::path(&self.cassette.path),
            text::requests(in_flight.len()),
        );
        Err(Error::new(ErrorKind::Record, message))
    }

    fn save_or_check(&self, ended: &[Exchange], is_all: bool) -> Result<(), Error> {
        let (purpose, handled) = &mut *lock(&self.purpose);
        // Even if it fails: the caller is told, and a drop need not tell again.
        *handled = ended.len();
        match purpose {
            Purpose::Check(recording) => {
                drift::check(recording, ended, &text::path(&self.cassette.path))
            }
            Purpose::Save { store, earlier } => {
                // With nothing to show yet, an earlier file is worth more than an empty one.
                let keep_earlier = ended.is_empty() && !is_all;
                if !keep_earlier {
                    store.write(
                        &self.har(earlier.clone(), ended)?,
                        self.settings.limits.file_size,
                    )?;
                }
                if is_all {
                    store.release();
                }
                Ok(())
            }
        }
    }

    fn har(&self, earlier: Option<Value>, ended: &[Exchange]) -> Result<Value, Error> {
        let creator = json!({"name": "tower-stub", "version": env!("CARGO_PKG_VERSION")});
        let mut har = earlier.unwrap_or_else(
            || json!({"log": {"version": "1.2", "creator": creator, "entries": []}}),
        );
        let mut entries = match har["log"]["entries"].take() {
            Value::Array(entries) => entries,
            _ => Vec::new(),
        };
        for exchange in ended {
            let mut entry = entry::of(exchange, &self.settings)?;
            self.cassette.hooks.iter().for_each(|hook| hook(&mut entry));
            entries.push(entry);
        }
        har["log"]["entries"] = entries.into();
        // Every path to the disk leads through here, for earlier entries too.
        redact::redact(&mut har, self.settings.secrets());
        har.sort_all_objects();
        Ok(har)
    }

    pub(super) fn finish_on_drop(&self) {
        if std::thread::panicking() {
            self.abandoned.store(true, Relaxed);
        }
        if self.abandoned.load(Relaxed) {
            if let (Purpose::Save { store, .. }, _) = &mut *lock(&self.purpose) {
                store.release();
            }
            return;
        }
        let (ended, in_flight) = self.capture.split_by_ended();
        let is_new = ended.len() > lock(&self.purpose).1;
        if is_new {
            self.save_or_check(&ended, in_flight.is_empty()).unwrap_or_else(say);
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
        let (request, take) = self.capture.begin(request, self.clone());
        (request, Box::new(|result| take.respond(result)))
    }
}
