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
