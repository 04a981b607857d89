//! The functions that may end a path.

use super::{Stop, children, from_start, is_container, item};
use crate::json::Value;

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
