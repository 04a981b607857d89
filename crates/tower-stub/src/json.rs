//! Small pieces of JSON handling that matchers, replies and files share.

use crate::error::or_panic;
use serde::Serialize;
use serde_json::Number;
use std::fmt::Write;

pub(crate) fn same_number(a: &Number, b: &Number) -> bool {
    // Integers are compared as such: above 2^53, floats merge neighbours.
    let whole = |n: &Number| {
        let float = n.as_f64().filter(|f| f.fract() == 0.0 && f.abs() < 1e38);
        n.as_i128().or(float.map(|f| f as i128))
    };
    match (whole(a), whole(b)) {
        (None, None) => a.as_f64() == b.as_f64(),
        (a, b) => a == b,
    }
}

/// Adds a field to a path such as `$.a[0]`.
pub(crate) fn push_field(path: &mut String, name: &str) {
    let plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    let _ = match plain {
        true => write!(path, ".{name}"),
        false => write!(path, "[{name:?}]"),
    };
}

#[track_caller]
pub(crate) fn json_text<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let name = std::any::type_name::<T>();
    or_panic(serde_json::to_vec(value).map_err(|why| format!("cannot write {name} as JSON: {why}")))
}
