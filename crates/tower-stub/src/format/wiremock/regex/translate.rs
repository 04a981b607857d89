//! From Java's syntax to fancy-regex's.
//!
//! The two look alike, and differ in silence: in what `\d`, `.` and `$` match, in how a class is
//! read, and in which letters have a case. So no part of a pattern is copied unread, and no flag
//! is passed on.

use super::class::{Alphabet, members};
use crate::error::{Problem, problem};

const MAX_DEPTH: usize = 60;
const LINE_ENDS: &str = r"\n\r\x85\x{2028}\x{2029}";

/// Why a pattern cannot be used.
pub(crate) enum RegexError {
    /// Java refuses it too.
    Invalid(Problem),
    Unsupported(Problem),
}

impl std::fmt::Display for RegexError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Invalid(why) => write!(f, "invalid regex: {why}"),
            Self::Unsupported(why) => write!(f, "this regex is not supported: {why}"),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Flags {
    any_case: bool,
    unicode_case: bool,
    alphabet: Alphabet,
    dot_all: bool,
    multiline: bool,
    unix_lines: bool,
    comments: bool,
}

struct Reader<'j> {
    rest: &'j str,
    flags: Flags,
    depth: usize,
}

enum Atom {
    Char(char),
    /// One that can stand inside brackets.
    Class(String),
    Other(String),
}

type Read<T> = Result<T, RegexError>;

fn invalid<T>(why: impl Into<Problem>) -> Read<T> {
    Err(RegexError::Invalid(why.into()))
}

/// The pattern, and runs of text that every match holds.
pub(super) fn translate(java: &str, flags: &str) -> Read<(String, Vec<String>)> {
    let java = unquote(java);
    let mut reader = Reader { rest: &java, flags: Flags::default(), depth: 0 };
    reader.set_flags(flags)?;
    let translated = reader.alternatives()?;
    if reader.rest.is_empty() { Ok(translated) } else { invalid("a `)` closes nothing") }
}

/// Writes each character between `\Q` and `\E` as an escape.
fn unquote(java: &str) -> String {
    let (mut plain, mut rest) = (String::new(), java);
    while let Some((before, escape)) = rest.split_once('\\') {
        plain.push_str(before);
        if let Some(quoted) = escape.strip_prefix('Q') {
            let (literal, after) = quoted.split_once(r"\E").unwrap_or((quoted, ""));
            plain.extend(literal.chars().map(code));
            rest = after;
        } else {
            let (escaped, after) = escape.split_at(escape.chars().next().map_or(0, char::len_utf8));
            plain.extend(["\\", escaped]);
            rest = after;
        }
    }
    plain + rest
}

fn code(c: char) -> String {
    format!(r"\x{{{:x}}}", u32::from(c))
}

fn literal(c: char) -> String {
    if c.is_alphanumeric() || c == '/' { c.into() } else { code(c) }
}

impl<'j> Reader<'j> {
    fn eat(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Read<char> {
        let Some(c) = self.rest.chars().next() else {
            return invalid("it ends inside a group, a class or an escape");
        };
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    fn until(&mut self, end: char) -> Read<&'j str> {
        let Some((taken, rest)) = self.rest.split_once(end) else {
            return invalid(problem!("a `{end}` is missing"));
        };
        self.rest = rest;
        Ok(taken)
    }

    fn take(&mut self, most: usize, fits: impl Fn(char) -> bool) -> &'j str {
        let taken;
        (taken, self.rest) = self.rest.split_at(
            self.rest.bytes().take(most).take_while(|byte| fits(char::from(*byte))).count(),
        );
        taken
    }

