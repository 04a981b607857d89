//! The fields of a request that a matcher can test.

use super::Memo;
use super::key::{IndexHint, Keys, Probe};
use crate::content::base64;
use crate::content::form::values_of;
use crate::request::RecordedRequest;
use crate::secret::Secrets;
use http::HeaderValue;
use http::header::AUTHORIZATION;
use percent_encoding::percent_decode_str;
use smallvec::SmallVec;
use std::borrow::Cow;
use std::fmt;

/// A field, such as the header `accept`.
#[derive(Clone)]
pub(crate) struct Field {
    pub(crate) kind: &'static FieldKind,
    /// Which header, parameter or part. A kind such as the body has none.
    pub(crate) name: Option<Box<str>>,
}

/// One kind of field. Features and file formats define further ones beside their own code.
pub(crate) struct FieldKind {
    /// How reports name it.
    pub(crate) label: &'static str,
    pub(crate) region: Region,
    pub(crate) secrecy: Secrecy,
    /// Finds the values, given the field's name.
    pub(crate) read: for<'a> fn(&'a RecordedRequest, &str) -> Values<'a>,
}

/// Where in a request a field lies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Region {
    /// The scheme, the host or the port.
    Origin,
    Path,
    /// One named header.
    Header,
    /// Anything else that comes before the body.
    Head,
    /// The body as a whole.
    Body,
    InsideBody,
}

/// Which name decides whether a field's value is a secret.
#[derive(Clone, Copy)]
pub(crate) enum Secrecy {
    Never,
    OwnName,
    /// That of the header which carries it.
    Header(&'static str),
}

pub(crate) type Values<'a> = SmallVec<[Cow<'a, [u8]>; 3]>;

impl FieldKind {
    pub(crate) fn named(&'static self, name: impl Into<String>) -> Field {
        Field { kind: self, name: Some(name.into().into()) }
    }

    pub(crate) fn field(&'static self) -> Field {
        Field { kind: self, name: None }
    }

    /// A field of the head that is never a secret.
    pub(crate) const fn new(
        label: &'static str,
        read: for<'a> fn(&'a RecordedRequest, &str) -> Values<'a>,
    ) -> Self {
        Self { label, region: Region::Head, secrecy: Secrecy::Never, read }
    }

    pub(crate) const fn within(self, region: Region) -> Self {
        Self { region, ..self }
    }

    pub(crate) const fn secret_by(self, secrecy: Secrecy) -> Self {
        Self { secrecy, ..self }
    }
}

pub(crate) static SCHEME: FieldKind = FieldKind::new("scheme", |request, _| {
    owned(request.uri().scheme_str().map(str::to_ascii_lowercase))
})
.within(Region::Origin);
pub(crate) static HOST: FieldKind = FieldKind::new("host", |request, _| {
    owned(request.address().host().map(str::to_ascii_lowercase))
})
.within(Region::Origin);
pub(crate) static PORT: FieldKind = FieldKind::new("port", |request, _| {
    owned(request.address().port().map(|port| port.to_string()))
})
.within(Region::Origin);
pub(crate) static PATH: FieldKind = FieldKind::new("path", path).within(Region::Path);
pub(super) static DECODED_PATH: FieldKind = FieldKind::new("path", |request, _| {
    owned([percent_decode_str(&request.path()).decode_utf8_lossy().into_owned()])
});
pub(crate) static PATH_AND_QUERY: FieldKind =
    FieldKind::new("path and query", path_and_query).within(Region::Path);
pub(crate) static PARAM: FieldKind =
    FieldKind::new("path parameter", param).within(Region::Path).secret_by(Secrecy::OwnName);
pub(crate) static QUERY: FieldKind = FieldKind::new("query", query).secret_by(Secrecy::OwnName);
pub(crate) static HEADER: FieldKind =
    FieldKind::new("header", header).within(Region::Header).secret_by(Secrecy::OwnName);
pub(crate) static COOKIE: FieldKind =
    FieldKind::new("cookie", cookie).secret_by(Secrecy::Header("cookie"));
pub(crate) static BASIC_AUTH: FieldKind =
    FieldKind::new("basic auth", basic_auth).secret_by(Secrecy::Header("authorization"));
pub(crate) static BEARER_TOKEN: FieldKind =
    FieldKind::new("bearer token", bearer_token).secret_by(Secrecy::Header("authorization"));
pub(crate) static BODY: FieldKind = FieldKind::new("body", body).within(Region::Body);
pub(crate) static FORM: FieldKind =
    FieldKind::new("form field", form).within(Region::InsideBody).secret_by(Secrecy::OwnName);

