//! The result of a test, which may be that it cannot decide.

use crate::error::Problem;

/// Whether a test passes, unless a part of it could not decide.
///
/// No stub is chosen on an undecided verdict, since the wrong one might answer. A report needs
/// only a [guess](Self::guess), in which such a part counts as failed.
#[must_use]
pub(crate) struct Verdict {
    passes: bool,
    undecided: Option<Box<Problem>>,
}

impl Verdict {
    pub(crate) fn undecided(why: Problem) -> Self {
        Self::from(false).undecided_if(Some(why))
    }

    /// For a test in which a part may have given up, and then counted as failed.
    pub(crate) fn undecided_if(self, why: Option<Problem>) -> Self {
        Self { undecided: why.map(Box::new).or(self.undecided), ..self }
    }

    /// The error is why it is undecided.
    pub(crate) fn decided(self) -> Result<bool, Problem> {
        self.undecided.map_or(Ok(self.passes), |why| Err(*why))
    }

    pub(crate) fn guess(&self) -> bool {
        self.passes
    }

    /// For `?`: the error is this verdict, unless it is a decided pass.
    pub(crate) fn into_result(self) -> Result<(), Self> {
        if self.passes && self.undecided.is_none() { Ok(()) } else { Err(self) }
    }

    pub(crate) fn and(self, next: impl FnOnce() -> Self) -> Self {
        if !self.passes {
            return self;
        }
        let next = next();
        Self { passes: next.passes, undecided: next.undecided.or(self.undecided) }
    }

    pub(crate) fn or(self, next: impl FnOnce() -> Self) -> Self {
        !(!self).and(|| !next())
    }

    /// Tests the items up to the first that fails.
    pub(crate) fn all<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> Self) -> Self {
        items.into_iter().fold(true.into(), |so_far: Self, item| so_far.and(|| test(item)))
    }

    /// Tests the items up to the first that passes.
    pub(crate) fn any<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> Self) -> Self {
        !Self::all(items, |item| !test(item))
    }
}

impl From<bool> for Verdict {
    fn from(passes: bool) -> Self {
        Self { passes, undecided: None }
    }
}

impl From<Result<bool, Problem>> for Verdict {
    fn from(result: Result<bool, Problem>) -> Self {
        result.map_or_else(Self::undecided, Self::from)
    }
}

impl std::ops::Not for Verdict {
    type Output = Self;

    fn not(self) -> Self {
        Self { passes: !self.passes, ..self }
    }
}
