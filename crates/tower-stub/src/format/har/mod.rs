//! HAR files, as browsers, proxies, Playwright and our own recorder save them.
//!
//! Entries with the same method, URL and request body become one stub, whose
//! sequence is their responses.

pub(crate) mod archive;
mod charset;
mod differences;
mod entry;

mod condition;
pub(crate) mod failure;
mod options;
mod playback;
mod request;
mod response;
mod shape;
mod variants;

pub(crate) use self::entry::{BodyFiles, FORMAT, FORMAT_KEY, NO_HOST};
pub use self::options::HarOptions;
pub(crate) use self::playback::ReplayHook;
pub(crate) use self::response::is_bodiless;

use self::entry::Entry;
use self::request::Recorded;
use self::variants::Variants;
use super::Batch;
use super::document::{Document, List};
use crate::error::Error;
use crate::stub::Stub;
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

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
    let (options, headers) = (&Arc::new(options.clone()), &RefCell::default());
    let mut stubs: Vec<(request::Exactness, Stub, Variants)> = Vec::new();
    let mut positions: HashMap<request::Key, usize> = HashMap::new();

    document.each_item(|node| {
        node.fields()?;
        let format =
            node.get(FORMAT_KEY).map(|format| format.parse::<u32>("a version")).transpose()?;
        if format > Some(FORMAT) {
            return Err(node.error("a newer tower-stub recorded this: upgrade to read it"));
        }
        let entry = Entry { node, ours: format.is_some(), body_files, options, headers, hook };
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
