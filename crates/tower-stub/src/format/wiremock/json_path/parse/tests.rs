use super::super::tests::{read, refusal};
use super::*;

fn expected(what: &str, at: &str) -> String {
    format!("this JSONPath is invalid or not supported: expected {what} at {at:?}")
}

fn in_parentheses(depth: usize) -> String {
    format!("$[?{}@ == 1{}]", "(".repeat(depth), ")".repeat(depth))
}

#[test]
fn a_dollar_alone_is_the_document() {
    assert_eq!(read("$", "[1]"), "[1]");
}

#[test]
fn dots_separate_fields() {
    assert_eq!(read("$.a.b", r#"{"a":{"b":1}}"#), "1");
}

#[test]
fn the_dollar_may_be_left_out() {
    assert_eq!(read("a.b", r#"{"a":{"b":1}}"#), "1");
}

#[test]
fn a_path_may_begin_with_an_at_sign() {
    assert_eq!(read("@.a", r#"{"a":1}"#), "1");
}

#[test]
fn spaces_around_a_path_are_ignored() {
    assert_eq!(read(" $.a ", r#"{"a":1}"#), "1");
}

#[test]
fn a_name_may_have_hyphens_and_letters_outside_ascii() {
    assert_eq!(read("$.größe-1", r#"{"größe-1":1}"#), "1");
}

#[test]
fn outside_a_filter_a_name_may_hold_an_operator() {
    assert_eq!(read("$.a=b", r#"{"a=b":1}"#), "1");
}

#[test]
fn a_name_in_single_quotes_may_hold_dots_and_brackets() {
    assert_eq!(read("$['a.b]']", r#"{"a.b]":1}"#), "1");
}

#[test]
fn a_name_may_be_in_double_quotes() {
    assert_eq!(read(r#"$["it's"]"#, r#"{"it's":1}"#), "1");
}

#[test]
fn a_backslash_escapes_a_single_quote() {
    assert_eq!(read(r"$['it\'s']", r#"{"it's":1}"#), "1");
}

#[test]
fn a_double_quote_needs_no_escape_in_single_quotes() {
    assert_eq!(read(r#"$['a"b']"#, r#"{"a\"b":1}"#), "1");
}

#[test]
fn a_name_may_end_in_an_escaped_backslash() {
    assert_eq!(read(r"$['a\\']", r#"{"a\\":1}"#), "1");
}

#[test]
fn a_unicode_escape_is_decoded() {
    assert_eq!(read(r"$['\u00e9']", r#"{"é":1}"#), "1");
}

#[test]
fn a_dot_may_come_before_a_bracket() {
    assert_eq!(read("$.a.[1]", r#"{"a":[1,2]}"#), "2");
}

#[test]
fn a_negative_index_counts_from_the_end() {
    assert_eq!(read("$[-1]", "[1,2,3]"), "3");
}

#[test]
fn a_list_of_indexes_may_have_spaces() {
    assert_eq!(read("$[ 2 , 0 ]", "[1,2,3]"), "[3,1]");
}

#[test]
fn a_slice_leaves_out_its_end() {
    assert_eq!(read("$[1:3]", "[0,1,2,3]"), "[1,2]");
}

#[test]
fn a_slice_may_have_no_start() {
    assert_eq!(read("$[:2]", "[0,1,2]"), "[0,1]");
}

#[test]
fn a_slice_may_have_no_end() {
    assert_eq!(read("$[-2:]", "[0,1,2]"), "[1,2]");
}

#[test]
fn two_dots_may_come_before_a_bracket() {
    assert_eq!(read("$..[0]", r#"{"a":[1],"b":[2]}"#), "[1,2]");
}

#[test]
fn a_filter_needs_no_spaces() {
    assert_eq!(read("$[?(@.a>1&&@.a<3)].a", r#"[{"a":1},{"a":2},{"a":3}]"#), "[2]");
}

#[test]
fn and_binds_more_tightly_than_or() {
    assert_eq!(read("$[?(@ == 1 || @ == 2 && @ == 3)]", "[1,2,3]"), "[1]");
}

#[test]
fn parentheses_group_conditions() {
    assert_eq!(read("$[?((@ == 1 || @ == 2) && @ > 1)]", "[1,2,3]"), "[2]");
}

#[test]
fn an_operator_may_be_in_capitals() {
    assert_eq!(read("$[?(@ IN [2])]", "[1,2]"), "[2]");
}

#[test]
fn a_number_may_have_a_sign_and_an_exponent() {
    assert_eq!(read("$[?(@ == -1.5e+1)]", "[15,-15]"), "[-15]");
}

#[test]
fn a_literal_may_be_an_object() {
    assert_eq!(
        read("$[?(@ == {'a': [true, null]})].a", r#"[{"a":[true,null]},{"a":1}]"#),
        "[[true,null]]"
    );
}

#[test]
fn a_literal_may_be_an_empty_array() {
    assert_eq!(read("$[?(@ == [])]", "[[],[1]]"), "[[]]");
}

#[test]
fn a_regex_may_hold_an_escaped_slash() {
    assert_eq!(read(r"$[?(@ =~ /a\/b/)]", r#"["a/b","ab"]"#), r#"["a/b"]"#);
}

#[test]
fn a_regex_may_have_flags() {
    assert_eq!(read("$[?(@ =~ /a/i)]", r#"["A","b"]"#), r#"["A"]"#);
}

#[test]
fn parentheses_may_be_nested_to_the_limit() {
    assert_eq!(read(&in_parentheses(MAX_NESTING), "[1,2]"), "[1]");
}

#[test]
fn parentheses_past_the_limit_are_refused() {
    assert_eq!(
        refusal(&in_parentheses(MAX_NESTING + 1)),
        "this JSONPath is nested more than 32 levels deep"
    );
}

#[test]
fn negations_past_the_limit_are_refused() {
    let path = format!("$[?({}@.a)]", "!".repeat(MAX_NESTING));
    assert_eq!(refusal(&path), "this JSONPath is nested more than 32 levels deep");
}

#[test]
fn literals_past_the_limit_are_refused() {
    let path = format!("$[?(@ == {})]", "[".repeat(10_000));
    assert_eq!(refusal(&path), "this JSONPath is nested more than 32 levels deep");
}

#[test]
fn an_empty_path_is_refused() {
    assert_eq!(refusal(""), expected("a name", ""));
}

#[test]
fn a_path_that_ends_in_a_dot_is_refused() {
    assert_eq!(refusal("$.a."), expected("a name", ""));
}

#[test]
fn text_after_a_path_is_refused() {
    assert_eq!(refusal("$.a b"), expected("the end", " b"));
}

#[test]
fn an_unclosed_bracket_is_refused() {
    assert_eq!(refusal("$[0"), expected("`]`", ""));
}

#[test]
fn an_unclosed_string_is_refused() {
    assert_eq!(refusal("$['a]"), expected("a closing `'`", "a]"));
}

#[test]
fn an_unknown_escape_is_refused() {
    assert_eq!(refusal(r"$['\q']"), expected("a string with valid escapes, ending", "]"));
}

#[test]
fn a_name_in_brackets_without_quotes_is_refused() {
    assert_eq!(refusal("$[a]"), expected("an index", "a]"));
}

#[test]
fn an_index_among_names_is_refused() {
    assert_eq!(refusal("$['a',0]"), expected("a name in quotes", "0]"));
}

#[test]
fn an_index_too_large_for_a_java_int_is_refused() {
    assert_eq!(refusal("$[2147483648]"), expected("an index", "2147483648]"));
}

#[test]
fn a_slice_with_a_step_is_refused() {
    assert_eq!(refusal("$[0:4:2]"), expected("`]`", ":2]"));
}

#[test]
fn a_filter_without_parentheses_is_refused() {
    assert_eq!(refusal("$[?@.a]"), expected("`(`", "@.a]"));
}

#[test]
fn a_single_equals_sign_is_refused() {
    assert_eq!(refusal("$[?(@.a=1)]"), expected("`)`", "=1)]"));
}

#[test]
fn a_literal_alone_is_refused_as_a_filter() {
    assert_eq!(refusal("$[?(1)]"), expected("an operator", ")]"));
}

#[test]
fn a_word_without_quotes_is_refused_as_a_value() {
    assert_eq!(refusal("$[?(@ == cat)]"), expected("a value", "cat)]"));
}

#[test]
fn an_unclosed_regex_is_refused() {
    assert_eq!(refusal("$[?(@ =~ /a)]"), expected("a closing `/`", "a)]"));
}

#[test]
fn an_invalid_regex_is_refused() {
    assert_eq!(refusal("$[?(@ =~ /*/)]"), "invalid regex: a `*` has nothing to repeat");
}

#[test]
fn an_unknown_function_is_refused() {
    assert_eq!(refusal("$.keys()"), r#"the JSONPath function "keys" is not supported"#);
}

#[test]
fn a_step_after_a_function_is_refused() {
    assert_eq!(refusal("$.first().a"), expected("the end", ".a"));
}

#[test]
fn first_after_a_leading_descent_is_refused() {
    assert_eq!(
        refusal("$..a.first()"),
        "this function is not supported after a JSONPath's leading `..`"
    );
}
