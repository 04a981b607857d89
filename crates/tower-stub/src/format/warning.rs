//! What a load tells the user without failing.

#[cfg(feature = "wiremock")]
use crate::stub::Site;
use std::fmt;
use std::sync::Arc;

/// Something in a file that was left out or cannot be reproduced.
///
/// Needs the feature `har` or `wiremock`.
///
/// ```
/// # use tower_stub::*;
/// # #[cfg(feature = "har")] {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cats.har");
/// # std::fs::write(&path, r#"{"log": {"entries": [{"request": {"url": "https://h.test/?ts=1"}, "response": {"status": 204}}, {}]}}"#)?;
/// let loaded = StubLayer::new().load(path)?;
/// let warning = &loaded.warnings()[0];
/// assert_eq!((warning.line(), warning.key()), (Some(1), "log.entries[1]"));
/// # }
/// # Ok::<(), BoxError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub(super) file: Arc<str>,
    pub(super) line: Option<usize>,
    pub(super) column: Option<usize>,
    pub(super) key: String,
    pub(super) cause: String,
}

impl Warning {
    /// A warning about a whole file.
    pub(crate) fn about(file: &str, cause: impl fmt::Display) -> Self {
        Self {
            file: file.into(),
            line: None,
            column: None,
            key: String::new(),
            cause: cause.to_string(),
        }
    }

    /// A warning about the stub that is defined at `site`.
    #[cfg(feature = "wiremock")]
    pub(crate) fn at(site: &Site, cause: impl fmt::Display) -> Self {
        let (file, line) = site.place();
        Self { line: Some(line), ..Self::about(file, cause) }
    }

    /// The file's path, as it is shown.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line on which the mapping or the entry begins, unless it is about the whole file.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The place in the JSON, such as `mappings[2].response`. It is empty for the whole value.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column].iter().flatten().try_for_each(|number| write!(f, ":{number}"))?;
        let colon = if self.key.is_empty() { "" } else { ": " };
        write!(f, ": {}{colon}{}", self.key, self.cause)
    }
}
