//! The functions that may end a path.

use super::lookup::{Stop, children, from_start, is_container, item};
use crate::content::json::Value;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Length,
    /// `first()`, `last()` or `index(n)`.
    Item(i64),
    Statistic(Statistic),
}

#[derive(Clone, Copy)]
pub(super) enum Statistic {
    Min,
    Max,
    Sum,
    Average,
    Deviation,
}

impl Function {
    pub(super) fn apply(self, value: &Value) -> Result<Value, Stop> {
        let items = || value.as_array().ok_or(Stop::Failed);
        Ok(match self {
            Self::Length => {
                if is_container(value) {
                    children(value).len().into()
                } else {
                    Value::Null
                }
            }
            // Counting from the end, Jayway never reaches the first item.
            Self::Item(at) if at < 0 && from_start(items()?, at) == 0 => return Err(Stop::Failed),
            Self::Item(at) => item(items()?, at).ok_or(Stop::Failed)?.clone(),
            Self::Statistic(statistic) => statistic.of(items()?)?,
        })
    }
}

impl Statistic {
    /// Values that are not numbers are passed over, and it fails if none is left.
    pub(super) fn of<'v>(self, values: impl IntoIterator<Item = &'v Value>) -> Result<Value, Stop> {
        let numbers: Vec<f64> = values.into_iter().filter_map(Value::as_f64).collect();
        let fold =
            |join: fn(f64, f64) -> f64| numbers.iter().copied().reduce(join).ok_or(Stop::Failed);
        let (sum, count) = (fold(|a, b| a + b)?, numbers.len() as f64);
        let result = match self {
            Self::Min => fold(f64::min)?,
            Self::Max => fold(f64::max)?,
            Self::Sum => sum,
            Self::Average => sum / count,
            // In this form it rounds as Jayway's does, which a comparison of text needs.
            Self::Deviation => {
                let squares: f64 = numbers.iter().map(|number| number * number).sum();
                (squares / count - sum * sum / count / count).sqrt()
            }
        };
        Ok(result.into())
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{evaluate, read};

    #[test]
    fn length_counts_the_items_of_an_array() {
        assert_eq!(read("$.length()", "[5,6,7]"), "3");
    }

    #[test]
    fn size_counts_the_fields_of_an_object() {
        assert_eq!(read("$.size()", r#"{"a":1,"b":2}"#), "2");
    }

    #[test]
    fn the_length_of_a_string_is_null() {
        assert_eq!(read("$.length()", r#""abc""#), "null");
    }

    #[test]
    fn first_gives_the_first_item() {
        assert_eq!(read("$.first()", "[5,6,7]"), "5");
    }

    #[test]
    fn last_gives_the_last_item() {
        assert_eq!(read("$.last()", "[5,6,7]"), "7");
    }

    #[test]
    fn index_gives_the_item_at_a_position() {
        assert_eq!(read("$.index(1)", "[5,6,7]"), "6");
    }

    #[test]
    fn a_negative_index_counts_from_the_end() {
        assert_eq!(read("$.index(-2)", "[5,6,7]"), "6");
    }

    #[test]
    fn a_negative_index_does_not_reach_the_first_item() {
        assert_eq!(evaluate("$.index(-3)", "[5,6,7]"), None);
    }

    #[test]
    fn first_of_an_empty_array_fails() {
        assert_eq!(evaluate("$.first()", "[]"), None);
    }

    #[test]
    fn min_gives_the_least_number() {
        assert_eq!(read("$.min()", "[2,-1.5,3]"), "-1.5");
    }

    #[test]
    fn max_gives_the_greatest_number() {
        assert_eq!(read("$.max()", "[2,3.5,1]"), "3.5");
    }

    #[test]
    fn sum_passes_over_what_is_not_a_number() {
        assert_eq!(read("$.sum()", r#"[1,"2",null,0.5]"#), "1.5");
    }

    #[test]
    fn avg_gives_the_mean() {
        assert_eq!(read("$.avg()", "[1,2]"), "1.5");
    }

    #[test]
    fn stddev_is_that_of_the_whole_population() {
        assert_eq!(read("$.stddev()", "[1,2]"), "0.5");
    }

    #[test]
    fn the_sum_of_no_numbers_fails() {
        assert_eq!(evaluate("$.sum()", "[]"), None);
    }

    #[test]
    fn the_sum_of_an_object_fails() {
        assert_eq!(evaluate("$.sum()", r#"{"a":1}"#), None);
    }

    #[test]
    fn after_a_wildcard_a_function_takes_each_value_in_turn() {
        assert_eq!(read("$[*].length()", "[[1],[1,2]]"), "[1,2]");
    }

    #[test]
    fn after_a_leading_descent_a_statistic_takes_all_values_at_once() {
        assert_eq!(read("$..a.sum()", r#"[{"a":1},{"a":0.5}]"#), "1.5");
    }

    #[test]
    fn after_a_leading_descent_lengths_are_added() {
        assert_eq!(read("$..a.length()", r#"[{"a":[1]},{"a":[1,2]}]"#), "3");
    }
}