    fn skip_comments(&mut self) {
        while self.flags.comments {
            self.rest = self.rest.trim_ascii_start();
            if !self.eat("#") {
                break;
            }
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        if self.depth == MAX_DEPTH {
            return Err(RegexError::Unsupported(problem!(
                "it is nested more than {MAX_DEPTH} levels deep"
            )));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn set_flags(&mut self, letters: &str) -> Read<()> {
        let (flags, mut on) = (&mut self.flags, true);
        for letter in letters.chars() {
            match letter {
                '-' => on = false,
                'i' => flags.any_case = on,
                'u' => flags.unicode_case = on,
                'U' if on => (flags.alphabet, flags.unicode_case) = (Alphabet::Unicode, true),
                'U' => (flags.alphabet, flags.unicode_case) = (Alphabet::Ascii, false),
                's' => flags.dot_all = on,
                'm' => flags.multiline = on,
                'd' => flags.unix_lines = on,
                'x' => flags.comments = on,
                _ => return invalid(problem!("unknown flag {letter:?}")),
            }
        }
        Ok(())
    }

    /// Reads up to a `)`, or to the end.
    fn alternatives(&mut self) -> Read<(String, Vec<String>)> {
        let (mut pattern, mut literals, mut run) = (String::new(), Vec::new(), String::new());
        let mut has_alternatives = false;
        loop {
            self.skip_comments();
            if self.rest.is_empty() || self.rest.starts_with(')') {
                break;
            }
            if self.eat("|") {
                has_alternatives = true;
                pattern.push('|');
                continue;
            }
            let (atom, repeat) = (self.atom()?, self.repeat()?);
            match &atom {
                Atom::Char(c) if repeat.is_empty() && !self.flags.any_case => run.push(*c),
                _ => literals.push(std::mem::take(&mut run)),
            }
            pattern += &match atom {
                Atom::Char(c) if self.flags.any_case => {
                    self.with_case(format!("[{}]", self.range(c, c)))
                }
                Atom::Char(c) => literal(c),
                Atom::Class(class) => self.with_case(class),
                Atom::Other(other) => other,
            };
            pattern += &repeat;
        }
        literals.push(run);
        literals.retain(|run| !run.is_empty() && !has_alternatives);
        Ok((pattern, literals))
    }

    fn repeat(&mut self) -> Read<String> {
        self.skip_comments();
        let mut repeat = self.take(1, |c| "*+?".contains(c)).to_owned();
        if repeat.is_empty() && self.eat("{") {
            let counts = self.until('}')?;
            let (least, most) = counts.split_once(',').unwrap_or((counts, counts));
            match (least.parse::<u32>(), most.parse::<u32>()) {
                (Ok(least), Ok(most)) if least <= most => {}
                (Ok(_), _) if most.is_empty() => {}
                _ => return invalid(problem!("{{{counts}}} is not a count")),
            }
            repeat = format!("{{{counts}}}");
        }
        if !repeat.is_empty() {
            repeat += self.take(1, |c| "?+".contains(c));
        }
        Ok(repeat)
    }

    fn atom(&mut self) -> Read<Atom> {
        let ends = if self.flags.unix_lines { r"\n" } else { LINE_ENDS };
        Ok(Atom::Other(match self.next()? {
            '\\' => return self.escape(),
            '[' => return self.nested(Self::class).map(Atom::Class),
            '(' => self.nested(Self::group)?,
            '.' if self.flags.dot_all => "(?s:.)".to_owned(),
            '.' => format!("[^{ends}]"),
            '^' if self.flags.multiline => format!(r"(?<![^{ends}])(?!(?<=\r)\n|\z)"),
            '^' => r"\A".to_owned(),
            '$' if self.flags.multiline => format!(r"(?![^{ends}])(?!(?<=\r)\n)"),
            '$' => self.end_of_text(),
            '{' if self.rest.starts_with(|c: char| c.is_ascii_digit()) => {
                return Err(RegexError::Unsupported("a count has nothing to repeat".into()));
            }
            c @ ('*' | '+' | '?' | '{') => {
                return invalid(problem!("a `{c}` has nothing to repeat"));
            }
            c => return Ok(Atom::Char(c)),
        }))
    }

    /// In Java, a last line break may follow.
    fn end_of_text(&self) -> String {
        match self.flags.unix_lines {
            true => r"(?=\n?\z)".to_owned(),
            false => format!(r"(?=(?:\r\n|[{LINE_ENDS}])?\z)(?!(?<=\r)\n)"),
        }
    }

    fn group(&mut self) -> Read<String> {
        let outer = self.flags;
        let opening = match ["?:", "?=", "?!", "?<=", "?<!", "?>"]
            .into_iter()
            .find(|start| self.eat(start))
        {
            Some(start) => start.to_owned(),
            None if self.eat("?<") => format!("?<{}>", self.until('>')?),
            None if self.eat("?") => {
                let letters = self.take(usize::MAX, |c| c.is_ascii_alphabetic() || c == '-');
                self.set_flags(letters)?;
                match self.next()? {
                    ')' => return Ok(String::new()),
                    ':' => "?:".to_owned(),
                    _ => return invalid("unknown kind of group"),
                }
            }
            None => String::new(),
        };
        let (inside, _) = self.alternatives()?;
        self.next()?;
        self.flags = outer;
        Ok(format!("({opening}{inside})"))
    }

    fn escape(&mut self) -> Read<Atom> {
        let number =
            |digits: &str, radix| match u32::from_str_radix(digits, radix).map(char::from_u32) {
                Ok(Some(c)) => Ok(Atom::Char(c)),
                Ok(None) => Err(RegexError::Unsupported("it has half of a UTF-16 pair".into())),
                Err(_) => invalid(problem!("{digits:?} is not a character's code")),
            };
        let case = if self.flags.any_case { "i" } else { "" };
        let reference = |group: &str| Atom::Other(format!(r"(?{case}:\{group})"));
        let letter = self.next()?;
        let any_case = self.flags.any_case;
        let class = |name: &str, alphabet| {
            let name = match name {
                "Lu" | "Ll" | "Lt" if any_case => "LC",
                "Lower" | "Upper" if any_case => "Alpha",
                name => name,
            };
            let not = if letter.is_ascii_uppercase() { "^" } else { "" };
            Atom::Class(format!("[{not}{}]", members(name, alphabet)))
        };
        Ok(match letter {
            'd' | 'D' | 'w' | 'W' | 's' | 'S' | 'h' | 'H' | 'v' | 'V' => {
                class(&letter.to_ascii_lowercase().to_string(), self.flags.alphabet)
            }
            'p' | 'P' if self.eat("{") => class(self.until('}')?, self.flags.alphabet),
            'p' | 'P' => class(&self.next()?.to_string(), self.flags.alphabet),
            'x' if self.eat("{") => number(self.until('}')?, 16)?,
            'x' => number(self.take(2, |c| c.is_ascii_hexdigit()), 16)?,
            'u' => number(self.take(4, |c| c.is_ascii_hexdigit()), 16)?,
            '0' => {
                let most = if self.rest.starts_with(['0', '1', '2', '3']) { 3 } else { 2 };
                number(self.take(most, |c| c.is_digit(8)), 8)?
            }
            'c' => Atom::Char(char::from_u32(u32::from(self.next()?) ^ 64).unwrap_or_default()),
            'a' => Atom::Char('\x07'),
            'e' => Atom::Char('\x1b'),
            'f' => Atom::Char('\x0c'),
            'n' => Atom::Char('\n'),
            'r' => Atom::Char('\r'),
            't' => Atom::Char('\t'),
            'A' | 'z' | 'b' | 'B' => Atom::Other(format!(r"\{letter}")),
            'Z' => Atom::Other(self.end_of_text()),
            'R' => Atom::Other(format!(r"(?>\r\n|[{}])", members("v", Alphabet::Ascii))),
            'k' if self.eat("<") => reference(&format!("k<{}>", self.until('>')?)),
            '1'..='9' => reference(&letter.to_string()),
            'G' | 'N' | 'X' => {
                return Err(RegexError::Unsupported(problem!(r"it has `\{letter}`")));
            }
            _ if letter.is_ascii_alphabetic() => {
                return invalid(problem!(r"unknown escape `\{letter}`"));
            }
            _ => Atom::Char(letter),
        })
    }

    /// Reads from after the `[` to after the `]`.
    fn class(&mut self) -> Read<String> {
        let mut class = String::from(if self.eat("^") { "[^" } else { "[" });
        let start = class.len();
        loop {
            self.skip_comments();
            if class.len() > start && self.eat("]") {
                return Ok(class.trim_end_matches('&').to_owned() + "]");
            }
            if self.eat("&&") {
                class += if class.len() > start { "&&" } else { "" };
                continue;
            }
            class += &match self.member()? {
                Atom::Char(low)
                    if self.rest.starts_with('-') && !self.rest[1..].starts_with([']', '[']) =>
                {
                    self.next()?;
                    match self.member()? {
                        Atom::Char(high) if low <= high => self.range(low, high),
                        _ => return invalid("a range in a class runs backwards"),
                    }
                }
                // Java reads this one in a way of its own.
                Atom::Char('&') if class.contains("&&") => {
                    return Err(RegexError::Unsupported("a class has `&` after `&&`".into()));
                }
                Atom::Char(c) => self.range(c, c),
                Atom::Class(inner) => inner,
                Atom::Other(_) => return invalid("a class holds an escape that is no character"),
            };
        }
    }

    fn member(&mut self) -> Read<Atom> {
        match self.next()? {
            '\\' => self.escape(),
            '[' => self.nested(Self::class).map(Atom::Class),
            c => Ok(Atom::Char(c)),
        }
    }

    /// With the flag `i`, the ASCII letters of the range are added in their other case.
    fn range(&self, low: char, high: char) -> String {
        let mut members = format!("{}-{}", literal(low), literal(high));
        if self.flags.any_case {
            let letters = (low..=high.min('z')).filter(char::is_ascii_alphabetic);
            members.extend(letters.map(|letter| char::from(letter as u8 ^ 0x20)));
        }
        members
    }

    fn with_case(&self, class: String) -> String {
        if self.flags.any_case && self.flags.unicode_case { format!("(?i:{class})") } else { class }
    }
}

#[cfg(test)]
mod tests;