pub(crate) fn owned<'a>(values: impl IntoIterator<Item: Into<Vec<u8>>>) -> Values<'a> {
    values.into_iter().map(|value| Cow::Owned(value.into())).collect()
}

pub(crate) fn borrowed<'a>(values: impl IntoIterator<Item = &'a [u8]>) -> Values<'a> {
    values.into_iter().map(Cow::Borrowed).collect()
}

fn path<'a>(request: &'a RecordedRequest, _: &str) -> Values<'a> {
    borrowed([request.uri().path().as_bytes()])
}

fn path_and_query<'a>(request: &'a RecordedRequest, _: &str) -> Values<'a> {
    match request.uri().query() {
        None | Some("") => path(request, ""),
        Some(query) => owned([format!("{}?{query}", request.uri().path())]),
    }
}

fn param<'a>(request: &'a RecordedRequest, name: &str) -> Values<'a> {
    owned(request.param(name))
}

fn query<'a>(request: &'a RecordedRequest, name: &str) -> Values<'a> {
    values_of(request.uri().query().unwrap_or_default().as_bytes(), name).collect()
}

pub(crate) fn form<'a>(request: &'a RecordedRequest, name: &str) -> Values<'a> {
    values_of(request.plain_body(), name).collect()
}

/// The body as it was sent, and then each decoding that changes it.
fn body<'a>(request: &'a RecordedRequest, _: &str) -> Values<'a> {
    let mut forms =
        borrowed([request.body(), request.plain_body(), request.text_body()].map(|form| &form[..]));
    forms.dedup_by(|a, b| std::ptr::eq(&**a, &**b));
    forms
}

fn header<'a>(request: &'a RecordedRequest, name: &str) -> Values<'a> {
    borrowed(request.headers().get_all(name).iter().map(HeaderValue::as_bytes))
}

fn cookie<'a>(request: &'a RecordedRequest, name: &str) -> Values<'a> {
    let lines = request.headers().get_all("cookie").into_iter();
    let cookies = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    borrowed(cookies.filter_map(|cookie| {
        let rest = cookie.trim_ascii().strip_prefix(name.as_bytes())?;
        let value = rest.trim_ascii().strip_prefix(b"=")?.trim_ascii();
        let unquoted = value.strip_prefix(b"\"").and_then(|value| value.strip_suffix(b"\""));
        Some(unquoted.unwrap_or(value))
    }))
}

/// `user:password`
fn basic_auth<'a>(request: &'a RecordedRequest, _: &str) -> Values<'a> {
    owned(credentials(request, b"basic ").filter_map(base64::decode_exact))
}

fn bearer_token<'a>(request: &'a RecordedRequest, _: &str) -> Values<'a> {
    borrowed(credentials(request, b"bearer "))
}

/// What follows `scheme` in each `authorization` header.
fn credentials<'a>(request: &'a RecordedRequest, scheme: &[u8]) -> impl Iterator<Item = &'a [u8]> {
    request.headers().get_all(AUTHORIZATION).into_iter().filter_map(move |value| {
        let (named, rest) = value.as_bytes().split_at_checked(scheme.len())?;
        named.eq_ignore_ascii_case(scheme).then(|| rest.trim_ascii())
    })
}

