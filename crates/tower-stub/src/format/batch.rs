//! The stubs and warnings that reading files has produced so far.

use super::document::Node;
use super::{Warning, file};
use crate::error::{Error, ErrorKind, Problem, problem};
use crate::reply::Reply;
use crate::secret::text;
use crate::stub::{Skipped, Stub};
use crate::system::folder;
use bytes::Bytes;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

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
    pub(crate) is_templated: bool,
    /// Each body file that was asked for, whether or not it is there.
    pub(crate) body_files: BTreeSet<PathBuf>,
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

    /// A reply that fails because of `node`, which is also a warning.
    pub(super) fn unproducible(&mut self, node: Node<'_>, why: impl Into<Problem>) -> Reply {
        cannot_produce(self.unsupported(node, why.into()))
    }

    /// Warns, and returns the cause for the error of a request that is affected.
    pub(super) fn unsupported(&mut self, node: Node<'_>, why: Problem) -> Problem {
        self.warn(node.note(&why));
        why.reword(|why| node.note(why).to_string())
    }

    /// The inner error says why the file cannot be read. It fails one stub, and not the load.
    pub(super) fn body_file(
        &mut self,
        folder: &Path,
        name: &str,
    ) -> Result<Result<Bytes, Problem>, Error> {
        self.body_files.insert(folder.join(name));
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
