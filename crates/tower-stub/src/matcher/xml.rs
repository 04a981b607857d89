//! XML compared by value.

use super::key::{IndexHint, KeyFinder, Keys, hash};
use super::pairing::pair_up;
use super::{Difference, Differences, Matcher, Memo, Test, Verdict};
use crate::content::xml::{Element, Name, XmlError};
use crate::error::{Problem, or_panic};
use crate::secret::{HIDDEN, Secrets, text};
use std::collections::BTreeMap;

/// A value is XML equal to `expected`.
///
/// Needs the feature `xml`.
///
/// Prefixes, comments, the order of attributes, white space around text and the way that text is
/// escaped do not count. Nor does the order of elements with different names. A name in no
/// namespace stands for that name in any.
///
/// ```
/// use tower_stub::{Stub, matcher::xml};
///
/// Stub::post("/soap").body(xml("<Envelope><Body><GetCat id='7'/></Body></Envelope>"));
/// ```
///
/// # Panics
///
/// If `expected` is not XML.
#[track_caller]
pub fn xml(expected: impl AsRef<[u8]>) -> Matcher {
    Matcher::of(XmlTest::equal(or_panic(Element::parse(expected.as_ref()))))
}

/// Runs `test` on the document that `value` holds, if it holds one.
pub(crate) fn with_document(
    value: &[u8],
    memo: &Memo,
    test: impl FnOnce(&Element) -> Verdict,
) -> Verdict {
    match &memo.parse_with(value, Element::parse).value {
        Ok(root) => test(root),
        Err(XmlError::NotXml(_)) => false.into(),
        Err(over_limit) => Verdict::undecided(Problem::new(over_limit)),
    }
}

/// Tests the received text, if there is any, against an expected text that is a placeholder.
/// `None` means that the text is an ordinary one.
pub(crate) type Placeholders = Box<dyn Fn(&str, Option<&str>) -> Option<Verdict> + Send + Sync>;

pub(crate) struct XmlTest {
    pub(crate) expected: Element,
    /// The order of elements with one name does not count either.
    pub(crate) any_order: bool,
    pub(crate) namespaces: Namespaces,
    pub(crate) ignores_text: bool,
    pub(crate) ignores_attribute_values: bool,
    pub(crate) placeholders: Option<Placeholders>,
}

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "wiremock"), expect(dead_code))]
pub(crate) enum Namespaces {
    /// A name in no namespace stands for that name in any.
    WhereGiven,
    Exact,
    Ignored,
}

/// The names that lead to a difference, innermost first, and what should be there and what is.
struct Mismatch {
    steps: Vec<String>,
    expected: Option<String>,
    got: Option<String>,
    /// Failed, or undecided.
    verdict: Verdict,
}

impl Mismatch {
    fn of(expected: Option<String>, got: Option<String>) -> Self {
        Self { steps: Vec::new(), expected, got, verdict: false.into() }
    }

    fn inside(mut self, step: String) -> Self {
        self.steps.push(step);
        self
    }
}

impl XmlTest {
    pub(crate) fn equal(expected: Element) -> Self {
        Self {
            expected,
            any_order: false,
            namespaces: Namespaces::WhereGiven,
            ignores_text: false,
            ignores_attribute_values: false,
            placeholders: None,
        }
    }

    fn same_name(&self, ours: &Name, theirs: &Name) -> bool {
        ours.local == theirs.local
            && match self.namespaces {
                Namespaces::WhereGiven => ours.uri.is_empty() || ours.uri == theirs.uri,
                Namespaces::Exact => ours.uri == theirs.uri,
                Namespaces::Ignored => true,
            }
    }

    fn test_placeholder(&self, ours: &str, theirs: Option<&str>) -> Option<Verdict> {
        self.placeholders.as_ref()?(ours, theirs)
    }

    fn fits(&self, ours: &Element, theirs: &Element) -> Verdict {
        self.compare(ours, theirs).map_or_else(|at| at.verdict, |()| true.into())
    }

    fn compare(&self, ours: &Element, theirs: &Element) -> Result<(), Mismatch> {
        if !self.same_name(&ours.name, &theirs.name) {
            let shown =
                |name: &Name| Some(format!("<{}> {}", name.local, name.uri).trim_end().to_owned());
            return Err(Mismatch::of(shown(&ours.name), shown(&theirs.name)));
        }
        let inside =
            self.compare_attributes(ours, theirs).and_then(|()| self.compare_content(ours, theirs));
        inside.map_err(|mismatch| mismatch.inside(ours.name.local.clone()))
    }

    fn compare_attributes(&self, ours: &Element, theirs: &Element) -> Result<(), Mismatch> {
        let mismatch = |name: &Name, expected: Option<&str>, got: Option<&str>| {
            Mismatch::of(expected.map(Into::into), got.map(Into::into))
                .inside(format!("@{}", name.local))
        };
        for (name, value) in &ours.attributes {
            let found = theirs.attributes.iter().find(|(their, _)| self.same_name(name, their));
            let got = found.map(|(_, got)| got.as_str());
            let is_equal = got.is_some_and(|got| self.ignores_attribute_values || got == value);
            let same = self.test_placeholder(value, got).unwrap_or(is_equal.into());
            same.into_result()
                .map_err(|verdict| Mismatch { verdict, ..mismatch(name, Some(value), got) })?;
        }
        let is_expected =
            |their: &Name| ours.attributes.iter().any(|(name, _)| self.same_name(name, their));
        match theirs.attributes.iter().find(|(name, _)| !is_expected(name)) {
            Some((name, value)) => Err(mismatch(name, None, Some(value))),
            None => Ok(()),
        }
    }

