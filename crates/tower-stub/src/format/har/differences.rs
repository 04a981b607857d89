//! Where a request differs from its recording, as names that the options can leave out.

use super::shape::JSON_LINES;
use crate::content::json::Value;
use crate::error::Ignorable;
use std::collections::BTreeSet;

/// More fields than this are named without their places, as a time in each item of a list is.
const MOST_POINTERS: usize = 3;

/// Compares a recorded value that is not looked into with the request's.
type IsSame<'a> = &'a dyn Fn(&Value, &Value) -> bool;

/// The steps to each place that differs.
type Places = BTreeSet<Vec<Step>>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Field(String),
    Item(usize),
}

pub(super) fn in_query(ours: &Value, got: &Value, is_same: IsSame<'_>) -> Option<Vec<Ignorable>> {
    let places = places(ours, got, is_same);
    names(places.iter().map(|steps| steps.first()), Ignorable::Query)
}

pub(super) fn in_json(ours: &Value, got: &Value, is_same: IsSame<'_>) -> Option<Vec<Ignorable>> {
    let mut places = places(ours, got, is_same);
    if ours.get(JSON_LINES).or(got.get(JSON_LINES)).is_some() {
        // A pointer applies to each line.
        places = places.iter().map(|steps| steps.get(2..).unwrap_or_default().to_vec()).collect();
    }
    if places.len() > MOST_POINTERS {
        return names(places.iter().map(|steps| steps.last()), Ignorable::Json);
    }
    let step = |step: &Step| match step {
        Step::Field(name) => format!("/{}", name.replace('~', "~0").replace('/', "~1")),
        Step::Item(at) => format!("/{at}"),
    };
    let pointer = |steps: &Vec<Step>| (!steps.is_empty()).then(|| steps.iter().map(step).collect());
    places.iter().map(|steps| pointer(steps).map(Ignorable::Json)).collect()
}

/// Each name once, if every step is a field that can be given by its name.
fn names<'a>(
    steps: impl Iterator<Item = Option<&'a Step>>,
    kind: fn(String) -> Ignorable,
) -> Option<Vec<Ignorable>> {
    let name = |step| match step {
        Some(Step::Field(name)) if !name.starts_with('/') => Some(name.clone()),
        _ => None,
    };
    let names: BTreeSet<_> = steps.map(|step| name(step.cloned())).collect::<Option<_>>()?;
    Some(names.into_iter().map(kind).collect())
}

fn places(ours: &Value, got: &Value, is_same: IsSame<'_>) -> Places {
    let mut places = Places::new();
    compare(Some(ours), Some(got), is_same, &mut Vec::new(), &mut places);
    places
}

fn compare(
    ours: Option<&Value>,
    got: Option<&Value>,
    is_same: IsSame<'_>,
    steps: &mut Vec<Step>,
    places: &mut Places,
) {
    let mut inside = |step, ours, got| {
        steps.push(step);
        compare(ours, got, is_same, steps, places);
        steps.pop();
    };
    match (ours, got) {
        (Some(Value::Object(ours)), Some(Value::Object(got))) => {
            let added = got.iter().filter(|(name, _)| !ours.contains_key(name));
            for (name, _) in ours.iter().chain(added) {
                inside(Step::Field(name.clone()), ours.get(name), got.get(name));
            }
        }
        (Some(Value::Array(ours)), Some(Value::Array(got))) if ours.len() == got.len() => {
            for (at, (ours, got)) in ours.iter().zip(got).enumerate() {
                inside(Step::Item(at), Some(ours), Some(got));
            }
        }
        (Some(ours), Some(got)) if is_same(ours, got) => {}
        _ => drop(places.insert(steps.clone())),
    }
}

#[cfg(test)]
mod tests {
    use super::super::{HarOptions, shape};
    use super::*;

    fn ignored(ours: &str, got: &str) -> Option<String> {
        let [ours, got] =
            [ours, got].map(|text| shape::json(text.as_bytes(), &HarOptions::new()).unwrap());
        Some(format!("{:?}", in_json(&ours, &got, &|ours, got| ours == got)?))
    }

    #[test]
    fn a_field_that_differs_is_a_pointer() {
        assert_eq!(
            ignored(r#"{"a":[{"b/~":1}],"c":1}"#, r#"{"a":[{"b/~":2}],"c":1}"#).unwrap(),
            r#"[Json("/a/0/b~1~0")]"#
        );
    }

    #[test]
    fn a_field_on_one_side_only_differs() {
        assert_eq!(ignored(r#"{"a":1}"#, r#"{"b":1}"#).unwrap(), r#"[Json("/a"), Json("/b")]"#);
    }

    #[test]
    fn a_list_of_another_length_differs_as_a_whole() {
        assert_eq!(ignored(r#"{"a":[1]}"#, r#"{"a":[1,2]}"#).unwrap(), r#"[Json("/a")]"#);
    }

    #[test]
    fn a_field_of_many_items_is_a_name() {
        let items = |time: u8| format!("[{}]", vec![format!(r#"{{"at":{time}}}"#); 4].join(","));
        assert_eq!(ignored(&items(1), &items(2)).unwrap(), r#"[Json("at")]"#);
    }

    #[test]
    fn a_pointer_into_json_lines_leaves_out_the_line() {
        assert_eq!(
            ignored("{\"a\":1}\n{\"a\":1}", "{\"a\":2}\n{\"a\":3}").unwrap(),
            r#"[Json("/a")]"#
        );
    }

    #[test]
    fn a_whole_body_cannot_be_left_out() {
        assert_eq!(ignored("[1]", "{}"), None);
    }
}
