//! Paths and path templates. Every request path given to this module is already normal.

use super::normal::{is_plain, normal_escapes, normal_path, without_dots};
use crate::error::{Problem, problem};
use std::fmt;

/// A path, in normal form. Since that escapes braces, any that are left mark
/// placeholders, and one string is the whole template.
#[derive(Clone)]
pub(crate) struct PathPattern {
    /// Without the tail.
    text: Box<str>,
    tail: Tail,
    /// Cached, since matching needs it for every request.
    has_placeholders: bool,
}

/// What may follow the segments.
#[derive(Clone, PartialEq)]
enum Tail {
    Nothing,
    /// `{*name}`: at least one character.
    Rest(Box<str>),
    /// More segments, or none.
    Anything,
}

impl PathPattern {
    fn new(text: Box<str>, tail: Tail) -> Self {
        Self { has_placeholders: text.contains('{'), text, tail }
    }

    pub(crate) fn anything() -> Self {
        Self::new("".into(), Tail::Anything)
    }

    /// A path in which braces are ordinary characters.
    pub(crate) fn literal(path: &str) -> Self {
        Self::new(normal_path(path).into(), Tail::Nothing)
    }

    /// Whether `text` is the commonest URL, a path that is already normal.
    pub(super) fn is_normal(text: &str) -> bool {
        text.starts_with('/') && text.bytes().all(|byte| is_plain(byte) && byte != b'.')
    }

    /// Takes a path that [is normal](Self::is_normal) without a copy.
    pub(super) fn normal(text: String) -> Self {
        Self::new(text.into(), Tail::Nothing)
    }

    pub(crate) fn parse(path: &str) -> Result<Self, Problem> {
        if !path.bytes().any(|byte| matches!(byte, b'{' | b'}')) {
            return Ok(Self::literal(path));
        }
        let (path, tail) = match path.rsplit_once("/{*") {
            Some((path, last)) => match last.strip_suffix('}') {
                Some(name) if is_name(name) => (path, Tail::Rest(name.into())),
                _ => return Err("`{*name}` must be the whole last segment".into()),
            },
            None => (path, Tail::Nothing),
        };
        let text = segments(path).map(normal_segment).collect::<Result<String, _>>()?;
        Ok(Self::new(without_dots(text.into()).into(), tail))
    }

    /// This path and everything beneath it.
    pub(super) fn and_beneath(self) -> Self {
        Self::new(self.text.trim_end_matches('/').into(), Tail::Anything)
    }

    /// The one path that this matches, if it is no template.
    pub(crate) fn as_literal(&self) -> Option<&str> {
        (!self.has_placeholders && !self.is_open()).then_some(&self.text)
    }

    /// Whether it matches a path and all beneath it.
    pub(super) fn is_prefix(&self) -> bool {
        self.tail == Tail::Anything
    }

    /// Whether more segments may follow.
    pub(crate) fn is_open(&self) -> bool {
        self.tail != Tail::Nothing
    }

    /// Each segment's text, or `None` where it has a placeholder.
    pub(crate) fn literals(&self) -> impl Iterator<Item = Option<&str>> {
        segments(&self.text).map(|segment| Some(segment).filter(|text| !text.contains('{')))
    }

    pub(crate) fn matches(&self, path: &str) -> bool {
        self.as_literal().map_or_else(|| self.walk(path, |_, _| {}), |literal| literal == path)
    }

    /// The text that the placeholder `name` stands for, still escaped.
    pub(crate) fn capture<'p>(&self, path: &'p str, name: &str) -> Option<&'p str> {
        let mut found = None;
        let matches =
            self.walk(path, |key, value| found = found.or((key == name).then_some(value)));
        if matches { found } else { None }
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        matches!(&self.tail, Tail::Rest(rest) if **rest == *name)
            || self.text.contains(&format!("{{{name}}}"))
    }

    /// The part of `path` that the pattern leaves open, or else its last segment.
    pub(crate) fn rest<'p>(&self, path: &'p str) -> &'p str {
        let fixed = match self.is_open() {
            true => Some(self.literals().count()),
            false => self.literals().position(|literal| literal.is_none()),
        };
        match fixed {
            Some(fixed) => path.splitn(fixed + 2, '/').nth(fixed + 1),
            None => path.rsplit('/').next(),
        }
        .unwrap_or_default()
    }

    fn walk<'p>(&self, path: &'p str, mut capture: impl FnMut(&str, &'p str)) -> bool {
        let mut rest = path.strip_prefix('/');
        for ours in segments(&self.text) {
            let Some((theirs, after)) = rest.map(|rest| split_at_byte(rest, b'/')) else {
                return false;
            };
            rest = after;
            let (prefix, placeholder) = split_at_byte(ours, b'{');
            match (
                theirs.strip_prefix(prefix),
                placeholder.map(|opened| split_at_byte(opened, b'}')),
            ) {
                (Some(""), None) => {}
                (Some(value), Some((name, Some(suffix))))
                    if value.len() > suffix.len() && value.ends_with(suffix) =>
                {
                    capture(name, &value[..value.len() - suffix.len()]);
                }
                _ => return false,
            }
        }
        match (&self.tail, rest) {
            (Tail::Anything, _) | (Tail::Nothing, None) => true,
            (Tail::Rest(name), Some(rest)) if !rest.is_empty() => {
                capture(name, rest);
                true
            }
            _ => false,
        }
    }
}

