//! WireMock mappings.
//!
//! Nothing is misread silently. What WireMock refuses fails the load, and what it ignores is a
//! warning. What we cannot honour is a warning too, and fails the requests that it might answer.

mod date;
mod date_matcher;
mod json_path;
mod json_unit;
mod keys;
mod operator;
mod parts;
mod path_template;
mod pattern;
mod regex;
mod request;
mod response;
#[cfg(feature = "json-schema")]
mod schema;
#[cfg(feature = "templates")]
mod template;
mod timing;
#[cfg(feature = "xml")]
mod xml;

use self::keys::{is_empty, known_keys};
use super::Batch;
use super::document::{Document, List, Node};
use crate::error::Error;
use crate::reply::Reply;
use std::path::{Path, PathBuf};

const MAPPING_KEYS: &[&str] = &[
    "request",
    "response",
    "priority",
    "name",
    "scenarioName",
    "requiredScenarioState",
    "newScenarioState",
    "postServeActions",
    "serveEventListeners",
    "id",
    "uuid",
    "persistent",
    "insertionIndex",
    "metadata",
    "meta",
    "$schema",
];

pub(crate) fn read(batch: &mut Batch, document: &Document, folder: &Path) -> Result<(), Error> {
    let files = body_folder(folder);
    if document.list() == Some(List::Mappings) {
        document.with_root(|root| {
            const OWN_KEYS: &[&str] = &["mappings", "meta", "importOptions", "$schema"];
            known_keys(root, &[OWN_KEYS, MAPPING_KEYS].concat())?;
            for (_, stray) in root.fields()?.into_iter().filter(|(key, _)| !OWN_KEYS.contains(key))
            {
                batch.warn(stray.note("this is ignored beside `mappings`, as in WireMock"));
            }
            Ok(())
        })?;
    }
    match document.list() {
        Some(_) => document.each_item(|node| mapping(batch, node, &files)),
        None => document.with_root(|node| mapping(batch, node, &files)),
    }
}

/// `__files` in `folder`, or else beside the `mappings` folder that `folder` is in.
fn body_folder(folder: &Path) -> PathBuf {
    let inside = folder.join("__files");
    let beside = || {
        let folder = folder.canonicalize().ok()?;
        Some(
            folder.ancestors().find(|above| above.ends_with("mappings"))?.with_file_name("__files"),
        )
    };
    if inside.is_dir() { inside } else { beside().unwrap_or(inside) }
}

fn mapping(batch: &mut Batch, node: Node<'_>, files: &Path) -> Result<(), Error> {
    if let Some(list) = node.get("mappings") {
        list.items()?;
    }
    known_keys(node, MAPPING_KEYS)?;
    if node.get("request").or(node.get("response")).is_none() {
        let why = "this has no `request` and no `response`, so it answers every request with 200";
        batch.warn(node.note(why));
    }
    let mut stub = request::stub(batch, node.get("request"))?;
    stub.site = node.site();
    stub.name = node.text_of("name")?.map(Into::into);
    if let Some(priority) = node.get("priority") {
        stub = stub.priority(priority.parse::<f64>("a whole number")? as i32);
    }
    if let Some(scenario) = node.get("scenarioName") {
        if let Some(state) = node.get("requiredScenarioState") {
            stub = stub.when_state(scenario.text()?, state.text()?);
        }
        if let Some(state) = node.get("newScenarioState") {
            stub = stub.then_state(scenario.text()?, state.text()?);
        }
    } else if let Some(state) = node.get("requiredScenarioState").or(node.get("newScenarioState")) {
        batch.warn(state.note("this has no effect without a `scenarioName`"));
    }

    let mut actions =
        ["postServeActions", "serveEventListeners"].into_iter().filter_map(|key| node.get(key));
    let reply = match (actions.find(|actions| !is_empty(*actions)), node.get("response")) {
        (Some(actions), _) => {
            batch.unproducible(actions, "webhooks and other actions are not supported")
        }
        (None, Some(response)) => {
            let path_template =
                node.get("request").and_then(|request| request.get("urlPathTemplate"));
            response::reply(batch, response, files, path_template.map(Node::text).transpose()?)?
        }
        (None, None) => Reply::OK,
    };
    batch.stubs.push(stub.reply(reply));
    Ok(())
}
