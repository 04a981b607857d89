//! A template's tree, and running it within bounds.

use super::data::Data;
use crate::content::json::Value;
use crate::error::{Problem, problem};
use crate::network::draw::Draw;
use jiff::ZonedDateTime;
use std::collections::HashMap;
use std::rc::Rc;

/// Tags and turns of a loop, for one response.
const MAX_STEPS: usize = 1_000_000;

/// Of all the text that is made for one response, printed or not.
const MAX_BYTES: usize = 64 << 20;

/// Of a value that helpers build.
const MAX_DEPTH: usize = 256;

pub(super) type Rendered<T = Data> = Result<T, Problem>;

#[derive(Default)]
pub(super) struct Template(pub(super) Vec<Piece>);

pub(super) enum Piece {
    Text(String),
    Print(Expression),
}

pub(super) enum Expression {
    Literal(serde_json::Value),
    /// How many contexts to go up, and the names to follow from there. None of them is `this`.
    Path {
        up: usize,
        names: Vec<String>,
        is_local: bool,
    },
    Call(Box<Tag>),
}

pub(super) struct Tag {
    pub(super) name: String,
    pub(super) helper: Helper,
    pub(super) arguments: Vec<Expression>,
    pub(super) options: Vec<(String, Expression)>,
    /// `as |value key|`
    pub(super) names: Vec<String>,
    pub(super) body: Option<Template>,
    pub(super) otherwise: Template,
}

pub(super) type Helper = fn(&mut Call<'_>) -> Rendered;

#[derive(Default)]
pub(super) struct Renderer {
    /// The outermost is first.
    scopes: Vec<Scope>,
    pub(super) variables: HashMap<Rc<str>, Data>,
    pub(super) now: ZonedDateTime,
    draw: Draw,
    steps: usize,
    bytes: usize,
    /// The JSON that was parsed last, since most templates read one body many times.
    pub(super) parsed: Option<(Rc<str>, Rc<Option<Value>>)>,
    /// The first error that was printed into the response.
    pub(super) printed_error: Option<Problem>,
}

struct Scope {
    this: Data,
    /// Block parameters, and such as `@index`.
    locals: Vec<(String, Data)>,
}

/// One use of a helper.
pub(super) struct Call<'c> {
    pub(super) renderer: &'c mut Renderer,
    pub(super) tag: &'c Tag,
    pub(super) arguments: Vec<Data>,
    options: Vec<Data>,
}

impl Renderer {
    pub(super) fn new(model: Data, draw: Draw, now: ZonedDateTime) -> Self {
        let scopes = vec![Scope { this: model, locals: Vec::new() }];
        Self { scopes, now, draw, ..Self::default() }
    }

    pub(super) fn step(&mut self, count: usize) -> Rendered<()> {
        self.steps = self.steps.saturating_add(count);
        let too_many = || problem!("the template takes more than {MAX_STEPS} steps");
        if self.steps > MAX_STEPS { Err(too_many()) } else { Ok(()) }
    }

    /// A helper calls this before it makes text that may be far longer than its arguments.
    pub(super) fn reserve(&mut self, bytes: usize) -> Rendered<()> {
        self.bytes = self.bytes.saturating_add(bytes);
        let too_many = || problem!("the template makes more than {MAX_BYTES} bytes");
        if self.bytes > MAX_BYTES { Err(too_many()) } else { Ok(()) }
    }

    pub(super) fn draw(&mut self) -> Draw {
        self.draw = self.draw.with(0);
        self.draw
    }

    pub(super) fn run(&mut self, template: &Template) -> Rendered<String> {
        let mut output = String::new();
        for piece in &template.0 {
            let printed;
            let text = match piece {
                Piece::Text(text) => text,
                Piece::Print(expression) => {
                    printed = self.evaluate(expression)?.text();
                    &*printed
                }
            };
            // What a helper returns has been counted.
            if !matches!(piece, Piece::Print(Expression::Call(_))) {
                self.reserve(text.len())?;
            }
            output.push_str(text);
        }
        Ok(output)
    }

    fn evaluate(&mut self, expression: &Expression) -> Rendered {
        self.step(1)?;
        let tag = match expression {
            Expression::Path { up, names, is_local } => {
                return Ok(self.look_up(*up, names, *is_local).unwrap_or_default());
            }
            Expression::Literal(serde_json::Value::String(text)) => {
                return Ok(text.as_str().into());
            }
            Expression::Literal(other) => {
                return Ok(Data::from(
                    &Value::parse(other.to_string().as_bytes()).unwrap_or_default(),
                ));
            }
            Expression::Call(tag) => tag,
        };
        let arguments = tag.arguments.iter().map(|argument| self.evaluate(argument));
        let arguments = arguments.collect::<Rendered<_>>()?;
        let options =
            tag.options.iter().map(|(_, option)| self.evaluate(option)).collect::<Rendered<_>>()?;
        let result = (tag.helper)(&mut Call { renderer: self, tag, arguments, options })?;
        self.reserve(result.weight())?;
        if result.depth() > MAX_DEPTH {
            return Err(problem!(
                "`{}` makes a value that is nested more than {MAX_DEPTH} levels deep",
                tag.name
            ));
        }
        Ok(result)
    }

