//! Runs of `name=value` and `name: value`: queries, forms, INI and env lines, connection strings
//! and GraphQL's arguments. Also the user info of a URL.

use super::cursor::{Cursor, is_blank, is_line_end, is_name_byte, trimmed};
use super::field::{Field, Style};
use crate::secret::appearance::is_random;
use crate::secret::decode::Escapes;
use std::ops::Range;

/// How far a word after a colon in running text is read.
const LONGEST_WORD: usize = 512;

/// What ends an unquoted value.
#[derive(Clone, Copy, PartialEq)]
enum Run {
    /// In a URL: `&`, or the end of the URL.
    Query,
    /// In a form: `&`.
    Form,
    /// In a connection string: `;`.
    Semicolons,
    /// The first pair on its line: the next pair, or the end of the line.
    Line,
    /// In running text: the next pair, or a space.
    Inline,
}

/// Reads the pairs that begin here.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Option<Field> {
    if !cursor.peek().is_some_and(|byte| is_name_byte(byte) || b"\"'".contains(&byte)) {
        return None;
    }
    let before = &cursor.text[..cursor.at];
    let last =
        before.iter().rposition(|byte| !is_blank(*byte)).map_or(&[][..], |at| &before[..=at]);
    let mut run = match (before, last) {
        ([.., b'?' | b'&' | b'#'], _) => Run::Query,
        (_, [] | [.., b'\n'] | [0xef, 0xbb, 0xbf]) => Run::Line,
        _ if last.ends_with(b"export") => Run::Line,
        _ => Run::Inline,
    };
    let in_braces = matches!(last, [.., b'{' | b',' | b'(']);
    let mut fields = Vec::new();
    while let Some((name, sign)) = name_and_sign(cursor, run) {
        let start = cursor.at;
        if let Some(json) = super::json::read(cursor) {
            fields.push(Field { name, ..json });
        } else if let Some(text) = quoted_value(cursor, run) {
            fields.push(Field::value(name, text, Escapes::Backslash, Style::Delimited));
        } else if sign == b'=' {
            run = unquoted_value(cursor, run, &name);
            let style =
                if matches!(run, Run::Query | Run::Form) { Style::Parameter } else { Style::Bare };
            let range = trimmed(cursor.text, start..cursor.at);
            let is_form = style == Style::Parameter || !cursor.text[range.clone()].contains(&b'/');
            let escapes = if is_form { Escapes::Form } else { Escapes::Percent };
            fields.push(Field::value(name, range, escapes, style));
        } else if in_braces && cursor.text[..start].ends_with(b" ") {
            fields.push(Field::value(name, word(cursor), Escapes::None, Style::Bare));
        } else {
            fields.push(Field::value(name, word(&mut cursor.fork()), Escapes::None, Style::Prose));
            break;
        }
        let mut ahead = cursor.fork();
        let separator = ahead.take_while(|byte| b"&;, \t".contains(&byte));
        if separator.is_empty() || name_and_sign(&mut ahead.fork(), run).is_none() {
            break;
        }
        run = match (run, cursor.peek()) {
            (Run::Line | Run::Inline, Some(b';')) => Run::Semicolons,
            (Run::Line, _) | (_, Some(b' ')) if run != Run::Semicolons => Run::Inline,
            _ => run,
        };
        cursor.at = ahead.at;
    }
    if fields.is_empty() { unnamed(cursor) } else { Some(Field::group("", fields)) }
}

/// Reads `name=` or `name:`, and the blanks after it. If there is none, the cursor stays.
fn name_and_sign(cursor: &mut Cursor<'_>, run: Run) -> Option<(String, u8)> {
    let mut ahead = cursor.fork();
    let mut name = ahead.quoted().unwrap_or_else(|| ahead.take_while(is_name_byte));
    if run == Run::Semicolons && ahead.eat(b" ") {
        // As in `User ID=`.
        name.end = ahead.take_while(is_name_byte).end;
    }
    let has_blanks = !ahead.take_while(is_blank).is_empty();
    let sign = match ahead.rest() {
        _ if name.is_empty() => return None,
        [b':', b'/' | b':', ..] | [b'=', b'=', ..] => return None,
        [sign @ (b'=' | b':'), ..] => *sign,
        _ => return None,
    };
    ahead.at += 1;
    // In `password= user=bob` the password is empty.
    if sign == b':' || has_blanks || ahead.eat(b">") {
        ahead.eat(b">");
        ahead.skip_space_before_value();
    }
    cursor.at = ahead.at;
    Some((cursor.string(name, Escapes::Form), sign))
}

