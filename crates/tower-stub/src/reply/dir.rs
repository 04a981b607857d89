//! Bodies from the file system. Files are read on the caller's thread, since a
//! wait for another thread would let the paused clock run ahead.

use super::{Reply, Source};
use crate::error::{Error, ErrorKind, or_panic};
use crate::system::folder;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The name that `rest` finds in a folder of `a b.txt` and `cats/index.html`, beside `outside.txt`.
    fn found(rest: &str) -> Option<PathBuf> {
        let parent = tempfile::tempdir().unwrap();
        let root = parent.path().canonicalize().unwrap().join("site");
        fs::create_dir_all(root.join("cats")).unwrap();
        for file in ["a b.txt", "cats/index.html"] {
            fs::write(root.join(file), "").unwrap();
        }
        fs::write(parent.path().join("outside.txt"), "").unwrap();
        find(&root, rest).map(|(_, name)| name)
    }

    #[test]
    fn escapes_in_a_segment_are_undone() {
        assert_eq!(found("a%20b.txt"), Some("a b.txt".into()));
    }

    #[test]
    fn a_folder_means_its_index() {
        assert_eq!(found("cats/"), Some("cats/index.html".into()));
    }

    #[test]
    fn a_missing_file_is_not_found() {
        assert_eq!(found("dogs.txt"), None);
    }

    #[test]
    fn an_escaped_slash_is_no_separator() {
        assert_eq!(found("cats%2Findex.html"), None);
    }

    #[test]
    fn a_segment_that_is_not_utf8_finds_nothing() {
        assert_eq!(found("%FF"), None);
    }

    #[test]
    fn a_file_above_the_folder_is_not_found() {
        assert_eq!(found("%2E%2E/outside.txt"), None);
    }
}
