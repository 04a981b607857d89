use super::*;

fn parse(source: &str) -> Result<Template, String> {
    Template::parse(source).map_err(|why| why.to_string())
}

fn refusal(source: &str) -> String {
    parse(source).err().unwrap()
}

/// The tree, with what is printed in `<>`, calls in `()` and blocks in `[]`.
fn tree(source: &str) -> String {
    show(&parse(source).unwrap())
}

fn show(template: &Template) -> String {
    let pieces = template.0.iter().map(|piece| match piece {
        Piece::Text(text) => text.clone(),
        Piece::Print(expression) => format!("<{}>", show_expression(expression)),
    });
    pieces.collect()
}

fn show_expression(expression: &Expression) -> String {
    let tag = match expression {
        Expression::Literal(value) => return value.to_string(),
        Expression::Path { up: usize::MAX, names, .. } => return format!("/{}", names.join("/")),
        Expression::Path { up, names, is_local } => {
            let start = if *is_local && *up == 0 { "./".to_owned() } else { "../".repeat(*up) };
            return start + &names.join("/");
        }
        Expression::Call(tag) => tag,
    };
    let mut words = vec![tag.name.clone()];
    words.extend(tag.arguments.iter().map(show_expression));
    words
        .extend(tag.options.iter().map(|(key, value)| format!("{key}={}", show_expression(value))));
    words.extend(tag.names.iter().map(|name| format!("|{name}|")));
    let blocks = tag.body.iter().map(|body| format!("[{}][{}]", show(body), show(&tag.otherwise)));
    format!("({}){}", words.join(" "), blocks.collect::<String>())
}

fn in_blocks(depth: usize) -> String {
    "{{#if a}}".repeat(depth) + &"{{/if}}".repeat(depth)
}

#[test]
fn an_empty_template_is_empty() {
    assert_eq!(tree(""), "");
}

#[test]
fn text_without_tags_is_kept() {
    assert_eq!(tree("é { 1 } }}\n"), "é { 1 } }}\n");
}

#[test]
fn text_around_a_tag_is_kept() {
    assert_eq!(tree("1 {{a}} 2"), "1 <a> 2");
}

#[test]
fn three_braces_are_one_tag() {
    assert_eq!(tree("{{{a}}}"), "<a>");
}

