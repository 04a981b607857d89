use super::super::tests::{literals, matches, refusal};
use super::*;

fn in_groups(depth: usize) -> String {
    format!("{}a{}", "(".repeat(depth), ")".repeat(depth))
}

#[test]
fn an_empty_pattern_matches_only_empty_text() {
    assert!(matches("", ""));
    assert!(!matches("", "a"));
}

#[test]
fn a_dot_matches_a_character_outside_ascii() {
    assert!(matches("é.", "é😀"));
}

#[test]
fn a_dot_matches_no_carriage_return() {
    assert!(!matches(".", "\r"));
}

#[test]
fn a_dot_matches_no_line_separator() {
    assert!(!matches(".", "\u{2028}"));
}

#[test]
fn with_the_flag_s_a_dot_matches_a_line_break() {
    assert!(matches("(?s).", "\n"));
}

#[test]
fn with_the_flag_d_only_a_line_feed_ends_a_line() {
    assert!(matches("(?d).", "\r"));
    assert!(!matches("(?d).", "\n"));
}

#[test]
fn a_dollar_matches_before_the_last_line_break() {
    assert!(matches(r"a$\r\n", "a\r\n"));
}

#[test]
fn a_dollar_does_not_match_before_an_earlier_line_break() {
    assert!(!matches(r"a$\nb", "a\nb"));
}

#[test]
fn a_dollar_does_not_match_inside_a_crlf() {
    assert!(!matches(r"a\r$\n", "a\r\n"));
}

#[test]
fn a_caret_matches_only_at_the_start() {
    assert!(matches("^a", "a"));
    assert!(!matches(r"a\n^b", "a\nb"));
}

#[test]
fn with_the_flag_m_anchors_match_at_each_line() {
    assert!(matches(r"(?m)a$\r\n^b", "a\r\nb"));
}

#[test]
fn with_the_flag_m_a_caret_does_not_match_at_the_end() {
    assert!(!matches(r"(?m)a\n^", "a\n"));
}

#[test]
fn a_capital_z_allows_a_last_line_break() {
    assert!(matches(r"a\Z\n", "a\n"));
    assert!(!matches(r"a\z\n", "a\n"));
}

#[test]
fn a_word_boundary_lies_between_a_letter_and_a_space() {
    assert!(matches(r"a\b b", "a b"));
    assert!(!matches(r"a\bb", "ab"));
}

#[test]
fn a_capital_r_takes_a_crlf_as_one_line_break() {
    assert!(matches(r"a\Rb", "a\r\nb"));
}

#[test]
fn the_flag_i_folds_only_ascii_letters() {
    assert!(matches("(?i)aé", "Aé"));
    assert!(!matches("(?i)aé", "AÉ"));
}

#[test]
fn the_flags_i_and_u_fold_every_letter() {
    assert!(matches("(?iu)é", "É"));
}

#[test]
fn the_flag_i_folds_a_range() {
    assert!(matches("(?i)[a-c]", "B"));
    assert!(!matches("(?i)[a-c]", "D"));
}

#[test]
fn the_flag_i_folds_a_negated_class() {
    assert!(!matches("(?i)[^a]", "A"));
}

#[test]
fn a_flag_ends_with_its_group() {
    assert!(matches("((?i)a)b", "Ab"));
    assert!(!matches("((?i)a)b", "AB"));
}

#[test]
fn a_group_may_have_flags_of_its_own() {
    assert!(matches("(?i:a)b", "Ab"));
    assert!(!matches("(?i:a)b", "AB"));
}

#[test]
fn a_minus_turns_a_flag_off() {
    assert!(matches("(?i)a(?-i)b", "Ab"));
    assert!(!matches("(?i)a(?-i)b", "AB"));
}

#[test]
fn the_flag_x_skips_spaces_and_comments() {
    assert!(matches("(?x) a + # letters\n b", "aab"));
}

