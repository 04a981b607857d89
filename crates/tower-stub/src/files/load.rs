//! From a path to stubs: which files to read, and which format each is in.

use crate::error::{Advice, Error, ErrorKind, problem};
use crate::format::document::{Document, List};
use crate::format::file::{self, unreadable};
#[cfg(feature = "har")]
use crate::format::har::{self, HarOptions};
use crate::format::{Batch, Warning};
use crate::layer::{StubHandle, StubLayer};
use crate::secret::text;
use crate::system::folder::{folder_of, has_extension};
use crate::system::process::warn;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// What a [`StubLayer::load`] added.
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
/// assert_eq!(loaded.stubs().len(), 1);
/// # }
/// # Ok::<(), BoxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loaded {
    stubs: Vec<StubHandle>,
    warnings: Arc<Warnings>,
}

/// Warnings that nobody has asked for go to stderr when they are dropped.
#[derive(Debug)]
struct Warnings {
    list: Vec<Warning>,
    were_read: AtomicBool,
}

impl Drop for Warnings {
    fn drop(&mut self) {
        const SHOWN: usize = 20;
        if !*self.were_read.get_mut() {
            for warning in self.list.iter().take(SHOWN) {
                warn(format_args!("warning: {warning}"));
            }
            if self.list.len() > SHOWN {
                warn(problem!("and {} more", self.list.len() - SHOWN).advise(Advice::ReadWarnings));
            }
        }
    }
}

impl Loaded {
    /// The stubs, in the order in which they were added.
    pub fn stubs(&self) -> &[StubHandle] {
        &self.stubs
    }

    /// What could not be reproduced. If this is never called, the warnings go to stderr.
    pub fn warnings(&self) -> &[Warning] {
        self.warnings.were_read.store(true, Relaxed);
        &self.warnings.list
    }
}

impl StubLayer {
    /// Adds the stubs in a file or folder, whose format is told by its content.
    ///
    /// Needs the feature `har` or `wiremock`.
    ///
    /// - With `wiremock`: a root with `mappings/` and `__files/`, a folder of
    ///   mappings, or one file. Files are read in sorted path order.
    /// - With `har`: a HAR file, or Playwright's zip of one. Entries match on method,
    ///   URL and recorded body. Repeats answer in recorded order, and the last one repeats.
    ///
    /// A mapping that cannot be honoured still loads. It is listed in the
    /// [warnings](Loaded::warnings), and a request that it might have answered gets an [`Error`].
    ///
    /// # Errors
    ///
    /// If a file is unreadable or malformed, or the path holds no stubs. Then none are added.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Loaded, Error> {
        let mut loader = Loader::new(self);
        loader.read_path(path.as_ref())?;
        Ok(self.add_batch(loader.batch))
    }

    /// As [`load`](Self::load), and every WireMock response is a template, as with WireMock's
    /// `--global-response-templating`.
    ///
    /// Needs the feature `templates`.
    ///
    /// ```no_run
    /// let stubs = tower_stub::StubLayer::new();
    /// stubs.load_templated("tests/wiremock")?;
    /// # Ok::<(), tower_stub::Error>(())
    /// ```
    #[cfg(feature = "templates")]
    pub fn load_templated(&self, path: impl AsRef<Path>) -> Result<Loaded, Error> {
        let mut loader = Loader::new(self);
        loader.batch.is_templated = true;
        loader.read_path(path.as_ref())?;
        Ok(self.add_batch(loader.batch))
    }

    /// As [`load`](Self::load), with options for HAR files.
    ///
    /// Needs the feature `har`.
    #[cfg(feature = "har")]
    pub fn load_with(&self, path: impl AsRef<Path>, options: HarOptions) -> Result<Loaded, Error> {
        let mut loader = Loader { har: options, ..Loader::new(self) };
        loader.read_path(path.as_ref())?;
        Ok(self.add_batch(loader.batch))
    }

    pub(crate) fn add_batch(&self, batch: Batch) -> Loaded {
        batch.warnings.iter().for_each(|warning| tracing::warn!(%warning, "loading stubs"));
        self.engine.note_skipped(batch.skipped);
        let entries = self.engine.add_all(batch.stubs).into_iter();
        let warnings = Arc::new(Warnings { list: batch.warnings, were_read: false.into() });
        Loaded { stubs: entries.map(|entry| self.handle_of(entry)).collect(), warnings }
    }
}

/// Reads paths into a batch.
pub(crate) struct Loader {
    pub(crate) batch: Batch,
    #[cfg(feature = "har")]
    pub(super) har: HarOptions,
    /// In the order of their stubs.
    #[cfg(feature = "har")]
    pub(super) files: Vec<ReadFile>,
}

#[cfg(feature = "har")]
pub(super) struct ReadFile {
    pub(super) path: PathBuf,
    /// Of its content.
    pub(super) hash: u64,
    pub(super) stubs: usize,
}

impl Loader {
    pub(crate) fn new(layer: &StubLayer) -> Self {
        let settings = layer.engine.settings();
        let mut batch = Batch::new(settings.limits.file_size);
        (batch.passthrough, batch.seed, batch.now) =
            (settings.passthrough, settings.seed, settings.now);
        Self {
            batch,
            #[cfg(feature = "har")]
            har: HarOptions::default(),
            #[cfg(feature = "har")]
            files: Vec::new(),
        }
    }

