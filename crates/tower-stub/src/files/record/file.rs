//! Puts the file together, and says what masking did to it.

use super::capture::{Answer, Exchange};
use super::redact::{MaskedNames, Redactor};
use super::{Cassette, entry};
use crate::content::bounded::collect_within;
use crate::engine::Settings;
use crate::error::{Advice, Error, ErrorKind, problem};
use crate::secret::{self, text};
use serde_json::{Value, json};
use std::collections::hash_map::Entry as Slot;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A file that is ready to be written.
pub(super) struct MaskedFile {
    pub(super) text: Vec<u8>,
    /// What the user should know, in sentences that hold no secret.
    pub(super) notes: Vec<String>,
}

/// The new exchanges after those of `earlier`. Every way to the disk leads through here.
pub(super) fn assemble(
    cassette: &Cassette,
    settings: &Settings,
    earlier: Option<&Value>,
    exchanges: &[Exchange],
) -> Result<MaskedFile, Error> {
    let creator = json!({"name": "tower-stub", "version": env!("CARGO_PKG_VERSION")});
    let mut har = earlier
        .cloned()
        .unwrap_or_else(|| json!({"log": {"version": "1.2", "creator": creator, "entries": []}}));
    let mut entries = take_entries(&mut har);
    let (limit, mut room) = (settings.limits.file_size, settings.limits.file_size);
    for exchange in exchanges {
        let mut entry = entry::of(exchange, &mut room).ok_or_else(|| too_large(cassette, limit))?;
        cassette.hooks.iter().for_each(|hook| hook(&mut entry));
        entries.push(entry);
    }
    har["log"]["entries"] = entries.into();

    let mut redactor = Redactor::new(&mut har, settings);
    let mut entries = take_entries(&mut har);
    let mut names = redactor.mask(&mut har, "");
    let mut collisions = Collisions::default();
    for entry in &mut entries {
        let unmasked = matched_part(entry);
        let in_request = entry
            .get_mut("request")
            .map(|request| redactor.mask(request, "request"))
            .unwrap_or_default();
        for (key, field) in
            entry.as_object_mut().into_iter().flatten().filter(|(key, _)| *key != "request")
        {
            names.extend(redactor.mask(field, key));
        }
        collisions.add(entry, unmasked, &in_request);
        names.extend(in_request);
    }
    har["log"]["entries"] = entries.into();
    har.sort_all_objects();

    let (text, _) = collect_within(limit, |out| writeln!(out, "{har:#}"))
        .ok_or_else(|| too_large(cassette, limit))?;
    let masked = (!names.is_empty()).then(|| format!("masked {}", list(&names)));
    let warnings = collisions.warnings.into_values().chain(upgrades(exchanges, settings));
    Ok(MaskedFile { text, notes: masked.into_iter().chain(warnings).collect() })
}

/// A warning for each URL whose traffic went on where the recorder does not see it.
fn upgrades(exchanges: &[Exchange], settings: &Settings) -> BTreeSet<String> {
    let is_upgraded = |exchange: &&Exchange| matches!(&exchange.answer, Some(Answer::Response(answered)) if answered.status == 101);
    let titles = exchanges.iter().filter(is_upgraded).map(|one| one.title(settings.secrets()));
    titles.map(|title| format!("warning: {title}: {}", entry::NO_MESSAGES)).collect()
}

pub(super) fn too_large(cassette: &Cassette, limit: usize) -> Error {
    let name = text::path(&cassette.path);
    let why = problem!("{name} would be over {limit} bytes, too large to load");
    why.advise(Advice::RaiseFileSize).into_error(ErrorKind::Limit)
}

fn take_entries(har: &mut Value) -> Vec<Value> {
    har["log"]["entries"].as_array_mut().map(std::mem::take).unwrap_or_default()
}

/// A name may come from a body, and be a secret itself or be one of thousands.
fn list(names: &MaskedNames) -> String {
    const MOST: usize = 30;
    let shown: Vec<_> =
        names.iter().take(MOST).map(|name| text::line(name, &secret::DEFAULT)).collect();
    let more = (names.len() > MOST).then(|| format!(" and {} more", names.len() - MOST));
    shown.join(", ") + &more.unwrap_or_default()
}

fn hash(parts: &[&Value]) -> u64 {
    use std::hash::BuildHasher;
    foldhash::quality::FixedState::default().hash_one(parts)
}

/// A hash of what replay compares.
fn matched_part(entry: &Value) -> u64 {
    let request = &entry["request"];
    hash(&[&request["method"], &request["url"], &request["postData"]["text"]])
}

/// Requests that only a secret told apart, and that got different replies.
#[derive(Default)]
struct Collisions {
    /// For each masked request, the first one that became it, and its reply.
    first: HashMap<u64, (u64, u64)>,
    warnings: BTreeMap<u64, String>,
}

impl Collisions {
    fn add(&mut self, entry: &Value, unmasked: u64, names: &MaskedNames) {
        let (masked, response) = (matched_part(entry), &entry["response"]);
        let reply =
            hash(&[&response["status"], &response["content"]["text"], &response["redirectURL"]]);
        match self.first.entry(masked) {
            Slot::Vacant(slot) => drop(slot.insert((unmasked, reply))),
            Slot::Occupied(first) if first.get().0 != unmasked && first.get().1 != reply => {
                let part =
                    |key: &str| text::escape(entry["request"][key].as_str().unwrap_or_default());
                self.warnings.entry(masked).or_insert_with(|| format!(
                    "warning: masking made different requests alike, {} {}, and their replies differ. They will answer in recorded order, whichever is asked for{}: {}",
                    part("method"), part("url"), Advice::ExemptName, list(names)
                ));
            }
            Slot::Occupied(_) => {}
        }
    }
}
