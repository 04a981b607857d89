//! What takes a secret's place. Nothing here depends on the secret's content, and none of it needs
//! escaping in a URL, a header, a cookie, a form, JSON or XML.

use super::finding::{Finding, Form};
use super::name::is_listed;
use crate::content::{base64, is_binary};
use serde_json::{Map, Value};
use std::iter::{once, repeat};

/// Stands for a secret in reports, logs and `Debug` output.
pub(crate) const HIDDEN: &str = "<masked>";
/// Stands for a secret in a recording. In a request it matches anything.
pub(crate) const MASK: &str = "__masked__";

/// The fields of a JWT that describe the token and its issuer, and nobody else.
const KEPT_CLAIMS: &str = "alg aud auth_time azp cty enc exp iat iss kid nbf scope token_use typ";

/// Where the masked text is going.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StandIn {
    Report,
    /// A report that shows bytes. A star for each character keeps the others in their places.
    Hexadecimal,
    /// A recorded request, which replay compares.
    Request,
    /// A recorded response, which a client parses.
    Response,
    /// A recorded response in a format such as protobuf, which states its lengths.
    BinaryResponse,
}

impl StandIn {
    pub(super) fn of(self, finding: &Finding) -> String {
        let length = finding.range.len();
        match (self, finding.form) {
            (Self::Report, Form::Number) => format!("\"{HIDDEN}\""),
            (Self::Report, _) => HIDDEN.to_owned(),
            (Self::Hexadecimal, _) => "*".repeat(length),
            (Self::Request, Form::Number) => format!("\"{MASK}\""),
            (Self::Request, _) => MASK.to_owned(),
            (Self::Response, Form::Number | Form::EscapedNumber) => "0".to_owned(),
            (Self::Response, form) => same_form(&finding.value, form),
            (Self::BinaryResponse, Form::Number | Form::EscapedNumber) => {
                once('0').chain(repeat(' ')).take(length).collect()
            }
            (Self::BinaryResponse, _) => mask_of_length(length),
        }
    }
}

fn mask_of_length(length: usize) -> String {
    MASK.chars().chain(repeat('_')).take(length).collect()
}

fn same_form(secret: &[u8], form: Form) -> String {
    let is_hex =
        secret.len() >= 32 && secret.iter().all(|byte| byte.is_ascii_hexdigit() || *byte == b'-');
    if let Some(jwt) = jwt(secret) {
        jwt
    } else if is_hex && form != Form::Base64 {
        secret.iter().map(|byte| if *byte == b'-' { '-' } else { '0' }).collect()
    } else if let Some(length) = base64_length(secret, form) {
        // As many bytes as before, since a client may need a key of that size.
        base64::encode(mask_of_length(length))
    } else {
        MASK.to_owned()
    }
}

/// How many bytes `secret` decodes to, if it is base64. Any word of four letters decodes, so
/// something more has to show it.
fn base64_length(secret: &[u8], form: Form) -> Option<usize> {
    if form == Form::Base64 {
        let is_digit = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+/-_".contains(byte);
        return Some(secret.iter().filter(is_digit).count() * 3 / 4);
    }
    let plain = base64::decode_exact(secret)?;

    let is_text = plain.is_ascii() && !is_binary(&plain);
    (secret.len() >= 8 && (secret.ends_with(b"=") || is_text || secret.len() >= 24))
        .then_some(plain.len())
}

/// The same fields with the same types, and no valid signature.
fn jwt(secret: &[u8]) -> Option<String> {
    let mut segments = secret.split(|byte| *byte == b'.');
    let masked = |segment| {
        let mut fields: Map<String, Value> =
            serde_json::from_slice(&base64::decode(segment)?).ok()?;
        fields
            .iter_mut()
            .filter(|(name, _)| !is_listed(KEPT_CLAIMS, name))
            .for_each(|(_, value)| blank(value));
        Some(base64::encode_for_url(Value::from(fields).to_string()))
    };
    let header = masked(segments.next()?)?;
    let mask = base64::encode_for_url(MASK);
    let claims = masked(segments.next()?).unwrap_or_else(|| mask.clone());
    Some(segments.fold(format!("{header}.{claims}"), |jwt, _| jwt + "." + &mask))
}

fn blank(value: &mut Value) {
    match value {
        Value::String(text) => *text = MASK.to_owned(),
        Value::Number(number) => *number = 0.into(),
        Value::Array(items) => items.iter_mut().for_each(blank),
        Value::Object(fields) => fields.values_mut().for_each(blank),
        Value::Null | Value::Bool(_) => {}
    }
}

