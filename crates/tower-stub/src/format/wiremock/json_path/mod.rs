//! JSONPath in Jayway's dialect, which WireMock uses.
//!
//! RFC 9535, which JSONPath crates follow, differs where real mappings rely on
//! it: there a filter on an object tests its members, and there is no `=~`.

mod filter;
mod function;
mod lookup;
mod parse;

pub(super) use self::parse::JsonPathError;

use self::filter::Filter;
use self::function::Function;
use self::lookup::{Stop, children, found, from_start, is_container, item};
use crate::content::json::Value;
use crate::error::Problem;
use std::cell::Cell;
use std::collections::HashSet;

pub(super) struct JsonPath {
    source: String,
    path: Path,
}

pub(super) struct Evaluated {
    /// The value at a path that names one, or else an array of all that it finds.
    /// It is null where the path leads nowhere, and `None` where it cannot be evaluated.
    pub(super) found: Option<Value>,
    /// Why a filter's regex could not decide. It then counted as no match.
    pub(super) gave_up: Option<Problem>,
}

/// The document during one evaluation.
struct Root<'v> {
    value: &'v Value,
    gave_up: Cell<Option<Problem>>,
}

struct Reached<'v> {
    values: Vec<&'v Value>,
    /// The path does not branch, so it could reach only one value.
    definite: bool,
}

/// What an object that lacks a field does to a path that has branched.
#[derive(Clone, Copy, PartialEq)]
enum MissingField {
    Stops,
    IsSkipped,
}

struct Path {
    /// It begins at `@`, not at `$`.
    relative: bool,
    steps: Vec<Step>,
    function: Option<Function>,
}

enum Step {
    Fields(Vec<String>),
    /// From the end if negative.
    Items(Vec<i64>),
    Slice(Option<i64>, Option<i64>),
    Wildcard,
    /// `..`: the value and all that it holds.
    Descend,
    Filter(Filter),
}

impl JsonPath {
    pub(super) fn source(&self) -> &str {
        &self.source
    }

    /// Whether it may compute a value that is not in the document.
    pub(super) fn has_function(&self) -> bool {
        self.path.function.is_some()
    }

    /// Strings, numbers and booleans that a document must hold, for the path to reach anything.
    pub(super) fn required(&self) -> impl Iterator<Item = &Value> {
        self.path.steps.iter().flat_map(|step| match step {
            Step::Filter(filter) => filter.required(),
            _ => Vec::new(),
        })
    }

    pub(super) fn read(&self, document: &Value) -> Evaluated {
        let root = Root { value: document, gave_up: Cell::default() };
        let found = found(self.path.read(&root, document)).ok().map(Option::unwrap_or_default);
        Evaluated { found, gave_up: root.gave_up.into_inner() }
    }
}

impl Path {
    /// The names in a last `['a','b']`, which gives an object of those fields.
    fn picked(&self) -> Option<&[String]> {
        match (self.steps.last(), self.function) {
            (Some(Step::Fields(names)), None) if names.len() > 1 => Some(names),
            _ => None,
        }
    }

