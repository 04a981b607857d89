//! JSON, as far as it goes.

use super::cursor::{Cursor, is_name_byte};
use super::field::{Field, MAX_DEPTH, Style};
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
    fn an_object_is_a_group_of_its_fields() {
        assert_eq!(outline(r#"{"a":"x","b":"y"}"#), "(a='x' b='y')");
    }

    #[test]
    fn space_between_tokens_is_passed_over() {
        assert_eq!(outline("{\n  \"a\" : \"x\" ,\r\n\t\"b\" : 1\n}"), "(a='x' b='1')");
    }

    #[test]
    fn a_nested_object_is_a_group_with_a_name() {
        assert_eq!(outline(r#"{"a":{"b":"x"},"c":"y"}"#), "(a(b='x') c='y')");
    }

    #[test]
    fn the_items_of_an_array_have_no_name() {
        assert_eq!(outline(r#"{"a":["x",1]}"#), "(a('x' '1'))");
    }

    #[test]
    fn a_document_may_be_an_array_of_objects() {
        assert_eq!(outline(r#"[{"a":"x"},{"a":"y"}]"#), "((a='x') (a='y'))");
    }

    #[test]
    fn a_document_may_be_an_array_of_strings() {
        assert_eq!(outline(r#"["x","y"]"#), "('x' 'y')");
    }

    #[test]
    fn an_empty_container_does_not_end_its_parent() {
        assert_eq!(outline(r#"{"a":{},"b":[],"c":"x"}"#), "(a() b() c='x')");
    }

    #[test]
    fn a_number_is_read_with_its_sign_and_exponent() {
        assert_eq!(outline(r#"{"a":-1.5e+3}"#), "(a='-1.5e+3')");
    }

    #[test]
    fn numbers_are_told_from_strings() {
        assert_eq!(styles(r#"{"a":1,"b":"1"}"#), ["number", "delimited"]);
    }

    #[test]
    fn true_false_and_null_keep_their_names_and_have_no_value() {
        assert_eq!(outline(r#"{"a":true,"b":false,"c":null}"#), "(a() b() c())");
    }

    #[test]
    fn escapes_in_a_name_are_undone() {
        assert_eq!(outline(r#"{"\u0061b":"x"}"#), "(ab='x')");
    }

    #[test]
    fn escapes_in_a_value_are_undone() {
        assert_eq!(outline(r#"{"a":"x\"\u00e9"}"#), "(a='x\"é')");
    }

    #[test]
    fn a_key_that_is_no_plain_name_is_also_a_value() {
        assert_eq!(outline(r#"{"/cats?a=1":"x"}"#), "('/cats?a=1' /cats?a=1='x')");
    }

    #[test]
    fn a_document_cut_inside_a_string_keeps_what_it_has() {
        assert_eq!(outline(r#"{"a":{"b":"xy"#), "(a(b='xy'))");
    }

    #[test]
    fn a_document_cut_after_a_name_keeps_the_fields_before_it() {
        assert_eq!(outline(r#"{"a":"x","b":"#), "(a='x')");
    }

    #[test]
    fn reading_stops_at_the_first_thing_that_is_not_json() {
        assert_eq!(outline(r#"{"a":"x","b":oops,"c":"y"}"#), "(a='x')");
    }

    #[test]
    fn nesting_is_followed_only_to_the_limit() {
        assert_eq!(outline(&r#"{"a":"#.repeat(10_000)).matches('(').count(), MAX_DEPTH + 1);
    }

    #[test]
    fn braces_around_a_bare_name_are_not_json() {
        assert_eq!(outline("{a: 1}"), "nothing");
    }

    #[test]
    fn braces_around_a_string_without_a_colon_are_not_json() {
        assert_eq!(outline(r#"{"a"}"#), "nothing");
    }

    #[test]
    fn brackets_around_a_word_are_not_json() {
        assert_eq!(outline("[section]"), "nothing");
    }
}