#[test]
fn a_brace_after_a_tag_is_text() {
    assert_eq!(tree(r#"{"n":{{a}}}"#), r#"{"n":<a>}"#);
}

#[test]
fn a_backslash_escapes_a_tag() {
    assert_eq!(tree(r"\{{a}} {{b}}"), "{{a}} <b>");
}

#[test]
fn line_breaks_around_a_block_are_kept() {
    assert_eq!(tree("{{#if a}}\n  x\n{{/if}}\n"), "<(if a)[\n  x\n][]>\n");
}

#[test]
fn a_tilde_trims_the_text_before_a_tag() {
    assert_eq!(tree("x \n{{~a}} y"), "x<a> y");
}

#[test]
fn a_tilde_trims_the_text_after_a_tag() {
    assert_eq!(tree("x {{a~}}\n y"), "x <a>y");
}

#[test]
fn a_comment_is_dropped() {
    assert_eq!(tree("x{{! it's a note }}y"), "xy");
}

#[test]
fn a_long_comment_may_hold_a_tag() {
    assert_eq!(tree("x{{!-- {{a}} --}}y"), "xy");
}

#[test]
fn dots_separate_the_names_of_a_path() {
    assert_eq!(tree("{{a.b.[0]}}"), "<a/b/0>");
}

#[test]
fn a_name_in_brackets_may_hold_a_quote() {
    assert_eq!(tree("{{a.[it's]}}"), "<a/it's>");
}

#[test]
fn a_dot_alone_is_this() {
    assert_eq!(tree("{{upper .}}"), "<(upper ./)>");
}

#[test]
fn a_path_from_this_is_local() {
    assert_eq!(tree("{{this.a}}"), "<./a>");
}

#[test]
fn two_dots_go_up_a_context() {
    assert_eq!(tree("{{../../a}}"), "<../../a>");
}

#[test]
fn a_path_may_begin_at_the_root() {
    assert_eq!(tree("{{@root.a}}"), "</a>");
}

#[test]
fn a_loop_variable_keeps_its_at_sign() {
    assert_eq!(tree("{{@index}}"), "<@index>");
}

#[test]
fn a_helper_may_have_no_arguments() {
    assert_eq!(tree("{{now}}"), "<(now)>");
}

#[test]
fn numbers_and_booleans_are_literals() {
    assert_eq!(tree("{{array -1 2.5 true}}"), "<(array -1 2.5 true)>");
}

#[test]
fn a_string_may_hold_closing_braces() {
    assert_eq!(tree("{{upper '}}'}}"), r#"<(upper "}}")>"#);
}

#[test]
fn a_backslash_in_a_string_is_kept() {
    assert_eq!(tree(r"{{upper '\d'}}"), r#"<(upper "\\d")>"#);
}

#[test]
fn a_backslash_escapes_the_closing_quote() {
    assert_eq!(tree(r#"{{upper "a\"b"}}"#), r#"<(upper "a\"b")>"#);
}

#[test]
fn options_are_sorted_by_name() {
    assert_eq!(tree("{{now offset='x' format=a}}"), r#"<(now format=a offset="x")>"#);
}

#[test]
fn parentheses_nest_a_call() {
    assert_eq!(tree("{{upper (trim a)}}"), "<(upper (trim a))>");
}

#[test]
fn else_divides_a_block() {
    assert_eq!(tree("{{#if a}}x{{else}}y{{/if}}"), "<(if a)[x][y]>");
}

#[test]
fn else_if_nests_a_block() {
    assert_eq!(tree("{{#if a}}x{{else if b}}y{{/if}}"), "<(if a)[x][<(if b)[y][]>]>");
}

#[test]
fn a_block_may_name_its_parameters() {
    assert_eq!(tree("{{#each a as |v k|}}x{{/each}}"), "<(each a |v| |k|)[x][]>");
}

#[test]
fn a_block_named_for_a_value_is_a_section() {
    assert_eq!(tree("{{#a}}x{{/a}}"), "<(:section a)[x][]>");
}

#[test]
fn a_caret_opens_an_unless_block() {
    assert_eq!(tree("{{^a}}x{{/a}}"), "<(unless a)[x][]>");
}

#[test]
fn blocks_may_be_nested_to_the_limit() {
    assert_eq!(tree(&in_blocks(MAX_DEPTH)).matches("(if a)").count(), MAX_DEPTH);
}

#[test]
fn blocks_past_the_limit_are_refused() {
    assert_eq!(
        refusal(&in_blocks(MAX_DEPTH + 1)),
        "invalid template: the tag on line 1 is nested too deeply"
    );
}

#[test]
fn parentheses_past_the_limit_are_refused() {
    let source = "{{upper ".to_owned() + &"(trim ".repeat(MAX_DEPTH + 1);
    assert_eq!(refusal(&source), "invalid template: the tag on line 1 is nested too deeply");
}

#[test]
fn a_chain_of_else_if_past_the_limit_is_refused() {
    let source = "{{#if a}}".to_owned() + &"{{else if a}}".repeat(4 * MAX_DEPTH);
    assert_eq!(refusal(&source), "invalid template: the tag on line 1 is nested too deeply");
}

#[test]
fn an_unclosed_tag_is_refused_with_its_line() {
    assert_eq!(refusal("{{a}}\n\n{{b"), "invalid template: the tag on line 3 is not closed");
}

#[test]
fn an_unclosed_string_is_refused() {
    assert_eq!(refusal("{{upper 'a}}"), "invalid template: the tag on line 1 is not closed");
}

#[test]
fn an_unclosed_comment_is_refused() {
    assert_eq!(refusal("{{!-- a }}"), "invalid template: the tag on line 1 is not closed");
}

#[test]
fn an_unclosed_block_is_refused() {
    assert_eq!(refusal("{{#if a}}"), "invalid template: a block is not closed");
}

#[test]
fn closing_another_block_is_refused() {
    assert_eq!(
        refusal("{{#if a}}{{/each}}"),
        "invalid template: the tag on line 1 closes no block that is open"
    );
}

#[test]
fn an_empty_tag_is_refused() {
    assert!(refusal("{{}}").starts_with("invalid template: "));
}

#[test]
fn an_unknown_helper_is_refused() {
    assert_eq!(refusal("{{shout a}}"), r#"the template helper "shout" is unknown"#);
}

#[test]
fn a_partial_is_refused() {
    assert_eq!(refusal("{{> header}}"), "partials and decorators are not supported");
}