/// Quicker than `split_once` on text as short as a segment.
fn split_at_byte(text: &str, separator: u8) -> (&str, Option<&str>) {
    match text.bytes().position(|byte| byte == separator) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

pub(crate) fn segments(path: &str) -> impl Iterator<Item = &str> {
    let mut rest = path.strip_prefix('/');
    std::iter::from_fn(move || {
        let segment;
        (segment, rest) = split_at_byte(rest?, b'/');
        Some(segment)
    })
}

fn is_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(['{', '}', '/', '*'])
}

/// A segment with its slash.
fn normal_segment(text: &str) -> Result<String, Problem> {
    // Doubled braces are literal ones, as in axum.
    let plain = text.replace("{{", "%7B").replace("}}", "%7D");
    if !plain.contains(['{', '}']) {
        return Ok(format!("/{}", normal_escapes(&plain)));
    }
    let (prefix, rest) = split_at_byte(&plain, b'{');
    if let Some((name, suffix)) = rest.and_then(|rest| rest.split_once('}')) {
        if is_name(name) && !prefix.contains('}') && !suffix.contains(['{', '}']) {
            return Ok(format!("/{}{{{name}}}{}", normal_escapes(prefix), normal_escapes(suffix)));
        }
    }
    Err(problem!(
        "the segment {text:?} must hold one `{{name}}`, or be a final `{{*name}}`; double a brace to mean it literally"
    ))
}

impl fmt::Display for PathPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        match &self.tail {
            Tail::Nothing => Ok(()),
            Tail::Rest(name) => write!(f, "/{{*{name}}}"),
            Tail::Anything => f.write_str("/*"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(template: &str) -> Result<PathPattern, String> {
        PathPattern::parse(template).map_err(|why| why.to_string())
    }

    fn pattern(template: &str) -> PathPattern {
        parse(template).unwrap()
    }

    fn refusal(template: &str) -> String {
        parse(template).err().unwrap()
    }

    const BAD_TAIL: &str = "`{*name}` must be the whole last segment";

    fn bad_segment(segment: &str) -> String {
        format!(
            "the segment {segment:?} must hold one `{{name}}`, or be a final `{{*name}}`; double a brace to mean it literally"
        )
    }

    #[test]
    fn a_path_without_braces_is_a_normal_literal() {
        assert_eq!(pattern("/a/../b c").as_literal(), Some("/b%20c"));
    }

    #[test]
    fn doubled_braces_are_literal_ones() {
        assert_eq!(pattern("/{{a}}").as_literal(), Some("/%7Ba%7D"));
    }

    #[test]
    fn the_text_around_a_placeholder_is_made_normal() {
        assert_eq!(pattern("/a/../é{id}%7e/{*rest}").to_string(), "/%C3%A9{id}~/{*rest}");
    }

    #[test]
    fn a_placeholder_captures_its_segment_still_escaped() {
        assert_eq!(pattern("/{a}/x/{b}").capture("/1/x/2%2F3", "b"), Some("2%2F3"));
    }

    #[test]
    fn a_placeholder_may_have_a_prefix_and_a_suffix() {
        assert_eq!(pattern("/v{n}.json").capture("/v1.2.json", "n"), Some("1.2"));
    }

    #[test]
    fn a_placeholder_needs_at_least_one_character() {
        assert!(!pattern("/v{n}.json").matches("/v.json"));
    }

    #[test]
    fn a_placeholder_does_not_span_segments() {
        assert!(!pattern("/{a}").matches("/1/2"));
    }

    #[test]
    fn a_final_slash_counts() {
        assert!(!pattern("/{a}").matches("/1/"));
    }

    #[test]
    fn nothing_is_captured_from_a_path_that_differs_later() {
        assert_eq!(pattern("/{a}/x").capture("/1/y", "a"), None);
    }

    #[test]
    fn a_tail_captures_all_the_remaining_segments() {
        assert_eq!(pattern("/a/{*rest}").capture("/a/b/c/", "rest"), Some("b/c/"));
    }

    #[test]
    fn a_tail_may_be_the_whole_path() {
        assert_eq!(pattern("/{*rest}").capture("/a/b", "rest"), Some("a/b"));
    }

    #[test]
    fn a_tail_needs_at_least_one_character() {
        assert!(!pattern("/a/{*rest}").matches("/a/"));
    }

    #[test]
    fn the_rest_begins_at_the_first_placeholder() {
        assert_eq!(pattern("/a/{b}/c").rest("/a/1/c"), "1/c");
    }

    #[test]
    fn the_rest_of_a_literal_is_its_last_segment() {
        assert_eq!(pattern("/a/b").rest("/a/b"), "b");
    }

    #[test]
    fn empty_segments_are_segments() {
        assert_eq!(segments("/a//b/").collect::<Vec<_>>(), ["a", "", "b", ""]);
    }

    #[test]
    fn a_tail_before_another_segment_is_refused() {
        assert_eq!(refusal("/{*rest}/a"), BAD_TAIL);
    }

    #[test]
    fn a_tail_without_a_name_is_refused() {
        assert_eq!(refusal("/{*}"), BAD_TAIL);
    }

    #[test]
    fn a_tail_with_a_prefix_is_refused() {
        assert_eq!(refusal("/a{*rest}"), bad_segment("a{*rest}"));
    }

    #[test]
    fn a_placeholder_without_a_name_is_refused() {
        assert_eq!(refusal("/{}"), bad_segment("{}"));
    }

    #[test]
    fn an_unclosed_brace_is_refused() {
        assert_eq!(refusal("/{a/b"), bad_segment("{a"));
    }

    #[test]
    fn an_unopened_brace_is_refused() {
        assert_eq!(refusal("/a}"), bad_segment("a}"));
    }

    #[test]
    fn two_placeholders_in_one_segment_are_refused() {
        assert_eq!(refusal("/{a}-{b}"), bad_segment("{a}-{b}"));
    }
}