    pub(crate) fn read_path(&mut self, path: &Path) -> Result<(), Error> {
        let (stubs, warnings) = (self.batch.stubs.len(), self.batch.warnings.len());
        let mut files = stub_files(path)?;
        let folder = if path.is_dir() {
            for file in files.iter().filter(|file| is_json_dialect(file)) {
                let why = "skipped: in a folder only `.json` and `.har` files are read; rename it, or load it by its own path";
                self.batch.skip("", Warning::about(&text::path(file), why));
            }
            files.retain(|file| !is_json_dialect(file));
            path
        } else {
            folder_of(path)
        };
        for file in &files {
            self.read_file(file, folder)?;
        }
        self.expect_stubs(&text::path(path), stubs, warnings)
    }

    fn read_file(&mut self, file: &Path, root: &Path) -> Result<(), Error> {
        let bytes = file::read(file, self.batch.limit)?;
        #[cfg(feature = "har")]
        let (hash, before) = (crate::matcher::key::hash(&bytes[..]), self.batch.stubs.len());
        self.read_content(file, bytes, root)?;
        #[cfg(feature = "har")]
        self.files.push(ReadFile {
            path: file.to_owned(),
            hash,
            stubs: self.batch.stubs.len() - before,
        });
        Ok(())
    }

    fn read_content(&mut self, file: &Path, bytes: Vec<u8>, root: &Path) -> Result<(), Error> {
        let name = text::path(file);
        #[cfg(feature = "har")]
        if file::is_zip(&bytes) {
            return har::archive::read(&mut self.batch, &name, bytes, &self.har);
        }
        self.read(&Document::new(&name, bytes)?, root, folder_of(file))
    }

    /// Reads JSON that is in no file. Its body files are looked for from the current folder.
    pub(crate) fn read_inline(&mut self, name: &str, json: Vec<u8>) -> Result<(), Error> {
        self.read(&Document::new(name, json)?, Path::new("."), Path::new("."))?;
        self.expect_stubs(name, 0, 0)
    }

    /// `root` is the folder that the user named, and `beside` the one that the file is in.
    fn read(&mut self, document: &Document, root: &Path, beside: &Path) -> Result<(), Error> {
        self.batch.warnings.extend(document.trailing_text());
        let is_har = match document.list() {
            Some(list) => list == List::Entries,
            None => document.with_root(|root| Ok(root.get("log").is_some()))?,
        };
        let (feature, folder) = if is_har { ("har", beside) } else { ("wiremock", root) };
        #[cfg(feature = "har")]
        if is_har {
            let files = har::BodyFiles::Folder(folder);
            return har::read(&mut self.batch, document, files, &self.har, None);
        }
        #[cfg(feature = "wiremock")]
        if !is_har {
            return crate::format::wiremock::read(&mut self.batch, document, folder);
        }
        let message =
            format!("{}: reading this needs tower-stub's `{feature}` feature", document.name);
        Err(Error::new(ErrorKind::Load, message))
    }

    fn expect_stubs(
        &self,
        name: &str,
        stubs_before: usize,
        warnings_before: usize,
    ) -> Result<(), Error> {
        if self.batch.stubs.len() > stubs_before {
            return Ok(());
        }
        let warnings = self.batch.warnings[warnings_before..].iter().take(10);
        let reasons: String = warnings.map(|warning| format!("\n  {warning}")).collect();
        Err(Error::new(ErrorKind::Load, format_args!("{name} holds no stubs{reasons}")))
    }
}

/// The file itself, or those in the folder that are read or warned of, in sorted order.
pub(super) fn stub_files(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mappings, mut files) = (path.join("mappings"), Vec::new());
    let start = if mappings.is_dir() { &mappings } else { path };
    find_files(start, &mut files, &mut HashSet::new())?;
    if files.iter().any(|file| has_extension(file, "har")) {
        files.retain(|file| !is_attachment(file));
    }
    files.sort();
    Ok(files)
}

fn is_json_dialect(file: &Path) -> bool {
    has_extension(file, "jsonc") || has_extension(file, "json5")
}

/// Playwright names each body beside a HAR by its SHA-1, and leaves those of earlier recordings.
fn is_attachment(file: &Path) -> bool {
    let stem = file.file_stem().unwrap_or_default().as_encoded_bytes();
    has_extension(file, "json") && stem.len() == 40 && stem.iter().all(u8::is_ascii_hexdigit)
}

/// `seen` ends a loop of symbolic links.
fn find_files(
    folder: &Path,
    files: &mut Vec<PathBuf>,
    seen: &mut HashSet<PathBuf>,
) -> Result<(), Error> {
    if !seen.insert(folder.canonicalize().map_err(unreadable(folder))?) {
        return Ok(());
    }
    for entry in fs::read_dir(folder).map_err(unreadable(folder))? {
        let entry = entry.map_err(unreadable(folder))?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_ascii_lowercase());
        // Hidden files are editors' and operating systems' own.
        if name.starts_with('.') || name == "__files" {
            continue;
        }
        if path.is_dir() {
            find_files(&path, files, seen)?;
        } else if has_extension(&path, "json")
            || has_extension(&path, "har")
            || is_json_dialect(&path)
        {
            files.push(path);
        }
    }
    Ok(())
}