/// Whether an earlier masking left `value`.
pub(super) fn is_stand_in(value: &[u8]) -> bool {
    let is_mask = |text: &[u8]| text.len() > 2 && text == mask_of_length(text.len()).as_bytes();
    let last_segment = value.rsplit(|byte| *byte == b'.').next().unwrap_or_default();
    is_mask(value)
        || value == HIDDEN.as_bytes()
        || (value.len() >= 32 && value.iter().all(|byte| b"0-".contains(byte)))
        || base64::decode(last_segment).is_some_and(|plain| is_mask(&plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replace(secret: &str, form: Form, stand_in: StandIn) -> String {
        stand_in.of(&Finding { form, ..Finding::new("token", secret.as_bytes(), 0..secret.len()) })
    }

    fn in_response(secret: &str) -> String {
        replace(secret, Form::Text, StandIn::Response)
    }

    fn token(segments: [&str; 3]) -> String {
        segments.map(base64::encode_for_url).join(".")
    }

    #[test]
    fn a_number_in_a_report_is_quoted() {
        assert_eq!(replace("1234", Form::Number, StandIn::Report), r#""<masked>""#);
    }

    #[test]
    fn a_hexadecimal_report_has_a_star_for_each_byte() {
        assert_eq!(replace("made-up", Form::Text, StandIn::Hexadecimal), "*******");
    }

    #[test]
    fn a_request_gets_the_mask_whatever_the_form() {
        assert_eq!(replace("bWFkZS11cA==", Form::Base64, StandIn::Request), "__masked__");
    }

    #[test]
    fn a_number_in_a_response_becomes_zero() {
        assert_eq!(replace("1234", Form::Number, StandIn::Response), "0");
    }

    #[test]
    fn plain_text_in_a_response_becomes_the_mask() {
        assert_eq!(in_response("made-up"), "__masked__");
    }

    #[test]
    fn a_uuid_becomes_zeros_with_its_hyphens() {
        assert_eq!(
            in_response("12345678-aaaa-bbbb-cccc-123456789abc"),
            "00000000-0000-0000-0000-000000000000"
        );
    }

    #[test]
    fn thirty_two_hexadecimal_digits_become_zeros() {
        assert_eq!(in_response(&"ab".repeat(16)), "0".repeat(32));
    }

    #[test]
    fn base64_becomes_base64_of_as_many_bytes() {
        assert_eq!(in_response(&base64::encode("made-up value")), base64::encode("__masked_____"));
    }

    #[test]
    fn a_word_of_four_letters_is_not_taken_for_base64() {
        assert_eq!(in_response("fake"), "__masked__");
    }

    #[test]
    fn line_breaks_in_base64_do_not_count_as_bytes() {
        assert_eq!(
            replace("bWFk\nZS11", Form::Base64, StandIn::Response),
            base64::encode("__mask")
        );
    }

    #[test]
    fn a_jwt_keeps_its_times_and_loses_its_subject_and_signature() {
        assert_eq!(
            in_response(&token([r#"{"alg":"none"}"#, r#"{"exp":9,"sub":"bob"}"#, "made-up"])),
            token([r#"{"alg":"none"}"#, r#"{"exp":9,"sub":"__masked__"}"#, MASK])
        );
    }

    #[test]
    fn nested_claims_keep_their_types() {
        assert_eq!(
            in_response(&token([r#"{"alg":"none"}"#, r#"{"a":{"b":[7,"x",true]}}"#, "made-up"])),
            token([r#"{"alg":"none"}"#, r#"{"a":{"b":[0,"__masked__",true]}}"#, MASK])
        );
    }

    #[test]
    fn claims_that_are_not_json_become_the_mask() {
        assert_eq!(
            in_response(&token([r#"{"alg":"none"}"#, "opaque", "made-up"])),
            token([r#"{"alg":"none"}"#, MASK, MASK])
        );
    }

    #[test]
    fn a_binary_response_keeps_the_length_of_its_secret() {
        assert_eq!(replace("made-up-value", Form::Text, StandIn::BinaryResponse), "__masked_____");
    }

    #[test]
    fn a_number_in_a_binary_response_is_padded_with_spaces() {
        assert_eq!(replace("1234", Form::Number, StandIn::BinaryResponse), "0   ");
    }

    #[test]
    fn a_shortened_mask_is_recognised() {
        assert!(is_stand_in(b"__mask"));
    }

    #[test]
    fn a_masked_jwt_is_recognised() {
        assert!(is_stand_in(token([r#"{"alg":"none"}"#, "{}", MASK]).as_bytes()));
    }

    #[test]
    fn a_zeroed_uuid_is_recognised() {
        assert!(is_stand_in(b"00000000-0000-0000-0000-000000000000"));
    }

    #[test]
    fn text_that_only_begins_with_the_mask_is_not_recognised() {
        assert!(!is_stand_in(b"__masked__x"));
    }
}
