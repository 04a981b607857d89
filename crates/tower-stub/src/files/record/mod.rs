//! Recording real traffic as HAR, replaying it, and checking it for drift.

mod capture;
mod cassette;
mod classify;
mod drift;
mod entry;
mod failed_run;
mod file;
pub(crate) mod hooks;
mod recording;
mod redact;
mod store;

pub use self::cassette::{Cassette, RecordMode};

use self::recording::{Purpose, Recording};
use self::store::Store;
use crate::engine::current_injector;
use crate::error::{Error, ErrorKind, Problem};
use crate::format::document::Document;
use crate::format::{Batch, har};
use crate::layer::{Builder, StubLayer, StubService};
use crate::secret::text;
use crate::system::folder::folder_of;
use crate::system::process::warn;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use tower_layer::Layer;

impl Builder {
    /// A layer that forwards requests, and records them to a HAR file, replacing any that is there.
    ///
    /// Needs the feature `har`.
    ///
    /// Takes a path, or a [`Cassette`] whose mode does not count.
    pub fn record(self, cassette: impl Into<Cassette>) -> Result<Recorder, Error> {
        self.cassette(cassette.into().mode(RecordMode::All))
    }

    /// As [`StubLayer::cassette`], with these settings.
    ///
    /// Needs the feature `har`.
    pub fn cassette(mut self, cassette: impl Into<Cassette>) -> Result<Recorder, Error> {
        let mut cassette = cassette.into();
        // A sweep would record its own troubles, and call the real service thousands of times.
        self.settings.injector = current_injector();
        if self.settings.injector.is_some() {
            if !cassette.path.exists() {
                let missing = format!("the cassette {} does not exist", text::path(&cassette.path));
                let why = ", and a sweep never records: record it in a test of its own";
                return Err(Error::new(ErrorKind::Load, missing + why));
            }
            cassette = cassette.mode(RecordMode::Never);
        }
        let mode = cassette.choose_mode()?;
        self.settings.passthrough |= mode != RecordMode::Never;
        // Before the file is read, so that no other recorder changes it in between.
        let store = matches!(mode, RecordMode::New | RecordMode::All)
            .then(|| Store::claim(&cassette.path))
            .transpose()?;

        // In `check`, the recording answers in private, and the caller meets the real service.
        let reference = self.clone().without_simulation().try_build()?;
        let mut batch = Batch::new(self.settings.limits.file_size);
        let mut options = cassette.options.clone();
        options.timings &= mode != RecordMode::Check;
        let mut earlier = None;
        if mode != RecordMode::All && cassette.path.exists() {
            let document = Document::open(&cassette.path, batch.limit)?;
            let files = har::BodyFiles::Folder(folder_of(&cassette.path));
            har::read(&mut batch, &document, files, &options, cassette.on_replay.as_ref())?;

            earlier = (mode == RecordMode::New).then(|| entry::read_all(&document)).transpose()?;
        }

        let requires_all_played = cassette.requires_all_played;
        let purpose = match store {
            Some(store) => Some(Purpose::Save { store, earlier }),
            None => (mode == RecordMode::Check).then(|| Purpose::Check(reference.clone())),
        };
        let recording = purpose
            .map(|purpose| Arc::new(Recording::new(cassette, self.settings.clone(), purpose)));
        self.settings.forward_hook = recording.clone().map(|recording| recording as _);
        let stubs = self.try_build()?;
        let replaying = if mode == RecordMode::Check { &reference } else { &stubs };
        replaying.add_batch(batch);
        stubs.engine.keep_on_reset();
        let owner = Owner {
            recording,
            must_be_played: requires_all_played.then(|| stubs.clone()),
            is_finished: AtomicBool::new(false),
        };
        Ok(Recorder { stubs, mode, owner: Arc::new(owner) })
    }

    /// Only the secrets and the file size.
    fn without_simulation(self) -> Self {
        let mut plain = Self::default().seed(0);
        plain.settings.secrets = self.settings.secrets;
        plain.max_file_size(self.settings.limits.file_size).max_request_body(usize::MAX)
    }
}

impl StubLayer {
    /// A layer that replays a HAR file if it exists, and otherwise records it.
    /// `TOWER_STUB_RECORD` selects another [`RecordMode`].
    ///
    /// Needs the feature `har`.
    ///
    /// Takes a path, or a [`Cassette`] with options.
    ///
    /// ```no_run
    /// # use tower::ServiceBuilder;
    /// # use tower_stub::StubLayer;
    /// # let real_client = StubLayer::new().service();
    /// let cassette = StubLayer::cassette("tests/cassettes/breeds.har")?;
    /// let client = ServiceBuilder::new().layer(cassette.clone()).service(real_client);
    /// // Use the client, and then:
    /// cassette.finish()?;
    /// # Ok::<(), tower_stub::Error>(())
    /// ```
    pub fn cassette(cassette: impl Into<Cassette>) -> Result<Recorder, Error> {
        Self::builder().cassette(cassette)
    }
}

