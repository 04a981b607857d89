//! From a template's text to its tree.
//!
//! The handlebars crate does the parsing. Java's dialect keeps all white space, and takes a
//! backslash in a string as it stands, so text and strings are set aside first, and the crate
//! sees a number in place of each.

use super::helpers;
use super::render::{Expression, Piece, Tag, Template};
use crate::error::{Problem, problem};
use handlebars::template::{BlockParam, HelperTemplate, Parameter, TemplateElement};
use handlebars::{Path, PathSeg};
use serde_json::Value;

/// Of blocks, and of brackets in one tag.
const MAX_DEPTH: usize = 32;

/// The text and the strings, by their numbers.
#[derive(Default)]
struct SetAside(Vec<String>);

struct Block {
    /// As the template names it, and as the crate is given it.
    name: String,
    helper: String,
    /// Each `else if` is parsed as a level of its own.
    branches: usize,
}

/// Returns the tag in a form that the crate reads, which has no blocks that are named for a value.
fn follow_blocks(tag: &str, blocks: &mut Vec<Block>) -> Result<String, &'static str> {
    let (mark, rest) = tag.split_at_checked(1).unwrap_or_default();
    let name =
        rest.trim_start().split(|c: char| c.is_whitespace() || c == '(').next().unwrap_or_default();
    let helper = match mark {
        "/" => {
            let block = blocks.pop().filter(|block| block.name == name);
            return Ok(format!("/{}", block.ok_or("closes no block that is open")?.helper));
        }
        "^" if !name.is_empty() => "unless",
        "#" if name == rest.trim() && matches!(helpers::find(name), Ok(None)) => helpers::SECTION,
        "#" => name,
        _ => {
            if let (Some(block), true) = (blocks.last_mut(), tag.starts_with("else") || mark == "^")
            {
                block.branches += 1;
            }
            return Ok(tag.to_owned());
        }
    };
    blocks.push(Block { name: name.to_owned(), helper: helper.to_owned(), branches: 1 });
    Ok(if helper == name { tag.to_owned() } else { format!("#{helper} {rest}") })
}

impl Template {
    pub(super) fn parse(source: &str) -> Result<Self, Problem> {
        let mut aside = SetAside::default();
        let parsed = handlebars::Template::compile(&aside.outline(source)?);
        aside.template(&parsed.map_err(|why| problem!("invalid template: {}", why.reason()))?)
    }
}

impl SetAside {
    fn keep(&mut self, text: String) -> usize {
        self.0.push(text);
        self.0.len() - 1
    }

    /// The tags alone, with numbers between them.
    fn outline(&mut self, source: &str) -> Result<String, Problem> {
        let (mut outline, mut text, mut rest) = (String::new(), String::new(), source);
        // The open blocks, innermost last.
        let mut blocks: Vec<Block> = Vec::new();
        while let Some(open) = rest.find("{{") {
            let line = || source[..source.len() - rest.len() + open].matches('\n').count() + 1;
            let invalid =
                |why: &str| problem!("invalid template: the tag on line {} {why}", line());
            let (before, tag) = rest.split_at(open);
            if let Some(before) = before.strip_suffix('\\') {
                text.extend([before, "{{"]);
                rest = &tag[2..];
                continue;
            }
            text.push_str(before);
            let (inside, after) = self.tag(tag).map_err(invalid)?;
            if inside.starts_with('~') {
                text.truncate(text.trim_end().len());
            }
            let code =
                follow_blocks(inside.trim_matches('~').trim(), &mut blocks).map_err(invalid)?;
            if blocks.len() > MAX_DEPTH
                || blocks.iter().map(|block| block.branches).sum::<usize>() > 4 * MAX_DEPTH
            {
                return Err(invalid("is nested too deeply"));
            }
            outline += &format!("{} {{{{{code}}}}}", self.keep(std::mem::take(&mut text)));
            rest = if inside.ends_with('~') { after.trim_start() } else { after };
        }
        if !blocks.is_empty() {
            return Err("invalid template: a block is not closed".into());
        }
        Ok(outline + &self.keep(text + rest).to_string())
    }

