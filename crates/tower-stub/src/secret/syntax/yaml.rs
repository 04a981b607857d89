//! Lines of `name: value`, nested by their indentation: YAML, HTTP heads and event streams.

use super::cursor::{Cursor, is_blank, is_line_end, trimmed};
use super::field::{Field, MAX_DEPTH, Style};
use crate::secret::decode::Escapes;

/// A value of more words than this is a sentence, such as "password: must have eight characters or more".
const MOST_WORDS: usize = 4;

/// How a line begins.
struct Start {
    indent: usize,
    /// It has a `- `, which counts towards its indent.
    is_item: bool,
    name: String,
}

/// Reads the mapping that begins on this line.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Option<Field> {
    if !matches!(cursor.text[..cursor.at], [] | [.., b'\n'] | [0xef, 0xbb, 0xbf]) {
        return None;
    }
    let first = start(&mut cursor.fork()).filter(|first| !first.name.is_empty())?;
    Some(Field::group("", mapping(cursor, first.indent, 0)))
}

/// Reads up to a line's value.
fn start(cursor: &mut Cursor<'_>) -> Option<Start> {
    let line = cursor.at;
    cursor.take_while(is_blank);
    let is_item = cursor.eat(b"- ");
    let indent = cursor.take_while(is_blank).end - line;
    let before_name = cursor.at;
    let name = cursor.quoted().unwrap_or_else(|| {
        cursor.take_while(|byte| byte.is_ascii_alphanumeric() || b"_-./".contains(&byte))
    });
    if !name.is_empty()
        && cursor.eat(b":")
        && cursor.peek().is_none_or(|byte| byte.is_ascii_whitespace())
    {
        cursor.take_while(is_blank);
        return Some(Start { indent, is_item, name: cursor.string(name, Escapes::None) });
    }
    cursor.at = before_name;
    is_item.then(|| Start { indent, is_item, name: String::new() })
}

/// Passes over blank lines and comments. A comment may hold a setting, and so is kept.
fn skip_gap(cursor: &mut Cursor<'_>, fields: &mut Vec<Field>) {
    loop {
        let mut ahead = cursor.fork();
        ahead.take_while(is_blank);
        if !matches!(ahead.peek(), Some(b'#' | b'\r' | b'\n')) {
            return;
        }
        ahead.eat(b"#");
        fields.extend(rest_of_line(&mut ahead));
        cursor.at = ahead.at;
    }
}

fn rest_of_line(cursor: &mut Cursor<'_>) -> Option<Field> {
    let rest = trimmed(cursor.text, cursor.take_until(b"\n"));
    (!rest.is_empty()).then(|| Field::value("", rest, Escapes::None, Style::Unnamed))
}

/// The lines with this indent, and all beneath them. Each item of a list becomes a group.
fn mapping(cursor: &mut Cursor<'_>, indent: usize, depth: usize) -> Vec<Field> {
    let (mut items, mut fields) = (Vec::new(), Vec::new());
    loop {
        let mut ahead = cursor.fork();
        let Some(line) = start(&mut ahead).filter(|line| line.indent == indent) else { break };
        cursor.at = ahead.at;
        if line.is_item && !fields.is_empty() {
            items.push(Field::group("", std::mem::take(&mut fields)));
        }
        value(cursor, line, depth, &mut fields);
        skip_gap(cursor, &mut fields);
    }
    if items.is_empty() {
        return fields;
    }
    items.push(Field::group("", fields));
    items
}

fn value(cursor: &mut Cursor<'_>, line: Start, depth: usize, fields: &mut Vec<Field>) {
    if let Some(json) = super::json::read(cursor) {
        fields.push(Field { name: line.name, ..json });
    } else if let Some(text) = cursor.quoted() {
        fields.push(Field::value(line.name, text, Escapes::Backslash, Style::Delimited));
    } else if matches!(cursor.peek(), None | Some(b'#' | b'\r' | b'\n')) {
        skip_gap(cursor, fields);
        match start(&mut cursor.fork()) {
            Some(child) if child.indent > line.indent && depth < MAX_DEPTH => {
                fields.push(Field::group(line.name, mapping(cursor, child.indent, depth + 1)))
            }
            _ => {}
        }
        return;
    } else {
        return fields.push(unquoted(cursor, line));
    }
    fields.extend(rest_of_line(cursor));
}

