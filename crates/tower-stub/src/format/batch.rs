//! The stubs and warnings that reading files has produced so far.

use super::file;
use crate::error::{Error, ErrorKind, Problem, problem};
use crate::reply::Reply;
use crate::secret::text;
#[cfg(feature = "wiremock")]
use crate::stub::Site;
use crate::stub::{Skipped, Stub};
use crate::system::folder;
use bytes::Bytes;
use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// Something in a file that was left out or cannot be reproduced.
///
/// Needs the feature `har` or `wiremock`.
///
/// ```
/// # use tower_stub::*;
/// # #[cfg(feature = "har")] {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cats.har");
/// # std::fs::write(&path, r#"{"log": {"entries": [{"request": {"url": "https://h.test/?ts=1"}, "response": {"status": 204}}, {}]}}"#)?;
/// let loaded = StubLayer::new().load(path)?;
/// let warning = &loaded.warnings()[0];
/// assert_eq!((warning.line(), warning.key()), (Some(1), "log.entries[1]"));
/// # }
/// # Ok::<(), BoxError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub(super) file: Arc<str>,
    pub(super) line: Option<usize>,
    pub(super) column: Option<usize>,
    pub(super) key: String,
    pub(super) cause: String,
}

impl Warning {
    /// A warning about a whole file.
    pub(crate) fn about(file: &str, cause: impl fmt::Display) -> Self {
        Self {
            file: file.into(),
            line: None,
            column: None,
            key: String::new(),
            cause: cause.to_string(),
        }
    }

    /// A warning about the stub that is defined at `site`.
    #[cfg(feature = "wiremock")]
    pub(crate) fn at(site: &Site, cause: impl fmt::Display) -> Self {
        let (file, line) = site.place();
        Self { line: Some(line), ..Self::about(file, cause) }
    }

    /// The file's path, as it is shown.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line on which the mapping or the entry begins, unless it is about the whole file.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The place in the JSON, such as `mappings[2].response`. It is empty for the whole value.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column].iter().flatten().try_for_each(|number| write!(f, ":{number}"))?;
        let colon = if self.key.is_empty() { "" } else { ": " };
        write!(f, ": {}{colon}{}", self.key, self.cause)
    }
}

/// Stubs that have been read. They are added to a layer only if every file loads.
#[derive(Default)]
pub(crate) struct Batch {
    pub(crate) stubs: Vec<Stub>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) skipped: Vec<Skipped>,
    /// The largest file to read.
    pub(crate) limit: usize,
    /// The layer's, for replies and matchers that depend on them.
    pub(crate) passthrough: bool,
    pub(crate) seed: u64,
    pub(crate) now: Option<SystemTime>,
    /// Every WireMock response is a template.
    #[cfg_attr(not(feature = "wiremock"), expect(dead_code))]
    pub(crate) is_templated: bool,
    /// Many stubs may name one body file.
    bodies: HashMap<PathBuf, Bytes>,
}

impl Batch {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, ..Self::default() }
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    /// Warns of something for `url` that does not become a stub.
    pub(crate) fn skip(&mut self, url: &str, why: Warning) {
        self.skipped.push(Skipped { url: url.to_owned(), text: why.to_string() });
        self.warn(why);
    }

    /// A reply that fails with `why`, which is also a warning.
    pub(super) fn unproducible(&mut self, why: Warning) -> Reply {
        cannot_produce(self.unsupported(why))
    }

    /// Warns, and returns the cause for the error of a request that is affected.
    pub(super) fn unsupported(&mut self, why: Warning) -> Problem {
        let problem = Problem::new(&why);
        self.warn(why);
        problem
    }

    /// The inner error says why the file cannot be read. It fails one stub, and not the load.
    pub(super) fn body_file(
        &mut self,
        folder: &Path,
        name: &str,
    ) -> Result<Result<Bytes, Problem>, Error> {
        let file = match find_body_file(folder, name) {
            Ok(file) => file,
            Err(why) => return Ok(Err(why)),
        };
        if !self.bodies.contains_key(&file) {
            self.bodies.insert(file.clone(), file::read(&file, self.limit)?.into());
        }
        Ok(Ok(self.bodies[&file].clone()))
    }
}

pub(super) fn find_body_file(folder: &Path, name: &str) -> Result<PathBuf, Problem> {
    folder::file_within(folder, Path::new(name)).map_err(|why| {
        problem!("cannot read the body file {name:?} in {}: {why}", text::path(folder))
    })
}

pub(super) fn cannot_produce(why: Problem) -> Reply {
    let why = why.reword(|why| format!("cannot produce this stub's response: {why}"));
    let error = why.into_error(ErrorKind::Reply);
    Reply::error(move || error.clone())
}