impl Cursor<'_> {
    /// A quoted value may be on the next line.
    fn skip_space_before_value(&mut self) {
        self.take_while(is_blank);
        let mut ahead = self.fork();
        ahead.skip_space();
        if ahead.quoted().is_some() && !ahead.rest().trim_ascii_start().starts_with(b":") {
            self.skip_space();
        }
    }
}

fn quoted_value(cursor: &mut Cursor<'_>, run: Run) -> Option<Range<usize>> {
    match run {
        // A quote there is the end of the string that holds the URL.
        Run::Query => None,
        Run::Semicolons if cursor.eat(b"{") => Some(cursor.take_until(b"}")),
        _ => cursor.quoted(),
    }
}

/// Reads to the end of the value, and returns the kind of run that this has shown it to be.
fn unquoted_value(cursor: &mut Cursor<'_>, run: Run, name: &str) -> Run {
    let is_variable = |name: &str| !name.contains(char::is_lowercase);
    let start = cursor.at;
    let is_setting = cursor.text[..cursor.at].ends_with(b" ");
    while let Some(byte) = cursor.peek().filter(|byte| !is_line_end(*byte)) {
        let next_name = |run| {
            let mut ahead = Cursor { text: cursor.text, at: cursor.at + 1 };
            ahead.eat(b" ");
            name_and_sign(&mut ahead, run).filter(|(_, sign)| *sign == b'=').map(|(name, _)| name)
        };
        // The value of `DB_PASSWORD=` may hold `&a=`, and that of `password = ` anything.
        let next_pair =
            |run| next_name(run).is_some_and(|next| is_variable(&next) || !is_variable(name));
        let ends_string = || !cursor.text.get(cursor.at + 1).is_some_and(u8::is_ascii_alphanumeric);
        match (run, byte) {
            (Run::Line, _) if is_setting => {}
            (Run::Query | Run::Form, b'&') | (Run::Semicolons, b';') => break,
            (Run::Query | Run::Inline, b' ' | b'\t' | b'"' | b'<' | b'>')
            | (Run::Query, b'#' | b'\\') => break,
            (Run::Query | Run::Inline, b'\'' | b';' | b',' | b')')
                if ends_string() && (run == Run::Inline || byte == b'\'') =>
            {
                break;
            }
            (Run::Line | Run::Inline, b'&') if next_pair(run) => return Run::Form,
            (Run::Line | Run::Inline, b';') if next_pair(Run::Semicolons) => {
                return Run::Semicolons;
            }
            (Run::Line, b' ' | b',') | (Run::Inline, b',') if next_pair(run) => break,
            // As in `/cart;jsessionid=1?page=2`.
            (Run::Inline, b'?')
                if !cursor.text[start..cursor.at].contains(&b'/') && next_pair(run) =>
            {
                break;
            }
            _ => {}
        }
        cursor.at += 1;
    }
    run
}

/// An unquoted word after a colon, with the next one if it is the scheme of a credential.
fn word(cursor: &mut Cursor<'_>) -> Range<usize> {
    let start = cursor.at;
    let _has_scheme = cursor.eat(b"Basic ") || cursor.eat(b"Bearer ");
    let in_word = |byte: &&u8| !byte.is_ascii_whitespace() && !b"\"'<>,;(){}".contains(byte);
    cursor.at += cursor.rest().iter().take(LONGEST_WORD).take_while(in_word).count();
    // A full stop belongs to the sentence.
    start..cursor.at - usize::from(cursor.text[start..cursor.at].ends_with(b"."))
}

/// A URL's user info, or a string or a word with escapes that may hide pairs.
fn unnamed(cursor: &mut Cursor<'_>) -> Option<Field> {
    let mut ahead = cursor.fork();
    let field = if let Some(text) = ahead.quoted() {
        let has_quote = cursor.text[text.clone()].contains(&cursor.peek()?);
        let has_url = memchr::memmem::find(&cursor.text[text.clone()], b":\\/\\/").is_some();
        (has_quote || has_url)
            .then(|| Field::value("", text, Escapes::Backslash, Style::Unnamed))?
    } else {
        let word = ahead.take_while(is_name_byte);
        if ahead.eat(b"://") {
            user_info(&mut ahead, word)?
        } else {
            cursor.text[word.clone()]
                .contains(&b'%')
                .then(|| Field::value("", word, Escapes::Percent, Style::Unnamed))?
        }
    };
    cursor.at = ahead.at;
    Some(field)
}

