//! What stands in `[?(...)]`.

use super::lookup::{Stop, found, is_container};
use super::{Path, Root};
use crate::content::json::{Number, Value};
use crate::format::wiremock::regex::JavaRegex;
use std::cmp::Ordering;

pub(super) enum Filter {
    Exists(Path),
    Compare(Operand, Operator, Operand),
    Matches(Operand, JavaRegex),
    Not(Box<Filter>),
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

pub(super) enum Operand {
    Path(Path),
    Literal(Value),
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    /// `===`, which also asks for the same type.
    Identical,
    NotIdentical,
    /// The orderings that satisfy it.
    Order(&'static [Ordering]),
    In,
    NotIn,
    SubsetOf,
    AnyOf,
    NoneOf,
    Contains,
    Size,
    Empty,
}

impl Filter {
    pub(super) fn keeps(&self, root: &Root<'_>, value: &Value) -> Result<bool, Stop> {
        match self.holds(root, value) {
            Err(Stop::WrongType) => Ok(false),
            verdict => verdict,
        }
    }

    /// Strings, numbers and booleans that the document must hold, for the filter to keep anything.
    pub(super) fn required(&self) -> Vec<&Value> {
        match self {
            Self::Compare(
                Operand::Path(path),
                Operator::Equal | Operator::Identical,
                Operand::Literal(value),
            ) if path.function.is_none() && !is_container(value) && *value != Value::Null => {
                vec![value]
            }
            Self::All(filters) => filters.iter().flat_map(Self::required).collect(),
            Self::Any(filters) if filters.len() == 1 => filters[0].required(),
            _ => Vec::new(),
        }
    }

    fn holds(&self, root: &Root<'_>, current: &Value) -> Result<bool, Stop> {
        let read = |operand: &Operand| match operand {
            Operand::Path(path) => found(path.read(root, current)),
            Operand::Literal(value) => Ok(Some(value.clone())),
        };
        // The filters after the one that decides are not run, and so cannot fail.
        let any_gives = |filters: &[Self], verdict: bool| {
            let mut verdicts = filters.iter().map(|filter| filter.holds(root, current));
            verdicts.find(|got| *got != Ok(!verdict)).transpose().map(|found| found.is_some())
        };
        Ok(match self {
            Self::Exists(path) => path.exists(root, current)?,
            Self::Compare(left, operator, right) => match (read(left)?, read(right)?) {
                (left, _)
                    if operator.compares_sets() && !left.as_ref().is_some_and(is_container) =>
                {
                    return Err(Stop::WrongType);
                }
                (Some(left), Some(right)) => operator.holds(&left, &right),
                _ => matches!(
                    operator,
                    Operator::NotEqual | Operator::NotIdentical | Operator::NotIn
                ),
            },
            Self::Matches(operand, regex) => {
                let is_match = |text: &str| {
                    regex.is_match(text).map_err(|why| root.gave_up.set(Some(why))).unwrap_or(false)
                };
                let matches = |value: &Value| match value {
                    Value::String(text) => is_match(text),
                    Value::Number(_) | Value::Bool(_) => is_match(&value.to_string()),
                    _ => is_match(""),
                };
                match read(operand)?.unwrap_or_default() {
                    Value::Array(items) => items.iter().any(matches),
                    value => matches(&value),
                }
            }
            Self::Not(filter) => !filter.holds(root, current)?,
            Self::All(filters) => !any_gives(filters, false)?,
            Self::Any(filters) => any_gives(filters, true)?,
        })
    }
}

/// Jayway finds `1` equal to `'1'`.
fn equal(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(number), Value::String(text)) => {
            Number::parse(text).is_some_and(|other| *number == other)
        }
        (Value::String(text), Value::Number(number)) => *text == number.to_string(),
        _ => a == b,
    }
}

impl Operator {
    fn compares_sets(self) -> bool {
        matches!(self, Self::SubsetOf | Self::AnyOf | Self::NoneOf)
    }

