//! The stubs that share a path, and finding those that could match without trying the rest.
//!
//! Once they are many, each is filed under one of the [keys](crate::matcher::key) that a request
//! must have to match it: the one that the fewest stubs are filed under so far. A request looks up
//! all its own keys. A bucket may offer too much, never too little.

use super::Entry;
use crate::matcher::Memo;
use crate::matcher::key::{Keys, Probe, hash};
use crate::request::RecordedRequest;
use crate::stub::{STARTED, Stub};
use crate::url::Origin;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Up to this many stubs are tried in turn.
const FEW: usize = 8;

/// It is copied on write: a request takes it out of the lock in one step.
#[derive(Clone)]
pub(super) enum Bucket {
    One(Arc<Entry>),
    Many(Arc<Many>),
}

#[derive(Clone, Default)]
pub(super) struct Many {
    all: Ranked,
    keyed: Option<Keyed>,
}

#[derive(Clone, Default)]
struct Keyed {
    /// By the id of their source.
    groups: HashMap<u64, Group>,
    without_keys: Ranked,
}

/// The stubs whose key comes from one source.
#[derive(Clone)]
struct Group {
    source: Source,
    all: Ranked,
    by_key: HashMap<u64, Ranked>,
}

#[derive(Clone)]
enum Source {
    Head(Probe),
    Body(Probe),
    /// The states that the scenarios are in.
    States,
}

/// Stubs in order of rank, the winner last, so that adding one is usually a push.
#[derive(Default)]
struct Ranked {
    entries: SmallVec<[Arc<Entry>; 1]>,
    /// How many of the last are known to be used up.
    used_up: AtomicUsize,
}

/// What a bucket may ask of a request.
pub(super) struct Lookup<'l> {
    pub(super) request: &'l RecordedRequest,
    pub(super) has_body: bool,
    pub(super) state_keys: &'l [u64],
    pub(super) memo: &'l Memo,
}

/// Several lists as one, the best rank first. They are sorted by their best, and none is empty.
#[derive(Default)]
pub(super) struct Candidates<'b>(SmallVec<[&'b [Arc<Entry>]; 2]>);

impl Bucket {
    pub(super) fn entries(&self) -> &[Arc<Entry>] {
        match self {
            Self::One(entry) => std::slice::from_ref(entry),
            Self::Many(many) => &many.all.entries,
        }
    }

    fn edit(&mut self, change: impl FnOnce(&mut Many)) {
        if let Self::One(entry) = self {
            let mut many = Many::default();
            many.all.insert(entry);
            *self = Self::Many(Arc::new(many));
        }
        if let Self::Many(many) = self {
            change(Arc::make_mut(many));
        }
    }

    pub(super) fn insert(&mut self, entry: &Arc<Entry>) {
        self.edit(|many| {
            many.all.insert(entry);
            match &mut many.keyed {
                Some(keyed) => keyed.insert(entry),
                None if many.all.entries.len() > FEW => {
                    let keyed = many.keyed.insert(Keyed::default());
                    many.all.entries.iter().for_each(|entry| keyed.insert(entry));
                }
                None => {}
            }
        });
    }

    pub(super) fn remove(&mut self, entry: &Entry) {
        self.edit(|many| {
            many.all.remove(entry);
            many.keyed.iter_mut().for_each(|keyed| keyed.remove(entry));
        });
    }

    fn keyed(&self) -> Option<&Keyed> {
        match self {
            Self::One(_) => None,
            Self::Many(many) => many.keyed.as_ref(),
        }
    }

    /// Whether what it offers depends on the scenarios.
    pub(super) fn reads_states(&self) -> bool {
        self.keyed().is_some_and(|keyed| keyed.groups.contains_key(&Source::States.id()))
    }

    pub(super) fn offer<'b>(&'b self, lookup: &Lookup<'_>, candidates: &mut Candidates<'b>) {
        let Some(keyed) = self.keyed() else {
            return candidates.add(self.entries());
        };
        candidates.add(keyed.without_keys.live());
        for group in keyed.groups.values() {
            let keys = match &group.source {
                Source::Body(_) if !lookup.has_body => None,
                Source::Head(probe) | Source::Body(probe) => {
                    (probe.read)(lookup.request, lookup.memo)
                }
                Source::States => Some(Keys::from_slice(lookup.state_keys)),
            };
            let Some(mut keys) = keys else {
                candidates.add(group.all.live());
                continue;
            };
            keys.retain(|key| group.by_key.contains_key(key));
            keys.sort_unstable();
            keys.dedup();
            keys.iter().for_each(|key| candidates.add(group.by_key[key].live()));
        }
    }
}

