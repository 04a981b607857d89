use crate::error::or_panic;
use std::fmt;
use std::ops::{
    Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive,
};

/// How many requests a stub expects. It converts from a number or any range.
///
/// # Panics
///
/// Converting an empty range, which no count could satisfy, panics.
///
/// ```
/// # use tower_stub::*;
/// Stub::get("/once").expect(1);
/// Stub::get("/at-least-twice").expect(2..);
/// Stub::get("/at-most-twice").expect(..=2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    least: usize,
    most: usize,
}

impl Count {
    pub(crate) fn allows(self, hits: usize) -> bool {
        (self.least..=self.most).contains(&hits)
    }

    pub(crate) fn wants_more(self, hits: usize) -> bool {
        hits < self.least
    }

    #[track_caller]
    fn of<N: TryInto<usize> + Copy>(range: &(impl RangeBounds<N> + fmt::Debug)) -> Self {
        let negative = |_| format!("invalid count {range:?}: it must not be negative");
        let hits = |number: &N| or_panic((*number).try_into().map_err(negative));
        let least = match range.start_bound() {
            Bound::Included(least) => hits(least),
            _ => 0,
        };
        let most = match range.end_bound() {
            Bound::Included(most) => Some(hits(most)),
            Bound::Excluded(end) => hits(end).checked_sub(1),
            Bound::Unbounded => Some(usize::MAX),
        };
        match most {
            Some(most) if least <= most => Self { least, most },
            _ => panic!("invalid count {range:?}: the range is empty"),
        }
    }
}

macro_rules! from_numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Count {
            #[track_caller]
            fn from(hits: $number) -> Self {
                Self::of(&(hits..=hits))
            }
        }
        from_numbers!(@ranges $number: Range, RangeFrom, RangeInclusive, RangeTo, RangeToInclusive);
    )*};
    (@ranges $number:ty: $($range:ident),*) => {$(
        impl From<$range<$number>> for Count {
            #[track_caller]
            fn from(range: $range<$number>) -> Self {
                Self::of(&range)
            }
        }
    )*};
}
// With several types to choose from, a bare literal is an `i32`.
from_numbers!(usize, u64, u32, i32);

impl From<RangeFull> for Count {
    fn from(range: RangeFull) -> Self {
        Self::of::<usize>(&range)
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let requests = crate::secret::text::requests;
        match (self.least, self.most) {
            (least, most) if least == most => f.write_str(&requests(least)),
            (least, usize::MAX) => write!(f, "at least {}", requests(least)),
            (0, most) => write!(f, "at most {}", requests(most)),
            (least, most) => write!(f, "{least} to {}", requests(most)),
        }
    }
}
