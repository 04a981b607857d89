//! What a value says about itself, whatever its name.

use super::finding::{Finding, Form};
use super::name::is_listed;
use super::syntax::trimmed;
use crate::content::base64;
use memchr::memmem;
use std::ops::Range;

/// How the keys of large providers begin, and the fewest characters that follow.
const KEY_PREFIXES: &[(&str, usize)] = &[
    ("AIza", 20),
    ("AKIA", 16),
    ("ASIA", 16),
    ("GOCSPX-", 16),
    ("SG.", 40),
    ("dop_v1_", 20),
    ("gho_", 16),
    ("ghp_", 16),
    ("ghr_", 16),
    ("ghs_", 16),
    ("ghu_", 16),
    ("github_pat_", 16),
    ("glpat-", 16),
    ("gsk_", 20),
    ("hf_", 30),
    ("hvs.", 20),
    ("npm_", 30),
    ("pypi-AgE", 20),
    ("rk_live_", 10),
    ("rk_test_", 10),
    ("shpat_", 20),
    ("sk-", 20),
    ("sk_live_", 10),
    ("sk_test_", 10),
    ("whsec_", 16),
    ("xapp-", 16),
    ("xoxa-", 10),
    ("xoxb-", 10),
    ("xoxp-", 10),
    ("xoxr-", 10),
    ("xoxs-", 10),
    ("ya29.", 20),
];
/// Values that describe a secret, and are none.
const STATES: &str = "\
    active allowed denied disabled enabled expired false granted include invalid missing no none \
    null omit optional pending required revoked same-origin true undefined valid yes";

/// Adds the JWTs, private keys, providers' keys and bearer tokens in `text`.
pub(super) fn find(text: &[u8], found: &mut Vec<Finding>) {
    let in_token = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.".contains(byte);
    let mut start = 0;
    for run in text.split(|byte| !in_token(byte)) {
        let length = run.iter().rposition(|byte| *byte != b'.').map_or(0, |last| last + 1);
        let token = &run[..length];
        // In the middle of base64, a prefix occurs by chance.
        let in_base64 =
            matches!(text.get(start + length), Some(b'+')) || text[..start].ends_with(b"+");
        if let Some(jwt) = jwt_in(token) {
            found.push(Finding::new("a JWT", text, start + jwt.start..start + jwt.end));
        } else if !in_base64 && is_provider_key(token) {
            found.push(Finding::new("a provider's key", text, start..start + length));
        } else if text[..start].ends_with(b"Bearer ") {
            let rest =
                text[start..].iter().take_while(|byte| in_token(byte) || b"+/=~".contains(byte));
            let end = start + if length == run.len() { rest.count() } else { length };
            if is_random(&text[start..end]) {
                found.push(Finding::new("a bearer token", text, start..end));
            }
        }
        start += run.len() + 1;
    }
    private_keys(text, found);
}

fn jwt_in(token: &[u8]) -> Option<Range<usize>> {
    if token.len() < 20 || !token.contains(&b'.') {
        return None;
    }
    let start = memmem::find(token, b"eyJ")?;
    let (header, claims) = token[start..].split_at(memchr::memchr(b'.', &token[start..])?);
    let is_jwt = claims.len() > 1 && memmem::find(&base64::decode(header)?, b"\"alg\"").is_some();
    is_jwt.then_some(start..token.len())
}

fn is_provider_key(token: &[u8]) -> bool {
    token.len() >= 15
        && KEY_PREFIXES.iter().any(|(prefix, shortest)| {
            token.strip_prefix(prefix.as_bytes()).is_some_and(|rest| match *prefix {
                "AKIA" | "ASIA" => {
                    rest.len() == *shortest
                        && rest
                            .iter()
                            .all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit())
                }
                // These also begin ordinary names, such as `sk-learn-pipeline-example`.
                "sk-" | "hf_" | "npm_" | "SG." => {
                    rest.len() >= *shortest
                        && rest
                            .split(|byte| b"-_.".contains(byte))
                            .any(|part| part.len() >= 16 || (part.len() >= 8 && is_mixed(part)))
                }
                _ => rest.len() >= *shortest,
            })
        })
}

/// What lies between the `BEGIN` and `END` lines, which stay.
fn private_keys(text: &[u8], found: &mut Vec<Finding>) {
    for marker in memmem::find_iter(text, b"-----BEGIN ") {
        let label = marker + "-----BEGIN ".len();
        let Some(dashes) = memmem::find(&text[label..], b"-----") else { return };
        if memmem::find(&text[label..label + dashes], b"PRIVATE KEY").is_some() {
            let start = label + dashes + "-----".len();
            let end = memmem::find(&text[start..], b"-----").map_or(text.len(), |at| start + at);
            let key = trimmed(text, start..end);
            // With its line breaks escaped, it is found once the text has been decoded.
            if !key.is_empty()
                && text[key.start].is_ascii_alphanumeric()
                && !text[key.clone()].contains(&b'"')
            {
                found.push(Finding {
                    form: Form::Base64,
                    ..Finding::new("a private key", text, key)
                });
            }
        }
    }
}

