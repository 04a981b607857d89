//! Lists.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::error::problem;

pub(super) fn array(call: &mut Call<'_>) -> Rendered {
    Ok(Data::List(std::mem::take(&mut call.arguments).into()))
}

pub(super) fn range(call: &mut Call<'_>) -> Rendered {
    let (low, high): (i32, i32) = (call.whole(&call.argument(0))?, call.whole(&call.argument(1))?);
    call.renderer.step((low..=high).count())?;
    Ok(Data::List((low..=high).map(Data::number).collect()))
}

pub(super) fn size(call: &mut Call<'_>) -> Rendered {
    Ok(match call.argument(0) {
        Data::Null => Data::Null,
        subject => Data::number(subject.len().unwrap_or(subject.text().len())),
    })
}

/// One list, or else the arguments themselves.
pub(super) fn spread(arguments: &[Data]) -> Vec<Data> {
    match arguments {
        [only] => only.items().unwrap_or(arguments).to_vec(),
        _ => arguments.to_vec(),
    }
}

fn joined(call: &mut Call<'_>, items: Vec<Data>, separator: &str) -> Rendered {
    call.renderer.reserve(items.len().saturating_mul(separator.len()))?;
    let mut texts = Vec::new();
    for (at, item) in items.into_iter().enumerate() {
        let item = if call.tag.body.is_some() {
            call.block_with(item, Data::number(at), Vec::new())?
        } else {
            item
        };
        texts.push(item.text());
    }
    let [prefix, suffix] =
        ["prefix", "suffix"].map(|end| call.option_text(end).unwrap_or_default());
    Ok(format!("{prefix}{}{suffix}", texts.join(separator)).into())
}

/// The separator comes last.
pub(super) fn join(call: &mut Call<'_>) -> Rendered {
    let separator = call.arguments.pop().unwrap_or_default().text();
    joined(call, spread(&call.arguments), &separator)
}

/// The separator comes first.
pub(super) fn array_join(call: &mut Call<'_>) -> Rendered {
    joined(call, spread(call.arguments.get(1..).unwrap_or_default()), &call.text(0))
}

pub(super) fn edit(call: &mut Call<'_>) -> Rendered {
    let (name, list) = (call.name(), call.argument(0));
    let mut items = list.items().ok_or_else(|| problem!("`{name}` needs a list"))?.to_vec();
    let adds = name == "arrayAdd";
    let places = items.len() + usize::from(adds);
    let at = match call.option_text("position").as_deref() {
        Some("start") => 0,
        Some("end") | None => places.saturating_sub(1),
        Some(_) => call.whole_option("position", 0)?,
    };
    if at >= places {
        return Err(problem!("`{name}` has no position {at} in a list of {}", items.len()));
    }
    items.splice(at..at + usize::from(!adds), adds.then(|| call.argument(1)));
    Ok(Data::List(items.into()))
}
