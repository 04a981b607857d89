//! JSON whose numbers are exact, however long.
//!
//! `serde_json::Value` rounds a number that fits no `u64` or `f64`. Its feature against that,
//! `arbitrary_precision`, would change how serde_json behaves in the user's own code.

mod fields;
mod number;
mod value;

pub(crate) use self::fields::Fields;
pub(crate) use self::number::Number;
pub(crate) use self::value::Value;

use crate::error::or_panic;
use serde::Serialize;

use std::fmt::Write;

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

/// A reference to anything that serde can write, or what `json!` or `vec!` gives.
pub trait Json<T: ?Sized> {
    /// The value to write. With `&self`, clippy would call every `&json!(..)` a needless borrow.
    fn value(&mut self) -> &T;
}

impl<T: ?Sized> Json<T> for &T {
    fn value(&mut self) -> &T {
        self
    }
}

impl<T: ?Sized> Json<T> for &mut T {
    fn value(&mut self) -> &T {
        self
    }
}

impl Json<serde_json::Value> for serde_json::Value {
    fn value(&mut self) -> &Self {
        self
    }
}

impl<T> Json<Vec<T>> for Vec<T> {
    fn value(&mut self) -> &Vec<T> {
        self
    }
}