    /// What is inside the tag that `text` begins with, and what follows it.
    fn tag<'t>(&mut self, text: &'t str) -> Result<(String, &'t str), &'static str> {
        const OPEN: &str = "is not closed";
        if text.starts_with("{{!") {
            let end = if text.starts_with("{{!--") { "--}}" } else { "}}" };
            return Ok(("!".to_owned(), text.split_once(end).ok_or(OPEN)?.1));
        }
        let (mut rest, end) =
            text.strip_prefix("{{{").map_or((&text[2..], "}}"), |rest| (rest, "}}}"));
        let (mut inside, mut depth) = (String::new(), 0_usize);
        while !rest.starts_with(end) {
            let c = rest.chars().next().ok_or(OPEN)?;
            rest = &rest[c.len_utf8()..];
            match c {
                '\'' | '"' => {
                    let mut quotes = rest.match_indices(c).map(|(at, _)| at);
                    let close = quotes.find(|at| !rest[..*at].ends_with('\\')).ok_or(OPEN)?;
                    let string = rest[..close].replace(&format!("\\{c}"), &c.to_string());
                    inside += &format!("'{}'", self.keep(string));
                    rest = &rest[close + 1..];
                }
                '[' if inside.ends_with(['.', '/']) => {
                    let (name, after) = rest.split_once(']').ok_or(OPEN)?;
                    inside.extend(["[", name, "]"]);
                    rest = after;
                }
                // The crate has only the longer name for it.
                '.' if !inside.ends_with(|c: char| !c.is_whitespace() && !"(~".contains(c))
                    && !rest.starts_with(['.', '/']) =>
                {
                    inside.push_str("this")
                }
                '(' | '[' | '{' if depth == MAX_DEPTH => return Err("is nested too deeply"),
                _ => {
                    depth = (depth + usize::from("([{".contains(c)))
                        .saturating_sub(usize::from(")]}".contains(c)));
                    inside.push(c);
                }
            }
        }
        Ok((inside, &rest[end.len()..]))
    }

    fn restore(&self, number: &str) -> String {
        number.trim().parse().ok().and_then(|at: usize| self.0.get(at)).cloned().unwrap_or_default()
    }

    fn template(&self, parsed: &handlebars::Template) -> Result<Template, Problem> {
        let pieces = parsed.elements.iter().map(|element| match element {
            TemplateElement::RawString(number) => Ok(Piece::Text(self.restore(number))),
            TemplateElement::Comment(_) => Ok(Piece::Text(String::new())),
            other => self.element(other).map(Piece::Print),
        });
        pieces.collect::<Result<_, _>>().map(Template)
    }

    fn element(&self, element: &TemplateElement) -> Result<Expression, Problem> {
        match element {
            TemplateElement::Expression(tag)
            | TemplateElement::HtmlExpression(tag)
            | TemplateElement::HelperBlock(tag) => self.call(tag),
            _ => Err("partials and decorators are not supported".into()),
        }
    }

    fn call(&self, tag: &HelperTemplate) -> Result<Expression, Problem> {
        let name = tag.name.as_name().unwrap_or_default();
        let arguments = tag.params.iter().map(|argument| self.expression(argument));
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        let helper = match helpers::find(name)? {
            Some(helper) => helper,
            None if !arguments.is_empty() || !tag.hash.is_empty() => {
                return Err(problem!("the template helper {name:?} is unknown"));
            }
            None => return self.expression(&tag.name),
        };
        let mut options = Vec::new();
        for (key, value) in &tag.hash {
            options.push((key.clone(), self.expression(value)?));
        }
        // Options are evaluated in one order, since they may draw random values.
        options.sort_by(|a, b| a.0.cmp(&b.0));
        let names = match &tag.block_param {
            Some(BlockParam::Single(value)) => vec![value],
            Some(BlockParam::Pair((value, key))) => vec![value, key],
            _ => Vec::new(),
        };
        let block = |body: &Option<_>| body.as_ref().map(|body| self.template(body)).transpose();
        Ok(Expression::Call(Box::new(Tag {
            name: name.to_owned(),
            helper,
            arguments,
            options,
            names: names.into_iter().filter_map(Parameter::as_name).map(Into::into).collect(),
            body: block(&tag.template)?,
            otherwise: block(&tag.inverse)?.unwrap_or_default(),
        })))
    }

    fn expression(&self, parameter: &Parameter) -> Result<Expression, Problem> {
        let path = |up, names, raw: &str| Expression::Path {
            up,
            names,
            is_local: up > 0 || raw.starts_with("this") || raw.starts_with("./"),
        };
        Ok(match parameter {
            Parameter::Literal(Value::String(number)) => {
                Expression::Literal(self.restore(number).into())
            }
            Parameter::Literal(value) => Expression::Literal(value.clone()),
            Parameter::Subexpression(inner) => self.element(inner.as_element())?,
            Parameter::Name(name) => path(0, vec![name.clone()], ""),
            Parameter::Path(Path::Local((up, name, _))) => {
                Expression::Path { up: *up, names: vec![format!("@{name}")], is_local: false }
            }
            Parameter::Path(Path::Relative((segments, raw))) => {
                let names = segments.iter().filter_map(|segment| match segment {
                    PathSeg::Named(name) => Some(name.clone()),
                    _ => None,
                });
                let up =
                    if raw.starts_with("@root") { usize::MAX } else { raw.matches("../").count() };
                path(up, names.collect(), raw)
            }
            _ => return Err("invalid template: a tag holds something unknown".into()),
        })
    }
}

#[cfg(test)]
mod tests;
