//! The syntax of a path. What it does not know is an error, never a guess.

use self::JsonPathError::{TooDeep, Unusable};
use super::filter::{Filter, Operand, Operator};
use super::function::{Function, Statistic};
use super::{JsonPath, Path, Step};
use crate::content::json::Value;
use crate::error::{Problem, problem};
use crate::format::wiremock::regex::JavaRegex;
use crate::secret::text;
use std::cmp::Ordering::{Equal, Greater, Less};
use std::fmt;

const MAX_NESTING: usize = 32;
/// Longer spellings come before their prefixes.
const OPERATORS: &[(&str, Operator)] = &[
    ("===", Operator::Identical),
    ("!==", Operator::NotIdentical),
    ("==", Operator::Equal),
    ("!=", Operator::NotEqual),
    ("<=", Operator::Order(&[Less, Equal])),
    (">=", Operator::Order(&[Greater, Equal])),
    ("<", Operator::Order(&[Less])),
    (">", Operator::Order(&[Greater])),
    ("in", Operator::In),
    ("nin", Operator::NotIn),
    ("subsetof", Operator::SubsetOf),
    ("anyof", Operator::AnyOf),
    ("noneof", Operator::NoneOf),
    ("contains", Operator::Contains),
    ("size", Operator::Size),
    ("empty", Operator::Empty),
];

pub(crate) enum JsonPathError {
    TooDeep,
    /// Jayway refuses it, or we do not offer all of it.
    Unusable(Problem),
}

type Parsed<T> = Result<T, JsonPathError>;

impl JsonPath {
    pub(crate) fn parse(source: &str) -> Parsed<Self> {
        Ok(Self { source: source.to_owned(), path: path(source)? })
    }
}

fn path(source: &str) -> Parsed<Path> {
    let source = source.trim();
    let rooted =
        if source.starts_with(['$', '@']) { source.to_owned() } else { format!("$.{source}") };
    let mut parser = Parser { rest: &rooted, nesting: 0 };
    let path = parser.path()?;
    if parser.rest.is_empty() { Ok(path) } else { parser.fail("the end") }
}

