//! The bounded store behind every journal.

use crate::body::limits::Limits;
use crate::request::{Content, Record};
use bytes::Bytes;
use smallvec::SmallVec;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

/// Records that were dropped to make room. The caller drops them after unlocking, since the
/// last reference to a stub drops a user's closures.
pub(super) type Evicted = SmallVec<[Arc<Record>; 1]>;

/// Requests are numbered from zero, and the numbering runs on across a reset.
#[derive(Default)]
pub(crate) struct Log {
    /// Each record, with the body bytes counted for it.
    kept: VecDeque<(Arc<Record>, usize)>,
    bytes: usize,
    /// The number of the oldest record kept.
    oldest: u64,
    /// The number of the first record since the last reset.
    start: u64,
    /// Requests whose body is still awaited, by ticket.
    arriving: BTreeMap<u64, Arc<Record>>,
    tickets: u64,
}

impl Log {
    pub(crate) fn start(&self) -> u64 {
        self.start
    }

    pub(crate) fn next(&self) -> u64 {
        self.oldest + self.kept.len() as u64
    }

    pub(super) fn announce(&mut self, record: Arc<Record>) -> u64 {
        self.tickets += 1;
        self.arriving.insert(self.tickets, record);
        self.tickets
    }

    pub(super) fn withdraw(&mut self, ticket: u64) {
        self.arriving.remove(&ticket);
    }

    /// Appends a record. If its body is still streaming, `content` follows through [`Self::fill`].
    pub(super) fn push(
        &mut self,
        record: &Arc<Record>,
        content: Option<&Content>,
        limits: &Limits,
    ) -> Evicted {
        let size = content.map_or(0, |content| keep(record, content, limits));
        self.kept.push_back((record.clone(), size));
        self.bytes += size;
        self.trim(limits)
    }

    pub(super) fn fill(
        &mut self,
        number: u64,
        record: &Record,
        content: &Content,
        limits: &Limits,
    ) -> Evicted {
        let size = keep(record, content, limits);
        let at = number.checked_sub(self.oldest);
        if let Some((_, counted)) = at.and_then(|at| self.kept.get_mut(at as usize)) {
            *counted = size;
            self.bytes += size;
        }
        self.trim(limits)
    }

    fn trim(&mut self, limits: &Limits) -> Evicted {
        let mut evicted = Evicted::new();
        while self.kept.len() > limits.journal_requests || self.bytes > limits.journal_bytes {
            let Some((record, size)) = self.kept.pop_front() else { break };
            self.bytes -= size;
            self.oldest += 1;
            evicted.push(record);
        }
        evicted
    }

    /// An empty log whose numbering goes on from this one. Requests that are still arriving move to it.
    pub(super) fn emptied(&mut self) -> Self {
        let arriving = std::mem::take(&mut self.arriving);
        Self {
            start: self.next(),
            oldest: self.next(),
            arriving,
            tickets: self.tickets,
            ..Self::default()
        }
    }

    /// The records that are kept, with their numbers, from `number` on.
    pub(crate) fn since(
        &self,
        number: u64,
    ) -> impl DoubleEndedIterator<Item = (u64, &Arc<Record>)> {
        let skip = (number.saturating_sub(self.oldest) as usize).min(self.kept.len());
        let first = self.oldest + skip as u64;
        let records = self.kept.range(skip..).enumerate();
        records.map(move |(at, (record, _))| (first + at as u64, record))
    }

    pub(crate) fn arriving(&self) -> impl DoubleEndedIterator<Item = &Arc<Record>> {
        self.arriving.values()
    }
}

/// Stores as much of the body as the journal could ever hold, and returns its size.
fn keep(record: &Record, content: &Content, limits: &Limits) -> usize {
    let kept = record.content.get_or_init(|| {
        // The journal does not count a decoded copy, and so does not keep one.
        let mut kept = Content::new(content.bytes.clone(), content.trailers.clone());
        kept.partial = content.partial;
        if kept.bytes.len() > limits.journal_bytes {
            kept.bytes = Bytes::copy_from_slice(&kept.bytes[..limits.journal_bytes]);
            kept.partial = true;
        }
        kept
    });
    kept.bytes.len()
}
