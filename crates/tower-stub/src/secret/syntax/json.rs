//! JSON, as far as it goes.

use super::{Cursor, Field, MAX_DEPTH, Style, is_name_byte};
use crate::secret::decode::Escapes;

/// Reads an object or an array that begins here.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Option<Field> {
    if !matches!(cursor.peek(), Some(b'{' | b'[')) {
        return None;
    }
    let mut ahead = cursor.fork();
    let brackets = ahead.rest().iter().take(MAX_DEPTH).take_while(|byte| **byte == b'[').count();
    ahead.at += brackets;
    ahead.skip_space();
    let is_object = ahead.eat(b"{");
    ahead.skip_space();
    let is_json = ahead.peek() == Some(b'"')
        && ahead.quoted().is_some()
        && (!is_object || ahead.rest().trim_ascii_start().starts_with(b":"));
    is_json.then(|| container(cursor, String::new(), 0))
}

/// Stops at the first thing that is not JSON, and so do all the containers around it.
fn container(cursor: &mut Cursor<'_>, name: String, depth: usize) -> Field {
    let is_object = cursor.peek() == Some(b'{');
    cursor.at += 1;
    let mut fields = Vec::new();
    loop {
        cursor.skip_space();
        let mut name = String::new();
        if is_object {
            let Some(key) = cursor.quoted() else { break };
            name = cursor.string(key.clone(), Escapes::Backslash);
            if !name.bytes().all(is_name_byte) {
                fields.push(Field::value("", key, Escapes::Backslash, Style::Unnamed));
            }
            cursor.skip_space();
            cursor.eat(b":");
            cursor.skip_space();
        }
        match cursor.peek() {
            Some(b'{' | b'[') if depth < MAX_DEPTH => {
                fields.push(container(cursor, name, depth + 1))
            }
            Some(b'-' | b'0'..=b'9') => {
                let number = cursor.take_while(|byte| b"0123456789+-.eE".contains(&byte));
                fields.push(Field::value(name, number, Escapes::None, Style::JsonNumber));
            }
            _ => match cursor.quoted() {
                Some(text) => {
                    fields.push(Field::value(name, text, Escapes::Backslash, Style::Delimited))
                }
                None if [&b"true"[..], b"false", b"null"].iter().any(|word| cursor.eat(word)) => {
                    fields.push(Field::group(name, Vec::new()))
                }
                None => break,
            },
        }
        cursor.skip_space();
        if !cursor.eat(b",") {
            break;
        }
    }
    cursor.eat(if is_object { b"}" } else { b"]" });
    Field::group(name, fields)
}
