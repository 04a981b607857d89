//! Reading XML.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::content::xml::{Element, Found, Selected, XPath, XmlError};
use crate::error::{Problem, problem};

/// A list of nodes, which prints as the first.
pub(super) fn path(call: &mut Call<'_>) -> Rendered {
    let text = if call.argument(0) == Data::Null { "null".into() } else { call.text(0) };
    let root = match Element::parse(text.as_bytes()) {
        Ok(root) => root,
        Err(XmlError::NotXml(_)) => return call.print_error(problem!("{text} is not valid XML")),
        Err(over_limit) => return Err(Problem::new(over_limit)),
    };
    let start = if call.name() == "soapXPath" { "/Envelope/Body" } else { "" };
    let nodes = match XPath::new(&format!("{start}{}", call.text(1)), Vec::new())?.find(&root)? {
        Found::Scalar(text, _) => return Ok(Data::Values([text.into()].into())),
        Found::Nodes(nodes) => nodes,
    };
    let mut found = Vec::new();
    for node in nodes {
        let data = match node {
            Selected::Text(text) => Data::map([("text", text.as_str().into())]).shown(text),
            Selected::Element(element) => {
                let attributes = element.attributes.iter();
                let attributes =
                    attributes.map(|(name, value)| (name.to_string(), Data::from(&**value)));
                let about = [
                    ("name", element.name.to_string().into()),
                    ("text", element.text().into()),
                    ("attributes", Data::map(attributes)),
                ];
                Data::map(about).shown(element.to_string())
            }
        };
        call.renderer.reserve(data.weight())?;
        found.push(data);
    }
    Ok(Data::Values(found.into()))
}

pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let pretty = Element::parse(call.subject()?.as_bytes())
        .map_err(|why| problem!("`formatXml`: {why}"))?
        .to_string();
    Ok(match call.option_text("format").as_deref() {
        Some("compact") => pretty.lines().map(str::trim_start).collect::<String>().into(),
        _ => pretty.into(),
    })
}