    fn holds(self, left: &Value, right: &Value) -> bool {
        let within = |list: &[Value], value| list.iter().any(|item| equal(value, item));
        let size = match left {
            Value::String(text) => Some(text.encode_utf16().count()),
            other => other.as_array().map(Vec::len),
        };
        match (self, left, right) {
            (Self::Equal, ..) => equal(left, right),
            (Self::NotEqual, ..) => !equal(left, right),
            (Self::Identical, ..) => left.is_string() == right.is_string() && equal(left, right),
            (Self::NotIdentical, ..) => !Self::Identical.holds(left, right),
            (Self::Order(wanted), Value::String(a), Value::String(b)) => wanted.contains(&a.cmp(b)),
            (Self::Order(wanted), Value::Number(a), Value::Number(b)) => wanted.contains(&a.cmp(b)),
            (Self::In, _, Value::Array(list)) => within(list, left),
            (Self::NotIn, ..) => !Self::In.holds(left, right),
            (Self::SubsetOf, Value::Array(items), Value::Array(list)) => {
                items.iter().all(|item| within(list, item))
            }
            (Self::AnyOf, Value::Array(items), Value::Array(list)) => {
                items.iter().any(|item| within(list, item))
            }
            (Self::NoneOf, Value::Array(items), Value::Array(list)) => {
                !items.iter().any(|item| within(list, item))
            }
            (Self::Contains, Value::String(text), Value::String(part)) => text.contains(part),
            (Self::Contains, Value::Array(list), _) => within(list, right),
            (Self::Size, ..) => size.is_some_and(|size| Value::from(size) == *right),
            (Self::Empty, _, Value::Bool(empty)) => size.is_some_and(|size| (size == 0) == *empty),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{read, required};

    fn kept(filter: &str, items: &str) -> String {
        read(&format!("$[?({filter})]"), items)
    }

    #[test]
    fn a_path_alone_keeps_what_has_the_field() {
        assert_eq!(kept("@.a", r#"[{"a":null},{"b":1}]"#), r#"[{"a":null}]"#);
    }

    #[test]
    fn a_negated_path_keeps_what_lacks_the_field() {
        assert_eq!(kept("!@.a", r#"[{"a":1},{"b":1}]"#), r#"[{"b":1}]"#);
    }

    #[test]
    fn a_number_equals_its_text() {
        assert_eq!(kept("@ == '1'", r#"[1,"1",2]"#), r#"[1,"1"]"#);
    }

    #[test]
    fn a_number_equals_another_spelling_of_it() {
        assert_eq!(kept("@ == 1.0", "[1,2]"), "[1]");
    }

    #[test]
    fn three_equals_signs_ask_for_the_same_type() {
        assert_eq!(kept("@ === 1", r#"[1,"1"]"#), "[1]");
    }

    #[test]
    fn not_identical_keeps_another_type() {
        assert_eq!(kept("@ !== 1", r#"[1,"1"]"#), r#"["1"]"#);
    }

    #[test]
    fn not_equal_keeps_what_lacks_the_field() {
        assert_eq!(kept("@.a != 1", r#"[{"a":1},{"a":2},{}]"#), r#"[{"a":2},{}]"#);
    }

    #[test]
    fn less_than_compares_numbers_by_value() {
        assert_eq!(kept("@ < 10", "[9,10,11]"), "[9]");
    }

    #[test]
    fn at_most_includes_the_bound() {
        assert_eq!(kept("@ <= 10", "[9,10,11]"), "[9,10]");
    }

    #[test]
    fn at_least_includes_the_bound() {
        assert_eq!(kept("@ >= 10", "[9,10,11]"), "[10,11]");
    }

    #[test]
    fn greater_than_compares_strings_as_text() {
        assert_eq!(kept("@ > '10'", r#"["9","10","1"]"#), r#"["9"]"#);
    }

    #[test]
    fn values_of_different_types_have_no_order() {
        assert_eq!(kept("@ > 1", r#"["2",true,null]"#), "[]");
    }

    #[test]
    fn a_dollar_in_a_filter_is_the_document() {
        assert_eq!(read("$.a[?(@ == $.b)]", r#"{"a":[1,2],"b":2}"#), "[2]");
    }

    #[test]
    fn in_keeps_the_members_of_a_list() {
        assert_eq!(kept("@ in [1, 'a']", r#"[1,2,"a"]"#), r#"[1,"a"]"#);
    }

    #[test]
    fn nin_keeps_what_is_not_in_a_list() {
        assert_eq!(kept("@ nin [1]", "[1,2]"), "[2]");
    }

    #[test]
    fn subsetof_needs_every_item_in_the_list() {
        assert_eq!(kept("@ subsetof [1, 2]", "[[],[1],[1,3]]"), "[[],[1]]");
    }

    #[test]
    fn anyof_needs_one_item_in_the_list() {
        assert_eq!(kept("@ anyof [1, 2]", "[[],[3],[1,3]]"), "[[1,3]]");
    }

    #[test]
    fn noneof_needs_no_item_in_the_list() {
        assert_eq!(kept("@ noneof [1, 2]", "[[],[3],[1,3]]"), "[[],[3]]");
    }

    #[test]
    fn a_set_operator_on_a_number_keeps_nothing_even_when_negated() {
        assert_eq!(kept("!(@ anyof [1])", "[2]"), "[]");
    }

    #[test]
    fn a_condition_after_the_one_that_decides_is_not_run() {
        assert_eq!(kept("@ == 2 || @ anyof [1]", "[2]"), "[2]");
    }

    #[test]
    fn contains_finds_part_of_a_string() {
        assert_eq!(kept("@ contains 'at'", r#"["cat","dog"]"#), r#"["cat"]"#);
    }

    #[test]
    fn contains_finds_an_item_of_an_array() {
        assert_eq!(kept("@ contains 2", "[[1,2],[3]]"), "[[1,2]]");
    }

    #[test]
    fn size_counts_the_items_of_an_array() {
        assert_eq!(kept("@ size 2", "[[1],[1,2],2]"), "[[1,2]]");
    }

    #[test]
    fn size_counts_a_string_in_utf16_units() {
        assert_eq!(kept("@ size 2", r#"["é","😀"]"#), r#"["😀"]"#);
    }

    #[test]
    fn empty_true_keeps_empty_strings_and_arrays() {
        assert_eq!(kept("@ empty true", r#"["","a",[],[1],0]"#), r#"["",[]]"#);
    }

    #[test]
    fn empty_false_keeps_strings_and_arrays_with_content() {
        assert_eq!(kept("@ empty false", r#"["","a",[],[1],0]"#), r#"["a",[1]]"#);
    }

    #[test]
    fn a_regex_must_match_the_whole_string() {
        assert_eq!(kept("@ =~ /ca./", r#"["cat","cats"]"#), r#"["cat"]"#);
    }

    #[test]
    fn a_regex_reads_a_number_as_text() {
        assert_eq!(kept(r"@ =~ /\d\d/", "[1,12]"), "[12]");
    }

    #[test]
    fn a_regex_may_match_any_item_of_an_array() {
        assert_eq!(kept("@ =~ /b/", r#"[["a","b"],["c"]]"#), r#"[["a","b"]]"#);
    }

    #[test]
    fn both_sides_of_an_and_are_required() {
        assert_eq!(required("$[?(@.a == 1 && @.b == 'x')]"), ["1", r#""x""#]);
    }

    #[test]
    fn neither_side_of_an_or_is_required() {
        assert!(required("$[?(@.a == 1 || @.b == 2)]").is_empty());
    }

    #[test]
    fn a_negated_value_is_not_required() {
        assert!(required("$[?(!(@.a == 1))]").is_empty());
    }

    #[test]
    fn the_result_of_a_function_is_not_required() {
        assert!(required("$[?(@.a.length() == 1)]").is_empty());
    }
}