/// The rest of the line, or after `|` or `>` the indented lines that follow.
fn unquoted(cursor: &mut Cursor<'_>, line: Start) -> Field {
    let mut range = trimmed(cursor.text, cursor.take_until(b"\n"));
    let text = &cursor.text[range.clone()];
    if matches!(text, [b'|' | b'>'] | [b'|' | b'>', b'-' | b'+']) {
        let block = cursor.at;
        while cursor.peek().is_some() {
            let mut ahead = cursor.fork();
            if ahead.take_while(is_blank).len() <= line.indent
                && !ahead.peek().is_some_and(is_line_end)
            {
                break;
            }
            cursor.take_until(b"\n");
        }
        // The first line keeps its indent, so that the lines can be read as a mapping.
        let inside = trimmed(cursor.text, block..cursor.at);
        let has_lines = cursor.text[inside.clone()].contains(&b':');
        let range = if has_lines { block..inside.end } else { inside };
        return Field::value(line.name, range, Escapes::None, Style::Delimited);
    }
    let setting =
        memchr::memmem::find(text, b" #").map_or(text, |comment| text[..comment].trim_ascii());
    let is_sentence =
        setting.split(|byte| *byte == b' ').count() > MOST_WORDS && !setting.contains(&b'=');
    if is_sentence || (matches!(setting, [b'{' | b'[', ..]) && !line.name.is_empty()) {
        return Field::value("", range, Escapes::None, Style::Unnamed);
    }
    range.end = range.start + setting.len();
    Field::value(line.name, range, Escapes::None, Style::Bare)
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
    fn lines_with_one_indent_are_one_group() {
        assert_eq!(outline("a: x\nb: y z\n"), "(a='x' b='y z')");
    }

    #[test]
    fn lines_may_end_as_in_an_http_head() {
        assert_eq!(outline("X-A: x\r\nX-B: y\r\n"), "(X-A='x' X-B='y')");
    }

    #[test]
    fn indented_lines_belong_to_the_name_above() {
        assert_eq!(outline("a:\n  b: x\nc: y"), "(a(b='x') c='y')");
    }

    #[test]
    fn a_name_with_nothing_beneath_it_has_no_value() {
        assert_eq!(outline("a:\nb: x"), "(b='x')");
    }

    #[test]
    fn each_item_of_a_list_is_a_group() {
        assert_eq!(outline("- a: 1\n  b: 2\n- a: 3\n"), "((a='1' b='2') (a='3'))");
    }

    #[test]
    fn a_list_may_have_the_indent_of_its_name() {
        assert_eq!(outline("a:\n- x\n- y\nb: z"), "(a(('x') ('y')) b='z')");
    }

    #[test]
    fn a_name_may_be_quoted() {
        assert_eq!(outline("\"a b\": x"), "(a b='x')");
    }

    #[test]
    fn a_quoted_value_has_its_escapes_undone() {
        assert_eq!(outline(r#"a: "x\"y # z""#), "(a='x\"y # z')");
    }

    #[test]
    fn quoted_values_are_told_from_bare_ones() {
        assert_eq!(styles("a: 'x'\nb: y"), ["delimited", "bare"]);
    }

    #[test]
    fn a_value_may_be_json() {
        assert_eq!(
            outline("data: {\"a\":\"x\"}\n\ndata: {\"a\":\"y\"}\n"),
            "(data(a='x') data(a='y'))"
        );
    }

    #[test]
    fn a_comment_after_a_value_is_not_part_of_it() {
        assert_eq!(outline("a: x  # note"), "(a='x')");
    }

    #[test]
    fn a_hash_inside_a_value_is_part_of_it() {
        assert_eq!(outline("a: x#y"), "(a='x#y')");
    }

    #[test]
    fn a_comment_line_is_kept_without_a_name() {
        assert_eq!(outline("a: x\n\n# b: y\nc: z"), "(a='x' 'b: y' c='z')");
    }

    #[test]
    fn a_literal_block_is_its_indented_lines() {
        assert_eq!(outline("a: |\n  x\n\n  y\nb: z"), "(a='x\n\n  y' b='z')");
    }

    #[test]
    fn a_folded_block_may_have_a_chomping_indicator() {
        assert_eq!(outline("a: >-\n  x\nb: z"), "(a='x' b='z')");
    }

    #[test]
    fn a_block_that_holds_a_mapping_keeps_its_first_indent() {
        assert_eq!(outline("a: |\n  b: x\n  c: y\n"), "(a='  b: x\n  c: y')");
    }

    #[test]
    fn a_block_cut_after_its_indicator_is_empty() {
        assert_eq!(outline("a: |"), "(a='')");
    }

    #[test]
    fn four_words_are_a_value() {
        assert_eq!(outline("a: one two three four"), "(a='one two three four')");
    }

    #[test]
    fn five_words_are_a_sentence_without_a_name() {
        assert_eq!(outline("a: one two three four five"), "('one two three four five')");
    }

    #[test]
    fn a_flow_mapping_is_kept_without_a_name() {
        assert_eq!(outline("a: {b: x}"), "('{b: x}')");
    }

    #[test]
    fn a_colon_needs_a_space_after_it() {
        assert_eq!(outline("https://example.com"), "nothing");
    }

    #[test]
    fn a_mapping_begins_only_at_the_start_of_a_line() {
        assert_eq!(outline_at(read, "see a: x", 4), "nothing");
    }

    #[test]
    fn nesting_is_followed_only_to_the_limit() {
        let text: String = (0..200).map(|indent| " ".repeat(indent) + "a:\n").collect();
        assert_eq!(outline(&text).matches('(').count(), MAX_DEPTH + 1);
    }
}
