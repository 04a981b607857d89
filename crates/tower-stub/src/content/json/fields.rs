//! The fields of a JSON object.

use super::Value;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

/// Sorted by name. The order in which they were written is kept too, and does not count in a comparison.
#[derive(Clone, Default)]
pub(crate) struct Fields(BTreeMap<String, (usize, Value)>);

impl Fields {
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.0.get(name)?.1)
    }

    #[cfg(any(feature = "har", feature = "templates"))]
    pub(crate) fn get_mut(&mut self, name: &str) -> Option<&mut Value> {
        Some(&mut self.0.get_mut(name)?.1)
    }

    pub(crate) fn contains_key(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(crate) fn insert(&mut self, name: String, value: Value) {
        let next = self.0.len();
        self.0.entry(name).or_insert((next, Value::Null)).1 = value;
    }

    #[cfg(any(feature = "har", feature = "templates"))]
    pub(crate) fn remove(&mut self, name: &str) {
        self.0.remove(name);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[cfg(feature = "wiremock")]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter().map(|(name, (_, value))| (name, value))
    }

    #[cfg(feature = "har")]
    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.0.values_mut().map(|(_, value)| value)
    }

    #[cfg(any(test, feature = "wiremock"))]
    pub(crate) fn as_written(&self) -> impl Iterator<Item = (&String, &Value)> {
        let mut fields: Vec<_> = self.0.iter().collect();
        fields.sort_by_key(|(_, (position, _))| *position);
        fields.into_iter().map(|(name, (_, value))| (name, value))
    }
}

impl FromIterator<(String, Value)> for Fields {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(pairs: I) -> Self {
        let mut fields = Self::default();
        pairs.into_iter().for_each(|(name, value)| fields.insert(name, value));
        fields
    }
}

impl PartialEq for Fields {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Fields {}

impl Hash for Fields {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.len().hash(state);
        self.iter().for_each(|field| field.hash(state));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::hash::{BuildHasher, RandomState};

    fn fields(text: &str) -> Fields {
        match Value::parse(text.as_bytes()) {
            Some(Value::Object(fields)) => fields,
            _ => panic!("{text} is no object"),
        }
    }

    fn show<'a>(fields: impl Iterator<Item = (&'a String, &'a Value)>) -> Vec<String> {
        fields.map(|(name, value)| format!("{name}={value}")).collect()
    }

    #[test]
    fn fields_are_sorted_by_name() {
        assert_eq!(show(fields(r#"{"b":1,"a":2}"#).iter()), ["a=2", "b=1"]);
    }

    #[test]
    fn the_written_order_is_kept_too() {
        assert_eq!(show(fields(r#"{"b":1,"a":2}"#).as_written()), ["b=1", "a=2"]);
    }

    #[test]
    fn a_repeated_name_has_its_first_place_and_its_last_value() {
        assert_eq!(show(fields(r#"{"b":1,"a":2,"b":3}"#).as_written()), ["b=3", "a=2"]);
    }

    #[test]
    fn order_does_not_count_in_a_comparison() {
        assert!(fields(r#"{"b":1,"a":2}"#) == fields(r#"{"a":2,"b":1}"#));
    }

    #[test]
    fn order_does_not_count_in_a_hash() {
        let hash = {
            let state = RandomState::new();
            move |text| state.hash_one(fields(text))
        };
        assert_eq!(hash(r#"{"b":1,"a":2}"#), hash(r#"{"a":2,"b":1}"#));
    }

    #[test]
    fn a_null_field_differs_from_a_missing_one() {
        assert!(fields(r#"{"a":null}"#) != fields("{}"));
    }
}
