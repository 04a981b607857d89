use crate::error::{Advice, Error, ErrorKind, problem};
use crate::format::har::{HarOptions, ReplayHook};
use crate::request::RecordedRequest;
use crate::secret::{MASK, text};
use crate::system::process::variable;
use bytes::Bytes;
use http::Response;
use serde_json::Value;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a cassette does. `TOWER_STUB_RECORD` names these in lower case.
///
/// Needs the feature `har`.
///
/// The default is `Once`, or `Never` where the variable `CI` is set.
///
/// ```
/// # use tower_stub::*;
/// let missing = Cassette::new("no/such.har").mode(RecordMode::Never);
/// assert!(StubLayer::cassette(missing).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordMode {
    /// Replays the file if it exists, and otherwise records it.
    Once,
    /// Only replays. A missing file is an error, and so is a request that is not in it.
    Never,
    /// Replays what is in the file, and records what is not.
    New,
    /// Records everything afresh.
    All,
    /// Sends requests to the real service and writes nothing.
    /// [`finish`](crate::Recorder::finish) reports changes of status, content type and JSON shape.
    Check,
}

type Hook = dyn Fn(&mut Value) + Send + Sync;

/// A HAR file to record or replay, with options. A path converts to one with none.
///
/// Needs the feature `har`.
///
/// ```
/// # use tower_stub::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cats.har");
/// let cassette = Cassette::new(path)
///     .mode(RecordMode::Once)
///     .replay(HarOptions::new().ignore_query("ts").ignore_json("request_id"))
///     .before_save(|entry| entry["startedDateTime"] = "2000-01-01T00:00:00.000Z".into());
/// let recorder = StubLayer::builder().secret("x-tenant").cassette(cassette)?;
/// # Ok::<(), BoxError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Cassette {
    pub(super) path: PathBuf,
    mode: Option<RecordMode>,
    pub(super) options: HarOptions,
    pub(super) hooks: Vec<Arc<Hook>>,
    pub(super) on_replay: Option<Arc<ReplayHook>>,
    pub(super) requires_all_played: bool,
}

impl Cassette {
    /// What stands in the file for a secret. In a request's URL or body it matches anything.
    pub const MASK: &str = MASK;

    /// The file at `path`. Its folder is created when it is first recorded.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            mode: None,
            options: HarOptions::default(),
            hooks: Vec::new(),
            on_replay: None,
            requires_all_played: false,
        }
    }

    /// Fixes the mode, whatever the environment says.
    pub fn mode(mut self, mode: RecordMode) -> Self {
        self.mode = Some(mode);
        self
    }

    /// Sets how entries are matched and replayed.
    pub fn replay(mut self, options: HarOptions) -> Self {
        self.options = options;
        self
    }

    /// Lets `hook` edit each new HAR entry before it is saved. Secrets are masked afterwards.
    pub fn before_save(mut self, hook: impl Fn(&mut Value) + Send + Sync + 'static) -> Self {
        self.hooks.push(Arc::new(hook));
        self
    }

    /// Lets `hook` change each response as it is replayed, such as to echo a fresh request id.
    ///
    /// ```
    /// # use tower_stub::Cassette;
    /// Cassette::new("tests/cassettes/rpc.har").on_replay(|request, response| {
    ///     if let Some(id) = request.headers().get("x-request-id") {
    ///         response.headers_mut().insert("x-request-id", id.clone());
    ///     }
    /// });
    /// ```
    pub fn on_replay(
        mut self,
        hook: impl Fn(&RecordedRequest, &mut Response<Bytes>) + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.on_replay.take();
        self.on_replay = Some(Arc::new(move |request, response| {
            earlier.iter().for_each(|earlier| earlier(request, response));
            hook(request, response);
        }));
        self
    }

    /// Makes [`finish`](crate::Recorder::finish) fail if an entry was never replayed, as happens
    /// when the client stops making a request.
    pub fn require_all_played(mut self) -> Self {
        self.requires_all_played = true;
        self
    }

    /// The mode to run in, which is never `Once`.
    pub(super) fn choose_mode(&self) -> Result<RecordMode, Error> {
        match (self.mode.map_or_else(mode_from_env, Ok)?, self.path.exists()) {
            (RecordMode::Once, true) => Ok(RecordMode::Never),
            (RecordMode::Once, false) => Ok(RecordMode::All),
            (RecordMode::Never | RecordMode::Check, false) => {
                let why = problem!("the cassette {} does not exist", text::path(&self.path));
                let advice = self.mode.map_or(Advice::RecordByVariable, |_| Advice::RecordByMode);
                Err(why.advise(advice).into_error(ErrorKind::Load))
            }
            (mode, _) => Ok(mode),
        }
    }
}

fn mode_from_env() -> Result<RecordMode, Error> {
    let Some(name) = variable("TOWER_STUB_RECORD") else {
        let in_ci = variable("CI")
            .is_some_and(|value| value != "0" && !value.eq_ignore_ascii_case("false"));
        return Ok(if in_ci { RecordMode::Never } else { RecordMode::Once });
    };
    match name.to_string_lossy().trim().to_ascii_lowercase().as_str() {
        "once" => Ok(RecordMode::Once),
        "never" => Ok(RecordMode::Never),
        "new" => Ok(RecordMode::New),
        "all" => Ok(RecordMode::All),
        "check" => Ok(RecordMode::Check),
        _ => {
            let message = format!(
                "invalid TOWER_STUB_RECORD {name:?}: it must be once, never, new, all or check"
            );
            Err(Error::new(ErrorKind::Load, message))
        }
    }
}

impl<P: AsRef<Path>> From<P> for Cassette {
    fn from(path: P) -> Self {
        Self::new(path)
    }
}

impl fmt::Debug for Cassette {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cassette")
            .field("path", &self.path)
            .field("mode", &self.mode)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
