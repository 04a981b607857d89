//! The file of a recording: one writer at a time, and never half written.

use crate::error::{Advice, Error, ErrorKind, problem};
use crate::secret::text;
use crate::system::folder::folder_of;
use crate::system::sync::lock;
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub(super) struct Store {
    /// Absolute and without links, so that all names for the file share one lock.
    path: PathBuf,
    name: String,
    lock: Option<Lock>,
    has_written: bool,
}

/// An operating system's lock on a file beside the recording. It ends with the
/// process, so a killed test leaves nothing that blocks the next.
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Store {
    pub(super) fn claim(path: &Path) -> Result<Self, Error> {
        let resolve = || {
            let (Some(file_name), false) = (path.file_name(), path.is_dir()) else {
                return Err(io::ErrorKind::IsADirectory.into());
            };
            fs::create_dir_all(folder_of(path))?;
            path.canonicalize().or_else(|_| Ok(folder_of(path).canonicalize()?.join(file_name)))
        };
        let name = text::path(path);
        let path = resolve().map_err(|cause| unwritable(&name, cause))?;
        let mut store = Self { path, name, lock: None, has_written: false };
        store.hold()?;
        Ok(store)
    }

    /// A hidden file next to the recording.
    fn beside(&self, extension: &str) -> PathBuf {
        let file_name = self.path.file_name().unwrap_or_default().to_string_lossy();
        self.path.with_file_name(format!(".{file_name}.{extension}"))
    }

    // The feature `har` needs this version for its dependencies too.
    #[clippy::msrv = "1.89"]
    fn hold(&mut self) -> Result<(), Error> {
        let path = self.beside("lock");
        while self.lock.is_none() {
            let file = File::create(&path).map_err(|cause| unwritable(&self.name, cause))?;
            match file.try_lock() {
                Ok(()) if is_at(&file, &path) => {
                    self.lock = Some(Lock { path: path.clone(), _file: file })
                }
                // Its last holder removed it between our opening and our locking.
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    let why = problem!("another recorder is writing {}", self.name);
                    return Err(why.advise(Advice::UseOwnFile).into_error(ErrorKind::Record));
                }
                Err(TryLockError::Error(cause)) => return Err(unwritable(&self.name, cause)),
            }
        }
        Ok(())
    }

    /// Lets another recorder have the file. A later write claims it again.
    pub(super) fn release(&mut self) {
        self.lock = None;
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Where a run goes that looks failed. Loading a folder passes over this extension.
    fn rejected_path(&self) -> PathBuf {
        let mut path = self.path.clone().into_os_string();
        path.push(".new");
        path.into()
    }

    /// Returns whether this replaces what another recorder of this process wrote.
    pub(super) fn write(&mut self, text: &[u8]) -> Result<bool, Error> {
        static WRITTEN: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
        let existed = self.path.exists();
        self.replace(&self.path.clone(), text)?;
        // It is out of date now, and usually is not there.
        let _ = fs::remove_file(self.rejected_path());
        let was_written = !lock(&WRITTEN).insert(self.path.clone());
        let is_first_write = !std::mem::replace(&mut self.has_written, true);
        Ok(existed && was_written && is_first_write)
    }

    /// Writes beside the recording, and returns the name of that file.
    pub(super) fn write_beside(&mut self, text: &[u8]) -> Result<String, Error> {
        let path = self.rejected_path();
        self.replace(&path, text).map(|()| text::path(&path))
    }

    fn replace(&mut self, path: &Path, text: &[u8]) -> Result<(), Error> {
        self.hold()?;
        // One name is enough under the lock, and what a killed process left there is overwritten.
        let draft = self.beside("draft");
        let replace = || {
            let mut file = File::create(&draft)?;
            if let Ok(old) = fs::metadata(&self.path) {
                file.set_permissions(old.permissions())?;
            }
            file.write_all(text)?;
            file.sync_all()?;
            fs::rename(&draft, path)
        };
        replace().map_err(|cause| {
            let _ = fs::remove_file(&draft);
            unwritable(&self.name, cause)
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A lock file that is left behind blocks nobody.
        let _ = fs::remove_file(&self.path);
    }
}

fn unwritable(name: &str, cause: io::Error) -> Error {
    Error::io(ErrorKind::Record, format_args!("cannot write {name}"), cause)
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), fs::metadata(path)), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