impl Field {
    pub(super) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    pub(super) fn values<'a>(&self, request: &'a RecordedRequest) -> Values<'a> {
        (self.kind.read)(request, self.name())
    }

    pub(crate) fn probes(&self, hints: Vec<IndexHint<'_>>) -> Vec<(Probe, Keys)> {
        let probe = |hint: IndexHint<'_>| {
            let (field, (source, keys)) = (self.clone(), hint.into_keys());
            let read = move |request: &RecordedRequest, memo: &Memo| {
                field.values(request).iter().try_fold(Keys::new(), |mut keys, value| {
                    keys.extend(source.keys(value, memo)?);
                    Some(keys)
                })
            };
            (Probe::new((std::ptr::from_ref(self.kind), &self.name, source.id()), read), keys)
        };
        hints.into_iter().map(probe).collect()
    }

    /// For hints about some part of this field's value.
    pub(crate) fn probes_within(&self, hints: Vec<IndexHint<'_>>) -> Vec<(Probe, Keys)> {
        let parts = hints.into_iter().filter_map(|hint| match hint {
            IndexHint::Equals(part) | IndexHint::Contains(part) if part.is_ascii() => {
                Some(IndexHint::Contains(part))
            }
            _ => None,
        });
        self.probes(parts.collect())
    }

    pub(super) fn is_secret(&self, secrets: &Secrets) -> bool {
        match self.kind.secrecy {
            Secrecy::Never => false,
            Secrecy::OwnName => secrets.is_secret_name(self.name()),
            Secrecy::Header(header) => secrets.is_secret_name(header),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} {}", self.kind.label, name.escape_debug()),
            None => f.write_str(self.kind.label),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::request::Record;
    use std::sync::Arc;

    fn values(field: Field, request: http::request::Builder) -> Vec<String> {
        let (mut head, ()) = request.body(()).unwrap().into_parts();
        let request = RecordedRequest::of(Arc::new(Record::new(&mut head, None)));
        field.values(&request).iter().map(|value| String::from_utf8_lossy(value).into()).collect()
    }

    fn cookies(name: &str, lines: &[&str]) -> Vec<String> {
        let request = lines
            .iter()
            .fold(http::Request::get("/"), |request, line| request.header("cookie", *line));
        values(COOKIE.named(name), request)
    }

    fn authorization(kind: &'static FieldKind, line: &str) -> Vec<String> {
        values(kind.field(), http::Request::get("/").header(AUTHORIZATION, line))
    }

    #[test]
    fn a_cookie_is_found_among_others() {
        assert_eq!(cookies("b", &["a=1; b=2;c=3"]), ["2"]);
    }

    #[test]
    fn a_repeated_cookie_is_found_on_every_line() {
        assert_eq!(cookies("a", &["a=1; a=2", "a=3"]), ["1", "2", "3"]);
    }

    #[test]
    fn a_longer_name_is_another_cookie() {
        assert_eq!(cookies("a", &["ab=1; ba=2"]), [""; 0]);
    }

    #[test]
    fn the_letter_case_of_a_cookies_name_counts() {
        assert_eq!(cookies("a", &["A=1"]), [""; 0]);
    }

    #[test]
    fn space_around_a_cookies_value_is_dropped() {
        assert_eq!(cookies("a", &["a = 1 ; b=2"]), ["1"]);
    }

    #[test]
    fn a_cookie_may_hold_equals_signs() {
        assert_eq!(cookies("a", &["a=b=="]), ["b=="]);
    }

    #[test]
    fn a_cookie_may_be_empty() {
        assert_eq!(cookies("a", &["a=; b=2"]), [""]);
    }

    #[test]
    fn a_name_without_an_equals_sign_is_no_cookie() {
        assert_eq!(cookies("a", &["a; b=2"]), [""; 0]);
    }

    #[test]
    fn a_cookie_loses_its_quotes() {
        assert_eq!(cookies("a", &["a=\"x y\""]), ["x y"]);
    }

    #[test]
    fn an_unclosed_quote_stays_in_a_cookie() {
        assert_eq!(cookies("a", &["a=\"x"]), ["\"x"]);
    }

    #[test]
    fn escapes_in_a_cookie_stay() {
        assert_eq!(cookies("a", &["a=x+%20"]), ["x+%20"]);
    }

    #[test]
    fn basic_credentials_are_decoded() {
        assert_eq!(authorization(&BASIC_AUTH, "Basic Ym9iOm1hZGUtdXA="), ["bob:made-up"]);
    }

    #[test]
    fn basic_credentials_that_are_not_base64_are_none() {
        assert_eq!(authorization(&BASIC_AUTH, "Basic bob:made-up"), [""; 0]);
    }

    #[test]
    fn a_scheme_may_have_any_letter_case() {
        assert_eq!(authorization(&BEARER_TOKEN, "bEARER made-up"), ["made-up"]);
    }

    #[test]
    fn several_spaces_may_follow_a_scheme() {
        assert_eq!(authorization(&BEARER_TOKEN, "Bearer   made-up"), ["made-up"]);
    }

    #[test]
    fn another_scheme_has_no_bearer_token() {
        assert_eq!(authorization(&BEARER_TOKEN, "Digest made-up"), [""; 0]);
    }

    #[test]
    fn a_scheme_alone_has_no_bearer_token() {
        assert_eq!(authorization(&BEARER_TOKEN, "Bearer"), [""; 0]);
    }

    #[test]
    fn each_value_of_a_query_parameter_is_decoded() {
        assert_eq!(
            values(QUERY.named("a"), http::Request::get("/?a=x+y&b=1&a=%C3%A9")),
            ["x y", "é"]
        );
    }

    #[test]
    fn an_empty_query_leaves_no_question_mark() {
        assert_eq!(values(PATH_AND_QUERY.field(), http::Request::get("/cats?")), ["/cats"]);
    }
}
