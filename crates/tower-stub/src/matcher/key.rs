//! Keys: hashes that a request must have to pass a test. They find the few candidates among many.
//!
//! A test gives [`IndexHint`]s, and a condition turns each into a [`Probe`] with its keys. Only speed
//! depends on them, so a test need give none. But a hint must hold for every value that passes.

use super::Memo;
use crate::request::RecordedRequest;
use foldhash::fast::FixedState;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

/// A part of a value is sought by pieces of at most this length.
const PIECE: usize = 8;

/// In a longer value, hashing each piece costs more than trying the stubs.
const MAX_SEARCHED: usize = 16 << 10;

pub(crate) type Keys = SmallVec<[u64; 4]>;

pub(crate) fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

/// Something that is true of one of the values, whenever a test passes.
pub(crate) enum IndexHint<'t> {
    Equals(&'t [u8]),
    Contains(&'t [u8]),
    /// The finder gives all these keys for it.
    Has(&'static KeyFinder, Keys),
}

/// A way to find the keys of a value. `None` means that they cannot be told.
pub(crate) struct KeyFinder(pub(crate) fn(&[u8], &Memo) -> Option<Keys>);

type ReadRequest = dyn Fn(&RecordedRequest, &Memo) -> Option<Keys> + Send + Sync;

/// A way to find the keys of a request. It runs no user code, and holds none.
#[derive(Clone)]
pub(crate) struct Probe {
    /// Equal for probes that find the same keys.
    pub(crate) id: u64,
    pub(crate) read: Arc<ReadRequest>,
}

impl Probe {
    pub(crate) fn new(
        id: impl Hash,
        read: impl Fn(&RecordedRequest, &Memo) -> Option<Keys> + Send + Sync + 'static,
    ) -> Self {
        Self { id: hash(id), read: Arc::new(read) }
    }
}

/// Where the keys of a field's values come from, for one kind of hint.
#[derive(Clone, Copy)]
pub(super) enum KeySource {
    Whole,
    Pieces(usize),
    With(&'static KeyFinder),
}

impl IndexHint<'_> {
    pub(super) fn into_keys(self) -> (KeySource, Keys) {
        match self {
            Self::Equals(value) => (KeySource::Whole, Keys::from_slice(&[hash(value)])),
            Self::Contains(part) => {
                let length = part.len().clamp(1, PIECE);
                (KeySource::Pieces(length), part.windows(length).map(hash).collect())
            }
            Self::Has(finder, keys) => (KeySource::With(finder), keys),
        }
    }
}

impl KeySource {
    pub(super) fn id(self) -> (usize, *const KeyFinder) {
        match self {
            Self::Whole => (0, std::ptr::null()),
            Self::Pieces(length) => (length, std::ptr::null()),
            Self::With(finder) => (0, finder),
        }
    }

    pub(super) fn keys(self, value: &[u8], memo: &Memo) -> Option<Keys> {
        match self {
            Self::Whole => Some(Keys::from_slice(&[hash(value)])),
            Self::Pieces(length) => {
                (value.len() <= MAX_SEARCHED).then(|| value.windows(length).map(hash).collect())
            }
            Self::With(finder) => finder.0(value, memo),
        }
    }
}