    fn compare_content(&self, ours: &Element, theirs: &Element) -> Result<(), Mismatch> {
        let (text, got) = (ours.own_text(), theirs.own_text());
        // A placeholder that accepts the lack of any text stands for elements too.
        let accepts_none = self.test_placeholder(&text, None).is_some_and(|none| none.guess());
        if accepts_none && ours.elements().next().is_none() {
            return Ok(());
        }
        let is_equal = self.ignores_text || text == got;
        let same = self.test_placeholder(&text, Some(&got)).unwrap_or(is_equal.into());
        same.into_result()
            .map_err(|verdict| Mismatch { verdict, ..Mismatch::of(Some(text), Some(got)) })?;
        let mut by_name: BTreeMap<&str, [Vec<&Element>; 2]> = BTreeMap::new();
        for (side, parent) in [ours, theirs].into_iter().enumerate() {
            parent
                .elements()
                .for_each(|child| by_name.entry(&child.name.local).or_default()[side].push(child));
        }
        for (name, [ours, theirs]) in by_name {
            if ours.len() != theirs.len() {
                let count = |elements: Vec<_>| Some(format!("{} of <{name}>", elements.len()));
                return Err(Mismatch::of(count(ours), count(theirs)));
            }
            let fits = |our: &&Element, their: &&Element| self.fits(our, their);
            if self.any_order && ours.len() > 1 {
                let others = || Mismatch::of(Some(format!("each <{name}>")), Some("others".into()));
                let paired = pair_up(
                    (&ours, |our| self.needs(our)),
                    (&theirs, |their| keys_of(their)),
                    fits,
                );
                paired.into_result().map_err(|verdict| Mismatch { verdict, ..others() })?;
            } else {
                ours.iter().zip(theirs).try_for_each(|(our, their)| self.compare(our, their))?;
            }
        }
        Ok(())
    }

    /// Keys that are among [`keys_of`] any element that fits `expected`.
    pub(crate) fn needs(&self, expected: &Element) -> Keys {
        let mut keys = Keys::new();
        if !self.ignores_text && !self.ignores_attribute_values {
            each_value(expected, &mut |key, value| {
                if self.test_placeholder(value, None).is_none() {
                    keys.push(key);
                }
            });
        }
        keys
    }
}

/// A key for each element's text and each attribute.
pub(crate) fn keys_of(element: &Element) -> Keys {
    let mut keys = Keys::new();
    each_value(element, &mut |key, _| keys.push(key));
    keys
}

fn each_value(element: &Element, visit: &mut impl FnMut(u64, &str)) {
    let text = element.own_text();
    visit(hash((&element.name.local, &text)), &text);
    element.attributes.iter().for_each(|(name, value)| visit(hash((&name.local, value)), value));
    element.elements().for_each(|child| each_value(child, visit));
}

pub(super) fn read_keys(value: &[u8], memo: &Memo, keys_of: fn(&Element) -> Keys) -> Option<Keys> {
    match &memo.parse_with(value, Element::parse).value {
        Ok(root) => Some(keys_of(root)),
        Err(XmlError::NotXml(_)) => Some(Keys::new()),
        Err(XmlError::OverLimit(_)) => None,
    }
}

impl Test for XmlTest {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        let fits = |got: &Element| self.fits(&self.expected, got);
        Verdict::any(values, |value| with_document(value, memo, fits))
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let on_one_line: String = self.expected.to_string().lines().map(str::trim_start).collect();
        format!("XML {}", text::line(&on_one_line, secrets))
    }

    fn index_hints(&self) -> Vec<IndexHint<'_>> {
        static XML: KeyFinder = KeyFinder(|value, memo| read_keys(value, memo, keys_of));
        vec![IndexHint::Has(&XML, self.needs(&self.expected))]
    }

    fn differences(&self, value: &[u8], secrets: &Secrets) -> Option<Differences> {
        let mismatch = self.compare(&self.expected, &Element::parse(value).ok()?).err()?;
        let mut innermost = mismatch.steps.iter().take(2);
        let is_secret = innermost.any(|step| secrets.is_secret_name(step.trim_start_matches('@')));
        let show = |side: Option<String>| match side {
            None => "nothing".to_owned(),
            Some(_) if is_secret => HIDDEN.to_owned(),
            Some(side) => text::value(side.as_bytes(), secrets),
        };
        let path = mismatch.steps.iter().rev().fold(String::new(), |path, step| path + "/" + step);
        Some(
            Difference {
                path: text::line(&path, secrets),
                expected: show(mismatch.expected),
                got: show(mismatch.got),
            }
            .into(),
        )
    }
}