struct Parser<'a> {
    rest: &'a str,
    /// How many filters and parentheses are open.
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn fail<T>(&self, expected: &str) -> Parsed<T> {
        let found = text::prefix(self.rest, 24);
        Err(Unusable(problem!(
            "this JSONPath is invalid or not supported: expected {expected} at {found:?}"
        )))
    }

    /// Takes `token`, in any case, and the spaces before it.
    fn eat(&mut self, token: &str) -> bool {
        let split = self.rest.trim_start().split_at_checked(token.len());
        let found = split.filter(|(start, _)| start.eq_ignore_ascii_case(token));
        found.inspect(|(_, rest)| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.fail(&format!("`{token}`")) }
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn path(&mut self) -> Parsed<Path> {
        let relative = self.eat("@");
        if !relative {
            self.expect("$")?;
        }
        let mut path = Path { relative, steps: Vec::new(), function: None };
        while path.function.is_none() && self.rest.starts_with(['.', '[']) {
            if self.eat("..") {
                path.steps.push(Step::Descend);
            } else {
                self.eat(".");
            }
            if self.eat("[") {
                path.steps.push(self.bracket()?);
                self.expect("]")?;
            } else if self.eat("*") {
                path.steps.push(Step::Wildcard);
            } else {
                let stops = if self.nesting > 0 { ".[( )=!<>&|~" } else { ".[( " };
                match self.take_while(|c| !stops.contains(c)) {
                    "" => return self.fail("a name"),
                    name if self.rest.starts_with('(') => {
                        path.function = Some(self.function(name)?)
                    }
                    name => path.steps.push(Step::Fields(vec![name.to_owned()])),
                }
            }
        }
        // Jayway drops part of such a path, and returns a wrong result.
        if matches!(path.steps[..], [Step::Descend, ..])
            && path
                .function
                .is_some_and(|function| relative || matches!(function, Function::Item(_)))
        {
            let why = "this function is not supported after a JSONPath's leading `..`";
            return Err(Unusable(why.into()));
        }
        Ok(path)
    }

    fn function(&mut self, name: &str) -> Parsed<Function> {
        self.expect("(")?;
        let function = match name {
            "length" | "size" => Function::Length,
            "first" => Function::Item(0),
            "last" => Function::Item(-1),
            "index" => Function::Item(self.index()?),
            "min" => Function::Statistic(Statistic::Min),
            "max" => Function::Statistic(Statistic::Max),
            "sum" => Function::Statistic(Statistic::Sum),
            "avg" => Function::Statistic(Statistic::Average),
            "stddev" => Function::Statistic(Statistic::Deviation),
            _ => return Err(Unusable(problem!("the JSONPath function {name:?} is not supported"))),
        };
        self.expect(")").map(|()| function)
    }

    fn bracket(&mut self) -> Parsed<Step> {
        if self.eat("*") {
            return Ok(Step::Wildcard);
        }
        if self.eat("?") {
            self.expect("(")?;
            return self.group().map(Step::Filter);
        }
        if self.rest.trim_start().starts_with(['\'', '"']) {
            return self.list(",", Self::name).map(Step::Fields);
        }
        let first = self.integer();
        if self.eat(":") {
            return Ok(Step::Slice(first, self.integer()));
        }
        let mut first = first;
        self.list(",", |parser| first.take().map_or_else(|| parser.index(), Ok)).map(Step::Items)
    }

    fn index(&mut self) -> Parsed<i64> {
        self.integer().map_or_else(|| self.fail("an index"), Ok)
    }

    fn name(&mut self) -> Parsed<String> {
        self.string()?.map_or_else(|| self.fail("a name in quotes"), Ok)
    }

    fn integer(&mut self) -> Option<i64> {
        self.rest = self.rest.trim_start();
        let before = self.rest;
        let parsed = self.take_while(|c| c.is_ascii_digit() || c == '-').parse::<i32>();
        parsed.inspect_err(|_| self.rest = before).ok().map(Into::into)
    }

    /// The text up to `close`, with its escapes left in.
    fn delimited(&mut self, close: char) -> Parsed<&'a str> {
        let mut escaped = false;
        let end = self.rest.find(|c| {
            let ends = c == close && !escaped;
            escaped = c == '\\' && !escaped;
            ends
        });
        let Some(end) = end else {
            return self.fail(&format!("a closing `{close}`"));
        };
        let inside = &self.rest[..end];
        self.rest = &self.rest[end + 1..];
        Ok(inside)
    }

    fn string(&mut self) -> Parsed<Option<String>> {
        let inside = if self.eat("\"") {
            self.delimited('"')?.to_owned()
        } else if self.eat("'") {
            self.delimited('\'')?.replace("\\\"", "\"").replace('"', "\\\"")
        } else {
            return Ok(None);
        };
        let json = format!("\"{}\"", inside.replace("\\'", "'"));
        serde_json::from_str(&json)
            .map(Some)
            .or_else(|_| self.fail("a string with valid escapes, ending"))
    }

    /// What follows a `(`, and its `)`.
    fn group(&mut self) -> Parsed<Filter> {
        self.nested(|parser| {
            let filter =
                parser.list("||", |parser| parser.list("&&", Self::test).map(Filter::All))?;
            parser.expect(")").map(|()| Filter::Any(filter))
        })
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return Err(TooDeep);
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    fn test(&mut self) -> Parsed<Filter> {
        if self.eat("!") {
            return Ok(Filter::Not(Box::new(self.nested(Self::test)?)));
        }
        if self.eat("(") {
            return self.group();
        }
        let left = self.operand()?;
        if self.eat("=~") {
            self.expect("/")?;
            let (pattern, flags) = (self.delimited('/')?, self.take_while(|c| "imsx".contains(c)));
            return Ok(Filter::Matches(
                left,
                JavaRegex::whole(pattern, flags).map_err(|why| Unusable(Problem::new(why)))?,
            ));
        }
        match (OPERATORS.iter().find(|(token, _)| self.eat(token)), left) {
            (Some((_, operator)), left) => Ok(Filter::Compare(left, *operator, self.operand()?)),
            (None, Operand::Path(path)) => Ok(Filter::Exists(path)),
            (None, Operand::Literal(_)) => self.fail("an operator"),
        }
    }

    fn operand(&mut self) -> Parsed<Operand> {
        match self.rest.trim_start().starts_with(['@', '$']) {
            true => self.path().map(Operand::Path),
            false => self.literal().map(Operand::Literal),
        }
    }

    /// What an array or an object holds, and its `close`.
    fn members<T>(
        &mut self,
        close: &str,
        member: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let members = self.nested(|parser| parser.list(",", member))?;
        self.expect(close).map(|()| members)
    }

    fn literal(&mut self) -> Parsed<Value> {
        if let Some(text) = self.string()? {
            return Ok(Value::String(text));
        }
        if self.eat("[") {
            return self.members("]", Self::literal).map(Value::Array);
        }
        if self.eat("{") {
            let field = |parser: &mut Self| {
                let name = parser.name()?;
                parser.expect(":")?;
                Ok((name, parser.literal()?))
            };
            return self
                .members("}", field)
                .map(|fields| Value::Object(fields.into_iter().collect()));
        }
        self.rest = self.rest.trim_start();
        let before = self.rest;
        let word = self.take_while(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
        if let Some(value) = Value::parse(word.as_bytes()) {
            return Ok(value);
        }
        self.rest = before;
        self.fail("a value")
    }
}

impl fmt::Display for JsonPathError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooDeep => {
                write!(f, "this JSONPath is nested more than {MAX_NESTING} levels deep")
            }
            Self::Unusable(why) => why.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests;