/// A user's name is data, unless it is itself the credential.
fn user_info(cursor: &mut Cursor<'_>, scheme: Range<usize>) -> Option<Field> {
    let authority =
        cursor.take_while(|byte| !byte.is_ascii_whitespace() && !b"/?#\"<>\\".contains(&byte));
    // What follows a `;` may be parameters, as in JDBC's `//host;user=bob@example.com`.
    let text = &cursor.text[authority.clone()];
    let before_parameters = text
        .iter()
        .position(|byte| *byte == b';')
        .filter(|at| text[*at..].contains(&b'=') && !text[..*at].contains(&b'@'));
    let is_port = |at: usize| {
        let port = text[..at].split(|byte| *byte == b':').nth(1);
        port.is_none_or(|port| port.iter().all(u8::is_ascii_digit))
    };
    if before_parameters.is_some_and(is_port) {
        return None;
    }
    let end = authority.start + memchr::memrchr(b'@', text)?;
    cursor.at = end;
    let colon = memchr::memchr(b':', &cursor.text[authority.start..end])
        .map_or(end, |at| authority.start + at);
    let (user, password) = (authority.start..colon, (colon + 1).min(end)..end);
    let is_credential = is_random(&cursor.text[user.clone()])
        || (password.is_empty() && cursor.text[scheme].starts_with(b"http"));
    let user_name = if is_credential { "user credential" } else { "user" };
    let field = |name, range| Field::value(name, range, Escapes::Percent, Style::Delimited);
    Some(Field::group("", vec![field(user_name, user), field("password", password)]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::secret::syntax::tests::{outline_at, styles_at};

    fn outline(text: &str) -> String {
        outline_after("", text)
    }

    /// What comes before a run decides what ends its values.
    fn outline_after(before: &str, text: &str) -> String {
        outline_at(read, &format!("{before}{text}"), before.len())
    }

    fn styles_after(before: &str, text: &str) -> Vec<&'static str> {
        styles_at(read, &format!("{before}{text}"), before.len())
    }

    #[test]
    fn a_form_is_split_at_ampersands() {
        assert_eq!(outline("a=1&b=2&c=3"), "(a='1' b='2' c='3')");
    }

    #[test]
    fn a_form_has_its_escapes_undone() {
        assert_eq!(outline("a%5B0%5D=x+y&b=%C3%A9"), "(a[0]='x y' b='é')");
    }

    #[test]
    fn the_values_of_a_form_are_parameters() {
        assert_eq!(styles_after("", "a=1&b=2"), ["parameter", "parameter"]);
    }

    #[test]
    fn a_query_ends_at_the_fragment() {
        assert_eq!(outline_after("/?", "a=1&b=2#top"), "(a='1' b='2')");
    }

    #[test]
    fn a_query_ends_at_the_quote_around_its_url() {
        assert_eq!(outline_after("\"/?", "a=1\" next"), "(a='1')");
    }

    #[test]
    fn a_value_in_a_query_may_hold_commas_and_semicolons() {
        assert_eq!(outline_after("/?", "a=1,2;3&b=4"), "(a='1,2;3' b='4')");
    }

    #[test]
    fn the_first_value_on_a_line_runs_to_its_end() {
        assert_eq!(outline("A=x y z\nB=2"), "(A='x y z')");
    }

    #[test]
    fn an_exported_variable_runs_to_the_end_of_its_line() {
        assert_eq!(outline_after("export ", "A=x y"), "(A='x y')");
    }

    #[test]
    fn the_value_of_a_variable_may_hold_a_lower_case_pair() {
        assert_eq!(outline("DB_URL=x&a=1"), "(DB_URL='x&a=1')");
    }

    #[test]
    fn a_setting_with_spaces_around_its_sign_takes_the_whole_line() {
        assert_eq!(outline("a = x b=2; c=3"), "(a='x b=2; c=3')");
    }

    #[test]
    fn pairs_on_one_line_are_split_at_spaces() {
        assert_eq!(outline("a=1 b=2 c=3"), "(a='1' b='2' c='3')");
    }

    #[test]
    fn a_value_before_a_space_and_a_pair_is_empty() {
        assert_eq!(outline("a= b=2"), "(a='' b='2')");
    }

    #[test]
    fn a_plus_stays_in_a_bare_value_with_a_slash() {
        assert_eq!(outline("A=x+y/z"), "(A='x+y/z')");
    }

    #[test]
    fn a_value_in_running_text_ends_at_a_space() {
        assert_eq!(outline_after("with ", "a=1 and more"), "(a='1')");
    }

    #[test]
    fn a_path_parameter_ends_at_the_query() {
        assert_eq!(outline_after("/cart;", "id=1?page=2"), "(id='1')");
    }

    #[test]
    fn quoted_values_may_hold_separators() {
        assert_eq!(outline(r#"a="x, y", b='z&c=1'"#), "(a='x, y' b='z&c=1')");
    }

    #[test]
    fn a_quoted_value_may_be_on_the_next_line() {
        assert_eq!(outline("a =\n  \"x\""), "(a='x')");
    }

    #[test]
    fn an_arrow_joins_a_name_to_its_value() {
        assert_eq!(outline("'a' => 'x'"), "(a='x')");
    }

    #[test]
    fn a_value_may_be_json() {
        assert_eq!(outline(r#"a={"b":"x"}"#), "(a(b='x'))");
    }

    #[test]
    fn a_name_in_a_connection_string_may_have_two_words() {
        assert_eq!(outline("Server=db;User ID=a b;Pwd=x"), "(Server='db' User ID='a b' Pwd='x')");
    }

    #[test]
    fn braces_quote_a_value_in_a_connection_string() {
        assert_eq!(outline("Server=db;Pwd={x;y=z};A=1"), "(Server='db' Pwd='x;y=z' A='1')");
    }

    #[test]
    fn graphql_arguments_are_read_with_or_without_quotes() {
        assert_eq!(outline_after("login(", r#"a: "x", b: $y)"#), "(a='x' b='$y')");
    }

    #[test]
    fn a_word_after_a_colon_in_a_sentence_is_prose() {
        assert_eq!(styles_after("the ", "a: x and more"), ["prose"]);
    }

    #[test]
    fn a_full_stop_is_not_part_of_a_word() {
        assert_eq!(outline_after("the ", "a: xy. Then"), "(a='xy')");
    }

    #[test]
    fn a_word_takes_the_scheme_of_a_credential_with_it() {
        assert_eq!(outline_after("the ", "a: Bearer made-up and"), "(a='Bearer made-up')");
    }

    #[test]
    fn a_word_is_read_only_to_the_limit() {
        let shown = outline_after("the ", &format!("a: {}", "x".repeat(2 * LONGEST_WORD)));
        assert_eq!(shown, format!("(a='{}')", "x".repeat(LONGEST_WORD)));
    }

    #[test]
    fn a_comparison_is_no_pair() {
        assert_eq!(outline("a == b"), "nothing");
    }

    #[test]
    fn a_path_in_source_code_is_no_pair() {
        assert_eq!(outline("std::env"), "nothing");
    }

    #[test]
    fn user_info_is_a_user_and_a_password() {
        assert_eq!(outline("postgres://bob:made%2Dup@db/cats"), "(user='bob' password='made-up')");
    }

    #[test]
    fn user_info_ends_at_the_last_at_sign() {
        assert_eq!(outline("redis://bob:made@up@db"), "(user='bob' password='made@up')");
    }

    #[test]
    fn a_lone_user_in_an_http_url_is_a_credential() {
        assert_eq!(
            outline("https://made-up@example.com"),
            "(user credential='made-up' password='')"
        );
    }

    #[test]
    fn an_at_sign_in_a_path_is_no_user_info() {
        assert_eq!(outline("https://example.com/@bob"), "nothing");
    }

    #[test]
    fn an_at_sign_in_jdbc_parameters_is_no_user_info() {
        assert_eq!(outline("sqlserver://db:1433;user=bob@example.com"), "nothing");
    }

    #[test]
    fn a_percent_encoded_word_is_kept_without_a_name() {
        assert_eq!(outline("a%3D1"), "'a=1'");
    }

    #[test]
    fn a_string_with_escaped_quotes_is_kept_without_a_name() {
        assert_eq!(outline(r#""{\"a\":1}""#), r#"'{"a":1}'"#);
    }
}