#[test]
fn the_flag_x_skips_spaces_in_a_class() {
    assert!(!matches("(?x)[a b]", " "));
}

#[test]
fn quoted_text_is_literal() {
    assert!(matches(r"\Qa.*\E+", "a.**"));
    assert!(!matches(r"\Qa.*\E", "abc"));
}

#[test]
fn an_unclosed_quote_runs_to_the_end() {
    assert!(matches(r"\Q(a", "(a"));
}

#[test]
fn an_escaped_backslash_does_not_begin_a_quote() {
    assert!(matches(r"\\Q.", "\\Qa"));
}

#[test]
fn an_escaped_angle_bracket_is_literal() {
    assert!(matches(r"\<a\>", "<a>"));
}

#[test]
fn a_hex_escape_takes_two_digits() {
    assert!(matches(r"\x411", "A1"));
}

#[test]
fn a_hex_escape_in_braces_takes_any_code_point() {
    assert!(matches(r"\x{1F600}", "😀"));
}

#[test]
fn a_unicode_escape_takes_four_digits() {
    assert!(matches(r"\u00e9a", "éa"));
}

#[test]
fn an_octal_escape_takes_three_digits() {
    assert!(matches(r"\0101", "A"));
}

#[test]
fn an_octal_escape_stops_before_it_passes_255() {
    assert!(matches(r"\0401", " 1"));
}

#[test]
fn a_control_escape_names_a_control_character() {
    assert!(matches(r"\cI", "\t"));
}

#[test]
fn letters_name_the_usual_control_characters() {
    assert!(matches(r"\a\e\f\n\r\t", "\u{7}\u{1b}\u{c}\n\r\t"));
}

#[test]
fn a_count_bounds_a_repeat() {
    assert!(matches("a{2,3}", "aaa"));
    assert!(!matches("a{2,3}", "aaaa"));
}

#[test]
fn a_count_may_have_no_upper_bound() {
    assert!(matches("a{2,}", "aaaa"));
    assert!(!matches("a{2,}", "a"));
}

#[test]
fn a_possessive_repeat_gives_nothing_back() {
    assert!(!matches("a*+a", "aa"));
}

#[test]
fn an_atomic_group_gives_nothing_back() {
    assert!(!matches("(?>a*)a", "aa"));
}

#[test]
fn a_negative_lookahead_excludes_text() {
    assert!(matches("(?!ab)..", "ac"));
    assert!(!matches("(?!ab)..", "ab"));
}

#[test]
fn a_lookbehind_tests_what_came_before() {
    assert!(matches(".(?<=a)b", "ab"));
    assert!(!matches(".(?<=a)b", "cb"));
}

#[test]
fn a_numbered_reference_repeats_its_group() {
    assert!(matches(r"(.)\1", "aa"));
    assert!(!matches(r"(.)\1", "ab"));
}

#[test]
fn a_named_reference_repeats_its_group() {
    assert!(matches(r"(?<x>.)\k<x>", "aa"));
    assert!(!matches(r"(?<x>.)\k<x>", "ab"));
}

#[test]
fn the_flag_i_folds_a_reference() {
    assert!(matches(r"(?i)(a)\1", "aA"));
}

#[test]
fn a_bracket_first_in_a_class_is_literal() {
    assert!(matches("[]a]+", "]a"));
}

#[test]
fn a_hyphen_last_in_a_class_is_literal() {
    assert!(matches("[a-]+", "a-"));
}

#[test]
fn two_tildes_in_a_class_are_literal() {
    assert!(matches("[a~~b]+", "a~b"));
}

#[test]
fn a_nested_class_is_a_union() {
    assert!(matches("[a[0-9]]+", "a1"));
}

#[test]
fn two_ampersands_intersect_classes() {
    assert!(matches("[a-z&&[^b]]", "a"));
    assert!(!matches("[a-z&&[^b]]", "b"));
}

#[test]
fn groups_may_be_nested_to_the_limit() {
    assert!(matches(&in_groups(MAX_DEPTH), "a"));
}

