//! XML and HTML. An element is a group of its attributes, its children and its text.

use super::cursor::{Cursor, trimmed};
use super::field::{Field, MAX_DEPTH, Node, Style, Value};
use crate::secret::decode::Escapes;
use crate::secret::name::is_listed;

/// HTML's elements that have no end tag.
const VOID: &str = "area base br col embed hr img input link meta source track wbr";

struct Element {
    name: String,
    fields: Vec<Field>,
    has_children: bool,
}

/// Reads the element that begins here.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Option<Field> {
    if !begins_tag(cursor.rest()) {
        return None;
    }
    let mut open: Vec<Element> = Vec::new();
    loop {
        // How many of the open elements stay open.
        let mut keep = usize::MAX;
        let mut is_closed = true;
        if begins_tag(cursor.rest()) {
            let (element, is_empty) = start_tag(cursor);
            if is_empty || open.len() == MAX_DEPTH {
                keep = open.len();
            }
            open.push(element);
        } else if cursor.eat(b"</") {
            let name = local_name(cursor);
            cursor.skip_space();
            cursor.eat(b">");
            let is_closed_here = |element: &Element| element.name.eq_ignore_ascii_case(&name);
            keep = open.iter().rposition(is_closed_here).unwrap_or(keep);
        } else if cursor.peek().is_some() {
            open.last_mut()?.fields.extend(content(cursor));
        } else {
            (keep, is_closed) = (0, false);
        }
        while open.len() > keep {
            let mut element = open.pop()?;
            // Without its end tag it may be no element at all, as in `Option<Token> is empty`.
            let is_sentence = |value: &Value| cursor.text[value.range.clone()].contains(&b' ');
            for field in element.fields.iter_mut().filter(|field| field.name.is_empty()) {
                match &mut field.node {
                    Node::Value(value)
                        if element.has_children || (!is_closed && is_sentence(value)) =>
                    {
                        value.style = Style::Unnamed
                    }
                    _ => {}
                }
            }
            let field = Field::group(element.name, element.fields);
            let Some(parent) = open.last_mut() else {
                return Some(field);
            };
            parent.fields.push(field);
            parent.has_children = true;
        }
    }
}

fn begins_tag(text: &[u8]) -> bool {
    matches!(text, [b'<', first, ..] if first.is_ascii_alphabetic() || *first == b'_') && {
        // This leaves out `<https://example.com/>`, as a `link` header has it.
        let length = text[1..].iter().take_while(|byte| is_in_name(**byte)).count();
        !text[..=length].ends_with(b":")
            && matches!(text.get(length + 1), Some(b'>' | b'/' | b' ' | b'\t' | b'\r' | b'\n'))
    }
}

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-.:".contains(&byte) || !byte.is_ascii()
}

/// A name without its namespace prefix.
fn local_name(cursor: &mut Cursor<'_>) -> String {
    let name = cursor.take_while(is_in_name);
    cursor.string(name, Escapes::None).rsplit(':').next().unwrap_or_default().to_owned()
}

/// The element, and whether it ends here too.
fn start_tag(cursor: &mut Cursor<'_>) -> (Element, bool) {
    cursor.eat(b"<");
    let mut element = Element { name: local_name(cursor), fields: Vec::new(), has_children: false };
    loop {
        cursor.skip_space();
        let name = local_name(cursor);
        if name.is_empty() {
            break;
        }
        cursor.skip_space();
        if cursor.eat(b"=") {
            cursor.skip_space();
            let value = if cursor.eat(b"\"") {
                cursor.take_until(b"\"")
            } else if cursor.eat(b"'") {
                cursor.take_until(b"'")
            } else {
                cursor.take_while(|byte| byte != b'>' && !byte.is_ascii_whitespace())
            };
            element.fields.push(Field::value(name, value, Escapes::Entities, Style::Delimited));
        }
    }
    if cursor.eat(b"/>") || !cursor.eat(b">") {
        return (element, true);
    }
    if element.name.eq_ignore_ascii_case("script") {
        let script = cursor.take_until(b"</script>");
        element.fields.push(Field::value("", script, Escapes::None, Style::Unnamed));
        return (element, true);
    }
    let is_void = is_listed(VOID, &element.name);
    (element, is_void)
}

