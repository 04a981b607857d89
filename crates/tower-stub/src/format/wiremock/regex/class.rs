//! Java's named character classes.

/// Each class as Java has it, and with the flag `U`.
const CLASSES: &[(&str, &str, &str)] = &[
    ("d", "0-9", r"\d"),
    ("w", "0-9A-Za-z_", r"\w"),
    ("s", r"\t-\r ", r"\s"),
    ("h", r"\t\p{Zs}\x{180e}", r"\t\p{Zs}\x{180e}"),
    ("v", r"\n-\r\x85\x{2028}\x{2029}", r"\n-\r\x85\x{2028}\x{2029}"),
    ("ASCII", r"\x00-\x7f", r"\x00-\x7f"),
    ("Alnum", "0-9A-Za-z", r"\p{Alphabetic}\d"),
    ("Alpha", "A-Za-z", r"\p{Alphabetic}"),
    ("Blank", r"\t ", r"\t\p{Zs}"),
    ("Cntrl", r"\x00-\x1f\x7f", r"\p{Cc}"),
    ("Digit", "0-9", r"\d"),
    ("Graph", "!-~", r"[^\s\p{Cc}\p{Cn}]"),
    ("Lower", "a-z", r"\p{Lowercase}"),
    ("Print", " -~", r"[^\p{Cc}\p{Cn}]"),
    ("Punct", r"!-/:-@\[-`{-~", r"\p{P}"),
    ("Space", r"\t-\r ", r"\s"),
    ("Upper", "A-Z", r"\p{Uppercase}"),
    ("XDigit", "0-9A-Fa-f", r"\d\p{Hex_Digit}"),
    ("javaDigit", r"\d", r"\d"),
    ("javaLetter", r"\p{L}", r"\p{L}"),
    ("javaLetterOrDigit", r"\p{L}\d", r"\p{L}\d"),
    ("javaLowerCase", r"\p{Lowercase}", r"\p{Lowercase}"),
    ("javaUpperCase", r"\p{Uppercase}", r"\p{Uppercase}"),
];

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Alphabet {
    #[default]
    Ascii,
    Unicode,
}

/// What goes between the brackets for `\d`, or for `\p{name}`.
pub(super) fn members(name: &str, alphabet: Alphabet) -> String {
    let (name, alphabet) =
        name.strip_prefix("Is").map_or((name, alphabet), |name| (name, Alphabet::Unicode));
    match CLASSES.iter().find(|(known, ..)| *known == name) {
        Some((_, ascii, _)) if alphabet == Alphabet::Ascii => (*ascii).to_owned(),
        Some((.., unicode)) => (*unicode).to_owned(),
        None => format!(r"\p{{{name}}}"),
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{matches, refusal};

    #[test]
    fn a_digit_is_ascii() {
        assert!(matches(r"\d", "7"));
        assert!(!matches(r"\d", "٣"));
    }

    #[test]
    fn a_word_character_is_ascii() {
        assert!(matches(r"\w+", "aZ0_"));
        assert!(!matches(r"\w", "é"));
    }

    #[test]
    fn white_space_is_ascii() {
        assert!(matches(r"\s+", " \t\n\u{b}\u{c}\r"));
        assert!(!matches(r"\s", "\u{a0}"));
    }

    #[test]
    fn horizontal_space_includes_the_no_break_space() {
        assert!(matches(r"\h+", " \t\u{a0}"));
        assert!(!matches(r"\h", "\n"));
    }

    #[test]
    fn vertical_space_includes_the_line_separator() {
        assert!(matches(r"\v+", "\n\u{2028}"));
        assert!(!matches(r"\v", " "));
    }

    #[test]
    fn a_capital_letter_negates_a_class() {
        assert!(matches(r"\D", "٣"));
        assert!(!matches(r"\D", "7"));
    }

    #[test]
    fn a_negated_class_may_stand_inside_brackets() {
        assert!(matches(r"[^\W_]", "a"));
        assert!(!matches(r"[^\W_]", "_"));
    }

    #[test]
    fn the_flag_for_unicode_classes_widens_a_digit() {
        assert!(matches(r"(?U)\d", "٣"));
    }

    #[test]
    fn a_posix_class_is_ascii() {
        assert!(matches(r"\p{Alpha}", "a"));
        assert!(!matches(r"\p{Alpha}", "é"));
    }

    #[test]
    fn the_prefix_is_widens_a_posix_class() {
        assert!(matches(r"\p{IsAlpha}", "é"));
    }

    #[test]
    fn ascii_punctuation_includes_symbols() {
        assert!(matches(r"\p{Punct}+", "!$+<@[\\^`{~"));
        assert!(!matches(r"\p{Punct}", "a"));
    }

    #[test]
    fn unicode_punctuation_excludes_symbols() {
        assert!(matches(r"(?U)\p{Punct}", "¿"));
        assert!(!matches(r"(?U)\p{Punct}", "$"));
    }

    #[test]
    fn a_space_is_printable_but_not_graphic() {
        assert!(matches(r"\p{Print}", " "));
        assert!(!matches(r"\p{Graph}", " "));
    }

    #[test]
    fn a_hex_digit_may_have_either_case() {
        assert!(matches(r"\p{XDigit}+", "09aF"));
        assert!(!matches(r"\p{XDigit}", "g"));
    }

    #[test]
    fn a_java_class_is_unicode() {
        assert!(matches(r"\p{javaLowerCase}", "é"));
        assert!(!matches(r"\p{javaLowerCase}", "É"));
    }

    #[test]
    fn a_category_of_one_letter_needs_no_braces() {
        assert!(matches(r"\pL\PL", "é1"));
    }

    #[test]
    fn a_script_is_named_after_the_prefix_is() {
        assert!(matches(r"\p{IsGreek}", "λ"));
        assert!(!matches(r"\p{IsGreek}", "l"));
    }

    #[test]
    fn the_flag_i_makes_a_posix_case_class_match_both_cases() {
        assert!(matches(r"(?i)\p{Lower}", "A"));
    }

    #[test]
    fn the_flag_i_makes_a_case_category_match_both_cases() {
        assert!(matches(r"(?i)\p{Lu}", "é"));
    }

    #[test]
    fn an_unknown_class_is_refused() {
        assert!(refusal(r"\p{Cats}").starts_with("this regex is not supported: "));
    }
}
