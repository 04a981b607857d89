//! XPath 1.0.
//!
//! If no namespaces are given, a name in the expression matches that local name in any namespace.

use super::{Content, Element, Name};
use crate::error::{Problem, problem};
use std::collections::HashMap;
use sxd_document::{Package, QName, dom};
use sxd_xpath::context::Evaluation;
use sxd_xpath::function::{self, Args, Function};
use sxd_xpath::nodeset::Node;
use sxd_xpath::{Context, Factory, Value};

/// The expression's parser recurses for each operator, and far more deeply for each bracket.
const MAX_OPERATORS: usize = 1000;
const MAX_BRACKETS: i32 = 16;

/// It is compiled for each use, since a compiled one cannot be shared between threads.
pub(crate) struct XPath {
    source: String,
    namespaces: Vec<(String, String)>,
}

pub(crate) enum Found<'d> {
    /// In document order.
    Nodes(Vec<Selected<'d>>),
    /// A number, a string or a boolean, as text and as a truth value.
    Scalar(String, bool),
}

pub(crate) enum Selected<'d> {
    Element(&'d Element),
    /// Of a text node or an attribute.
    Text(String),
}

#[allow(clippy::mutable_key_type, reason = "a node is hashed by its address")]
impl XPath {
    pub(crate) fn new(source: &str, namespaces: Vec<(String, String)>) -> Result<Self, Problem> {
        // The expression without its strings.
        let (mut code, mut rest) = (String::new(), source);
        while let Some(open) = rest.find(['"', '\'']) {
            code.extend([&rest[..open], " "]);
            rest = rest[open + 1..].split_once(&rest[open..=open]).map_or("", |(_, after)| after);
        }
        code.push_str(rest);
        let mut depths = code.chars().scan(0, |depth, c| {
            *depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            Some(*depth)
        });
        if depths.any(|depth| depth > MAX_BRACKETS)
            || code.matches(|c| "([-+|=<>* ".contains(c)).count() > MAX_OPERATORS
        {
            return Err(problem!(
                "the XPath has over {MAX_OPERATORS} operators, or brackets over {MAX_BRACKETS} deep"
            ));
        }
        let is_name = |c: char| c.is_alphanumeric() || "-_.".contains(c);
        for before in code.replace("::", " ").split(':').rev().skip(1) {
            let prefix = before.rsplit(|c| !is_name(c)).next().unwrap_or_default();
            if !namespaces.iter().any(|(known, _)| known == prefix) {
                return Err(problem!(
                    "the XPath has the prefix {prefix:?}, for which no namespace is given"
                ));
            }
        }
        let path = Self { source: source.to_owned(), namespaces };
        path.compile().map(|_| path)
    }

    pub(crate) fn source(&self) -> &str {
        &self.source
    }

    /// Whether it finds only elements, attributes and text. The type of a result does not depend on the document.
    pub(crate) fn finds_nodes(&self) -> bool {
        let finds = |root| matches!(self.find(&root), Ok(Found::Nodes(_)));
        !self.source.contains("namespace::") && Element::parse(b"<a/>").is_ok_and(finds)
    }

    fn compile(&self) -> Result<sxd_xpath::XPath, Problem> {
        let compiled = Factory::new().build(self.source.trim());
        compiled
            .map_err(|why| problem!("invalid XPath: {why}"))?
            .ok_or_else(|| "the XPath is empty".into())
    }

    pub(crate) fn find<'d>(&self, root: &'d Element) -> Result<Found<'d>, Problem> {
        let package = Package::new();
        let (document, mut originals) = (package.as_document(), HashMap::new());
        document.root().append_child(self.copy(root, document, &mut originals));
        originals.insert(document.root().into(), root);
        let mut context = Context::new();
        self.namespaces.iter().for_each(|(prefix, uri)| context.set_namespace(prefix, uri));
        context.set_function("name", NamePart(0));
        context.set_function("namespace-uri", NamePart(1));
        let found = self.compile()?.evaluate(&context, document.root());
        Ok(match found.map_err(|why| problem!("the XPath cannot be evaluated: {why}"))? {
            Value::Nodeset(nodes) => {
                let select = |node: Node<'_>| match originals.get(&node) {
                    Some(element) => Selected::Element(element),
                    None => Selected::Text(node.string_value()),
                };
                Found::Nodes(nodes.document_order().into_iter().map(select).collect())
            }
            scalar => Found::Scalar(scalar.string(), scalar.boolean()),
        })
    }

    fn copy<'d, 'p>(
        &self,
        element: &'d Element,
        document: dom::Document<'p>,
        originals: &mut HashMap<Node<'p>, &'d Element>,
    ) -> dom::Element<'p> {
        let visible = |name: &'d Name| {
            let is_visible = !self.namespaces.is_empty() && !name.uri.is_empty();
            QName::with_namespace_uri(is_visible.then_some(&*name.uri), &name.local)
        };
        let copy = document.create_element(visible(&element.name));
        copy.set_preferred_prefix(Some(&label(&element.name)));
        for (name, value) in &element.attributes {
            copy.set_attribute_value(visible(name), value).set_preferred_prefix(Some(&label(name)));
        }
        for child in &element.children {
            match child {
                Content::Element(child) => copy.append_child(self.copy(child, document, originals)),
                Content::Text(text) => copy.append_child(document.create_text(text)),
            }
        }
        originals.insert(copy.into(), element);
        copy
    }
}

/// The copy of a node may have lost its namespace, so its full name is kept in place of a prefix.
fn label(name: &Name) -> String {
    format!("{name} {}", name.uri)
}

/// `name()` or `namespace-uri()`: the word of a node's [`label`] at this position.
struct NamePart(usize);

