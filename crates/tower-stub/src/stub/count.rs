use std::fmt;
use std::ops::{
    Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive,
};

/// How many requests a stub expects. It converts from a number or any range.
///
/// # Panics
///
/// Converting an empty range, which no count could satisfy, panics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    least: usize,
    most: usize,
}

impl Count {
    pub(crate) fn allows(self, hits: usize) -> bool {
        (self.least..=self.most).contains(&hits)
    }

    #[track_caller]
    fn of(range: &(impl RangeBounds<usize> + fmt::Debug)) -> Self {
        let least = match range.start_bound() {
            Bound::Included(&least) => least,
            _ => 0,
        };
        let most = match range.end_bound() {
            Bound::Included(&most) => Some(most),
            Bound::Excluded(&end) => end.checked_sub(1),
            Bound::Unbounded => Some(usize::MAX),
        };
        match most {
            Some(most) if least <= most => Self { least, most },
            _ => panic!("invalid count {range:?}: the range is empty"),
        }
    }
}

impl From<usize> for Count {
    fn from(hits: usize) -> Self {
        Self::of(&(hits..=hits))
    }
}

macro_rules! from_ranges {
    ($($range:ty),*) => {$(
        impl From<$range> for Count {
            #[track_caller]
            fn from(range: $range) -> Self {
                Self::of(&range)
            }
        }
    )*};
}
from_ranges!(
    Range<usize>,
    RangeFrom<usize>,
    RangeFull,
    RangeInclusive<usize>,
    RangeTo<usize>,
    RangeToInclusive<usize>
);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let requests = crate::text::requests;
        match (self.least, self.most) {
            (least, most) if least == most => f.write_str(&requests(least)),
            (least, usize::MAX) => write!(f, "at least {}", requests(least)),
            (0, most) => write!(f, "at most {}", requests(most)),
            (least, most) => write!(f, "{least} to {}", requests(most)),
        }
    }
}