/// A [`Layer`] that records, replays or checks a HAR file. See [`StubLayer::cassette`]
/// and [`Builder::record`].
///
/// Needs the feature `har`.
///
/// It dereferences to its [`StubLayer`], for the journal and for further stubs.
/// Only forwarded requests are recorded, as the inner service answered them.
/// The caller gets each response untouched and still streaming.
///
/// Dropping the last clone saves what is new, as does dropping the last service
/// after that. If the thread is panicking or the run looks failed, a drop leaves
/// the file as it is, and says so on stderr. [`finish`](Self::finish) saves
/// whatever was recorded, and only it can return an error.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cats.har");
/// # let real_client = StubLayer::new();
/// # real_client.add(Stub::all());
/// # let real_client = real_client.service();
/// let recorder = StubLayer::builder().record(&path)?;
/// tower::Layer::layer(&recorder, real_client).oneshot(http::Request::new(Body::empty())).await?;
/// recorder.finish()?;
/// assert!(path.exists());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Recorder {
    stubs: StubLayer,
    mode: RecordMode,
    owner: Arc<Owner>,
}

impl Recorder {
    /// Writes the file, or in [`RecordMode::Check`] compares with it. A replay has nothing
    /// to do, unless the cassette [requires that all be played](Cassette::require_all_played).
    ///
    /// The write is atomic: whatever fails, an earlier file stays whole.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, there was no inner service to record, or the
    /// service has drifted. Also if exchanges are still in flight: the others are
    /// saved, and `finish` can be called again.
    pub fn finish(&self) -> Result<(), Error> {
        self.owner.is_finished.store(true, Relaxed);
        self.owner.recording.as_ref().map_or(Ok(()), |recording| recording.finish())?;
        self.owner.check_played()
    }

    /// As [`finish`](Self::finish), for a run that may have failed. If `run` is an error, or the
    /// exchanges look like a failed run, an earlier file is kept. The new recording then goes
    /// beside it, with `.new` after its name, and this returns an error that says so.
    pub fn finish_run(&self, run: Result<(), impl fmt::Display>) -> Result<(), Error> {
        self.owner.is_finished.store(true, Relaxed);
        let failure = run.err().map(Problem::new);
        self.owner.recording.as_ref().map_or(Ok(()), |recording| recording.finish_run(failure))?;
        self.owner.check_played()
    }

    /// What it is doing. [`RecordMode::Once`] has become `Never` or `All`.
    pub fn mode(&self) -> RecordMode {
        self.mode
    }
}

impl Deref for Recorder {
    type Target = StubLayer;

    fn deref(&self) -> &StubLayer {
        &self.stubs
    }
}

impl<S> Layer<S> for Recorder {
    type Service = StubService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        self.stubs.layer(inner)
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder")
            .field("mode", &self.mode)
            .field("stubs", &self.stubs)
            .finish_non_exhaustive()
    }
}

/// Held by recorders only, while services and bodies hold the recording too.
struct Owner {
    /// `None` when it only replays.
    recording: Option<Arc<Recording>>,
    must_be_played: Option<StubLayer>,
    is_finished: AtomicBool,
}

impl Owner {
    fn check_played(&self) -> Result<(), Error> {
        let Some(layer) = self.must_be_played.as_ref().filter(|layer| !layer.engine.is_troubled())
        else {
            return Ok(());
        };
        let (stubs, skipped) = layer.engine.baseline();
        let unplayed = stubs.iter().filter(|entry| entry.unplayed() > 0).map(|entry| {
            let title = entry.stub.title(layer.engine.settings().secrets());
            format!("\n  {title}: {} of {}", entry.unplayed(), entry.stub.replies.len())
        });
        let lines: String =
            unplayed.chain(skipped.iter().map(|skipped| format!("\n  {}", skipped.text))).collect();
        if lines.is_empty() {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Record,
            format_args!("entries of the cassette were never played:{lines}"),
        ))
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        if let Some(recording) = &self.recording {
            recording.finish_on_drop();
        }
        if !self.is_finished.load(Relaxed) && !std::thread::panicking() {
            self.check_played().unwrap_or_else(warn);
        }
    }
}

#[cfg(feature = "reqwest")]
#[async_trait::async_trait]
impl reqwest_middleware::Middleware for Recorder {
    async fn handle(
        &self,
        request: reqwest::Request,
        extensions: &mut http::Extensions,
        next: reqwest_middleware::Next<'_>,
    ) -> reqwest_middleware::Result<reqwest::Response> {
        self.stubs.handle(request, extensions, next).await
    }
}
