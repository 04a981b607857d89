//! XML tested with XPath.

use super::key::{IndexHint, KeyFinder, Keys, hash};
use super::xml::{read_keys, with_document};
use super::{Matcher, Memo, Test, Verdict, describe_path};
use crate::content::xml::{Content, Element, Found, Selected, XPath};
use crate::error::or_panic;
use crate::secret::Secrets;

/// A value is XML in which the XPath 1.0 `expression` finds a node, or is true.
///
/// Needs the feature `xml`.
///
/// Write names without prefixes: they match in any namespace, and `namespace-uri()` tells which.
///
/// ```
/// use tower_stub::{Stub, matcher::xpath};
///
/// Stub::post("/bucket?delete").body(xpath("count(/Delete/Object) = 2"));
/// ```
///
/// # Panics
///
/// If the expression is invalid.
#[track_caller]
pub fn xpath(expression: &str) -> Matcher {
    Matcher::of(PathTest { path: or_panic(XPath::new(expression, Vec::new())), text: None })
}

/// As [`xpath`], and `matcher` passes for the text of what is found. Each node is one value.
///
/// Needs the feature `xml`.
///
/// ```
/// use tower_stub::{Stub, matcher::{prefix, xpath_text}};
///
/// Stub::post("/bucket?delete").body(xpath_text("//Key", prefix("cats/")));
/// ```
///
/// # Panics
///
/// If the expression is invalid.
#[track_caller]
pub fn xpath_text(expression: &str, matcher: impl Into<Matcher>) -> Matcher {
    let path = or_panic(XPath::new(expression, Vec::new()));
    Matcher::of(PathTest { path, text: Some(matcher.into()) })
}

/// Runs `test` on what `path` finds in the document that `value` holds.
pub(crate) fn test_found(
    path: &XPath,
    value: &[u8],
    memo: &Memo,
    test: impl FnOnce(Found<'_>) -> Verdict,
) -> Verdict {
    with_document(value, memo, |root| path.find(root).map_or_else(Verdict::undecided, test))
}

/// Turns hints about the text of a node that `path` finds into hints about the document.
pub(crate) fn path_hints(path: &XPath, hints: Vec<IndexHint<'_>>) -> Vec<IndexHint<'static>> {
    fn texts_of(element: &Element) -> Keys {
        let mut keys: Keys =
            element.attributes.iter().map(|(_, value)| hash(value.as_bytes())).collect();
        keys.push(hash(element.text().as_bytes()));
        for child in &element.children {
            match child {
                Content::Element(child) => keys.extend(texts_of(child)),
                Content::Text(text) => keys.push(hash(text.as_bytes())),
            }
        }
        keys
    }
    static TEXTS: KeyFinder = KeyFinder(|value, memo| read_keys(value, memo, texts_of));
    let texts = hints.into_iter().filter_map(|hint| match hint {
        IndexHint::Equals(text) => Some(hash(text)),
        _ => None,
    });
    if path.finds_nodes() { vec![IndexHint::Has(&TEXTS, texts.collect())] } else { Vec::new() }
}

struct PathTest {
    path: XPath,
    text: Option<Matcher>,
}

impl PathTest {
    fn accepts(&self, found: Found<'_>, memo: &Memo) -> Verdict {
        let text = |node| match node {
            Selected::Element(element) => element.text(),
            Selected::Text(text) => text,
        };
        let (texts, is_true): (Vec<_>, _) = match found {
            Found::Scalar(text, is_true) => (vec![text], is_true),
            Found::Nodes(nodes) if nodes.is_empty() => (Vec::new(), false),
            Found::Nodes(nodes) => (nodes.into_iter().map(text).collect(), true),
        };
        let Some(matcher) = &self.text else {
            return is_true.into();
        };
        matcher.accepts(&texts.iter().map(String::as_bytes).collect::<Vec<_>>(), memo)
    }
}

impl Test for PathTest {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        let accepts = |found: Found<'_>| self.accepts(found, memo);
        Verdict::any(values, |value| test_found(&self.path, value, memo, accepts))
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let what = self.text.as_ref().map(|text| text.describe(secrets));
        describe_path(self.path.source(), what, secrets)
    }

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        path_hints(&self.path, self.text.iter().flat_map(Matcher::index_hints).collect())
    }

    fn is_user_code(&self) -> bool {
        self.text.as_ref().is_some_and(Matcher::is_user_code)
    }
}
