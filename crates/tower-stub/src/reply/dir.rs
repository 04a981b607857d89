//! Bodies from the file system. Files are read on the caller's thread, since a
//! wait for another thread would let the paused clock run ahead.

use super::{Reply, Source};
use crate::error::{Error, ErrorKind, or_panic};
use crate::folder;
use percent_encoding::percent_decode_str;
use std::path::{Path, PathBuf};
use std::{fs, io};

impl Reply {
    /// 200 with a file's content, read now. The content type follows from its extension.
    #[track_caller]
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        or_panic(read(path, path).map_err(|why| format!("cannot read the file {path:?}: {why}")))
    }

    /// Answers from a folder, by the part of the path that the stub's URL leaves open.
    ///
    /// That is `{*rest}`, or what lies beneath a [`base_url`](crate::Stub::base_url),
    /// or the path from the first `{name}` on, or else the last segment. Files are
    /// read for each request, and a folder answers with its `index.html`. A
    /// missing file is a 404, and so is anything outside the folder, even
    /// through a symbolic link.
    ///
    /// ```no_run
    /// # use tower_stub::{Reply, Stub};
    /// Stub::get("https://example.com/static/{*rest}").reply(Reply::dir("tests/site"));
    /// ```
    #[track_caller]
    pub fn dir(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let root = fs::read_dir(path).and_then(|_| path.canonicalize());
        let root = or_panic(root.map_err(|why| format!("cannot read the folder {path:?}: {why}")));
        Self::from_request(move |request| answer(&root, &request.rest_of_path()))
    }
}

fn read(path: &Path, name: &Path) -> io::Result<Reply> {
    let guess = mime_guess::from_path(name).first_raw();
    let content_type = guess.unwrap_or("application/octet-stream");
    Ok(Reply::of(Source::Bytes(fs::read(path)?.into()), Some(content_type)))
}

fn answer(root: &Path, rest: &str) -> Reply {
    let Some((file, name)) = find(root, rest) else {
        return Reply::new(404);
    };
    read(&file, &name).unwrap_or_else(|why| {
        let error = Error::io(ErrorKind::Reply, format_args!("cannot read {file:?}"), why);
        Reply::error(move || error.clone())
    })
}

/// The file, and the name that it was asked for by, which a link may hide.
fn find(root: &Path, rest: &str) -> Option<(PathBuf, PathBuf)> {
    let mut name = PathBuf::new();
    for segment in rest.split('/') {
        let segment = percent_decode_str(segment).decode_utf8().ok()?;
        if segment.contains(['/', '\\']) {
            return None;
        }
        name.push(&*segment);
    }
    if root.join(&name).is_dir() {
        name.push("index.html");
    }
    Some((folder::file_within(root, &name).ok()?, name))
}
