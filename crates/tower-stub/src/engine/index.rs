//! Holds the stubs, and finds those whose path could match without visiting the others.
//!
//! A literal path is filed under its hash. A template is filed under the hash
//! of its literal segments, and a request tries each layout of literals and
//! placeholders that is in use, of which even a large API has few. The index
//! may offer too much, never too little: matching still checks the path.

use super::Entry;
use super::bucket::Bucket;
use crate::matcher::key::hash;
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

#[derive(Clone, Copy, PartialEq, Hash)]
struct Layout {
    segments: usize,
    /// A bit for each segment that is literal.
    literals: u128,
    /// More segments may follow.
    open: bool,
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

fn place(path: &PathPattern) -> (u64, Option<Layout>) {
    if let Some(literal) = path.as_literal() {
        return (hash(literal), None);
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
        self.buckets
            .entry(key)
            .and_modify(|bucket| bucket.insert(entry))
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
            Some(bucket) => bucket.remove(entry),
            None => drop(self.buckets.remove(&key)),
        }
        self.layouts.retain_mut(|(known, count)| {
            *count -= usize::from(Some(*known) == layout);
            *count > 0
        });
    }

    /// The stub that ranks highest among those that `path` could match.
    pub(super) fn best_for(&self, path: &str) -> Option<&Arc<Entry>> {
        let bests = self.buckets_for(path).filter_map(|bucket| bucket.entries().last());
        bests.reduce(|a, b| if a.rank() > b.rank() { a } else { b })
    }

    pub(super) fn buckets_for(&self, path: &str) -> impl Iterator<Item = &Bucket> {
        let templates =
            self.layouts.iter().filter_map(move |(layout, _)| layout.key(segments(path)));
        let keys = [hash(path)].into_iter().chain(templates);
        keys.filter_map(|key| self.buckets.get(&key))
    }
}
