//! What takes a secret's place. Nothing here depends on the secret's content, and none of it needs
//! escaping in a URL, a header, a cookie, a form, JSON or XML.

use super::look::decode_base64;
use super::name::listed;
use super::{Finding, Form, is_binary};
use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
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
        STANDARD.encode(mask_of_length(length))
    } else {
        MASK.to_owned()
    }
}

/// How many bytes `secret` decodes to, if it is base64. Any word of four letters decodes, so
/// something more has to show it.
fn base64_length(secret: &[u8], form: Form) -> Option<usize> {
    if form == Form::Base64 {
        return Some(
            secret
                .iter()
                .filter(|byte| byte.is_ascii_alphanumeric() || b"+/-_".contains(byte))
                .count()
                * 3
                / 4,
        );
    }
    let plain = STANDARD.decode(secret).ok()?;

    let is_text = plain.is_ascii() && !is_binary(&plain);
    (secret.len() >= 8 && (secret.ends_with(b"=") || is_text || secret.len() >= 24))
        .then_some(plain.len())
}

/// The same fields with the same types, and no valid signature.
fn jwt(secret: &[u8]) -> Option<String> {
    let mut segments = secret.split(|byte| *byte == b'.');
    let masked = |segment| {
        let mut fields: Map<String, Value> =
            serde_json::from_slice(&decode_base64(segment)?).ok()?;
        fields
            .iter_mut()
            .filter(|(name, _)| !listed(KEPT_CLAIMS, name))
            .for_each(|(_, value)| blank(value));
        Some(URL_SAFE_NO_PAD.encode(Value::from(fields).to_string()))
    };
    let header = masked(segments.next()?)?;
    let claims = masked(segments.next()?).unwrap_or_else(|| URL_SAFE_NO_PAD.encode(MASK));
    Some(
        segments
            .fold(format!("{header}.{claims}"), |jwt, _| jwt + "." + &URL_SAFE_NO_PAD.encode(MASK)),
    )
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
        || decode_base64(last_segment).is_some_and(|plain| is_mask(&plain))
}
