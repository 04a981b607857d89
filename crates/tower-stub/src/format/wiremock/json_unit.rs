//! `equalToJson`, with JsonUnit's placeholders.

use super::regex::JavaRegex;
use crate::content::json::Value;
use crate::error::{Problem, problem};
use crate::matcher::Verdict;
use crate::matcher::json::{JsonTest, Placeholders, each_leaf};
use std::collections::HashMap;
use std::sync::Arc;

pub(super) fn test(expected: Value) -> Result<JsonTest, Problem> {
    let regexes = compile_placeholders(&expected)?;
    let placeholders: Placeholders = Arc::new(move |text, got| {
        Some(Verdict::from(match placeholder(text)? {
            ("ignore-element", "") => true,
            ("ignore", "") => got.is_some(),
            ("any-string", "") => got.is_some_and(Value::is_string),
            ("any-number", "") => matches!(got, Some(Value::Number(_))),
            ("any-boolean", "") => matches!(got, Some(Value::Bool(_))),
            (_, source) => {
                let both = got.and_then(Value::as_str).zip(regexes.get(source));
                return Some(Verdict::any(both, |(got, regex)| regex.is_match(got).into()));
            }
        }))
    });
    Ok(JsonTest { placeholders: Some(placeholders), ..JsonTest::equal(expected) })
}

/// Splits `${json-unit.name}rest`.
fn placeholder(text: &str) -> Option<(&str, &str)> {
    text.strip_prefix(['$', '#'])?.strip_prefix("{json-unit.")?.split_once('}')
}

/// The regex of each placeholder that has one, by its source.
fn compile_placeholders(expected: &Value) -> Result<HashMap<String, JavaRegex>, Problem> {
    let (mut leaves, mut regexes) = (Vec::new(), HashMap::new());
    each_leaf(expected, 0, &mut |_, leaf| leaves.push(leaf));
    for leaf in leaves {
        match leaf.as_str().and_then(placeholder) {
            None | Some(("ignore" | "ignore-element", "")) => {}
            Some(("any-string" | "any-number" | "any-boolean", "")) => {}
            Some(("regex", source)) => {
                regexes.insert(source.into(), JavaRegex::whole(source, "").map_err(Problem::new)?);
            }
            Some(_) => return Err(problem!("the placeholder {leaf} is not supported")),
        }
    }
    Ok(regexes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(text: &str) -> Value {
        Value::parse(text.as_bytes()).unwrap()
    }

    /// A test for an object whose field `a` is this string.
    fn compile(text: &str) -> Result<JsonTest, String> {
        test(json(&serde_json::json!({ "a": text }).to_string())).map_err(|why| why.to_string())
    }

    fn accepts(text: &str, got: &str) -> bool {
        compile(text).unwrap().accepts(&json(got)).decided().unwrap()
    }

    fn refusal(text: &str) -> String {
        compile(text).err().unwrap()
    }

    #[test]
    fn ignore_accepts_any_value() {
        assert!(accepts("${json-unit.ignore}", r#"{"a":[null]}"#));
    }

    #[test]
    fn ignore_needs_the_field() {
        assert!(!accepts("${json-unit.ignore}", "{}"));
    }

    #[test]
    fn ignore_element_accepts_a_missing_field() {
        assert!(accepts("${json-unit.ignore-element}", "{}"));
    }

    #[test]
    fn any_string_accepts_only_a_string() {
        assert!(accepts("${json-unit.any-string}", r#"{"a":""}"#));
        assert!(!accepts("${json-unit.any-string}", r#"{"a":1}"#));
    }

    #[test]
    fn any_number_accepts_only_a_number() {
        assert!(accepts("${json-unit.any-number}", r#"{"a":1.5}"#));
        assert!(!accepts("${json-unit.any-number}", r#"{"a":"1"}"#));
    }

    #[test]
    fn any_boolean_accepts_only_a_boolean() {
        assert!(accepts("${json-unit.any-boolean}", r#"{"a":false}"#));
        assert!(!accepts("${json-unit.any-boolean}", r#"{"a":null}"#));
    }

    #[test]
    fn a_hash_may_replace_the_dollar() {
        assert!(accepts("#{json-unit.any-number}", r#"{"a":1}"#));
    }

    #[test]
    fn a_regex_must_match_the_whole_string() {
        assert!(accepts("${json-unit.regex}[a-z]{2}", r#"{"a":"ab"}"#));
        assert!(!accepts("${json-unit.regex}[a-z]{2}", r#"{"a":"abc"}"#));
    }

    #[test]
    fn a_regex_accepts_no_number() {
        assert!(!accepts("${json-unit.regex}1", r#"{"a":1}"#));
    }

    #[test]
    fn a_regex_is_found_inside_an_array() {
        let test = test(json(r#"[["${json-unit.regex}a+"]]"#)).ok().unwrap();
        assert!(test.accepts(&json(r#"[["aa"]]"#)).decided().unwrap());
    }

    #[test]
    fn a_placeholder_after_other_text_is_literal() {
        assert!(!accepts("x${json-unit.ignore}", r#"{"a":"xy"}"#));
    }

    #[test]
    fn an_unclosed_placeholder_is_literal() {
        assert!(accepts("${json-unit.ignore", r#"{"a":"${json-unit.ignore"}"#));
        assert!(!accepts("${json-unit.ignore", r#"{"a":1}"#));
    }

    #[test]
    fn an_unknown_placeholder_is_refused() {
        assert_eq!(
            refusal("${json-unit.matches:odd}"),
            r#"the placeholder "${json-unit.matches:odd}" is not supported"#
        );
    }

    #[test]
    fn text_after_a_placeholder_is_refused() {
        assert_eq!(
            refusal("${json-unit.ignore}x"),
            r#"the placeholder "${json-unit.ignore}x" is not supported"#
        );
    }

    #[test]
    fn an_invalid_regex_is_refused() {
        assert_eq!(refusal("${json-unit.regex}a)"), "invalid regex: a `)` closes nothing");
    }
}
