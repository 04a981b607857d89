//! Holds the stubs, and finds those whose path could match without visiting the others.
//!
//! A literal path is filed under its hash. A template is filed under the hash
//! of its literal segments, and a request tries each layout of literals and
//! placeholders that is in use, of which even a large API has few. The index
//! may offer too much, never too little: matching still checks the path.

use super::Entry;
use crate::url::{PathPattern, segments};
use foldhash::HashMap;
use foldhash::fast::FixedState;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

#[derive(Clone, Default)]
pub(super) struct Index {
    buckets: HashMap<u64, Bucket>,
    /// With how many templates have each.
    layouts: Vec<(Layout, usize)>,
}

/// Stubs in order of rank, the winner last, so that adding one is usually a
/// push. It is copied on write: a request takes it out of the lock in one step.
#[derive(Clone)]
pub(super) enum Bucket {
    One(Arc<Entry>),
    Many(Arc<Vec<Arc<Entry>>>),
}

#[derive(Clone, Copy, PartialEq, Hash)]
struct Layout {
    segments: usize,
    /// A bit for each segment that is literal.
    literals: u128,
    /// More segments may follow.
    open: bool,
}

impl Bucket {
    pub(super) fn entries(&self) -> &[Arc<Entry>] {
        match self {
            Self::One(entry) => std::slice::from_ref(entry),
            Self::Many(entries) => entries,
        }
    }

    fn edit(&mut self, change: impl FnOnce(&mut Vec<Arc<Entry>>)) {
        if let Self::One(entry) = self {
            *self = Self::Many(Arc::new(vec![entry.clone()]));
        }
        if let Self::Many(entries) = self {
            change(Arc::make_mut(entries));
        }
    }
}

impl Layout {
    /// Returns `None` if there are too few segments, or too many.
    fn key<'a>(self, mut segments: impl Iterator<Item = &'a str>) -> Option<u64> {
        let mut hasher = FixedState::default().build_hasher();
        self.hash(&mut hasher);
        for at in 0..self.segments {
            let segment = segments.next()?;
            if self.literals >> at & 1 == 1 {
                segment.hash(&mut hasher);
            }
        }
        (self.open || segments.next().is_none()).then(|| hasher.finish())
    }
}

fn literal_key(path: &str) -> u64 {
    FixedState::default().hash_one(path)
}

fn place(path: &PathPattern) -> (u64, Option<Layout>) {
    if let Some(literal) = path.as_literal() {
        return (literal_key(literal), None);
    }
    // What lies beyond the last bit is left to matching.
    let indexed = || path.literals().take(u128::BITS as usize);
    let segments = indexed().count();
    let layout = Layout {
        segments,
        literals: indexed().zip(0..).map(|(literal, at)| u128::from(literal.is_some()) << at).sum(),
        open: path.is_open() || segments == u128::BITS as usize,
    };
    (layout.key(indexed().map(Option::unwrap_or_default)).unwrap_or_default(), Some(layout))
}

impl Index {
    /// Every stub, in no order.
    pub(super) fn all(&self) -> impl Iterator<Item = &Arc<Entry>> + Clone {
        self.buckets.values().flat_map(Bucket::entries)
    }

    pub(super) fn insert(&mut self, entry: &Arc<Entry>) {
        let (key, layout) = place(&entry.stub.url.path);
        let insert = |entries: &mut Vec<Arc<Entry>>| {
            entries.insert(
                entries.partition_point(|known| known.rank() < entry.rank()),
                entry.clone(),
            );
        };
        self.buckets
            .entry(key)
            .and_modify(|bucket| bucket.edit(insert))
            .or_insert_with(|| Bucket::One(entry.clone()));
        match self.layouts.iter_mut().find(|(known, _)| Some(*known) == layout) {
            Some((_, count)) => *count += 1,
            None => self.layouts.extend(layout.map(|layout| (layout, 1))),
        }
    }

    /// The stub must be there.
    pub(super) fn remove(&mut self, entry: &Entry) {
        let (key, layout) = place(&entry.stub.url.path);
        match self.buckets.get_mut(&key).filter(|bucket| bucket.entries().len() > 1) {
            Some(bucket) => bucket.edit(|entries| {
                entries.remove(entries.partition_point(|known| known.rank() < entry.rank()));
            }),
            None => drop(self.buckets.remove(&key)),
        }
        self.layouts.retain_mut(|(known, count)| {
            *count -= usize::from(Some(*known) == layout);
            *count > 0
        });
    }

    pub(super) fn candidates(&self, path: &str) -> Option<Bucket> {
        let templates = self.layouts.iter().filter_map(|(layout, _)| layout.key(segments(path)));
        let keys = [literal_key(path)].into_iter().chain(templates);
        let mut found = keys.filter_map(|key| self.buckets.get(&key));
        let first = found.next()?;
        let mut merged: Vec<_> = found.flat_map(Bucket::entries).cloned().collect();
        if merged.is_empty() {
            return Some(first.clone());
        }
        merged.extend_from_slice(first.entries());
        merged.sort_by_key(|entry| entry.rank());
        Some(Bucket::Many(Arc::new(merged)))
    }
}
