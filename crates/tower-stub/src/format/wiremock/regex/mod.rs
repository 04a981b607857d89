//! Java's regular expressions, as WireMock uses them.
//!
//! fancy-regex does the matching. Its syntax differs from Java's, so a pattern is translated first.

mod class;
mod translate;

pub(super) use self::translate::RegexError;

use self::translate::translate;
use crate::error::{Problem, problem};
use crate::secret;
use crate::secret::text::line;
use fancy_regex::{Regex, RegexBuilder};

/// A counted repeat of a Unicode class, such as `\p{L}{1,255}`, is far over the usual limit.
const MAX_COMPILED_BYTES: usize = 128 << 20;

pub(super) struct JavaRegex {
    regex: Regex,
    /// Text that every match holds.
    literals: Vec<String>,
}

impl JavaRegex {
    /// A pattern that must match a whole value. `flags` are inline ones, such as `s`.
    pub(super) fn whole(java: &str, flags: &str) -> Result<Self, RegexError> {
        Self::between(r"\A", java, flags, r"\z")
    }

    /// A pattern that is sought anywhere in a value.
    #[cfg(any(test, feature = "templates", feature = "xml"))]
    pub(super) fn anywhere(java: &str) -> Result<Self, RegexError> {
        Self::between("", java, "", "")
    }

    fn between(start: &str, java: &str, flags: &str, end: &str) -> Result<Self, RegexError> {
        let (pattern, literals) = translate(java, flags)?;
        let mut builder = RegexBuilder::new(&format!("{start}(?:{pattern}){end}"));
        let regex = builder.delegate_size_limit(MAX_COMPILED_BYTES).build();
        let shown =
            |why: fancy_regex::Error| Problem::new(line(&why.to_string(), &secret::DEFAULT));
        let regex = regex.map_err(shown).map_err(RegexError::Unsupported)?;
        Ok(Self { regex, literals })
    }

    pub(super) fn literals(&self) -> &[String] {
        &self.literals
    }

    pub(super) fn is_match(&self, text: &str) -> Result<bool, Problem> {
        let source = || line(self.regex.as_str(), &secret::DEFAULT);
        self.regex.is_match(text).map_err(|why| problem!("the regex /{}/ gave up: {why}", source()))
    }

    /// Each match, as its whole text and then its groups.
    pub(super) fn matches<'t>(
        &self,
        text: &'t str,
    ) -> impl Iterator<Item = Result<Vec<&'t str>, Problem>> {
        self.regex.captures_iter(text).map(|captures| {
            let captures = captures.map_err(|why| problem!("the regex gave up: {why}"))?;
            Ok((0..captures.len())
                .map(|at| captures.get(at).map_or("", |group| group.as_str()))
                .collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(java: &str) -> Result<JavaRegex, String> {
        JavaRegex::whole(java, "").map_err(|why| why.to_string())
    }

    pub(super) fn matches(java: &str, text: &str) -> bool {
        whole(java).unwrap().is_match(text).unwrap()
    }

    pub(super) fn refusal(java: &str) -> String {
        whole(java).err().unwrap()
    }

    pub(super) fn literals(java: &str) -> Vec<String> {
        whole(java).unwrap().literals().to_vec()
    }

    fn found<'t>(java: &str, text: &'t str) -> Vec<Vec<&'t str>> {
        let regex = JavaRegex::anywhere(java).ok().unwrap();
        regex.matches(text).map(|groups| groups.ok().unwrap()).collect()
    }

    #[test]
    fn every_alternative_must_match_the_whole_text() {
        assert!(matches("a|b", "b"));
        assert!(!matches("a|b", "ab"));
    }

    #[test]
    fn a_whole_match_leaves_no_line_break_over() {
        assert!(!matches("a", "a\n"));
    }

    #[test]
    fn a_search_gives_each_match_with_its_groups() {
        assert_eq!(found(r"(\w)=(\d)", "a=1, b=2"), [["a=1", "a", "1"], ["b=2", "b", "2"]]);
    }

    #[test]
    fn a_group_that_took_no_part_is_empty() {
        assert_eq!(found("(a)|(b)", "b"), [["b", "", "b"]]);
    }

    #[test]
    fn a_reluctant_repeat_takes_as_little_as_it_can() {
        assert_eq!(found("<.+?>", "<a><b>"), [["<a>"], ["<b>"]]);
    }
}
