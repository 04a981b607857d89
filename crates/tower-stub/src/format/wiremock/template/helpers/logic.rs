//! Conditions, loops and variables.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::error::{Problem, problem};
use crate::format::wiremock::regex::JavaRegex;
use std::cmp::Ordering;

pub(super) fn each(call: &mut Call<'_>) -> Rendered {
    let subject = call.argument(0);
    let entries: Vec<_> = match (subject.inner(), subject.items()) {
        (Data::Map(fields), _) => {
            fields.iter().map(|(name, field)| (Data::Text(name.clone()), field.clone())).collect()
        }
        (_, items) => (0..).map(Data::number).zip(items.unwrap_or_default().to_vec()).collect(),
    };
    if entries.is_empty() {
        return call.branch(false);
    }
    let (mut output, count, base) =
        (String::new(), entries.len(), call.whole_option::<u32>("base", 0)? as usize);
    for (at, (key, item)) in entries.into_iter().enumerate() {
        let marks = [
            ("first", at == 0),
            ("last", at + 1 == count),
            ("even", at % 2 == 0),
            ("odd", at % 2 == 1),
        ];
        let marks = marks.map(|(name, holds)| (name, Data::from(if holds { name } else { "" })));
        let places = [
            ("key", key.clone()),
            ("index", Data::number(at + base)),
            ("index_1", Data::number(at + base + 1)),
        ];
        let locals = marks.into_iter().chain(places).map(|(name, data)| (format!("@{name}"), data));
        output += &call.block_with(item, key, locals.collect())?.text();
    }
    Ok(output.into())
}

pub(super) fn with(call: &mut Call<'_>) -> Rendered {
    match call.argument(0) {
        subject if subject.is_true() => call.block_with(subject, Data::Null, Vec::new()),
        _ => call.branch(false),
    }
}

/// A block that is named for a value.
pub(super) fn section(call: &mut Call<'_>) -> Rendered {
    match call.argument(0) {
        Data::Bool(flag) => call.branch(flag),
        subject if subject.items().is_some() => each(call),
        _ => with(call),
    }
}

pub(super) fn lookup(call: &mut Call<'_>) -> Rendered {
    let (subject, name) = (call.argument(0), call.text(1));
    let is_header = |found: &Data| matches!(found, Data::Values(_));
    let header = || subject.get(&name.to_ascii_lowercase()).filter(is_header);
    Ok(subject.get(&name).or_else(header).unwrap_or_default())
}

pub(super) fn assign(call: &mut Call<'_>) -> Rendered {
    let value = call.branch(true)?.text().trim().into();
    call.keep_as(Some(call.text(0)), value)
}

pub(super) fn val(call: &mut Call<'_>) -> Rendered {
    let value = match call.argument(0) {
        Data::Null => call.option("or").or(call.option("default")).unwrap_or_default(),
        value => value,
    };
    call.keep_as(call.option_text("assign"), value)
}

/// Values of different types are never equal.
pub(super) fn condition(call: &mut Call<'_>) -> Rendered {
    let (a, b) = (call.argument(0), call.argument(1));
    let order = || match (&a, &b) {
        (Data::Number(a), Data::Number(b)) => a.parse::<f64>().ok().partial_cmp(&b.parse().ok()),
        (Data::Text(a), Data::Text(b)) => Some(a.cmp(b)),
        (Data::Date(a), Data::Date(b)) => Some(a.cmp(b)),
        _ => None,
    };
    let ordered = |holds: fn(Ordering) -> bool| {
        order().map(holds).ok_or_else(|| {
            problem!("`{}` cannot compare {:?} with {:?}", call.name(), a.text(), b.text())
        })
    };
    let holds = match call.name() {
        "eq" => a == b,
        "neq" => a != b,
        "gt" => ordered(Ordering::is_gt)?,
        "gte" => ordered(Ordering::is_ge)?,
        "lt" => ordered(Ordering::is_lt)?,
        "lte" => ordered(Ordering::is_le)?,
        "and" => call.arguments.iter().all(Data::is_true),
        "or" => call.arguments.iter().any(Data::is_true),
        _ => !a.is_true(),
    };
    match call.tag.body {
        Some(_) => call.branch(holds),
        None => Ok(call.option(if holds { "yes" } else { "no" }).unwrap_or(Data::Bool(holds))),
    }
}

/// As a block, it never prints its `else` part.
pub(super) fn search(call: &mut Call<'_>) -> Rendered {
    let (subject, sought) = (call.argument(0), call.argument(1));
    let holds = match (call.name(), subject.items()) {
        _ if subject == Data::Null || sought == Data::Null => false,
        ("matches", _) => {
            let regex = JavaRegex::whole(&sought.text(), "").map_err(Problem::new)?;
            regex.matches(&subject.text()).next().transpose()?.is_some()
        }
        (_, Some(items)) => items.contains(&sought),
        (_, None) => subject.text().contains(&*sought.text()),
    };
    match call.tag.body {
        Some(_) if holds => call.branch(true),
        Some(_) => Ok(Data::Null),
        None => Ok(Data::Bool(holds)),
    }
}

pub(super) fn choose(call: &mut Call<'_>) -> Rendered {
    let subject = call.argument(0);
    let is_even = || call.whole::<i64>(&subject).map(|number| number % 2 == 0);
    let argument_or = |at, usual: &str| call.arguments.get(at).cloned().unwrap_or(usual.into());
    let option_or_name = |name: &str| call.option(name).unwrap_or(name.into());
    Ok(match call.name() {
        "defaultIfEmpty" if subject.is_true() => subject,
        "defaultIfEmpty" => call.argument(1),
        "yesno" if subject == Data::Null => option_or_name("maybe"),
        "yesno" => option_or_name(if subject.is_true() { "yes" } else { "no" }),
        "isEven" | "stripes" if is_even()? => argument_or(1, "even"),
        "isOdd" if !is_even()? => argument_or(1, "odd"),
        "stripes" => argument_or(2, "odd"),
        _ => Data::Null,
    })
}
