//! Paths, and keeping reads inside the folder that a user named.

use std::io;
use std::path::{Component, Path, PathBuf};

/// The regular file `name` beneath `root`, unless `..`, an absolute path or a link leads outside.
pub(crate) fn file_within(root: &Path, name: &Path) -> io::Result<PathBuf> {
    let outside = || io::Error::new(io::ErrorKind::PermissionDenied, "it is outside its folder");
    // Checked by name first, so that the answer does not tell whether a file outside exists.
    let mut depth = 0_usize;
    for component in name.components() {
        depth = match component {
            Component::Normal(_) => depth + 1,
            Component::CurDir => depth,
            Component::ParentDir => depth.checked_sub(1).ok_or_else(outside)?,
            Component::RootDir | Component::Prefix(_) => return Err(outside()),
        };
    }
    let root = root.canonicalize()?;
    let file = root.join(name).canonicalize()?;
    if !file.starts_with(&root) {
        return Err(outside());
    }
    if !file.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    Ok(file)
}

/// The folder that `file` is in.
#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) fn has_extension(file: &Path, wanted: &str) -> bool {
    file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
