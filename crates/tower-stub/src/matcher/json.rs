//! JSON compared by value, with the path to the first difference.

use super::{Memo, Test};
use crate::json::{Value, push_field};
use crate::secret::{HIDDEN, Secrets};
use crate::text;
use std::sync::Arc;

/// Tests the received value, if there is one, against an expected string that
/// is a placeholder. `None` means that the string is an ordinary one.
pub(crate) type Placeholders = Arc<dyn Fn(&str, Option<&Value>) -> Option<bool> + Send + Sync>;

pub(crate) struct JsonTest {
    pub(crate) expected: Value,
    pub(crate) more_fields: bool,
    pub(crate) more_items: bool,
    pub(crate) any_order: bool,
    pub(crate) placeholders: Option<Placeholders>,
}

/// A place inside a value, with what should be there and what is, in words.
pub(crate) struct Difference {
    pub(crate) path: String,
    pub(crate) expected: String,
    pub(crate) got: String,
}

struct Mismatch<'a> {
    /// Innermost first.
    steps: Vec<Step<'a>>,
    expected: Option<&'a Value>,
    got: Option<&'a Value>,
}

enum Step<'a> {
    Field(&'a str),
    Item(usize),
}

impl JsonTest {
    pub(crate) fn equal(expected: Value) -> Self {
        Self {
            expected,
            more_fields: false,
            more_items: false,
            any_order: false,
            placeholders: None,
        }
    }

    pub(crate) fn accepts(&self, got: &Value) -> bool {
        self.compare(Some(&self.expected), Some(got)).is_ok()
    }

    /// The first place where `got` differs.
    pub(crate) fn explain(&self, got: &Value, secrets: &Secrets) -> Option<Difference> {
        let mismatch = self.compare(Some(&self.expected), Some(got)).err()?;
        let mut difference = mismatch.in_words([&self.expected, got], secrets);
        difference.expected += self.hint();
        Some(difference)
    }

    /// For text that was passed where the value that it spells was meant.
    fn hint(&self) -> &'static str {
        match self.expected.as_str().and_then(|text| Value::parse(text.as_bytes())) {
            Some(Value::Object(_) | Value::Array(_)) => {
                " (a JSON string: write `json!(..)` in place of the text)"
            }
            _ => "",
        }
    }

    fn compare<'a>(
        &self,
        expected: Option<&'a Value>,
        got: Option<&'a Value>,
    ) -> Result<(), Mismatch<'a>> {
        let inside = |step, expected, got| {
            self.compare(expected, got).map_err(|mut mismatch| {
                mismatch.steps.push(step);
                mismatch
            })
        };
        let same = match (expected, got) {
            (Some(Value::Object(ours)), Some(Value::Object(theirs))) => {
                for (name, value) in ours {
                    inside(Step::Field(name), Some(value), theirs.get(name))?;
                }
                let mut extra = theirs.iter().filter(|(name, _)| !ours.contains_key(*name));
                let unexpected = if self.more_fields { None } else { extra.next() };
                if let Some((name, value)) = unexpected {
                    inside(Step::Field(name), None, Some(value))?;
                }
                true
            }
            (Some(Value::Array(ours)), Some(Value::Array(theirs))) if self.any_order => {
                (self.more_items || ours.len() == theirs.len()) && self.pair_up(ours, theirs)
            }
            (Some(Value::Array(ours)), Some(Value::Array(theirs))) => {
                let length = ours.len().max(if self.more_items { 0 } else { theirs.len() });
                for at in 0..length {
                    inside(Step::Item(at), ours.get(at), theirs.get(at))?;
                }
                true
            }

            (Some(Value::String(text)), _) => {
                let judged = self.placeholders.as_ref().and_then(|judge| judge(text, got));
                judged.unwrap_or(expected == got)
            }
            _ => expected == got,
        };
        same.then_some(()).ok_or(Mismatch { steps: Vec::new(), expected, got })
    }

    /// Whether each expected item can have an item of its own. A first fit is not
    /// enough, since a loose item may take the only one that suits a strict one.
    fn pair_up(&self, ours: &[Value], theirs: &[Value]) -> bool {
        let fits =
            |our: usize, their: usize| self.compare(Some(&ours[our]), Some(&theirs[their])).is_ok();
        let mut owner: Vec<Option<usize>> = vec![None; theirs.len()];
        (0..ours.len()).all(|our| {
            // Breadth-first: each reached item remembers the item whose owner would move to it.
            let mut reached: Vec<Option<Option<usize>>> = vec![None; theirs.len()];
            let mut movers = std::collections::VecDeque::from([(our, None)]);
            while let Some((mover, from)) = movers.pop_front() {
                for their in 0..theirs.len() {
                    if reached[their].is_some() || !fits(mover, their) {
                        continue;
                    }
                    reached[their] = Some(from);
                    if let Some(holder) = owner[their] {
                        movers.push_back((holder, Some(their)));
                        continue;
                    }
                    let mut free = their;
                    while let Some(Some(previous)) = reached[free] {
                        owner[free] = owner[previous];
                        free = previous;
                    }
                    owner[free] = Some(our);
                    return true;
                }
            }
            false
        })
    }
}

impl Mismatch<'_> {
    /// The place that differs, in another document.
    fn find_in<'v>(&self, document: &'v Value) -> Option<&'v Value> {
        self.steps.iter().rev().try_fold(document, |value, step| match step {
            Step::Field(name) => value.get(name),
            Step::Item(at) => value.as_array()?.get(*at),
        })
    }

    fn in_words(&self, documents: [&Value; 2], secrets: &Secrets) -> Difference {
        let mut path = "$".to_owned();
        for step in self.steps.iter().rev() {
            match step {
                Step::Field(name) => push_field(&mut path, name),
                Step::Item(at) => path += &format!("[{at}]"),
            }
        }
        // Whether a value is a secret depends on what is around it, so whole documents are masked.
        let masked =
            documents.map(|document| Value::parse(secrets.hide(&document.to_string()).as_bytes()));
        let [ours, theirs] = masked.each_ref().map(|document| self.find_in(document.as_ref()?));
        let is_hidden = |value: Option<&Value>| value.and_then(Value::as_str) == Some(HIDDEN);
        let secret = is_hidden(ours) || is_hidden(theirs);
        let show = |value: Option<&Value>, masked: Option<&Value>| match (value, masked) {
            (None, _) => "nothing".to_owned(),
            (_, Some(masked)) if !secret => text::line(&masked.to_string(), secrets),
            _ => HIDDEN.to_owned(),
        };
        let (expected, got) = match (ours, theirs) {
            (Some(Value::String(ours)), Some(Value::String(theirs))) if !secret => {
                text::differing(ours.as_bytes(), theirs.as_bytes(), secrets)
            }
            _ => (show(self.expected, ours), show(self.got, theirs)),
        };
        Difference { path: text::line(&path, secrets), expected, got }
    }
}

impl Test for JsonTest {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> bool {
        let passes = |got: &Value| self.accepts(got);
        values.iter().any(|value| memo.parse(value).json.as_ref().is_some_and(passes))
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let how = if self.more_fields { "including " } else { "" };
        format!("JSON {how}{}{}", text::line(&self.expected.to_string(), secrets), self.hint())
    }

    fn difference(&self, value: &[u8], secrets: &Secrets) -> Option<Difference> {
        self.explain(&Value::parse(value)?, secrets)
    }
}
