//! Java's regular expressions, as WireMock uses them.

use crate::matcher::give_up;
use crate::secret;
use crate::text::line;
use fancy_regex::{Captures, Regex};

/// A pattern that must match a whole value.
pub(super) struct WholeRegex(Regex);

impl WholeRegex {
    /// `flags` are inline ones, such as `s` for a dot that matches a line break.
    pub(super) fn new(java: &str, flags: &str) -> Result<Self, String> {
        let invalid = |why: fancy_regex::Error| {
            format!("invalid regex: {}", line(&why.to_string(), &secret::DEFAULT))
        };
        let pattern = translate(java);
        // Parsed alone first, since `a)(b` would be valid inside our group.
        fancy_regex::Expr::parse_tree(&pattern).map_err(invalid)?;
        Regex::new(&format!(r"\A(?{flags}:{pattern})\z")).map(Self).map_err(invalid)
    }

    pub(super) fn is_match(&self, text: &str) -> bool {
        self.0.is_match(text).unwrap_or_else(|why| {
            give_up(format!(
                "the regex /{}/ gave up: {why}",
                line(self.0.as_str(), &secret::DEFAULT)
            ));
            false
        })
    }

    pub(super) fn groups<'t>(&self, text: &'t str) -> Option<Vec<&'t str>> {
        let captures: Captures<'t, _> = self.0.captures(text).ok()??;
        (1..captures.len()).map(|group| Some(captures.get(group)?.as_str())).collect()
    }
}

/// Classes that are ASCII in Java, and would be Unicode or unknown here.
const CLASSES: &[(&str, &str)] = &[
    ("d", "[0-9]"),
    ("D", "[^0-9]"),
    ("w", "[0-9A-Za-z_]"),
    ("W", "[^0-9A-Za-z_]"),
    ("s", r"[\t-\r ]"),
    ("S", r"[^\t-\r ]"),
    ("h", r"[\t\p{Zs}]"),
    ("p{Alnum}", "[0-9A-Za-z]"),
    ("p{Alpha}", "[A-Za-z]"),
    ("p{Blank}", r"[\t ]"),
    ("p{Digit}", "[0-9]"),
    ("p{Graph}", "[!-~]"),
    ("p{Lower}", "[a-z]"),
    ("p{Print}", "[ -~]"),
    ("p{Punct}", r"[!-/:-@\[-`{-~]"),
    ("p{Space}", r"[\t-\r ]"),
    ("p{Upper}", "[A-Z]"),
    ("p{XDigit}", "[0-9A-Fa-f]"),
    // Word boundaries here, but plain characters in Java.
    ("<", "<"),
    (">", ">"),
];

fn translate(java: &str) -> String {
    let (mut ours, mut rest) = (String::new(), java);
    while let Some((before, escape)) = rest.split_once('\\') {
        ours.push_str(before);
        if let Some(quoted) = escape.strip_prefix('Q') {
            let (literal, after) = quoted.split_once(r"\E").unwrap_or((quoted, ""));
            ours.push_str(&fancy_regex::escape(literal));
            rest = after;
        } else if let Some((name, class)) =
            CLASSES.iter().find(|(name, _)| escape.starts_with(name))
        {
            ours.push_str(class);
            rest = &escape[name.len()..];
        } else {
            let (escaped, after) = escape.split_at(escape.chars().next().map_or(0, char::len_utf8));
            ours.extend(["\\", escaped]);
            rest = after;
        }
    }
    ours + rest
}
