//! JSON as people write it, with errors that say where.
//!
//! A file is mostly one long list, of mappings or of HAR entries. It is scanned
//! once for where each item lies, and the items are then parsed one at a time,
//! so that no tree of the whole file is ever in memory.

mod node;

pub(crate) use self::node::Node;

use self::node::Piece;
use super::Warning;
use super::file::{self, error_in};
use crate::error::{Error, Problem, problem};
use crate::secret::text::line;
use crate::secret::{self};
use jsonc_parser::errors::ParseError;
use jsonc_parser::tokens::Token;
use jsonc_parser::{CollectOptions, ParseOptions, Scanner, ScannerOptions};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// As deep as serde_json reads a request body.
const MAX_DEPTH: usize = 128;

/// Which list a document holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum List {
    Root,
    Mappings,
    Entries,
}

pub(crate) struct Document {
    pub(crate) name: Arc<str>,
    text: String,
    outline: Outline,
}

#[derive(Default)]
struct Outline {
    /// The list, and what lies between its brackets.
    list: Option<(List, Range<usize>)>,
    items: Vec<Range<usize>>,
    /// Where the root value begins and ends.
    root: Range<usize>,
    has_trailing_text: bool,
}

impl Document {
    pub(crate) fn new(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let mut bytes = file::to_utf8(bytes, name)?;
        replace_lone_surrogates(&mut bytes);
        let text = String::from_utf8(bytes).map_err(|error| {
            let at = error.utf8_error().valid_up_to();
            let why = problem!("this is not UTF-8: save the file as UTF-8");
            error_in(name, error.as_bytes(), why.at(at))
        })?;
        let outline = Outline::scan(&text).map_err(|why| error_in(name, text.as_bytes(), why))?;
        Ok(Self { name: name.into(), text, outline })
    }

    #[cfg(feature = "har")]
    pub(crate) fn open(path: &std::path::Path, limit: usize) -> Result<Self, Error> {
        Self::new(&secret::text::path(path), file::read(path, limit)?)
    }

    /// Reads JSON that another document holds as a string.
    #[cfg(feature = "wiremock")]
    pub(crate) fn whole_value(
        name: &str,
        json: &str,
    ) -> Result<crate::content::json::Value, Error> {
        let mut document = Self::new(name, json.into())?;
        document.outline.list = None;
        document.with_root(|root| root.to_exact())
    }

    pub(crate) fn list(&self) -> Option<List> {
        Some(self.outline.list.as_ref()?.0)
    }

    /// A warning, if text follows the JSON value.
    pub(crate) fn trailing_text(&self) -> Option<Warning> {
        self.outline.has_trailing_text.then(|| {
            let (line, column) = file::place(self.text.as_bytes(), self.outline.root.end);
            let warning = Warning::about(&self.name, "the text after the JSON value is ignored");
            Warning { line: Some(line), column: Some(column), ..warning }
        })
    }

