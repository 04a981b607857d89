use super::*;

fn parse(xml: impl AsRef<[u8]>) -> Result<Element, String> {
    Element::parse(xml.as_ref()).map_err(|why| why.to_string())
}

fn printed(xml: &str) -> String {
    parse(xml).unwrap().to_string()
}

fn refusal(xml: impl AsRef<[u8]>) -> String {
    parse(xml).err().unwrap()
}

fn nested(depth: usize) -> String {
    format!("{}x{}", "<a>".repeat(depth), "</a>".repeat(depth))
}

fn with_entities(declarations: &str, content: &str) -> String {
    format!("<!DOCTYPE a [{declarations}]><a>{content}</a>")
}

const TOO_LARGE: &str = "this XML is not read: its entities could expand to over 67108864 bytes";

#[test]
fn space_may_come_before_the_declaration() {
    assert_eq!(printed("\n <?xml version='1.0'?><a/>"), "<a/>\n");
}

#[test]
fn utf16_is_read() {
    assert_eq!(parse(b"\xff\xfe<\0\xe9\0/\0>\0").unwrap().name.local, "é");
}

#[test]
fn a_name_has_a_prefix_and_a_namespace() {
    let Name { prefix, local, uri } = parse("<p:a xmlns:p='urn:x'/>").unwrap().name;
    assert_eq!([prefix, local, uri], ["p", "a", "urn:x"]);
}

#[test]
fn an_attribute_is_not_in_the_default_namespace() {
    assert_eq!(parse("<a xmlns='urn:x' b='1'/>").unwrap().attributes[0].0.uri, "");
}

#[test]
fn a_namespace_is_printed_only_where_it_begins() {
    assert_eq!(printed("<a xmlns='urn:x'><b/></a>"), "<a xmlns=\"urn:x\">\n  <b/>\n</a>\n");
}

#[test]
fn references_are_replaced() {
    assert_eq!(parse("<a>&lt;&#233;</a>").unwrap().text(), "<é");
}

#[test]
fn text_is_joined_across_comments_and_cdata() {
    assert_eq!(parse("<a>x <!-- c --><![CDATA[<y>]]> z</a>").unwrap().own_text(), "x <y> z");
}

#[test]
fn own_text_is_trimmed_and_leaves_out_children() {
    assert_eq!(parse("<a> x <b>y</b> z </a>").unwrap().own_text(), "xz");
}

#[test]
fn all_text_includes_children() {
    assert_eq!(parse("<a> x <b>y</b> z </a>").unwrap().text(), " x y z ");
}

#[test]
fn mixed_content_is_printed_one_piece_to_a_line() {
    assert_eq!(printed("<a> x <b>y</b> </a>"), "<a>\n  x\n  <b>y</b>\n</a>\n");
}

#[test]
fn special_characters_are_printed_escaped() {
    assert_eq!(printed("<a b='\"'>&amp;&lt;></a>"), "<a b=\"&quot;\">&amp;&lt;&gt;</a>\n");
}

#[test]
fn an_internal_entity_is_expanded() {
    assert_eq!(parse(with_entities("<!ENTITY e 'x'>", "&e;&e;")).unwrap().text(), "xx");
}

#[test]
fn references_without_declared_entities_do_not_expand() {
    assert_eq!(most_expansion("<a>&amp;&amp;</a>"), 0);
}

#[test]
fn a_large_entity_that_is_used_often_is_refused() {
    let entity = format!("<!ENTITY e '{}'>", "x".repeat(10_000));
    assert_eq!(refusal(with_entities(&entity, &"&e;".repeat(10_000))), TOO_LARGE);
}

#[test]
fn an_entity_within_another_counts_many_times() {
    let entities = format!("<!ENTITY e '{}'><!ENTITY f '&e;'>", "x".repeat(10_000));
    assert_eq!(refusal(with_entities(&entities, &"&f;".repeat(30))), TOO_LARGE);
}

#[test]
fn an_entity_that_holds_itself_is_over_the_limit() {
    assert!(
        refusal(with_entities("<!ENTITY e '&e;'>", "&e;")).starts_with("this XML is not read: ")
    );
}

#[test]
fn elements_may_be_nested_to_the_limit() {
    assert_eq!(parse(nested(MAX_DEPTH)).unwrap().text(), "x");
}

#[test]
fn elements_past_the_limit_are_refused() {
    assert_eq!(
        refusal(nested(MAX_DEPTH + 1)),
        "this XML is not read: it is nested more than 128 levels deep"
    );
}

#[test]
fn empty_text_is_not_xml() {
    assert!(refusal("").starts_with("this is not XML: "));
}

#[test]
fn an_unclosed_element_is_not_xml() {
    assert!(refusal("<a><b></a>").starts_with("this is not XML: "));
}

#[test]
fn binary_data_is_not_xml() {
    assert_eq!(refusal(b"\x89PNG\0\x01\x02\xff"), "this is not XML: it is binary");
}
