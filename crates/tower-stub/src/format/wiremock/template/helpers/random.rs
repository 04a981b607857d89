//! Random values, from the layer's seed.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use super::list::spread;
use crate::error::problem;
use crate::network::draw::Draw;

fn below(draw: Draw, count: usize) -> usize {
    (draw.fraction() * count as f64) as usize
}

/// Of version 4.
pub(in super::super) fn uuid(draw: Draw) -> String {
    let digit = |(mark, at): (char, u64)| match mark {
        'x' => char::from(b"0123456789abcdef"[below(draw.with(at), 16)]),
        'y' => char::from(b"89ab"[below(draw.with(at), 4)]),
        other => other,
    };
    "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".chars().zip(0..).map(digit).collect()
}

pub(super) fn value(call: &mut Call<'_>) -> Rendered {
    let fits: fn(&u8) -> bool = match call.option_text("type").as_deref().unwrap_or("ALPHANUMERIC")
    {
        "ALPHANUMERIC" | "UUID" => u8::is_ascii_alphanumeric,
        "ALPHABETIC" => u8::is_ascii_alphabetic,
        "NUMERIC" => u8::is_ascii_digit,
        "HEXADECIMAL" => u8::is_ascii_hexdigit,
        "ALPHANUMERIC_AND_SYMBOLS" => u8::is_ascii_graphic,
        other => return Err(problem!("`randomValue` has no type {other:?}")),
    };
    let alphabet: Vec<u8> =
        (0..128).filter(|byte| fits(byte) && !byte.is_ascii_uppercase()).collect();
    let length = call.whole_option("length", 36)?;
    call.renderer.reserve(length)?;
    let text = match call.option_text("type").as_deref() {
        Some("UUID") => uuid(call.renderer.draw()),
        _ => (0..length)
            .map(|_| char::from(alphabet[below(call.renderer.draw(), alphabet.len())]))
            .collect(),
    };
    Ok(if call.flag("uppercase") { text.to_uppercase() } else { text }.into())
}

/// `upper` is left out.
pub(super) fn int(call: &mut Call<'_>) -> Rendered {
    let (low, high) =
        (call.whole_option("lower", i32::MIN)?, call.whole_option("upper", i32::MAX)?);
    if low >= high {
        return Err("`randomInt` needs `lower` below `upper`".into());
    }
    Ok(Data::number(
        i64::from(low) + below(call.renderer.draw(), high.abs_diff(low) as usize) as i64,
    ))
}

pub(super) fn decimal(call: &mut Call<'_>) -> Rendered {
    let bound = |name, usual: i32| {
        call.option_text(name).map_or(Ok(f64::from(usual)), |text| {
            text.parse().map_err(|_| problem!("`randomDecimal` cannot use {text:?}"))
        })
    };
    let (low, high) = (bound("lower", i32::MIN)?, bound("upper", i32::MAX)?);
    Ok(Data::number(format_args!("{:?}", low + (high - low) * call.renderer.draw().fraction())))
}

pub(super) fn pick(call: &mut Call<'_>) -> Rendered {
    let (mut items, mut picked) = (spread(&call.arguments), Vec::new());
    for _ in 0..call.whole_option("count", 1_usize)?.min(items.len()) {
        picked.push(items.swap_remove(below(call.renderer.draw(), items.len())));
    }
    let is_list = call.option("count").is_some();
    Ok(if is_list { Data::List(picked.into()) } else { picked.pop().unwrap_or_default() })
}