    /// The values that the steps reach.
    fn follow<'v>(
        &self,
        root: &Root<'v>,
        current: &'v Value,
        missing: MissingField,
    ) -> Result<Reached<'v>, Stop> {
        let mut values = vec![if self.relative { current } else { root.value }];
        // Until the path branches, a value that does not suit a step stops it.
        let (mut definite, mut descended) = (true, false);
        for (at, step) in self.steps.iter().enumerate() {
            let picks = self.picked().is_some() && at + 1 == self.steps.len();
            if let Step::Fields(names) = step {
                let lacks = |value: &&Value| value.is_object() && !has_all(value, names);
                if descended && (picks || names.len() == 1) {
                    values.retain(|value| !lacks(value));
                } else if (missing == MissingField::Stops || (definite && names.len() == 1))
                    && values.iter().any(lacks)
                {
                    return Err(Stop::NotFound);
                }
            }
            if definite {
                values.iter().try_for_each(|value| step.suits(value))?;
            }
            if !picks {
                values = step.apply_to_all(values, root)?;
                definite &= step.names_one();
                descended = matches!(step, Step::Descend);
            }
        }
        Ok(Reached { values, definite })
    }

    fn read(&self, root: &Root<'_>, current: &Value) -> Result<Value, Stop> {
        self.finish(self.follow(root, current, MissingField::IsSkipped)?)
    }

    /// In Jayway, a path that branches exists even if it finds nothing.
    fn exists(&self, root: &Root<'_>, current: &Value) -> Result<bool, Stop> {
        Ok(match found(self.follow(root, current, MissingField::Stops))? {
            // A function is run, since it may fail.
            Some(reached) if self.function.is_some() => found(self.finish(reached))?.is_some(),
            Some(reached) => !reached.definite || !reached.values.is_empty(),
            None => false,
        })
    }

    fn finish(&self, Reached { values, definite }: Reached<'_>) -> Result<Value, Stop> {
        let values = values.into_iter();
        let from_root = matches!(self.steps[..], [Step::Descend, ..]);
        let results: Vec<Value> = match (self.function, self.picked()) {
            // After `$..` a function takes all that was found at once, and elsewhere each in turn.
            (Some(Function::Length), _) if from_root => {
                return Ok(values.map(|value| children(value).len()).sum::<usize>().into());
            }
            (Some(Function::Statistic(statistic)), _) if from_root => return statistic.of(values),
            (Some(function), _) => {
                values.map(|value| function.apply(value)).collect::<Result<_, _>>()?
            }
            (None, Some(names)) => {
                let pick = |object: &Value| {
                    let field = |name: &String| Some((name.clone(), object.get(name)?.clone()));
                    Value::Object(names.iter().filter_map(field).collect())
                };
                values.filter(|value| value.is_object()).map(pick).collect()
            }
            (None, None) => values.cloned().collect(),
        };
        if definite {
            results.into_iter().next().ok_or(Stop::NotFound)
        } else {
            Ok(Value::Array(results))
        }
    }
}

fn has_all(value: &Value, names: &[String]) -> bool {
    names.iter().all(|name| value.get(name).is_some())
}

impl Step {
    fn names_one(&self) -> bool {
        match self {
            Self::Fields(names) => names.len() == 1,
            Self::Items(list) => list.len() == 1,
            _ => false,
        }
    }

    fn suits(&self, value: &Value) -> Result<(), Stop> {
        match self {
            Self::Fields(_) if !value.is_object() => Err(Stop::NotFound),
            Self::Items(_) | Self::Slice(..) if !value.is_array() => Err(Stop::NotFound),
            Self::Filter(_) if !is_container(value) => Err(Stop::WrongType),
            _ => Ok(()),
        }
    }