    /// A name that is not local is sought in each scope outwards, and then among the variables.
    fn look_up(&self, up: usize, names: &[String], is_local: bool) -> Option<Data> {
        let scopes = &self.scopes[..self.scopes.len().saturating_sub(up).max(1)];
        let Some((first, rest)) = names.split_first() else {
            return Some(scopes.last()?.this.clone());
        };
        let follow = |start: Data| {
            let step = |data: Data, (parent, name): (&String, &String)| match parent.as_str() {
                "headers" => data.get(name).or_else(|| data.get(&name.to_ascii_lowercase())),
                _ => data.get(name),
            };
            names.iter().zip(rest).try_fold(start, step)
        };
        let in_scope = |scope: &Scope| {
            let local =
                scope.locals.iter().find(|(name, _)| name == first).map(|(_, data)| data.clone());
            follow(local.or_else(|| scope.this.get(first))?)
        };
        let found =
            scopes.iter().rev().take(if is_local { 1 } else { usize::MAX }).find_map(in_scope);
        found.or_else(|| follow(self.variables.get(first.as_str())?.clone()))
    }
}

impl Call<'_> {
    pub(super) fn name(&self) -> &str {
        &self.tag.name
    }

    /// Null if there is none.
    pub(super) fn argument(&self, at: usize) -> Data {
        self.arguments.get(at).cloned().unwrap_or_default()
    }

    pub(super) fn text(&self, at: usize) -> Rc<str> {
        self.argument(at).text()
    }

    pub(super) fn option(&self, name: &str) -> Option<Data> {
        Some(self.options[self.tag.options.iter().position(|(key, _)| key == name)?].clone())
    }

    pub(super) fn option_text(&self, name: &str) -> Option<Rc<str>> {
        self.option(name).map(|option| option.text())
    }

    pub(super) fn flag(&self, name: &str) -> bool {
        self.option(name).is_some_and(|flag| flag.is_true())
    }

    pub(super) fn whole<T: std::str::FromStr>(&self, data: &Data) -> Rendered<T> {
        let text = data.text();
        text.trim()
            .parse()
            .map_err(|_| problem!("`{}` cannot use {text:?} as a whole number", self.name()))
    }

    pub(super) fn whole_option<T: std::str::FromStr>(&self, name: &str, usual: T) -> Rendered<T> {
        self.option(name).map_or(Ok(usual), |option| self.whole(&option))
    }

    /// The text of the block, or else of the first argument.
    pub(super) fn subject(&mut self) -> Rendered<Rc<str>> {
        match &self.tag.body {
            Some(body) => self.renderer.run(body).map(Into::into),
            None => Ok(self.text(0)),
        }
    }

    /// The block, or its `else` part.
    pub(super) fn branch(&mut self, condition: bool) -> Rendered {
        match &self.tag.body {
            Some(body) if condition => self.renderer.run(body).map(Data::from),
            _ => self.renderer.run(&self.tag.otherwise).map(Data::from),
        }
    }

    /// The block in a scope of its own. `key` is for the second block parameter.
    pub(super) fn block_with(
        &mut self,
        this: Data,
        key: Data,
        mut locals: Vec<(String, Data)>,
    ) -> Rendered {
        self.renderer.step(1)?;
        locals.extend(self.tag.names.iter().cloned().zip([this.clone(), key]));
        self.renderer.scopes.push(Scope { this, locals });
        let output = self.branch(true);
        self.renderer.scopes.pop();
        output
    }

    /// Keeps `data` under a name and prints nothing, if there is a name.
    pub(super) fn keep_as(&mut self, name: Option<Rc<str>>, data: Data) -> Rendered {
        let Some(name) = name else {
            return Ok(data);
        };
        self.renderer.reserve(data.weight())?;
        self.renderer.variables.insert(name, data);
        Ok(Data::Null)
    }

    /// Where WireMock prints an error into the response, and carries on.
    pub(super) fn print_error(&mut self, why: Problem) -> Rendered {
        let printed = format!("[ERROR: {why}]");
        self.renderer.printed_error.get_or_insert(why);
        Ok(printed.into())
    }
}
