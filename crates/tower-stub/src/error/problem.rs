//! The one type for failures that are only ever shown.

use std::fmt;

/// What is wrong, in words. No code reads them: a failure that code tells apart has its own type.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(super) text: String,
    /// Its place in the text that was being parsed, if the parser knows it.
    pub(crate) offset: Option<usize>,
}

/// A [`Problem`], from what `format!` takes.
macro_rules! problem {
    ($($text:tt)*) => { $crate::error::Problem::new(format_args!($($text)*)) };
}
pub(crate) use problem;

impl Problem {
    pub(crate) fn new(text: impl fmt::Display) -> Self {
        Self { text: text.to_string(), offset: None }
    }

    pub(crate) fn at(self, offset: usize) -> Self {
        Self { offset: Some(offset), ..self }
    }
}

impl From<&str> for Problem {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
