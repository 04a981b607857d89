//! Decimal arithmetic, and formats for numbers.

use super::super::data::Data;
use super::super::render::{Call, Rendered};

/// `units` times ten to the minus `scale`, as Java's `BigDecimal`.
#[derive(Clone, Copy)]
struct Decimal {
    units: i128,
    scale: u32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
        let scale = u32::try_from(fraction.len()).ok().filter(|scale| *scale <= 38)?;
        Some(Self { units: [whole, fraction].concat().parse().ok()?, scale })
    }

    /// A fraction loses the zeros at its end, but for one, since WireMock reads it as a `double`.
    fn operand(data: &Data) -> Option<Self> {
        let mut number = Self::parse(&data.text())?;
        while number.scale > 1 && number.units % 10 == 0 {
            number = Self { units: number.units / 10, scale: number.scale - 1 };
        }
        Some(number)
    }

    fn units_at(self, scale: u32) -> Option<i128> {
        self.units.checked_mul(10_i128.checked_pow(scale - self.scale)?)
    }

    fn apply(self, operator: &str, other: Self) -> Option<Self> {
        let scale = self.scale.max(other.scale);
        let (a, b) = (self.units_at(scale)?, other.units_at(scale)?);
        let (units, scale) = match operator {
            "+" => (a.checked_add(b)?, scale),
            "-" => (a.checked_sub(b)?, scale),
            "%" => (a.checked_rem(b)?, scale),
            "*" | "x" => (self.units.checked_mul(other.units)?, self.scale + other.scale),
            "/" => {
                // To the scale of the dividend, with halves rounded away from zero.
                let doubled = a
                    .checked_mul(10_i128.checked_pow(self.scale)?)?
                    .checked_mul(2)?
                    .checked_div(b)?;
                (doubled / 2 + doubled % 2, self.scale)
            }
            _ => return None,
        };
        Some(Self { units, scale })
    }
}

impl std::fmt::Display for Decimal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let digits = format!("{:01$}", self.units.unsigned_abs(), self.scale as usize + 1);
        let (whole, fraction) = digits.split_at(digits.len() - self.scale as usize);
        write!(
            f,
            "{}{whole}{}{fraction}",
            if self.units < 0 { "-" } else { "" },
            if self.scale > 0 { "." } else { "" }
        )
    }
}

pub(super) fn math(call: &mut Call<'_>) -> Rendered {
    let operands = Decimal::operand(&call.argument(0)).zip(Decimal::operand(&call.argument(2)));
    match operands.and_then(|(a, b)| a.apply(&call.text(1), b)) {
        Some(result) => Ok(Data::number(result)),
        None => Err(format!(
            "`math` cannot compute {:?} {} {:?}",
            call.text(0),
            call.text(1),
            call.text(2)
        )),
    }
}

/// As in the United States.
pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let text = call.text(0);
    let number: f64 =
        text.trim().parse().map_err(|_| format!("`numberFormat` cannot use {text:?}"))?;
    if call.arguments.len() > 2
        || call.tag.options.iter().any(|(name, _)| !name.ends_with("FractionDigits"))
    {
        return Err(
            "`numberFormat` takes no locale, and no option but the least and most fraction digits"
                .to_owned(),
        );
    }
    let style = call.text(1);
    let pattern = match &*style {
        "" => "#,##0.###",
        "integer" => "#,##0",
        "percent" => "#,##0%",
        "currency" => "$#,##0.00",
        pattern => pattern,
    };
    let start =
        pattern.find(['#', '0']).ok_or_else(|| format!("invalid number format {pattern:?}"))?;
    let (prefix, rest) = pattern.split_at(start);
    let (digits, suffix) = rest.split_at(rest.find(|c| !"#0,.".contains(c)).unwrap_or(rest.len()));
    let (whole_digits, fraction_digits) = digits.split_once('.').unwrap_or((digits, ""));
    let least = usize::from(
        call.whole_option("minimumFractionDigits", fraction_digits.matches('0').count() as u8)?,
    );
    let most = usize::from(
        call.whole_option("maximumFractionDigits", fraction_digits.len().max(least) as u8)?,
    );

    let rounded =
        format!("{:.most$}", number.abs() * if suffix.contains('%') { 100.0 } else { 1.0 });
    let (whole, fraction) = rounded.split_once('.').unwrap_or((&rounded, ""));
    let fraction =
        &fraction[..fraction.trim_end_matches('0').len().max(least.min(most)).min(fraction.len())];
    let least_whole =
        whole_digits.matches('0').count().clamp(usize::from(fraction.is_empty()), 255);
    let mut whole = format!("{:0>least_whole$}", whole.trim_start_matches('0'));
    if whole_digits.contains(',') {
        (1..whole.len()).rev().skip(2).step_by(3).for_each(|at| whole.insert(at, ','));
    }
    let (sign, point) =
        (if number < 0.0 { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
    Ok(format!("{sign}{prefix}{whole}{point}{fraction}{suffix}").into())
}
