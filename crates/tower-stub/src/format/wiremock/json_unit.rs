//! `equalToJson`, with JsonUnit's placeholders.

use super::regex::JavaRegex;
use crate::json::Value;
use crate::matcher::json::{JsonTest, Placeholders};
use std::collections::HashMap;
use std::sync::Arc;

pub(super) fn test(expected: Value) -> Result<JsonTest, String> {
    let mut regexes = HashMap::new();
    compile_placeholders(&expected, &mut regexes)?;
    let placeholders: Placeholders = Arc::new(move |text, got| {
        Some(match placeholder(text)? {
            ("ignore-element", "") => true,
            ("ignore", "") => got.is_some(),
            ("any-string", "") => got.is_some_and(Value::is_string),
            ("any-number", "") => matches!(got, Some(Value::Number(_))),
            ("any-boolean", "") => matches!(got, Some(Value::Bool(_))),
            (_, source) => got
                .and_then(Value::as_str)
                .zip(regexes.get(source))
                .is_some_and(|(got, regex)| regex.is_match(got)),
        })
    });
    Ok(JsonTest { placeholders: Some(placeholders), ..JsonTest::equal(expected) })
}

/// Splits `${json-unit.name}rest`.
fn placeholder(text: &str) -> Option<(&str, &str)> {
    text.strip_prefix(['$', '#'])?.strip_prefix("{json-unit.")?.split_once('}')
}

fn compile_placeholders(
    value: &Value,
    regexes: &mut HashMap<String, JavaRegex>,
) -> Result<(), String> {
    match value {
        Value::Array(items) => {
            items.iter().try_for_each(|item| compile_placeholders(item, regexes))
        }
        Value::Object(fields) => {
            fields.values().try_for_each(|field| compile_placeholders(field, regexes))
        }
        other => match other.as_str().and_then(placeholder) {
            None
            | Some((
                "ignore" | "ignore-element" | "any-string" | "any-number" | "any-boolean",
                "",
            )) => Ok(()),
            Some(("regex", source)) => {
                regexes.insert(
                    source.into(),
                    JavaRegex::whole(source, "").map_err(|why| why.to_string())?,
                );
                Ok(())
            }
            Some(_) => Err(format!("the placeholder {other} is not supported")),
        },
    }
}
