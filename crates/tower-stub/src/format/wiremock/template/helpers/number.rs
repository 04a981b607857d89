//! Decimal arithmetic, and formats for numbers.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::error::problem;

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
        let sign = if self.units < 0 { "-" } else { "" };
        write!(f, "{sign}{whole}{}{fraction}", if self.scale > 0 { "." } else { "" })
    }
}

pub(super) fn math(call: &mut Call<'_>) -> Rendered {
    let [a, b] = [0, 2].map(|at| Decimal::operand(&call.argument(at)));
    let [left, operator, right] = [0, 1, 2].map(|at| call.text(at));
    let result = a.zip(b).and_then(|(a, b)| a.apply(&operator, b)).map(Data::number);
    result.ok_or_else(|| problem!("`math` cannot compute {left:?} {operator} {right:?}"))
}

/// As in the United States.
pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let text = call.text(0);
    let number: f64 =
        text.trim().parse().map_err(|_| problem!("`numberFormat` cannot use {text:?}"))?;
    if call.arguments.len() > 2
        || call.tag.options.iter().any(|(name, _)| !name.ends_with("FractionDigits"))
    {
        return Err(
            "`numberFormat` takes no locale, and no option but the least and most fraction digits"
                .into(),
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
        pattern.find(['#', '0']).ok_or_else(|| problem!("invalid number format {pattern:?}"))?;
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

#[cfg(test)]
mod tests {
    use super::super::tests::render;
    use super::*;

    fn decimal(text: &str) -> Option<(i128, u32)> {
        Decimal::parse(text).map(|number| (number.units, number.scale))
    }

    fn formatted(number: &str, pattern: &str) -> String {
        render(&format!("{{{{numberFormat '{number}' '{pattern}'}}}}"))
    }

    #[test]
    fn a_whole_number_has_no_scale() {
        assert_eq!(decimal(" 42 "), Some((42, 0)));
    }

    #[test]
    fn the_scale_counts_the_digits_after_the_point() {
        assert_eq!(decimal("-0.050"), Some((-50, 3)));
    }

    #[test]
    fn a_fraction_needs_no_leading_zero() {
        assert_eq!(decimal(".5"), Some((5, 1)));
    }

    #[test]
    fn empty_text_is_no_decimal() {
        assert_eq!(decimal(""), None);
    }

    #[test]
    fn a_second_point_is_refused() {
        assert_eq!(decimal("1.2.3"), None);
    }

    #[test]
    fn a_number_too_large_to_hold_is_refused() {
        assert_eq!(decimal(&"9".repeat(39)), None);
    }

    #[test]
    fn a_fraction_of_over_38_digits_is_refused() {
        assert_eq!(decimal(&format!("0.{}", "0".repeat(39))), None);
    }

    #[test]
    fn an_operand_keeps_one_zero_after_its_point() {
        assert_eq!(render("{{math '1.000' '+' 1}}"), "2.0");
    }

    #[test]
    fn a_small_negative_result_keeps_its_zeros() {
        assert_eq!(render("{{math '0.1' '-' '0.15'}}"), "-0.05");
    }

    #[test]
    fn an_operand_that_is_no_number_is_refused() {
        assert_eq!(render("{{math 'a' '+' 1}}"), r#"`math` cannot compute "a" + "1""#);
    }

    #[test]
    fn the_default_format_groups_and_keeps_three_decimals() {
        assert_eq!(formatted("1234567.8916", ""), "1,234,567.892");
    }

    #[test]
    fn the_integer_format_rounds_a_half_to_even() {
        assert_eq!(formatted("2.5", "integer"), "2");
    }

    #[test]
    fn the_percent_format_multiplies_by_a_hundred() {
        assert_eq!(formatted("0.256", "percent"), "26%");
    }

    #[test]
    fn the_currency_format_puts_the_sign_first() {
        assert_eq!(formatted("-1234.5", "currency"), "-$1,234.50");
    }

    #[test]
    fn zeros_in_a_pattern_pad_both_sides() {
        assert_eq!(formatted("1.5", "000.00"), "001.50");
    }

    #[test]
    fn hashes_in_a_pattern_drop_trailing_zeros() {
        assert_eq!(formatted("1.5", "0.###"), "1.5");
    }

    #[test]
    fn a_whole_number_prints_no_point() {
        assert_eq!(formatted("3", "0.##"), "3");
    }

    #[test]
    fn a_hash_before_the_point_drops_a_leading_zero() {
        assert_eq!(formatted("0.5", "#.00"), ".50");
    }

    #[test]
    fn zero_prints_one_digit() {
        assert_eq!(formatted("0", "#"), "0");
    }

    #[test]
    fn three_digits_need_no_separator() {
        assert_eq!(formatted("999", "#,##0"), "999");
    }

    #[test]
    fn rounding_may_add_a_group() {
        assert_eq!(formatted("999.9", "#,##0"), "1,000");
    }

    #[test]
    fn text_around_the_digits_is_kept() {
        assert_eq!(formatted("5", "€0.0 net"), "€5.0 net");
    }

    #[test]
    fn an_option_sets_the_most_fraction_digits() {
        assert_eq!(render("{{numberFormat '1.26' maximumFractionDigits=1}}"), "1.3");
    }

    #[test]
    fn an_option_sets_the_least_fraction_digits() {
        assert_eq!(render("{{numberFormat 1 minimumFractionDigits=4}}"), "1.0000");
    }

    #[test]
    fn a_pattern_without_digits_is_refused() {
        assert_eq!(formatted("1", "money"), r#"invalid number format "money""#);
    }

    #[test]
    fn text_that_is_no_number_is_not_formatted() {
        assert_eq!(formatted("one", "0"), r#"`numberFormat` cannot use "one""#);
    }
}
