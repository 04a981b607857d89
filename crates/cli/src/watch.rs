//! Loads the stub files again when they change.

use crate::args::Files;
use crate::log;
use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::time::{Instant, SystemTime};
use tower_stub::__private::StubFiles;
use tower_stub::{Error, StubLayer};

/// Each file's size and the time of its last change, if it is there.
type Stamps = BTreeMap<PathBuf, Option<(u64, SystemTime)>>;

pub(crate) struct Watch<'a> {
    paths: &'a [PathBuf],
    stubs: &'a StubLayer,
    files: StubFiles,
    /// At the last load, and at the last look.
    loaded: Stamps,
    seen: Stamps,
    next_look: Instant,
    /// What has been logged and still holds.
    warnings: HashSet<String>,
    error: Option<String>,
}

impl<'a> Watch<'a> {
    /// Loads the files for the first time.
    pub(crate) fn new(args: &'a Files, stubs: &'a StubLayer) -> Result<Self, Error> {
        let mut watch = Self {
            paths: &args.paths,
            stubs,
            files: args.for_layer(stubs),
            loaded: Stamps::new(),
            seen: Stamps::new(),
            next_look: Instant::now(),
            warnings: HashSet::new(),
            error: None,
        };
        watch.load().map(|()| watch)
    }

    /// A change is taken up once it has stopped, so that a file is not read half written.
    pub(crate) fn look(&mut self) {
        let start = Instant::now();
        if start < self.next_look {
            return;
        }
        let now = self.stamps();
        // A large folder is looked at less often.
        self.next_look = start + start.elapsed() * 20;
        let before = std::mem::replace(&mut self.seen, now);
        if self.seen == before && self.seen != self.loaded {
            self.reload();
        }
    }

    fn reload(&mut self) {
        let error = self.load().err().map(|error| log::with_causes(&error));
        match &error {
            None => log::line(format_args!("reloaded; stubs: {}", self.stubs.handles().len())),
            // The broken file may be the log itself.
            Some(_) if error == self.error => {}
            Some(why) => log::line(format_args!("error: {why}\nthe earlier stubs are kept")),
        }
        self.error = error;
    }

    fn load(&mut self) -> Result<(), Error> {
        let mut before = stamps(self.files.stub_files(self.paths));
        let bodies_before = stamps(self.files.body_files());
        let loaded = self.files.replace(self.paths);
        // Only the load names a new body file. Any other keeps its stamp from before it was read.
        for (path, stamp) in stamps(self.files.body_files()) {
            let stamp = bodies_before.get(&path).copied().unwrap_or(stamp);
            before.entry(path).or_insert(stamp);
        }
        self.loaded = before;

        let warnings: Vec<_> = loaded?.iter().map(ToString::to_string).collect();
        warnings.iter().filter(|warning| !self.warnings.contains(*warning)).for_each(log::warning);
        self.warnings = warnings.into_iter().collect();
        Ok(())
    }

    fn stamps(&self) -> Stamps {
        stamps([self.files.stub_files(self.paths), self.files.body_files()].concat())
    }
}

fn stamps(paths: Vec<PathBuf>) -> Stamps {
    let stamp = |path: PathBuf| {
        // A pipe can be read only once.
        let about = path.metadata().ok().filter(|about| about.is_file());
        (path, about.and_then(|about| Some((about.len(), about.modified().ok()?))))
    };
    paths.into_iter().map(stamp).collect()
}