fn is_mixed(value: &[u8]) -> bool {
    let count = |is: fn(&u8) -> bool| value.iter().filter(|byte| is(byte)).count();
    let (upper, lower) = (count(u8::is_ascii_uppercase), count(u8::is_ascii_lowercase));
    (count(u8::is_ascii_digit) > 0 && upper + lower > 0) || upper.min(lower) * 4 >= value.len()
}

/// Whether a machine generated it: it is long, and no sentence, path or list of words.
pub(super) fn is_random(value: &[u8]) -> bool {
    let mut parts = value.split(|byte| b"-_./:".contains(byte));
    value.len() >= 16
        && !value.contains(&b' ')
        && parts.any(|part| part.len() >= 8 && is_mixed(part))
}

/// Whether it is a word or a short name, such as `postgres`, `Admin` or `web-server`.
pub(super) fn is_word(value: &[u8]) -> bool {
    let is_plain = |word: &[u8]| match word {
        [first, rest @ ..] => {
            first.is_ascii_alphabetic()
                && rest.len() < 15
                && rest.iter().all(u8::is_ascii_lowercase)
        }
        [] => false,
    };
    value.len() < 20 && value.split(|byte| b"-_.".contains(byte)).all(is_plain)
}

pub(super) fn is_number(value: &[u8]) -> bool {
    value.iter().any(u8::is_ascii_digit)
        && value.iter().all(|byte| b"0123456789+-.eE".contains(byte))
        && String::from_utf8_lossy(value).parse::<f64>().is_ok()
}

pub(super) fn is_state_or_date(value: &[u8]) -> bool {
    let is_date = matches!(value, [b'1' | b'2', _, _, _, b'-', _, _, b'-', ..])
        && value.len() >= 10
        && value.iter().all(|byte| b"0123456789-+:.TZ ".contains(byte));
    is_date || (value.len() < 12 && is_listed(STATES, &String::from_utf8_lossy(value)))
}

/// Whether unquoted text is code that refers to a secret: `$password`, `${KEY}`, `String!`, `read();`.
pub(super) fn is_reference(value: &[u8]) -> bool {
    let value = value.strip_suffix(b",").unwrap_or(value);
    match value {
        [b'$' | b'{', b'{', .., b'}'] | [.., b')', b';'] | b"String" | b"String!" => true,
        [b'$', name @ ..] => {
            name.iter().all(|byte| byte.is_ascii_alphabetic() || b"_)".contains(byte))
        }
        _ => false,
    }
}