#[test]
fn groups_past_the_limit_are_refused() {
    assert_eq!(
        refusal(&in_groups(MAX_DEPTH + 1)),
        "this regex is not supported: it is nested more than 60 levels deep"
    );
}

#[test]
fn an_unclosed_group_is_refused() {
    assert_eq!(refusal("(a"), "invalid regex: it ends inside a group, a class or an escape");
}

#[test]
fn an_unclosed_class_is_refused() {
    assert_eq!(refusal("[a"), "invalid regex: it ends inside a group, a class or an escape");
}

#[test]
fn a_backslash_at_the_end_is_refused() {
    assert_eq!(refusal(r"a\"), "invalid regex: it ends inside a group, a class or an escape");
}

#[test]
fn a_stray_closing_parenthesis_is_refused() {
    assert_eq!(refusal("a)"), "invalid regex: a `)` closes nothing");
}

#[test]
fn an_unclosed_count_is_refused() {
    assert_eq!(refusal("a{2"), "invalid regex: a `}` is missing");
}

#[test]
fn a_count_that_runs_backwards_is_refused() {
    assert_eq!(refusal("a{3,2}"), "invalid regex: {3,2} is not a count");
}

#[test]
fn a_name_in_braces_is_refused() {
    assert_eq!(refusal("/cats/{id}"), "invalid regex: {id} is not a count");
}

#[test]
fn a_star_at_the_start_is_refused() {
    assert_eq!(refusal("*a"), "invalid regex: a `*` has nothing to repeat");
}

#[test]
fn a_count_at_the_start_is_not_supported() {
    assert_eq!(refusal("{2}"), "this regex is not supported: a count has nothing to repeat");
}

#[test]
fn an_unknown_flag_is_refused() {
    assert_eq!(refusal("(?q)a"), "invalid regex: unknown flag 'q'");
}

#[test]
fn a_comment_group_is_refused() {
    assert_eq!(refusal("(?#note)"), "invalid regex: unknown kind of group");
}

#[test]
fn an_unknown_escape_is_refused() {
    assert_eq!(refusal(r"\y"), r"invalid regex: unknown escape `\y`");
}

#[test]
fn a_hex_escape_without_digits_is_refused() {
    assert_eq!(refusal(r"\xzz"), r#"invalid regex: "" is not a character's code"#);
}

#[test]
fn a_range_that_runs_backwards_is_refused() {
    assert_eq!(refusal("[z-a]"), "invalid regex: a range in a class runs backwards");
}

#[test]
fn an_anchor_in_a_class_is_refused() {
    assert_eq!(refusal(r"[\A]"), "invalid regex: a class holds an escape that is no character");
}

#[test]
fn an_ampersand_after_an_intersection_is_not_supported() {
    assert_eq!(refusal("[a&&b&c]"), "this regex is not supported: a class has `&` after `&&`");
}

#[test]
fn half_of_a_surrogate_pair_is_not_supported() {
    assert_eq!(refusal(r"\ud83d"), "this regex is not supported: it has half of a UTF-16 pair");
}

#[test]
fn a_grapheme_escape_is_not_supported() {
    assert_eq!(refusal(r"\X"), r"this regex is not supported: it has `\X`");
}

#[test]
fn the_text_around_a_class_is_required() {
    assert_eq!(literals(r"/cats/\d+\.json"), ["/cats/", ".json"]);
}

#[test]
fn an_optional_character_is_not_required() {
    assert_eq!(literals("cats?/a"), ["cat", "/a"]);
}

#[test]
fn the_text_in_a_group_is_not_required() {
    assert_eq!(literals("a(b|c)d"), ["a", "d"]);
}

#[test]
fn no_text_is_required_of_alternatives() {
    assert!(literals("cat|dog").is_empty());
}

#[test]
fn text_in_any_case_is_not_required() {
    assert_eq!(literals("a(?i)b"), ["a"]);
}