impl Function for NamePart {
    fn evaluate<'d>(
        &self,
        context: &Evaluation<'_, 'd>,
        args: Vec<Value<'d>>,
    ) -> Result<Value<'d>, function::Error> {
        let node = if args.is_empty() {
            Some(context.node)
        } else {
            Args(args).pop_nodeset()?.document_order_first()
        };
        let label = match node {
            Some(Node::Element(element)) => element.preferred_prefix(),
            Some(Node::Attribute(attribute)) => attribute.preferred_prefix(),
            _ => None,
        };
        Ok(label.and_then(|label| label.splitn(2, ' ').nth(self.0)).unwrap_or_default().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The prefix `p` is given if the expression has it.
    fn compile(source: &str) -> Result<XPath, String> {
        let namespaces = source.contains("p:").then(|| ("p".to_owned(), "urn:x".to_owned()));
        XPath::new(source, Vec::from_iter(namespaces)).map_err(|why| why.to_string())
    }

    fn refusal(source: &str) -> String {
        compile(source).err().unwrap()
    }

    fn found(source: &str, xml: &str) -> Vec<String> {
        let root = Element::parse(xml.as_bytes()).ok().unwrap();
        let text = |node| match node {
            Selected::Element(element) => element.text(),
            Selected::Text(text) => text,
        };
        match compile(source).unwrap().find(&root).ok().unwrap() {
            Found::Nodes(nodes) => nodes.into_iter().map(text).collect(),
            Found::Scalar(text, _) => vec![text],
        }
    }

    fn in_parentheses(depth: usize) -> String {
        format!("{}1{}", "(".repeat(depth), ")".repeat(depth))
    }

    const TOO_LARGE: &str = "the XPath has over 1000 operators, or brackets over 16 deep";

    #[test]
    fn nodes_come_in_document_order() {
        assert_eq!(found("//c | //b", "<a><b>1</b><c>2</c></a>"), ["1", "2"]);
    }

    #[test]
    fn spaces_around_an_expression_are_ignored() {
        assert_eq!(found(" /a/@b ", "<a b='1'/>"), ["1"]);
    }

    #[test]
    fn without_namespaces_a_name_matches_in_any() {
        assert_eq!(found("/a", "<q:a xmlns:q='urn:y'>1</q:a>"), ["1"]);
    }

    #[test]
    fn a_prefix_matches_by_its_namespace() {
        assert_eq!(found("/a/p:b", "<a><b>1</b><b xmlns='urn:x'>2</b></a>"), ["2"]);
    }

    #[test]
    fn name_gives_the_prefix_of_the_document() {
        assert_eq!(found("name(/*)", "<q:a xmlns:q='urn:y'/>"), ["q:a"]);
    }

    #[test]
    fn namespace_uri_is_known_without_namespaces() {
        assert_eq!(found("namespace-uri(/*)", "<a xmlns='urn:y'/>"), ["urn:y"]);
    }

    #[test]
    fn an_axis_is_not_a_prefix() {
        assert_eq!(found("/child::a", "<a>1</a>"), ["1"]);
    }

    #[test]
    fn a_prefix_may_follow_an_axis() {
        assert_eq!(found("/child::p:a", "<a xmlns='urn:x'>1</a>"), ["1"]);
    }

    #[test]
    fn a_colon_in_a_string_is_not_a_prefix() {
        assert_eq!(found("/a[@b='q:c']", "<a b='q:c'>1</a>"), ["1"]);
    }

    #[test]
    fn a_string_may_hold_the_other_kind_of_quote() {
        assert_eq!(found(r#""it's q:c""#, "<a/>"), ["it's q:c"]);
    }

    #[test]
    fn brackets_in_a_string_do_not_count() {
        assert_eq!(found(&format!("string-length('{}')", "(".repeat(2000)), "<a/>"), ["2000"]);
    }

    #[test]
    fn brackets_in_a_row_do_not_count_as_nested() {
        assert_eq!(found(&format!("/a{}", "[1]".repeat(17)), "<a>1</a>"), ["1"]);
    }

    #[test]
    fn brackets_may_be_nested_to_the_limit() {
        assert_eq!(found(&in_parentheses(16), "<a/>"), ["1"]);
    }

    #[test]
    fn brackets_past_the_limit_are_refused() {
        assert_eq!(refusal(&in_parentheses(17)), TOO_LARGE);
    }

    #[test]
    fn operators_past_the_limit_are_refused() {
        assert_eq!(refusal(&format!("1{}", "+1".repeat(1001))), TOO_LARGE);
    }

    #[test]
    fn an_unknown_prefix_is_refused() {
        assert_eq!(
            refusal("/p:a/my-ns:b"),
            r#"the XPath has the prefix "my-ns", for which no namespace is given"#
        );
    }

    #[test]
    fn a_prefix_after_a_string_is_checked() {
        assert_eq!(
            refusal("/a[@b='c']/é:d"),
            r#"the XPath has the prefix "é", for which no namespace is given"#
        );
    }

    #[test]
    fn an_empty_expression_is_refused() {
        assert_eq!(refusal(" "), "the XPath is empty");
    }

    #[test]
    fn an_unclosed_string_is_refused() {
        assert!(refusal("/a[@b='c]").starts_with("invalid XPath: "));
    }

    #[test]
    fn an_unclosed_bracket_is_refused() {
        assert!(refusal("/a[1").starts_with("invalid XPath: "));
    }

    #[test]
    fn a_path_finds_nodes() {
        assert!(compile("//b/text()").unwrap().finds_nodes());
    }

    #[test]
    fn a_count_finds_no_nodes() {
        assert!(!compile("count(//b)").unwrap().finds_nodes());
    }
}