/// Whether it has the length and the check digit of a payment card's number.
pub(super) fn is_card_number(value: &[u8]) -> bool {
    let written = value.iter().filter(|byte| !b" -".contains(byte));
    let digits: Vec<_> = written.map(|byte| u32::from(byte.wrapping_sub(b'0'))).collect();
    let weigh = |(at, &digit)| if at % 2 == 1 { digit * 2 % 10 + digit / 5 } else { digit };
    let weighted = digits.iter().rev().enumerate().map(weigh);
    (13..=19).contains(&digits.len())
        && digits.iter().all(|digit| *digit < 10)
        && weighted.sum::<u32>() % 10 == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `{"alg":"none"}`, `{"sub":"made-up"}` and `made-up`.
    const JWT: &str = "eyJhbGciOiJub25lIn0.eyJzdWIiOiJtYWRlLXVwIn0.bWFkZS11cA";

    /// Each secret, as `description: text`.
    fn secrets(text: &str) -> Vec<String> {
        let mut found = Vec::new();
        find(text.as_bytes(), &mut found);
        found.iter().map(|one| format!("{}: {}", one.name, &text[one.range.clone()])).collect()
    }

    #[test]
    fn a_jwt_is_found_without_the_full_stop_after_it() {
        assert_eq!(secrets(&format!("Use {JWT}.")), [format!("a JWT: {JWT}")]);
    }

    #[test]
    fn a_jwt_is_found_after_a_prefix() {
        assert_eq!(secrets(&format!("v1_{JWT}")), [format!("a JWT: {JWT}")]);
    }

    #[test]
    fn a_token_whose_header_names_no_algorithm_is_no_jwt() {
        assert_eq!(secrets("eyJzdWIiOiJtYWRlLXVwIn0.bWFkZS11cA"), [""; 0]);
    }

    #[test]
    fn a_key_is_found_by_its_providers_prefix() {
        assert_eq!(secrets("(ghp_madeUpMadeUp0000)"), ["a provider's key: ghp_madeUpMadeUp0000"]);
    }

    #[test]
    fn a_prefix_with_too_little_after_it_is_no_key() {
        assert_eq!(secrets("ghp_madeUpMadeUp000"), [""; 0]);
    }

    #[test]
    fn an_aws_key_id_has_sixteen_capitals_or_digits() {
        assert_eq!(secrets("AKIAMADEUPMADEUP0000"), ["a provider's key: AKIAMADEUPMADEUP0000"]);
    }

    #[test]
    fn a_longer_word_is_no_aws_key_id() {
        assert_eq!(secrets("AKIAMADEUPMADEUP00000"), [""; 0]);
    }

    #[test]
    fn a_common_prefix_before_generated_text_is_a_key() {
        assert_eq!(
            secrets("sk-madeUp00madeUp00madeUp"),
            ["a provider's key: sk-madeUp00madeUp00madeUp"]
        );
    }

    #[test]
    fn a_common_prefix_before_words_is_no_key() {
        assert_eq!(secrets("sk-learn-pipeline-example"), [""; 0]);
    }

    #[test]
    fn a_prefix_in_the_middle_of_base64_is_no_key() {
        assert_eq!(secrets("AAAA+AIzaMadeUpMadeUpMadeUp00+AAAA"), [""; 0]);
    }

    #[test]
    fn a_bearer_token_includes_its_base64_characters() {
        assert_eq!(
            secrets("Bearer madeUp00/madeUp00+A== next"),
            ["a bearer token: madeUp00/madeUp00+A=="]
        );
    }

    #[test]
    fn a_word_after_bearer_is_no_token() {
        assert_eq!(secrets("Bearer authentication is required"), [""; 0]);
    }

    #[test]
    fn a_private_key_is_what_lies_between_its_markers() {
        assert_eq!(
            secrets("-----BEGIN EC PRIVATE KEY-----\nmade\nup\n-----END EC PRIVATE KEY-----"),
            ["a private key: made\nup"]
        );
    }

    #[test]
    fn a_private_key_that_is_cut_short_runs_to_the_end() {
        assert_eq!(secrets("-----BEGIN PRIVATE KEY-----\nmadeup"), ["a private key: madeup"]);
    }

    #[test]
    fn a_certificate_is_no_private_key() {
        assert_eq!(
            secrets("-----BEGIN CERTIFICATE-----\nmadeup\n-----END CERTIFICATE-----"),
            [""; 0]
        );
    }

    #[test]
    fn sixteen_letters_and_digits_are_random() {
        assert!(is_random(b"madeup00madeup00"));
    }

    #[test]
    fn fifteen_letters_and_digits_are_not_random() {
        assert!(!is_random(b"madeup00madeup0"));
    }

    #[test]
    fn a_path_of_words_is_not_random() {
        assert!(!is_random(b"/breeds/abyssinian/photos"));
    }

    #[test]
    fn a_hyphenated_name_is_a_word() {
        assert!(is_word(b"Web-server"));
    }

    #[test]
    fn letters_with_a_digit_are_no_word() {
        assert!(!is_word(b"madeup2"));
    }

    #[test]
    fn a_number_may_have_a_sign_and_an_exponent() {
        assert!(is_number(b"-1.5e3"));
    }

    #[test]
    fn a_version_is_no_number() {
        assert!(!is_number(b"1.2.3"));
    }

    #[test]
    fn a_timestamp_is_a_date() {
        assert!(is_state_or_date(b"2030-01-31T12:00:00Z"));
    }

    #[test]
    fn expired_is_a_state_in_any_letter_case() {
        assert!(is_state_or_date(b"EXPIRED"));
    }

    #[test]
    fn a_variable_in_braces_is_a_reference() {
        assert!(is_reference(b"${DB_PASSWORD}"));
    }

    #[test]
    fn a_dollar_before_letters_and_digits_is_no_reference() {
        assert!(!is_reference(b"$madeUp00"));
    }

    #[test]
    fn a_card_number_may_have_spaces() {
        assert!(is_card_number(b"4242 4242 4242 4242"));
    }

    #[test]
    fn a_wrong_check_digit_is_no_card_number() {
        assert!(!is_card_number(b"4242424242424241"));
    }

    #[test]
    fn twelve_digits_are_no_card_number() {
        assert!(!is_card_number(b"424242424242"));
    }
}
