//! What went wrong in the test itself. A client may swallow the error, so verification repeats it.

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

    /// Adds `text`, and returns what to tell a reader who has been told of those before it.
    #[cfg(any(feature = "connector", feature = "server"))]
    pub(super) fn add_for_reader<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        let (kept, more) = (self.kept.len(), self.more);
        self.add(text);
        let is_first_left_out = more == 0 && self.more == 1;
        let last = is_first_left_out.then_some("further failures are not shown here");
        (self.kept.len() > kept).then_some(text).or(last)
    }

    #[cfg(feature = "tls")]
    pub(super) fn and<'a>(mut self, others: impl Iterator<Item = &'a String>) -> Self {
        others.for_each(|text| self.add(text));
        self
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        let kept = self.kept.iter().map(|(text, times)| {
            if *times == 1 { text.clone() } else { format!("({times} times) {text}") }
        });
        kept.chain((self.more > 0).then(|| format!("and {} more failures", self.more)))
    }
}