impl Keyed {
    fn insert(&mut self, entry: &Arc<Entry>) {
        let sources = sources(&entry.stub);
        let choices =
            sources.iter().flat_map(|(source, keys)| keys.iter().map(move |key| (source, *key)));
        let filed = |(source, key): &(&Source, u64)| {
            let list = self.groups.get(&source.id()).and_then(|group| group.by_key.get(key));
            list.map_or(0, |list| list.entries.len())
        };
        let Some((source, key)) = choices.min_by_key(filed) else {
            return self.without_keys.insert(entry);
        };
        let empty =
            || Group { source: source.clone(), all: Ranked::default(), by_key: HashMap::default() };
        let group = self.groups.entry(source.id()).or_insert_with(empty);
        group.all.insert(entry);
        group.by_key.entry(key).or_default().insert(entry);
    }

    fn remove(&mut self, entry: &Entry) {
        self.without_keys.remove(entry);
        for (source, keys) in sources(&entry.stub) {
            let Some(group) = self.groups.get_mut(&source.id()) else { continue };
            for key in keys {
                if group.by_key.get_mut(&key).is_some_and(|list| list.remove(entry) == 0) {
                    group.by_key.remove(&key);
                }
            }
            group.all.remove(entry);
            if group.by_key.is_empty() {
                self.groups.remove(&source.id());
            }
        }
    }
}

/// The keys that a request must have to match `stub`, with the source of each.
fn sources(stub: &Stub) -> Vec<(Source, Keys)> {
    let mut sources = Vec::new();
    if let Some(query) = &stub.url.query {
        let probe = Probe::new("query", |request, memo| {
            Some(Keys::from_slice(&[hash(memo.query(request))]))
        });
        sources.push((Source::Head(probe), Keys::from_slice(&[hash(query)])));
    }
    if let Some(host) = &stub.url.host {
        let probe = Probe::new("host", |request, _| match request.origin() {
            Origin::Any { .. } => None,
            origin => Some(
                origin.host().map(|host| hash(host.to_ascii_lowercase())).into_iter().collect(),
            ),
        });
        sources.push((Source::Head(probe), Keys::from_slice(&[hash(&host.name)])));
    }
    // A user's code runs whenever the conditions before it hold, whatever comes after.
    for condition in &stub.conditions {
        if condition.is_user_code() {
            return sources;
        }
        let source = if condition.reads_body() { Source::Body } else { Source::Head };
        sources.extend(condition.probes().into_iter().map(|(probe, keys)| (source(probe), keys)));
    }
    let needed = stub.needed_states().filter(|(_, state)| *state != STARTED);
    sources.push((Source::States, needed.map(hash).collect()));
    sources
}

impl Source {
    fn id(&self) -> u64 {
        match self {
            Self::Head(probe) | Self::Body(probe) => probe.id,
            Self::States => 0,
        }
    }
}

impl Ranked {
    fn insert(&mut self, entry: &Arc<Entry>) {
        *self.used_up.get_mut() = 0;
        let at = self.entries.partition_point(|known| known.rank() < entry.rank());
        self.entries.insert(at, entry.clone());
    }

    /// Returns how many are left.
    fn remove(&mut self, entry: &Entry) -> usize {
        *self.used_up.get_mut() = 0;
        if let Ok(at) = self.entries.binary_search_by_key(&entry.rank(), |known| known.rank()) {
            self.entries.remove(at);
        }
        self.entries.len()
    }

    /// Without the used-up stubs at the end, which a long script of `once` stubs leaves there.
    fn live(&self) -> &[Arc<Entry>] {
        let mut live = &self.entries[..self.entries.len() - self.used_up.load(Relaxed)];
        while live.last().is_some_and(|last| last.is_used_up()) {
            live = &live[..live.len() - 1];
            self.used_up.store(self.entries.len() - live.len(), Relaxed);
        }
        live
    }
}

impl Clone for Ranked {
    fn clone(&self) -> Self {
        Self { entries: self.entries.clone(), used_up: AtomicUsize::new(0) }
    }
}

impl<'b> Candidates<'b> {
    fn add(&mut self, list: &'b [Arc<Entry>]) {
        let best = |list: &[Arc<Entry>]| list.last().map(|entry| entry.rank());
        if !list.is_empty() {
            self.0.insert(self.0.partition_point(|known| best(known) < best(list)), list);
        }
    }
}

impl<'b> Iterator for Candidates<'b> {
    type Item = &'b Arc<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        let (best, rest) = self.0.pop()?.split_last()?;
        self.add(rest);
        Some(best)
    }
}
