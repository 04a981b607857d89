//! An XML document as a tree. Nothing outside the document is ever read.

mod path;

pub(crate) use self::path::{Found, Selected, XPath};

use super::charset::text_of;
use crate::error::{Problem, problem};
use std::fmt;
use std::fmt::Write as _;

const MAX_DEPTH: usize = 128;

/// The most that a document's entities could expand to.
const MAX_EXPANSION: usize = 64 << 20;

/// As many references as roxmltree follows from one in the document's body.
const NESTED_REFERENCES: usize = 255;

pub(crate) struct Element {
    pub(crate) name: Name,
    /// The namespaces that begin here, as a prefix and a URI.
    declarations: Vec<(String, String)>,
    pub(crate) attributes: Vec<(Name, String)>,
    pub(crate) children: Vec<Content>,
}

/// The prefix and the URI are empty where there is none.
pub(crate) struct Name {
    prefix: String,
    pub(crate) local: String,
    pub(crate) uri: String,
}

pub(crate) enum Content {
    Element(Element),
    /// With references replaced, and CDATA sections joined in.
    Text(String),
}

pub(crate) enum XmlError {
    NotXml(Problem),
    /// It may well be XML, so a matcher cannot say that it differs.
    OverLimit(Problem),
}

impl Element {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let text = text_of(bytes).ok_or_else(|| XmlError::NotXml("it is binary".into()))?;
        if most_expansion(&text) > MAX_EXPANSION {
            return Err(XmlError::OverLimit(problem!(
                "its entities could expand to over {MAX_EXPANSION} bytes"
            )));
        }
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        match roxmltree::Document::parse_with_options(text.trim_start(), options) {
            Ok(document) => Self::of(document.root_element(), 1),
            Err(why @ roxmltree::Error::EntityReferenceLoop(_)) => {
                Err(XmlError::OverLimit(Problem::new(why)))
            }
            Err(why) => Err(XmlError::NotXml(Problem::new(why))),
        }
    }

    fn of(node: roxmltree::Node<'_, '_>, depth: usize) -> Result<Self, XmlError> {
        if depth > MAX_DEPTH {
            return Err(XmlError::OverLimit(problem!(
                "it is nested more than {MAX_DEPTH} levels deep"
            )));
        }
        let name = |uri: Option<&str>, local: &str| Name {
            prefix: uri.and_then(|uri| node.lookup_prefix(uri)).unwrap_or_default().to_owned(),
            local: local.to_owned(),
            uri: uri.unwrap_or_default().to_owned(),
        };
        let mut children = Vec::new();
        for child in node.children() {
            match (children.last_mut(), child.text()) {
                _ if child.is_element() => {
                    children.push(Content::Element(Self::of(child, depth + 1)?))
                }
                (Some(Content::Text(before)), Some(text)) if child.is_text() => {
                    before.push_str(text)
                }
                (_, Some(text)) if child.is_text() => children.push(Content::Text(text.to_owned())),
                _ => {}
            }
        }
        let is_inherited = |namespace: &roxmltree::Namespace<'_>| {
            node.parent().and_then(|parent| parent.lookup_namespace_uri(namespace.name()))
                == Some(namespace.uri())
        };
        let own = node.namespaces().filter(|namespace| !is_inherited(namespace));
        let declarations = own.map(|own| (own.name().unwrap_or_default().into(), own.uri().into()));
        let attributes =
            node.attributes().map(|a| (name(a.namespace(), a.name()), a.value().into()));
        Ok(Self {
            name: name(node.tag_name().namespace(), node.tag_name().name()),
            declarations: declarations.collect(),
            attributes: attributes.collect(),
            children,
        })
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = &Self> {
        self.children.iter().filter_map(|child| match child {
            Content::Element(element) => Some(element),
            Content::Text(_) => None,
        })
    }

    /// The text that lies directly inside, without the white space around each piece.
    pub(crate) fn own_text(&self) -> String {
        let pieces = self.children.iter().filter_map(|child| match child {
            Content::Text(text) => Some(text.trim()),
            Content::Element(_) => None,
        });
        pieces.collect()
    }

    /// All the text inside, at any depth.
    pub(crate) fn text(&self) -> String {
        let pieces = self.children.iter().map(|child| match child {
            Content::Text(text) => text.clone(),
            Content::Element(element) => element.text(),
        });
        pieces.collect()
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        let indent = "  ".repeat(depth);
        write!(f, "{indent}<{}", self.name)?;
        for (prefix, uri) in &self.declarations {
            let colon = if prefix.is_empty() { "" } else { ":" };
            write!(f, " xmlns{colon}{prefix}=\"{}\"", escape(uri).replace('"', "&quot;"))?;
        }
        for (name, value) in &self.attributes {
            write!(f, " {name}=\"{}\"", escape(value).replace('"', "&quot;"))?;
        }
        if self.children.is_empty() {
            return f.write_str("/>\n");
        }
        if self.elements().next().is_none() {
            return writeln!(f, ">{}</{}>", escape(&self.text()), self.name);
        }
        f.write_str(">\n")?;
        for child in &self.children {
            match child {
                Content::Element(element) => element.write(f, depth + 1)?,
                Content::Text(text) if text.trim().is_empty() => {}
                Content::Text(text) => writeln!(f, "{indent}  {}", escape(text.trim()))?,
            }
        }
        writeln!(f, "{indent}</{}>", self.name)
    }
}

/// roxmltree limits how entities nest, but not how often a large one is used.
fn most_expansion(text: &str) -> usize {
    let Some(first) = text.find("<!ENTITY") else {
        return 0;
    };
    let end = text.rfind(']').filter(|end| *end > first).unwrap_or(text.len());
    let declarations = &text[first..end];
    let nesting = if declarations.contains('&') { NESTED_REFERENCES } else { 1 };
    declarations.len().saturating_mul(text.matches('&').count()).saturating_mul(nesting)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// One element on each line, indented.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix.is_empty() {
            f.write_str(&self.prefix)?;
            f.write_char(':')?;
        }
        f.write_str(&self.local)
    }
}

impl fmt::Display for XmlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotXml(why) => write!(f, "this is not XML: {why}"),
            Self::OverLimit(why) => write!(f, "this XML is not read: {why}"),
        }
    }
}

#[cfg(test)]
mod tests;
