//! The one type for failures that are only ever shown.

use super::Advice;
use std::fmt;

/// What is wrong, in words. No code reads them: a failure that code tells apart has its own type.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(super) text: String,
    /// Its place in the text that was being parsed, if the parser knows it.
    pub(crate) offset: Option<usize>,
    pub(super) advice: Option<Advice>,
}

/// A [`Problem`], from what `format!` takes.
macro_rules! problem {
    ($($text:tt)*) => { $crate::error::Problem::new(format_args!($($text)*)) };
}
pub(crate) use problem;

impl Problem {
    pub(crate) fn new(text: impl fmt::Display) -> Self {
        Self { text: text.to_string(), offset: None, advice: None }
    }

    pub(crate) fn at(self, offset: usize) -> Self {
        Self { offset: Some(offset), ..self }
    }

    pub(crate) fn advise(self, advice: Advice) -> Self {
        Self { advice: Some(advice), ..self }
    }

    /// Changes the words, such as to mask them or to say more before them. The advice stays.
    pub(crate) fn reword(self, change: impl FnOnce(&str) -> String) -> Self {
        Self { text: change(&self.text), ..self }
    }
}

impl From<&str> for Problem {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        self.advice.iter().try_for_each(|advice| advice.fmt(f))
    }
}
