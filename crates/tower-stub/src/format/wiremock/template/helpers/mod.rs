//! The helpers, by name. Where WireMock's behave oddly, so do these.

mod date;
mod json;
mod list;
mod logic;
mod number;
mod random;
mod text;
#[cfg(feature = "xml")]
mod xml;

pub(super) use self::random::uuid;

use super::render::Helper;
use crate::error::{Problem, problem};

/// The name under which `{{#value}}` is parsed.
pub(super) const SECTION: &str = ":section";

/// The error is for a helper that WireMock has and we do not offer.
pub(super) fn find(name: &str) -> Result<Option<Helper>, Problem> {
    Ok(Some(match name {
        "if" => |call| call.branch(call.argument(0).is_true()),
        "unless" => |call| call.branch(!call.argument(0).is_true()),
        "each" => logic::each,
        SECTION => logic::section,
        "with" => logic::with,
        "lookup" => logic::lookup,
        "assign" => logic::assign,
        "val" => logic::val,
        "eq" | "neq" | "gt" | "gte" | "lt" | "lte" | "and" | "or" | "not" => logic::condition,
        "contains" | "matches" => logic::search,
        "yesno" | "defaultIfEmpty" | "isOdd" | "isEven" | "stripes" => logic::choose,

        "array" => list::array,
        "range" => list::range,
        "size" => list::size,
        "join" => list::join,
        "arrayJoin" => list::array_join,
        "arrayAdd" | "arrayRemove" => list::edit,

        "math" => number::math,
        "numberFormat" => number::format,

        "upper" | "lower" | "trim" | "capitalize" | "capitalizeFirst" | "slugify" | "stripTags" => {
            text::convert
        }
        "substring" | "abbreviate" => text::shorten,
        "center" | "ljust" | "rjust" => text::pad,
        "replace" | "cut" => text::replace,
        "stringFormat" => text::format,
        "base64" => text::base64,
        "urlEncode" => text::url_encode,
        "formData" => text::form_data,
        "regexExtract" => text::regex_extract,

        "jsonPath" => json::path,
        "parseJson" => json::parse,
        "toJson" => json::to_json,
        "formatJson" => json::format,
        "jsonMerge" => json::merge,

        "now" | "date" => date::date,
        "parseDate" => date::parse,
        "dateFormat" => date::format,
        "truncateDate" => date::truncate,

        "randomValue" => random::value,
        "randomInt" => random::int,
        "randomDecimal" => random::decimal,
        "pickRandom" => random::pick,

        #[cfg(feature = "xml")]
        "xPath" | "soapXPath" => xml::path,
        #[cfg(feature = "xml")]
        "formatXml" => xml::format,
        #[cfg(not(feature = "xml"))]
        "xPath" | "soapXPath" | "formatXml" => {
            return Err(crate::format::wiremock::keys::needs("xml"));
        }

        "systemValue" | "hostname" => {
            return Err(problem!(
                "the template helper {name:?} is not offered: templates cannot read the environment"
            ));
        }
        _ => return Ok(None),
    }))
}

#[cfg(test)]
mod tests {
    use super::super::data::Data;
    use super::super::render::Renderer;
    use super::super::render::Template;
    use crate::network::draw::Draw;

    /// What a template prints, or else why it fails.
    pub(super) fn render(source: &str) -> String {
        let mut renderer = Renderer::new(Data::Null, Draw::new(0, 0, 0), Default::default());
        let printed = Template::parse(source).and_then(|template| renderer.run(&template));
        printed.unwrap_or_else(|why| why.to_string())
    }

    #[test]
    fn a_helper_that_reads_the_environment_is_refused() {
        assert_eq!(
            render("{{hostname}}"),
            r#"the template helper "hostname" is not offered: templates cannot read the environment"#
        );
    }
}
