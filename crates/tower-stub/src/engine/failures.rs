//! What went wrong in the test itself. A client may swallow the error, so verification repeats it.

use super::Engine;
use crate::request::RecordedRequest;
use std::fmt;

/// How many distinct failures are kept. The rest are counted.
const KEPT: usize = 10;

#[derive(Clone, Default)]
pub(super) struct Failures {
    /// Each text, with how often it came.
    pub(super) kept: Vec<(String, usize)>,
    pub(super) more: usize,
}

impl Failures {
    pub(super) fn add(&mut self, text: &str) {
        if let Some((_, times)) = self.kept.iter_mut().find(|(known, _)| known == text) {
            *times += 1;
        } else if self.kept.len() < KEPT {
            self.kept.push((text.to_owned(), 1));
        } else {
            self.more += 1;
        }
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        let kept = self.kept.iter().map(|(text, times)| {
            if *times == 1 { text.clone() } else { format!("({times} times) {text}") }
        });
        kept.chain((self.more > 0).then(|| format!("and {} more failures", self.more)))
    }
}

impl Engine {
    /// Makes verification fail, for a cause that belongs to no request.
    pub(crate) fn fail(&self, text: &str) {
        self.lock().failures.add(text);
    }

    /// Makes verification fail, of the layer and of the stub that answered `request`.
    pub(crate) fn fail_request(&self, request: &RecordedRequest, cause: impl fmt::Display) {
        let stub = request.stub().map(|stub| format!("\n  stub: {stub}")).unwrap_or_default();
        let text =
            format!("{request} failed: {}{stub}", request.secrets().hide(&cause.to_string()));
        self.fail(&text);
        if let Some((stub, _)) = request.record.hit.get() {
            stub.note_failure(text);
        }
    }
}
