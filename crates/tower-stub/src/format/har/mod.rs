//! HAR files, as browsers, proxies, Playwright and our own recorder save them.
//!
//! Entries with the same method, URL and request body become one stub, whose
//! sequence is their responses.

pub(crate) mod archive;
mod charset;

mod condition;
pub(crate) mod failure;
mod options;
mod playback;
mod request;
mod response;
mod shape;
mod variants;

pub use self::options::HarOptions;
pub(crate) use self::playback::ReplayHook;

use self::request::Recorded;
use self::response::SeenHeaders;
use self::variants::Variants;
use super::Batch;
use super::document::{Document, List, Node};
use crate::error::Error;
use crate::stub::Stub;
use bytes::Bytes;
use std::cell::RefCell;
use std::collections::HashMap;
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
struct Entry<'a> {
    node: Node<'a>,
    /// Our recorder wrote it, so the workarounds for other tools' files do not apply.
    ours: bool,
    body_files: BodyFiles<'a>,
    options: &'a Arc<HarOptions>,
    headers: &'a RefCell<SeenHeaders>,
    hook: Option<&'a Arc<ReplayHook>>,
}

impl<'a> Entry<'a> {
    fn request(self) -> Node<'a> {
        self.node.get("request").unwrap_or(self.node)
    }

    fn skip(self, batch: &mut Batch, why: impl fmt::Display) {
        let url = text_of(self.request(), "url").ok().flatten().unwrap_or_default();
        batch.skip(url, self.node.note(format_args!("skipped: {why}")));
    }
}

/// Where the bodies are that a HAR keeps in files of their own.
#[derive(Clone, Copy)]
pub(crate) enum BodyFiles<'a> {
    Folder(&'a Path),
    /// With the start that the names beside the HAR share.
    Archive(&'a archive::Members, &'a str),
}

impl BodyFiles<'_> {
    /// As [`Batch::body_file`].
    fn body(self, batch: &mut Batch, name: &str) -> Result<Result<Bytes, String>, Error> {
        match self {
            Self::Folder(folder) => batch.body_file(folder, name),
            Self::Archive(members, folder) => Ok(members
                .get(&format!("{folder}{name}"))
                .cloned()
                .ok_or_else(|| format!("the archive has no body file {name:?}"))),
        }
    }
}

pub(crate) fn read(
    batch: &mut Batch,
    document: &Document,
    body_files: BodyFiles<'_>,
    options: &HarOptions,
    hook: Option<&Arc<ReplayHook>>,
) -> Result<(), Error> {
    document.with_root(|root| match document.list() {
        Some(List::Entries) => Ok(()),
        _ => Err(root
            .get("log")
            .unwrap_or(root)
            .error("expected a HAR file, with an array `log.entries`")),
    })?;
    let options = Arc::new(options.clone());
    let headers = RefCell::default();
    let mut stubs: Vec<(request::Exactness, Stub, Variants)> = Vec::new();
    let mut positions: HashMap<request::Key, usize> = HashMap::new();

    document.each_item(|node| {
        node.fields()?;
        let format =
            node.get(FORMAT_KEY).map(|format| format.parse::<u32>("a version")).transpose()?;
        if format > Some(FORMAT) {
            return Err(node.error("a newer tower-stub recorded this: upgrade to read it"));
        }
        let entry = Entry {
            node,
            ours: format.is_some(),
            body_files,
            options: &options,
            headers: &headers,
            hook,
        };
        let Some(request) = Recorded::read(batch, entry)? else {
            return Ok(());
        };
        let Some(reply) = response::reply(batch, entry, request.method())? else {
            return Ok(());
        };
        let at = *positions.entry(request.key()).or_insert(stubs.len());
        if at == stubs.len() {
            stubs.push((request.exactness(), request.into_stub(entry), Variants::default()));
        }
        let (_, stub, variants) = &mut stubs[at];
        variants.add(entry, stub.replies.len())?;
        stub.replies.push(reply);
        Ok(())
    })?;

    // The stub added last wins, so the most exact entries are added last.
    drop(positions);
    stubs.sort_by_cached_key(|(exactness, ..)| *exactness);
    let mut sorted: Vec<_> =
        stubs.into_iter().map(|(_, stub, variants)| variants.apply(stub)).collect();
    match batch.stubs.is_empty() {
        // A large file's stubs are not held twice.
        true => batch.stubs = sorted,
        false => batch.stubs.append(&mut sorted),
    }
    Ok(())
}

/// A field as text, where absence and emptiness are the same.
fn text_of<'a>(node: Node<'a>, key: &str) -> Result<Option<&'a str>, Error> {
    Ok(node.get(key).map(Node::text).transpose()?.filter(|text| !text.is_empty()))
}

fn list_of<'a>(node: Node<'a>, key: &str) -> Result<Vec<Node<'a>>, Error> {
    node.get(key).map_or(Ok(Vec::new()), Node::items)
}

fn is_base64(node: Node<'_>, key: &str) -> Result<bool, Error> {
    Ok(text_of(node, key)?.is_some_and(|name| name.eq_ignore_ascii_case("base64")))
}

/// The values of a request's or a response's header, joined by commas.
fn header_of(message: Node<'_>, name: &str) -> Result<Option<String>, Error> {
    let mut values = Vec::new();
    for header in list_of(message, "headers")? {
        if text_of(header, "name")?.is_some_and(|known| known.trim().eq_ignore_ascii_case(name)) {
            let lines = header.get("value").map(Node::one_or_many).unwrap_or_default();
            values.extend(lines.into_iter().filter_map(|line| line.text().ok()).map(str::trim));
        }
    }
    Ok((!values.is_empty()).then(|| values.join(", ")))
}

/// A key beside which a body's `text` is missing, and which HAR does not have: a misspelt `text`.
fn stray_key(holder: Node<'_>) -> Result<Option<&str>, Error> {
    const KNOWN: [&str; 7] =
        ["comment", "compression", "encoding", "mimeType", "params", "size", "text"];
    let mut strays = holder
        .fields()?
        .into_iter()
        .filter(|(key, value)| value.is_string() && !key.starts_with('_') && !KNOWN.contains(key));
    Ok(strays.next().map(|(key, _)| key))
}
