//! One entry of a HAR file, and reading its fields.

use super::super::Batch;
use super::super::document::Node;
use super::HarOptions;
use super::playback::ReplayHook;
use crate::error::{Error, Problem, problem};
use bytes::Bytes;
use http::{HeaderName, HeaderValue};
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// Marks an entry that we recorded, and holds the version of our additions to HAR.
pub(crate) const FORMAT_KEY: &str = "_towerStub";

pub(crate) const FORMAT: u32 = 1;

/// HAR needs an absolute URL, so a request that had only a path gets this host.
pub(crate) const NO_HOST: &str = "no-host.invalid";

/// An entry, and what is needed to read it.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) node: Node<'a>,
    /// Our recorder wrote it, so the workarounds for other tools' files do not apply.
    pub(super) ours: bool,
    pub(super) body_files: BodyFiles<'a>,
    pub(super) options: &'a Arc<HarOptions>,
    pub(super) headers: &'a RefCell<SeenHeaders>,
    pub(super) hook: Option<&'a Arc<ReplayHook>>,
}

impl<'a> Entry<'a> {
    pub(super) fn request(self) -> Node<'a> {
        self.node.get("request").unwrap_or(self.node)
    }

    pub(super) fn skip(self, batch: &mut Batch, why: impl fmt::Display) {
        let url = text_of(self.request(), "url").ok().flatten().unwrap_or_default();
        batch.skip(url, self.node.note(format_args!("skipped: {why}")));
    }
}

/// Where the bodies are that a HAR keeps in files of their own.
#[derive(Clone, Copy)]
pub(crate) enum BodyFiles<'a> {
    Folder(&'a Path),
    /// With the start that the names beside the HAR share.
    Archive(&'a Members, &'a str),
}

impl BodyFiles<'_> {
    /// As [`Batch::body_file`].
    pub(super) fn body(
        self,
        batch: &mut Batch,
        name: &str,
    ) -> Result<Result<Bytes, Problem>, Error> {
        match self {
            Self::Folder(folder) => batch.body_file(folder, name),
            Self::Archive(members, folder) => Ok(members
                .get(&format!("{folder}{name}"))
                .cloned()
                .ok_or_else(|| problem!("the archive has no body file {name:?}"))),
        }
    }
}

/// The files of an archive, by name. None is ever written to the disk.
pub(crate) type Members = HashMap<String, Bytes>;

/// A field as text, where absence and emptiness are the same.
pub(super) fn text_of<'a>(node: Node<'a>, key: &str) -> Result<Option<&'a str>, Error> {
    Ok(node.text_of(key)?.filter(|text| !text.is_empty()))
}

pub(super) fn is_base64(node: Node<'_>, key: &str) -> Result<bool, Error> {
    Ok(text_of(node, key)?.is_some_and(|name| name.eq_ignore_ascii_case("base64")))
}

/// The values of a request's or a response's header, joined by commas.
pub(super) fn header_of(message: Node<'_>, name: &str) -> Result<Option<String>, Error> {
    let mut values = Vec::new();
    for header in message.items_of("headers")? {
        if text_of(header, "name")?.is_some_and(|known| known.trim().eq_ignore_ascii_case(name)) {
            let lines = header.get("value").map(Node::one_or_many).unwrap_or_default();
            values.extend(lines.into_iter().filter_map(|line| line.text().ok()).map(str::trim));
        }
    }
    Ok((!values.is_empty()).then(|| values.join(", ")))
}

/// A key beside which a body's `text` is missing, and which HAR does not have: a misspelt `text`.
pub(super) fn stray_key(holder: Node<'_>) -> Result<Option<&str>, Error> {
    const KNOWN: [&str; 7] =
        ["comment", "compression", "encoding", "mimeType", "params", "size", "text"];
    let mut strays = holder
        .fields()?
        .into_iter()
        .filter(|(key, value)| value.is_string() && !key.starts_with('_') && !KNOWN.contains(key));
    Ok(strays.next().map(|(key, _)| key))
}

/// Most headers repeat from entry to entry, and one copy of each is enough.
#[derive(Default)]
pub(super) struct SeenHeaders {
    pub(super) names: HashSet<HeaderName>,
    pub(super) values: HashSet<HeaderValue>,
}