/// The CDATA section, comment or text that begins here, unless it is blank.
fn content(cursor: &mut Cursor<'_>) -> Option<Field> {
    let (range, escapes, style) = if cursor.eat(b"<![CDATA[") {
        (cursor.take_until(b"]]>"), Escapes::None, Style::Delimited)
    } else if cursor.eat(b"<!--") {
        (cursor.take_until(b"-->"), Escapes::None, Style::Unnamed)
    } else {
        let start = cursor.at;
        cursor.at += 1;
        while cursor.peek().is_some()
            && !begins_tag(cursor.rest())
            && !matches!(cursor.rest(), [b'<', b'/' | b'!', ..])
        {
            cursor.at += 1;
        }
        (start..cursor.at, Escapes::Entities, Style::Delimited)
    };
    let range = trimmed(cursor.text, range);
    (!range.is_empty()).then(|| Field::value("", range, escapes, style))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::secret::syntax::tests::{outline_at, styles_at};

    fn outline(text: &str) -> String {
        outline_at(read, text, 0)
    }

    fn styles(text: &str) -> Vec<&'static str> {
        styles_at(read, text, 0)
    }

    #[test]
    fn an_element_holds_its_trimmed_text() {
        assert_eq!(outline("<a>\n  x y\n</a>"), "a('x y')");
    }

    #[test]
    fn children_are_groups_in_their_parent() {
        assert_eq!(outline("<a> <b>x</b> <c>y</c> </a>"), "a(b('x') c('y'))");
    }

    #[test]
    fn reading_ends_with_the_first_element() {
        assert_eq!(outline("<a>x</a><b>y</b>"), "a('x')");
    }

    #[test]
    fn attributes_may_have_either_quote_or_none() {
        assert_eq!(outline(r#"<a b="x y" c = 'z' d=1></a>"#), "a(b='x y' c='z' d='1')");
    }

    #[test]
    fn an_attribute_without_a_value_is_passed_over() {
        assert_eq!(outline(r#"<input required name="x">"#), "input(name='x')");
    }

    #[test]
    fn a_quoted_attribute_may_hold_a_closing_bracket() {
        assert_eq!(outline(r#"<a b="1>2">x</a>"#), "a(b='1>2' 'x')");
    }

    #[test]
    fn namespace_prefixes_are_dropped() {
        assert_eq!(outline(r#"<s:a t:b="x">y</s:a>"#), "a(b='x' 'y')");
    }

    #[test]
    fn a_name_may_have_letters_beyond_ascii() {
        assert_eq!(outline("<clé>x</clé>"), "clé('x')");
    }

    #[test]
    fn entities_are_undone_in_attributes_and_text() {
        assert_eq!(outline(r#"<a b="&lt;">&amp;</a>"#), "a(b='<' '&')");
    }

    #[test]
    fn a_cdata_section_is_taken_as_it_stands() {
        assert_eq!(outline("<a><![CDATA[<b>&amp;]]></a>"), "a('<b>&amp;')");
    }

    #[test]
    fn a_comment_is_not_the_value_of_its_element() {
        assert_eq!(styles("<a><!-- note -->x</a>"), ["unnamed", "delimited"]);
    }

    #[test]
    fn text_beside_a_child_is_not_the_value_of_its_element() {
        assert_eq!(styles("<a>x<b>y</b></a>"), ["unnamed", "delimited"]);
    }

    #[test]
    fn a_self_closing_element_has_no_children() {
        assert_eq!(outline("<a><b/><c>x</c></a>"), "a(b() c('x'))");
    }

    #[test]
    fn a_void_html_element_has_no_children() {
        assert_eq!(outline("<p><BR><b>x</b></p>"), "p(BR() b('x'))");
    }

    #[test]
    fn a_script_is_not_read_as_markup() {
        assert_eq!(outline("<script>a<b>c</script>"), "script('a<b>c')");
    }

    #[test]
    fn an_end_tag_matches_in_any_letter_case() {
        assert_eq!(outline("<a><B>x</b ><c>y</c></a>"), "a(B('x') c('y'))");
    }

    #[test]
    fn an_end_tag_closes_the_elements_left_open_inside_it() {
        assert_eq!(outline("<a><b><c>x</b><d>y</d></a>"), "a(b(c('x')) d('y'))");
    }

    #[test]
    fn a_stray_end_tag_is_passed_over() {
        assert_eq!(outline("<a></z><b>x</b></a>"), "a(b('x'))");
    }

    #[test]
    fn a_less_than_sign_may_stand_in_text() {
        assert_eq!(outline("<a>1 < 2</a>"), "a('1 < 2')");
    }

    #[test]
    fn a_document_cut_inside_text_keeps_what_it_has() {
        assert_eq!(outline("<a><b>xy"), "a(b('xy'))");
    }

    #[test]
    fn a_document_cut_inside_an_attribute_keeps_what_it_has() {
        assert_eq!(outline("<a b=\"xy"), "a(b='xy')");
    }

    #[test]
    fn a_sentence_after_an_unclosed_tag_is_not_its_value() {
        assert_eq!(styles("<Token> is empty"), ["unnamed"]);
    }

    #[test]
    fn elements_beyond_the_depth_limit_become_siblings() {
        let shown = outline(&"<a>".repeat(MAX_DEPTH + 2));
        assert_eq!(shown, format!("{}a() a(){}", "a(".repeat(MAX_DEPTH), ")".repeat(MAX_DEPTH)));
    }

    #[test]
    fn a_url_in_angle_brackets_is_no_element() {
        assert_eq!(outline("<https://example.com/>; rel=next"), "nothing");
    }

    #[test]
    fn an_email_address_in_angle_brackets_is_no_element() {
        assert_eq!(outline("<cat@example.com>"), "nothing");
    }
}