    fn apply_to_all<'v>(
        &self,
        values: Vec<&'v Value>,
        root: &Root<'_>,
    ) -> Result<Vec<&'v Value>, Stop> {
        let mut found = Vec::new();
        values.into_iter().try_for_each(|value| self.apply(value, root, &mut found))?;
        // `..a..b` reaches a value by many routes, and the count would grow with each step.
        let mut seen = HashSet::new();
        found.retain(|value| seen.insert(std::ptr::from_ref(*value)));
        Ok(found)
    }

    fn apply<'v>(
        &self,
        value: &'v Value,
        root: &Root<'_>,
        found: &mut Vec<&'v Value>,
    ) -> Result<(), Stop> {
        let items = value.as_array().map_or(&[][..], Vec::as_slice);
        match self {
            Self::Fields(names) => found.extend(names.iter().filter_map(|name| value.get(name))),
            Self::Items(list) => found.extend(list.iter().filter_map(|&at| item(items, at))),
            Self::Slice(from, to) => {
                let bound = |at: i64| from_start(items, at).clamp(0, items.len() as i64) as usize;
                let range = from.map_or(0, bound)..to.map_or(items.len(), bound);
                found.extend(items.get(range).unwrap_or_default());
            }
            Self::Wildcard => found.extend(children(value)),
            Self::Descend => {
                found.push(value);
                children(value).into_iter().try_for_each(|child| self.apply(child, root, found))?;
            }
            Self::Filter(filter) => {
                let tested = if value.is_object() { std::slice::from_ref(value) } else { items };
                for value in tested {
                    found.extend(filter.keeps(root, value)?.then_some(value));
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(source: &str) -> Result<JsonPath, String> {
        JsonPath::parse(source).map_err(|why| why.to_string())
    }

    /// What the path finds, as JSON. `None` if it cannot be evaluated.
    pub(super) fn evaluate(path: &str, json: &str) -> Option<String> {
        let document = Value::parse(json.as_bytes()).unwrap();
        parse(path).unwrap().read(&document).found.map(|found| found.to_string())
    }

    pub(super) fn read(path: &str, json: &str) -> String {
        evaluate(path, json).unwrap()
    }

    pub(super) fn refusal(path: &str) -> String {
        parse(path).err().unwrap()
    }

    pub(super) fn required(path: &str) -> Vec<String> {
        parse(path).unwrap().required().map(Value::to_string).collect()
    }

    #[test]
    fn a_missing_field_is_null() {
        assert_eq!(read("$.b", r#"{"a":1}"#), "null");
    }

    #[test]
    fn a_field_of_an_array_is_null() {
        assert_eq!(read("$.a", r#"[{"a":1}]"#), "null");
    }

    #[test]
    fn an_index_of_an_object_is_null() {
        assert_eq!(read("$[0]", r#"{"0":1}"#), "null");
    }

    #[test]
    fn an_index_past_the_end_is_null() {
        assert_eq!(read("$[2]", "[1,2]"), "null");
    }

    #[test]
    fn an_index_before_the_start_is_null() {
        assert_eq!(read("$[-3]", "[1,2]"), "null");
    }

    #[test]
    fn a_path_that_branches_gives_a_list_even_of_one_value() {
        assert_eq!(read("$[*]", "[1]"), "[1]");
    }

    #[test]
    fn a_path_that_branches_and_finds_nothing_gives_an_empty_list() {
        assert_eq!(read("$[*].a", "[]"), "[]");
    }

    #[test]
    fn after_a_branch_an_object_without_the_field_is_skipped() {
        assert_eq!(read("$[*].a", r#"[{"a":1},{"b":2},{"a":3}]"#), "[1,3]");
    }

    #[test]
    fn a_missing_field_before_a_branch_is_null() {
        assert_eq!(read("$.b[*]", r#"{"a":[1]}"#), "null");
    }

    #[test]
    fn a_wildcard_keeps_the_order_in_which_fields_were_written() {
        assert_eq!(read("$.*", r#"{"b":1,"a":2}"#), "[1,2]");
    }

    #[test]
    fn a_slice_is_cut_to_the_length_of_the_array() {
        assert_eq!(read("$[-9:9]", "[1,2]"), "[1,2]");
    }

    #[test]
    fn a_slice_that_runs_backwards_is_empty() {
        assert_eq!(read("$[2:1]", "[1,2,3]"), "[]");
    }

    #[test]
    fn a_descent_finds_outer_values_first() {
        assert_eq!(read("$..a", r#"{"b":[{"a":2}],"a":1}"#), "[1,2]");
    }

    #[test]
    fn a_value_that_two_descents_reach_is_found_once() {
        assert_eq!(read("$..a..b", r#"{"a":{"a":{"b":1}}}"#), "[1]");
    }

    #[test]
    fn picking_fields_leaves_out_those_that_are_missing() {
        assert_eq!(read("$['a','z']", r#"{"a":1,"b":2}"#), r#"{"a":1}"#);
    }

    #[test]
    fn picking_fields_after_a_descent_needs_all_of_them() {
        assert_eq!(read("$..['a','b']", r#"[{"a":1},{"a":2,"b":3}]"#), r#"[{"a":2,"b":3}]"#);
    }

    #[test]
    fn several_fields_in_the_middle_of_a_path_branch() {
        assert_eq!(read("$['a','b'].c", r#"{"a":{"c":1},"b":{"c":2}}"#), "[1,2]");
    }

    #[test]
    fn a_filter_on_an_object_tests_the_object_itself() {
        assert_eq!(read("$[?(@.a == 1)]", r#"{"a":1}"#), r#"[{"a":1}]"#);
    }

    #[test]
    fn a_filter_on_a_number_cannot_be_evaluated() {
        assert_eq!(evaluate("$.a[?(@ == 1)]", r#"{"a":1}"#), None);
    }
}