    /// Visits the root value, with its list left empty.
    pub(crate) fn with_root<T>(
        &self,
        visit: impl FnOnce(Node<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Range { start, end } = self.outline.root;
        let hole = self.outline.list.as_ref().map_or(end..end, |(_, inside)| inside.clone());
        let shell = [&self.text[start..hole.start], &self.text[hole.end..end]].concat();
        let line = 1 + count_lines(&self.text[..start]);
        let piece = Piece { name: &self.name, text: &self.text, start, hole, line, item: None };
        self.visit(&shell, piece, visit)
    }

    /// Visits each item of the list.
    pub(crate) fn each_item(
        &self,
        mut visit: impl FnMut(Node<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut line, mut counted) = (1, 0);
        for (index, &Range { start, end }) in self.outline.items.iter().enumerate() {
            line += count_lines(&self.text[counted..start]);
            counted = start;
            let item = self.list().map(|list| (list.path(), index));
            let piece =
                Piece { name: &self.name, text: &self.text, start, hole: end..end, line, item };
            self.visit(&self.text[start..end], piece, &mut visit)?;
        }
        Ok(())
    }

    fn visit<T>(
        &self,
        text: &str,
        piece: Piece<'_>,
        visit: impl FnOnce(Node<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let options = ParseOptions {
            allow_missing_commas: false,
            allow_hexadecimal_numbers: false,
            allow_unary_plus_numbers: false,
            allow_bare_decimal_point_numbers: false,
            allow_non_finite_numbers: false,
            ..ParseOptions::default()
        };
        let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options);
        let root = parsed.map_err(|error| piece.error(syntax(&error, text)))?.value;
        let root = root.ok_or_else(|| piece.error(problem!("expected a value")))?;
        visit(Node { value: &root, root: &root, piece: &piece })
    }
}

fn count_lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

fn syntax(error: &ParseError, text: &str) -> Problem {
    let at = error.range().start;
    let found = text.get(at..).and_then(|rest| rest.chars().next());
    let found = found.map(|found| format!(", at {found:?}")).unwrap_or_default();
    problem!("this is not JSON: {}{found}", line(&error.kind().to_string(), &secret::DEFAULT))
        .at(at)
}

/// Browsers write half a surrogate pair when they save binary data as text, and
/// no Rust string can hold one. U+FFFD has the same length, so places stay true.
fn replace_lone_surrogates(bytes: &mut [u8]) {
    let unit = |bytes: &[u8], at: usize| {
        let digits = bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut at = 0;
    while let Some(found) = bytes.get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        at += found;
        match unit(bytes, at) {
            Some(0xd800..0xdc00) if matches!(unit(bytes, at + 6), Some(0xdc00..0xe000)) => at += 10,
            Some(0xd800..0xe000) => bytes[at..at + 6].copy_from_slice(b"\\ufffd"),
            _ => {}
        }
        at += 2;
    }
}

impl Outline {
    fn scan(text: &str) -> Result<Self, Problem> {
        let mut scanner = Scanner::new(text, &ScannerOptions::default());
        let mut outline = Self::default();
        // Each open bracket, with its offset and the key that it is the value of.
        let mut open: Vec<(Token<'_>, usize, Option<Cow<'_, str>>)> = Vec::new();
        let (mut word, mut key) = (None, None);
        // While inside the list: its depth, and whether a comma is due.
        let mut inside: Option<(usize, bool)> = None;

        while let Some(token) = next_token(&mut scanner).map_err(|error| syntax(&error, text))? {
            let (start, end) = (scanner.token_start(), scanner.token_end());
            if open.is_empty() {
                outline.root.start = start;
            }
            let is_in_list = |(depth, _): &&mut (usize, bool)| {
                *depth == open.len() && token != Token::CloseBracket
            };
            if let Some((_, comma_due)) = inside.as_mut().filter(is_in_list) {
                if *comma_due != (token == Token::Comma) {
                    let expected = if *comma_due { "`,` or `]`" } else { "a value" };
                    return Err(problem!("expected {expected}").at(start));
                }
                *comma_due = !*comma_due;
                outline.items.extend(comma_due.then_some(start..end));
            }
            match token {
                Token::OpenBrace | Token::OpenBracket if open.len() == MAX_DEPTH => {
                    return Err(problem!("nested more than {MAX_DEPTH} levels deep").at(start));
                }
                Token::OpenBrace | Token::OpenBracket => {
                    let is_array = token == Token::OpenBracket;
                    open.push((token, start, key.take()));
                    let keys = open.iter().map(|(_, _, key)| key.as_deref());
                    let list =
                        if is_array && outline.list.is_none() { List::at(keys) } else { None };
                    if let Some(list) = list {
                        (outline.list, inside) =
                            (Some((list, end..end)), Some((open.len(), false)));
                    }
                }
                Token::CloseBrace | Token::CloseBracket => {
                    let is_brace = token == Token::CloseBrace;
                    let opener = if is_brace { Token::OpenBrace } else { Token::OpenBracket };
                    if open.pop().is_none_or(|(opened, ..)| opened != opener) {
                        return Err(problem!("unexpected `{}`", token.as_str()).at(start));
                    }
                    match (inside, &mut outline.list, outline.items.last_mut()) {
                        (Some((depth, _)), Some((_, list)), _) if open.len() < depth => {
                            (list.end, inside) = (start, None)
                        }
                        (Some(_), _, Some(item)) => item.end = end,
                        _ => {}
                    }
                }
                Token::Colon => key = word.take(),
                Token::String(text) => (word, key) = (Some(text), None),
                Token::Word(text) => (word, key) = (Some(text.into()), None),
                _ => key = None,
            }
            if open.is_empty() {
                outline.root.end = end;
                outline.has_trailing_text = !matches!(next_token(&mut scanner), Ok(None));
                return Ok(outline);
            }
        }
        Err(match open.last() {
            Some((bracket, at, _)) => {
                problem!("the file ends before this `{}` is closed", bracket.as_str()).at(*at)
            }
            None => problem!("the file is empty"),
        })
    }
}

fn next_token<'a>(scanner: &mut Scanner<'a>) -> Result<Option<Token<'a>>, ParseError> {
    loop {
        match scanner.scan()? {
            Some(Token::CommentLine(_) | Token::CommentBlock(_)) => {}
            token => return Ok(token),
        }
    }
}

impl List {
    fn at<'k>(keys: impl Iterator<Item = Option<&'k str>>) -> Option<Self> {
        match keys.take(4).collect::<Vec<_>>()[..] {
            [None] => Some(Self::Root),
            [None, Some("mappings")] => Some(Self::Mappings),
            [None, Some("log"), Some("entries")] => Some(Self::Entries),
            _ => None,
        }
    }

    fn path(self) -> &'static str {
        match self {
            Self::Root => "",
            Self::Mappings => "mappings",
            Self::Entries => "log.entries",
        }
    }
}

#[cfg(test)]
mod tests;
