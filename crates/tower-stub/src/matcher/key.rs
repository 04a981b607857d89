//! Keys: hashes that a value must have to pass a test. They find the few candidates among many.

use foldhash::fast::FixedState;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};

pub(crate) type Keys = SmallVec<[u64; 4]>;

pub(crate) fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}
