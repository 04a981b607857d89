//! What the command needs of a recorder. It is no part of the API.

use super::Recorder;
use crate::error::Error;
use crate::format::document::{Document, List};
use crate::format::file;
use crate::layer::StubLayer;
use std::path::Path;

/// Whether the file holds a HAR and nothing else. The layer gives the limit of its size.
pub fn is_har(stubs: &StubLayer, path: &Path) -> Result<bool, Error> {
    let bytes = file::read(path, stubs.engine.settings().limits.file_size)?;
    Ok(Document::new("", bytes).is_ok_and(|document| {
        document.list() == Some(List::Entries) && document.trailing_text().is_none()
    }))
}

/// Ends a recorder without writing anything.
pub fn discard(recorder: Recorder) {
    recorder.owner.recording.iter().for_each(|recording| recording.discard());
}
