//! Paths and path templates. Every request path given to this module is already normal.

use super::normal::{is_plain, normal_escapes, normal_path, without_dots};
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

    /// Avoids a copy for the commonest URL, a path that is already normal. Any other text is given back.
    pub(super) fn if_normal(text: String) -> Result<Self, String> {
        let is_normal =
            text.starts_with('/') && text.bytes().all(|byte| is_plain(byte) && byte != b'.');
        if !is_normal {
            return Err(text);
        }
        Ok(Self::new(text.into(), Tail::Nothing))
    }

    pub(crate) fn parse(path: &str) -> Result<Self, String> {
        if !path.bytes().any(|byte| matches!(byte, b'{' | b'}')) {
            return Ok(Self::literal(path));
        }
        let (path, tail) = match path.rsplit_once("/{*") {
            Some((path, last)) => match last.strip_suffix('}') {
                Some(name) if is_name(name) => (path, Tail::Rest(name.into())),
                _ => return Err("`{*name}` must be the whole last segment".to_owned()),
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
fn normal_segment(text: &str) -> Result<String, String> {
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
    Err(format!(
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
