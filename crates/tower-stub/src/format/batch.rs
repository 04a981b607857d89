//! The stubs and warnings that reading files has produced so far.

use super::file;
use crate::error::{Error, ErrorKind};
use crate::reply::Reply;
use crate::stub::{Skipped, Stub};
use crate::{folder, text};
use bytes::Bytes;
use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

/// Something in a file that was left out or cannot be reproduced. Its text names the file and line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Stubs that have been read. They are added to a layer only if every file loads.
pub(crate) struct Batch {
    pub(crate) stubs: Vec<Stub>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) skipped: Vec<Skipped>,
    /// The largest file to read.
    pub(crate) limit: usize,
    /// Many stubs may name one body file.
    bodies: HashMap<PathBuf, Bytes>,
}

impl Batch {
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            stubs: Vec::new(),
            warnings: Vec::new(),
            skipped: Vec::new(),
            limit,
            bodies: HashMap::new(),
        }
    }

    pub(crate) fn warn(&mut self, warning: String) {
        self.warnings.push(Warning(warning));
    }

    /// Warns of something for `url` that does not become a stub.
    pub(super) fn skip(&mut self, url: &str, text: String) {
        self.skipped.push(Skipped { url: url.to_owned(), text: text.clone() });
        self.warn(text);
    }

    /// A reply that fails with `why`, which is also a warning.
    pub(super) fn unproducible(&mut self, why: String) -> Reply {
        let error = Error::new(
            ErrorKind::Reply,
            format_args!("cannot produce this stub's response: {why}"),
        );
        self.warn(why);
        Reply::error(move || error.clone())
    }

    /// The inner error says why the file cannot be read. It fails one stub, and not the load.
    pub(super) fn body_file(
        &mut self,
        folder: &Path,
        name: &str,
    ) -> Result<Result<Bytes, String>, Error> {
        let file = match folder::file_within(folder, Path::new(name)) {
            Ok(file) => file,
            Err(why) => {
                return Ok(Err(format!(
                    "cannot read the body file {name:?} in {}: {why}",
                    text::path(folder)
                )));
            }
        };
        if !self.bodies.contains_key(&file) {
            self.bodies.insert(file.clone(), file::read(&file, self.limit)?.into());
        }
        Ok(Ok(self.bodies[&file].clone()))
    }
}
