//! A stub inside a layer, with its counters.

use crate::matcher::Memo;
use crate::reply::Reply;
use crate::request::{OpenCount, RecordedRequest, StubInfo};
use crate::secret::Secrets;
use crate::stub::Stub;
use crate::url::PathPattern;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};

/// A stub that has been added. The counters change only under the engine's lock.
pub(crate) struct Entry {
    pub(crate) stub: Stub,
    pub(super) serial: u64,
    hits: AtomicUsize,
    /// Hits, and attempts that were refused. Each has its own draw.
    attempts: AtomicU64,
    /// The journal's number for the first hit.
    first_hit: AtomicU64,
    pub(super) removed: AtomicBool,
    pub(super) is_verified: AtomicBool,
    /// Which replies have answered, if the stub has a chooser.
    played: Box<[AtomicBool]>,
    pub(super) first_failure: OnceLock<Box<str>>,
    open_count: Mutex<OpenCount>,
}

impl Entry {
    pub(super) fn new(stub: Stub, serial: u64) -> Self {
        let replies = if stub.chooser.is_some() { stub.replies.len() } else { 0 };
        Self {
            first_failure: OnceLock::new(),
            open_count: Mutex::default(),
            played: (0..replies).map(|_| AtomicBool::new(false)).collect(),
            stub,
            serial,
            hits: AtomicUsize::new(0),
            attempts: AtomicU64::new(0),
            first_hit: AtomicU64::new(0),
            removed: AtomicBool::new(false),
            is_verified: AtomicBool::new(false),
        }
    }

    /// Of the stubs that match, the greatest answers.
    pub(crate) fn rank(&self) -> (bool, std::cmp::Reverse<i32>, u64) {
        (!self.stub.is_fallback, std::cmp::Reverse(self.stub.priority), self.serial)
    }

    /// Whether it has hits left, and the request has its method and URL. `path` is the request's.
    pub(super) fn is_addressed_by(
        &self,
        request: &RecordedRequest,
        path: &str,
        memo: &Memo,
    ) -> bool {
        let url = &self.stub.url;
        !self.is_used_up()
            && self.stub.method_matches(request.method())
            && url.path.matches(path)
            && (url.host.is_none() || url.origin_matches(&request.origin()))
            && url.query.as_ref().is_none_or(|ours| ours == memo.query(request))
    }

    /// The request as this stub's conditions see it.
    pub(super) fn as_candidate_for(self: &Arc<Self>, request: &RecordedRequest) -> RecordedRequest {
        if self.stub.conditions.last().is_some_and(|condition| condition.reads_body()) {
            // Decoded before the copy is made, so that every stub's copy shares the result.
            request.text_body();
        }
        request.with_candidate(self.clone())
    }

    /// Counts an attempt, and returns how many came before it.
    pub(super) fn count_attempt(&self) -> u64 {
        let earlier = self.attempts.load(Relaxed);
        self.attempts.store(earlier + 1, Relaxed);
        earlier
    }

    /// Counts a hit by the request with this number in the journal, and returns how many came before it.
    pub(super) fn count_hit(&self, request_number: u64) -> usize {
        let earlier = self.hits();
        if earlier == 0 {
            self.first_hit.store(request_number, Relaxed);
        }
        self.hits.store(earlier + 1, Relaxed);
        earlier
    }

    /// The position of the reply for this hit.
    pub(super) fn choose_reply(&self, request: &RecordedRequest, hit: usize) -> usize {
        let Some(chooser) = &self.stub.chooser else {
            return hit;
        };
        let suitable = chooser.suitable(request);
        let fresh = suitable.iter().find(|at| !self.played[**at].swap(true, Relaxed));
        fresh.or(suitable.last()).copied().unwrap_or(hit)
    }

    /// Takes over the counters of the same stub, from an earlier load.
    #[cfg(feature = "har")]
    pub(super) fn go_on_from(&self, earlier: &Self) {
        self.hits.store(earlier.hits(), Relaxed);
        self.attempts.store(earlier.attempts.load(Relaxed), Relaxed);
        self.first_hit.store(earlier.first_hit.load(Relaxed), Relaxed);
        for (ours, theirs) in self.played.iter().zip(&earlier.played) {
            ours.store(theirs.load(Relaxed), Relaxed);
        }
    }

    /// How many of its replies have never answered.
    #[cfg(feature = "har")]
    pub(crate) fn unplayed(&self) -> usize {
        match self.stub.chooser {
            Some(_) => self.played.iter().filter(|played| !played.load(Relaxed)).count(),
            None => self.stub.replies.len().saturating_sub(self.hits()),
        }
    }

    /// The reply that the next hit would get.
    pub(super) fn next_reply(&self) -> &Reply {
        self.stub.reply_for(self.hits())
    }

    pub(crate) fn hits(&self) -> usize {
        self.hits.load(Relaxed)
    }

    pub(super) fn first_hit(&self) -> Option<u64> {
        (self.hits() > 0).then(|| self.first_hit.load(Relaxed))
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.hits() >= self.stub.times
    }

    pub(super) fn is_unmet(&self) -> bool {
        self.stub.expected.is_some_and(|count| !count.allows(self.hits()))
    }
}

impl StubInfo for Entry {
    #[cfg(feature = "templates")]
    fn serial(&self) -> u64 {
        self.serial
    }

    fn path(&self) -> &PathPattern {
        &self.stub.url.path
    }

    fn title(&self, secrets: &Secrets) -> String {
        self.stub.title(secrets)
    }

    fn label(&self, secrets: &Secrets) -> String {
        self.stub.label(secrets)
    }

    fn note_failure(&self, text: String) {
        self.first_failure.get_or_init(|| text.into());
    }

    fn open_count(&self) -> &Mutex<OpenCount> {
        &self.open_count
    }
}
