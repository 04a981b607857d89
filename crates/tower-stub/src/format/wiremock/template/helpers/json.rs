//! Reading JSON, and printing it as Jackson does.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::content::json::Value;
use crate::error::problem;
use crate::format::wiremock::json_path::JsonPath;
use std::rc::Rc;

#[derive(Clone, Copy)]
enum Layout {
    Compact,
    /// With the depth of the enclosing objects.
    Pretty(usize),
}

fn print(data: &Data, layout: Layout) -> String {
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let items = |items: &[Data]| items.iter().map(|item| print(item, layout)).collect::<Vec<_>>();
    match (data.inner(), data.items(), layout) {
        (_, Some(list), Layout::Compact) => format!("[{}]", items(list).join(",")),
        (_, Some([]), _) => "[ ]".to_owned(),
        (_, Some(list), _) => format!("[ {} ]", items(list).join(", ")),
        (Data::Map(fields), _, Layout::Compact) => {
            let fields = fields
                .iter()
                .map(|(name, field)| format!("{}:{}", quoted(name), print(field, layout)));
            format!("{{{}}}", fields.collect::<Vec<_>>().join(","))
        }
        (Data::Map(fields), ..) if fields.is_empty() => "{ }".to_owned(),
        (Data::Map(fields), _, Layout::Pretty(depth)) => {
            let indent = "  ".repeat(depth);
            let line = |(name, field): &(Rc<str>, Data)| {
                format!("{indent}  {} : {}", quoted(name), print(field, Layout::Pretty(depth + 1)))
            };
            format!("{{\n{}\n{indent}}}", fields.iter().map(line).collect::<Vec<_>>().join(",\n"))
        }
        (Data::Null, ..) => "null".to_owned(),
        (plain @ (Data::Bool(_) | Data::Number(_)), ..) => plain.to_string(),
        (other, ..) => quoted(&other.text()),
    }
}

fn to_value(data: &Data) -> Option<Value> {
    match data.inner() {
        Data::Map(_) | Data::List(_) => Value::parse(print(data, Layout::Compact).as_bytes()),
        _ => Value::parse(data.text().as_bytes()),
    }
}

fn document(call: &mut Call<'_>) -> Rc<Option<Value>> {
    let subject = call.argument(0);
    match (&subject, &call.renderer.parsed) {
        (Data::Text(text), Some((source, parsed))) if Rc::ptr_eq(text, source) => parsed.clone(),
        (Data::Text(text), _) => {
            call.renderer.parsed.insert((text.clone(), Rc::new(to_value(&subject)))).1.clone()
        }
        _ => Rc::new(to_value(&subject)),
    }
}

/// What Jayway makes of a value: a fraction is a `double` if it fits in one. Jackson then prints
/// only the fields that `keep` accepts.
fn as_jayway(value: &Value, keep: fn(&Value) -> bool) -> Data {
    match value {
        Value::Number(number)
            if number.as_written().contains('.') && number.as_written().len() <= 18 =>
        {
            let number = number.as_f64();
            let plain = number == 0.0 || (1e-3..1e7).contains(&number.abs());
            let scientific = format!("{number:E}");
            Data::number(match plain {
                true => format!("{number:?}"),
                false if scientific.contains('.') => scientific,
                false => scientific.replace('E', ".0E"),
            })
        }
        Value::Array(items) => Data::List(items.iter().map(|item| as_jayway(item, keep)).collect()),
        Value::Object(fields) => Data::map(
            fields
                .as_written()
                .filter(|(_, field)| keep(field))
                .map(|(name, field)| (&**name, as_jayway(field, keep))),
        ),
        other => other.into(),
    }
}

pub(super) fn path(call: &mut Call<'_>) -> Rendered {
    let (source, document) = (call.text(1), document(call));
    let path = JsonPath::parse(&source)
        .map_err(|why| problem!("the JSONPath {source:?} cannot be used: {why}"))?;
    let found = document.iter().find_map(|document| path.read(document).found).unwrap_or_default();
    let data = as_jayway(&found, |_| true);
    Ok(match found {
        Value::Null => call.option("default").unwrap_or("".into()),
        Value::Array(_) => data.clone().shown(print(&data, Layout::Compact)),
        Value::Object(_) => {
            data.shown(print(&as_jayway(&found, |field| *field != Value::Null), Layout::Pretty(0)))
        }
        _ => data,
    })
}

fn parsed(call: &Call<'_>, text: &str) -> Rendered<Value> {
    Value::parse(text.as_bytes())
        .ok_or_else(|| problem!("`{}` was given what is not JSON", call.name()))
}

pub(super) fn parse(call: &mut Call<'_>) -> Rendered {
    let text = call.subject()?;
    let data = match text.trim() {
        "" => call.option("default").unwrap_or(Data::Map([].into())),
        text => Data::from(&parsed(call, text)?),
    };
    call.keep_as(call.arguments.get(usize::from(call.tag.body.is_none())).map(Data::text), data)
}

pub(super) fn to_json(call: &mut Call<'_>) -> Rendered {
    Ok(match call.argument(0) {
        Data::Null => Data::Null,
        data => print(&data, Layout::Pretty(0)).into(),
    })
}

pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let is_compact = call.option_text("format").as_deref() == Some("compact");
    let layout = if is_compact { Layout::Compact } else { Layout::Pretty(0) };
    let text = call.subject()?;
    Ok(print(&Data::from(&parsed(call, &text)?), layout).into())
}

pub(super) fn merge(call: &mut Call<'_>) -> Rendered {
    fn add(base: &mut Value, added: &Value, removes_nulls: bool) {
        let (Value::Object(fields), Value::Object(added)) = (&mut *base, added) else {
            return *base = added.clone();
        };
        for (name, field) in added.as_written() {
            match fields.get_mut(name) {
                _ if removes_nulls && *field == Value::Null => fields.remove(name),
                Some(known) => add(known, field, removes_nulls),
                None => fields.insert(name.clone(), field.clone()),
            }
        }
    }
    let added = if call.tag.body.is_some() { call.subject()? } else { call.text(1) };
    let mut base = parsed(call, &call.text(0))?;
    add(&mut base, &parsed(call, &added)?, call.flag("removeNulls"));
    Ok(print(&Data::from(&base), Layout::Compact).into())
}
