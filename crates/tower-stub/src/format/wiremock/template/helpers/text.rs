//! Changing, encoding and searching text.

use super::super::data::Data;
use super::super::render::{Call, Rendered};
use crate::content::{base64, form, lossy};
use crate::error::{Problem, problem};
use crate::format::wiremock::regex::JavaRegex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

fn with_capital(word: &str) -> String {
    let mut chars = word.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

fn before_tag(piece: &str) -> &str {
    piece.split_once('<').filter(|_| piece.ends_with('>')).map_or(piece, |(kept, _)| kept)
}

pub(super) fn convert(call: &mut Call<'_>) -> Rendered {
    let text = call.subject()?;
    let each_word =
        |text: &str| text.split_inclusive(char::is_whitespace).map(with_capital).collect();
    Ok(Data::from(match call.name() {
        "upper" => text.to_uppercase(),
        "lower" => text.to_lowercase(),
        "trim" => text.trim().to_owned(),
        "capitalize" if call.flag("fully") => each_word(&text.to_lowercase()),
        "capitalize" => each_word(&text),
        "capitalizeFirst" => with_capital(&text),
        "slugify" => {
            let words =
                text.split_whitespace().map(|word| word.replace(|c: char| !c.is_alphabetic(), ""));
            words.collect::<Vec<_>>().join("-").to_lowercase()
        }
        _ => text.split_inclusive('>').map(before_tag).collect(),
    }))
}

pub(super) fn shorten(call: &mut Call<'_>) -> Rendered {
    let (chars, first): (Vec<char>, usize) =
        (call.text(0).chars().collect(), call.whole(&call.argument(1))?);
    let (range, end) = match (call.name(), call.arguments.get(2)) {
        ("substring", Some(end)) => (first..call.whole(end)?, ""),
        ("substring", None) => (first..chars.len(), ""),
        _ if chars.len() <= first => (0..chars.len(), ""),
        _ => (0..first.saturating_sub(3), "..."),
    };
    let kept = chars
        .get(range.clone())
        .ok_or_else(|| problem!("`substring` has no {range:?} in {} characters", chars.len()))?;
    Ok((String::from_iter(kept) + end).into())
}

pub(super) fn pad(call: &mut Call<'_>) -> Rendered {
    let (text, pad) = (call.text(0), call.option_text("pad").unwrap_or(" ".into()));
    let missing = call.whole_option::<usize>("size", 0)?.saturating_sub(text.chars().count());
    call.renderer.reserve(missing)?;
    let left = match call.name() {
        "ljust" => 0,
        "center" => missing / 2,
        _ => missing,
    };
    let padding = |count| pad.chars().cycle().take(count).collect::<String>();
    Ok(format!("{}{text}{}", padding(left), padding(missing - left)).into())
}

/// `cut` replaces with nothing.
pub(super) fn replace(call: &mut Call<'_>) -> Rendered {
    let (text, old, new) =
        (call.text(0), call.arguments.get(1).map_or(" ".into(), Data::text), call.text(2));
    call.renderer.reserve(text.matches(&*old).count().saturating_mul(new.len()))?;
    Ok(text.replace(&*old, &new).into())
}

/// `%s`, `%d` and `%f`, with a width and a precision.
pub(super) fn format(call: &mut Call<'_>) -> Rendered {
    let (pattern, mut output, mut values) =
        (call.text(0), String::new(), call.arguments.iter().skip(1));
    let invalid = || problem!("`stringFormat` cannot fill {pattern:?}");
    let mut rest = &*pattern;
    while let Some((before, after)) = rest.split_once('%') {
        let (flags, after) = after
            .split_at(after.find(|c: char| !c.is_ascii_digit() && c != '.').ok_or_else(invalid)?);
        let (width, precision) = flags.split_once('.').unwrap_or((flags, "6"));
        let number = |digits: &str| {
            format!("0{digits}").parse::<u8>().map(usize::from).map_err(|_| invalid())
        };
        let mut value = || values.next().map(Data::text).ok_or_else(invalid);
        let text = match after.as_bytes()[0] {
            b'%' => "%".to_owned(),
            b's' | b'd' => value()?.to_string(),
            b'f' => format!(
                "{:.1$}",
                value()?.parse::<f64>().map_err(|_| invalid())?,
                number(precision)?
            ),
            _ => return Err(invalid()),
        };
        let padding = if width.starts_with('0') { "0" } else { " " }
            .repeat(number(width)?.saturating_sub(text.len()));
        output.extend([before, &padding, &text]);
        rest = &after[1..];
    }
    Ok((output + rest).into())
}

pub(super) fn base64(call: &mut Call<'_>) -> Rendered {
    let text = call.subject()?;
    if call.flag("decode") {
        let plain = base64::decode_lines(&text).ok_or("`base64` was given what is not base64")?;
        return Ok(lossy(&plain).into());
    }
    let (encoded, is_bare) =
        (base64::encode(&*text), call.option("padding") == Some(Data::Bool(false)));
    Ok(if is_bare { encoded.trim_end_matches('=') } else { &encoded }.into())
}

fn url_decode(text: &str) -> String {
    lossy(&form::decode(text.as_bytes()))
}

pub(super) fn url_encode(call: &mut Call<'_>) -> Rendered {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'*').remove(b'_').remove(b' ');
    let text = call.subject()?;
    Ok(match call.flag("decode") {
        true => url_decode(&text).into(),
        false => utf8_percent_encode(&text, ESCAPED).to_string().replace(' ', "+").into(),
    })
}

pub(super) fn form_data(call: &mut Call<'_>) -> Rendered {
    let text = call.text(0);
    let pairs = form::split(text.as_bytes()).filter_map(|(name, value)| {
        let [name, value] = [name, value?].map(lossy);
        Some((name, if call.flag("urlDecode") { url_decode(value.trim()) } else { value }))
    });
    let form = Data::grouped(pairs);
    call.keep_as(call.arguments.get(1).map(Data::text), form)
}

/// The first match; or, given a name, every group of every match under that name.
pub(super) fn regex_extract(call: &mut Call<'_>) -> Rendered {
    let (text, source, name) = (call.text(0), call.text(1), call.arguments.get(2).map(Data::text));
    let regex = JavaRegex::anywhere(&source).map_err(Problem::new)?;
    let mut groups = Vec::new();
    for found in regex.matches(&text) {
        let found = found?;
        if name.is_none() {
            return Ok(found[0].into());
        }
        call.renderer.step(found.len())?;
        groups.extend(found[1..].iter().copied().map(Data::from));
    }
    match call.option("default") {
        _ if !groups.is_empty() => call.keep_as(name, Data::Values(groups.into())),
        Some(default) => Ok(default),
        None => call.print_error(problem!("Nothing matched {source}")),
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::render;

    fn filled(pattern: &str, values: &str) -> String {
        render(&format!("{{{{stringFormat '{pattern}' {values}}}}}"))
    }

    fn without_tags(html: &str) -> String {
        render(&format!("{{{{stripTags '{html}'}}}}"))
    }

    #[test]
    fn a_format_takes_its_values_in_order() {
        assert_eq!(filled("%s is %d é", "'Tom' 3"), "Tom is 3 é");
    }

    #[test]
    fn two_percent_signs_print_one() {
        assert_eq!(filled("%d%% of %d", "5 9"), "5% of 9");
    }

    #[test]
    fn a_width_pads_with_spaces() {
        assert_eq!(filled("%4s", "'ab'"), "  ab");
    }

    #[test]
    fn a_width_with_a_zero_pads_with_zeros() {
        assert_eq!(filled("%04d", "42"), "0042");
    }

    #[test]
    fn a_width_does_not_cut_a_value() {
        assert_eq!(filled("%2s", "'abc'"), "abc");
    }

    #[test]
    fn a_float_has_six_decimals_by_default() {
        assert_eq!(filled("%f", "1.5"), "1.500000");
    }

    #[test]
    fn a_precision_rounds_a_float() {
        assert_eq!(filled("%6.2f", "1.236"), "  1.24");
    }

    #[test]
    fn a_format_with_too_few_values_is_refused() {
        assert_eq!(filled("%s %s", "'a'"), r#"`stringFormat` cannot fill "%s %s""#);
    }

    #[test]
    fn a_format_that_ends_in_a_percent_sign_is_refused() {
        assert_eq!(filled("5%", "1"), r#"`stringFormat` cannot fill "5%""#);
    }

    #[test]
    fn an_unknown_conversion_is_refused() {
        assert_eq!(filled("%é", "1"), r#"`stringFormat` cannot fill "%é""#);
    }

    #[test]
    fn a_float_that_is_no_number_is_refused() {
        assert_eq!(filled("%f", "'a'"), r#"`stringFormat` cannot fill "%f""#);
    }

    #[test]
    fn a_width_over_255_is_refused() {
        assert_eq!(filled("%256s", "'a'"), r#"`stringFormat` cannot fill "%256s""#);
    }

    #[test]
    fn tags_are_stripped_with_their_attributes() {
        assert_eq!(without_tags("a <b id=1>é</b><br/>"), "a é");
    }

    #[test]
    fn an_unclosed_tag_is_not_stripped() {
        assert_eq!(without_tags("1 < 2"), "1 < 2");
    }

    #[test]
    fn a_closing_bracket_alone_is_not_stripped() {
        assert_eq!(without_tags("2 > 1"), "2 > 1");
    }

    #[test]
    fn a_slug_joins_the_letters_of_each_word() {
        assert_eq!(render("{{slugify 'Hello,  big World!'}}"), "hello-big-world");
    }

    #[test]
    fn capitalize_keeps_the_spaces_between_words() {
        assert_eq!(render("{{capitalize 'élan  vital'}}"), "Élan  Vital");
    }

    #[test]
    fn a_form_groups_the_values_of_one_name() {
        assert_eq!(
            render("{{formData 'a=1&b=2&a=3' 'f'}}{{f.a.[0]}} {{f.a.[1]}} {{f.b}}"),
            "1 3 2"
        );
    }

    #[test]
    fn a_form_value_may_hold_an_equals_sign() {
        assert_eq!(render("{{formData 'a=b=c' 'f'}}{{f.a}}"), "b=c");
    }

    #[test]
    fn a_form_field_without_a_value_is_left_out() {
        assert_eq!(render("{{formData 'a&b=1' 'f'}}{{f}}"), "{b=1}");
    }

    #[test]
    fn a_form_is_not_decoded_by_default() {
        assert_eq!(render("{{formData 'a=x+%21' 'f'}}{{f.a}}"), "x+%21");
    }

    #[test]
    fn a_form_is_decoded_on_request() {
        assert_eq!(render("{{formData 'a=x+%21' 'f' urlDecode=true}}{{f.a}}"), "x !");
    }
}
