//! XML and HTML. An element is a group of its attributes, its children and its text.

use super::{Cursor, Field, MAX_DEPTH, Node, Style, Value, trimmed};
use crate::secret::decode::Escapes;
use crate::secret::name::listed;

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
            keep = open
                .iter()
                .rposition(|element| element.name.eq_ignore_ascii_case(&name))
                .unwrap_or(keep);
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
    let is_void = listed(VOID, &element.name);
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
