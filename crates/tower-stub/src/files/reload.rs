//! Loads files with every option at once, and loads them again when they change.

use super::load::{Loaded, Loader, stub_files};
use crate::engine::Entry;
use crate::error::Error;
use crate::format::Warning;
use crate::format::har::HarOptions;
use crate::layer::StubLayer;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How a layer's files are read, and what was read last.
pub struct StubFiles {
    stubs: StubLayer,
    har: HarOptions,
    is_templated: bool,
    /// The stubs of each file, by its path and the hash of its content.
    loaded: HashMap<(PathBuf, u64), Vec<Arc<Entry>>>,
    body_files: BTreeSet<PathBuf>,
}

impl StubFiles {
    /// With `is_templated`, every WireMock response is a template.
    pub fn new(stubs: &StubLayer, har: HarOptions, is_templated: bool) -> Self {
        Self {
            stubs: stubs.clone(),
            har,
            is_templated,
            loaded: HashMap::new(),
            body_files: BTreeSet::new(),
        }
    }

    fn loader(&self) -> Loader {
        let mut loader = Loader::new(&self.stubs);
        (loader.har, loader.batch.is_templated) = (self.har.clone(), self.is_templated);
        loader
    }

    /// As [`StubLayer::load`].
    pub fn add(&self, path: &Path) -> Result<Loaded, Error> {
        let mut loader = self.loader();
        loader.read_path(path)?;
        Ok(self.stubs.add_batch(loader.batch))
    }

    /// Puts the stubs in `paths` in place of all that the layer has, in one step or not at all.
    /// Those of an unchanged file keep their place in their sequences.
    pub fn replace(&mut self, paths: &[PathBuf]) -> Result<Vec<Warning>, Error> {
        let mut loader = self.loader();
        let read = paths.iter().try_for_each(|path| loader.read_path(path));
        let Loader { mut batch, files, .. } = loader;
        if read.is_ok() {
            self.body_files.clear();
        }
        self.body_files.append(&mut batch.body_files);
        read?;

        let mut earlier = Vec::new();
        for file in &files {
            let known = self.loaded.get(&(file.path.clone(), file.hash));
            let known = known.filter(|known| known.len() == file.stubs);
            earlier.extend((0..file.stubs).map(|at| known.map(|known| &*known[at])));
        }
        let stubs = batch.stubs.into_iter().zip(earlier).collect();
        let mut entries = self.stubs.engine.replace_all(stubs, batch.skipped).into_iter();
        self.loaded = files
            .into_iter()
            .map(|file| ((file.path, file.hash), entries.by_ref().take(file.stubs).collect()))
            .collect();
        Ok(batch.warnings)
    }

    /// The files that a load of `paths` would begin with now.
    pub fn stub_files(&self, paths: &[PathBuf]) -> Vec<PathBuf> {
        paths.iter().flat_map(|path| stub_files(path).unwrap_or_default()).collect()
    }

    /// Those that the stubs have asked for, and any that a failed load has since.
    pub fn body_files(&self) -> Vec<PathBuf> {
        self.body_files.iter().cloned().collect()
    }
}

impl std::fmt::Debug for StubFiles {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StubFiles").field("har", &self.har).finish_non_exhaustive()
    }
}
