//! Response templates, in the dialect of Handlebars that WireMock has.
//!
//! Only a mapping's own text and its body files are ever parsed as templates. What a request
//! holds is data.

mod data;
mod helpers;
mod model;
mod parse;
mod render;

use self::data::Data;
use self::render::{Renderer, Template};
use super::parts::{Content, FixedParts, VariableParts, keeps_file_as_it_is};
use super::path_template;
use crate::content::charset::text_of;
use crate::content::json::Value;
use crate::error::Problem;
use crate::format::document::Node;
use crate::format::{Batch, cannot_produce, file, find_body_file};
use crate::network::draw::{Draw, Purpose};
use crate::reply::Reply;
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::system::process::warn;
use bytes::Bytes;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

struct Response {
    fixed: FixedParts,
    headers: Vec<(String, Template)>,
    content: Content,
    /// That of the content, unless it is binary.
    template: Option<Template>,
    parameters: Value,
    path_template: Option<path_template::Template>,
    files: PathBuf,
    keeps_file: bool,
    max_file_size: usize,
    seed: u64,
    now: Option<SystemTime>,
    /// The file, line and key, and a colon.
    place: String,
}

pub(super) fn reply(
    batch: &Batch,
    node: Node<'_>,
    fixed: FixedParts,
    parts: VariableParts,
    files: &Path,
    path_template: Option<&str>,
) -> Result<Reply, Problem> {
    let headers =
        parts.headers.into_iter().map(|(name, value)| Ok((name, Template::parse(&value)?)));
    let parameters = node.get("transformerParameters").and_then(|node| node.to_exact().ok());
    let response = Response {
        fixed,
        headers: headers.collect::<Result<_, Problem>>()?,
        template: match &parts.content {
            Content::Text(body) => body_template(body)?,
            Content::File(text) | Content::Proxy(text) => Some(Template::parse(text)?),
            Content::Binary(_) => None,
        },
        content: parts.content,
        parameters: parameters.unwrap_or_default(),
        path_template: path_template.and_then(|source| path_template::Template::parse(source).ok()),
        files: std::path::absolute(files).unwrap_or_else(|_| files.to_owned()),
        keeps_file: keeps_file_as_it_is(node),
        max_file_size: batch.limit,
        seed: batch.seed,
        now: batch.now,
        place: node.note("").to_string(),
    };
    Ok(Reply::from_request(move |request| {
        let placed = |why: &str| response.place.clone() + &text::line(why, request.secrets());
        response.render(request).unwrap_or_else(|why| cannot_produce(why.reword(placed)))
    }))
}

/// `None` if the body is to be sent as it stands.
fn body_template(body: &[u8]) -> Result<Option<Template>, Problem> {
    text_of(body).filter(|text| text.contains("{{")).map(|text| Template::parse(&text)).transpose()
}

impl Response {
    fn render(&self, request: &RecordedRequest) -> Result<Reply, Problem> {
        let (stub, hit) =
            request.record.hit.get().map_or((0, 0), |(stub, hit)| (stub.serial(), *hit as u64));
        let draw = Draw::new(self.seed, stub, hit).of(Purpose::Template);
        let model = Data::map([
            ("request", model::of(request, self.path_template.as_ref(), draw)),
            ("parameters", Data::from(&self.parameters)),
        ]);
        let mut renderer = Renderer::new(model, draw, super::date::now(self.now)?);
        let rendered = self.template.as_ref().map(|template| renderer.run(template)).transpose()?;
        let content = match (&self.content, rendered) {
            (Content::File(_), Some(name)) => {
                let body = file::read(&find_body_file(&self.files, &name)?, self.max_file_size);
                let body = Bytes::from(body?);
                match if self.keeps_file { None } else { body_template(&body)? } {
                    Some(template) => Content::Text(renderer.run(&template)?.into()),
                    None => Content::Binary(body),
                }
            }
            (Content::Proxy(_), Some(base)) => Content::Proxy(base),
            (_, Some(body)) => Content::Text(body.into()),
            (content, None) => content.clone(),
        };
        let headers =
            self.headers.iter().map(|(name, value)| Ok((name.clone(), renderer.run(value)?)));
        let headers = headers.collect::<Result<_, Problem>>()?;
        if let Some(why) = renderer.printed_error {
            let why = text::line(&why.to_string(), request.secrets());
            warn(format_args!(
                "warning: {}the response to {request} has an error in it, as WireMock's would: {why}",
                self.place
            ));
        }
        self.fixed.fill(VariableParts { headers, content })
    }
}
