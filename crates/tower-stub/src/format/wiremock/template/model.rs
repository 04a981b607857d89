//! The request, as a template sees it.

use super::data::Data;
use super::helpers::uuid;
use crate::content::charset::text_of;
use crate::content::form::pairs;
use crate::content::{base64, lossy};
use crate::format::wiremock::path_template::Template;
use crate::network::draw::Draw;
use crate::request::RecordedRequest;
use http::HeaderMap;
use http::header::COOKIE;

pub(super) fn of(request: &RecordedRequest, path_template: Option<&Template>, draw: Draw) -> Data {
    let (uri, origin) = (request.uri(), request.address());
    let (scheme, host) = (origin.scheme().unwrap_or("http"), origin.host().unwrap_or("localhost"));
    let usual_port = if scheme == "https" { 443 } else { 80 };
    let port = origin.port().unwrap_or(usual_port);
    let base = if port == usual_port {
        format!("{scheme}://{host}")
    } else {
        format!("{scheme}://{host}:{port}")
    };
    let segments: Vec<_> =
        uri.path().split('/').filter(|segment| !segment.is_empty()).map(Data::from).collect();
    let segments = Data::List(segments.into()).shown(uri.path());
    let query = pairs(uri.query().unwrap_or_default().as_bytes())
        .map(|(name, value)| (lossy(&name), lossy(&value)));
    let line = [
        // It is no string in Java, so `eq` finds it equal to none.
        ("method", Data::from(request.method().as_str()).shown(request.method().as_str())),
        ("scheme", scheme.into()),
        ("host", host.into()),
        ("port", Data::number(port)),
        ("baseUrl", base.into()),
        ("query", Data::grouped(query)),
        ("pathSegments", segments.clone()),
    ];
    let url = Data::from(uri.path_and_query().map_or("/", |target| target.as_str()));
    let rest = [
        ("requestLine", Data::map(line.iter().cloned().chain([("path", uri.path().into())]))),
        ("url", url),
        ("path", named_segments(uri.path(), path_template, &segments).unwrap_or(segments)),
        ("id", uuid(draw.with(u64::MAX)).into()),
        ("clientIp", "127.0.0.1".into()),
        ("headers", headers(request.headers())),
        ("cookies", cookies(request.headers())),
        ("multipart", Data::Bool(request.media_type().is_multipart())),
        ("parts", parts(request)),
    ];
    Data::map(line.into_iter().chain(rest).chain(body(request.text_body(), request.plain_body())))
}

fn body(text: &[u8], bytes: &[u8]) -> [(&'static str, Data); 2] {
    [
        ("body", text_of(text).map_or_else(|| lossy(text).into(), |text| Data::from(&*text))),
        ("bodyAsBase64", base64::encode(bytes).into()),
    ]
}

/// The segments by position, and the template's parameters by name.
fn named_segments(path: &str, template: Option<&Template>, segments: &Data) -> Option<Data> {
    let template = template?;
    let named = template.names.iter().zip(template.captures(path)?);
    let named = named.map(|(name, value)| (name.to_owned(), value.into()));
    let numbered =
        segments.items()?.iter().enumerate().map(|(at, segment)| (at.to_string(), segment.clone()));
    Some(Data::map(named.chain(numbered)).shown(path))
}

/// The names are in lower case.
fn headers(headers: &HeaderMap) -> Data {
    Data::grouped(headers.iter().map(|(name, value)| (name.to_string(), lossy(value.as_bytes()))))
}

fn cookies(headers: &HeaderMap) -> Data {
    let lines: Vec<_> = headers.get_all(COOKIE).iter().map(|line| lossy(line.as_bytes())).collect();
    let cookies =
        lines.iter().flat_map(|line| line.split(';')).filter_map(|cookie| cookie.split_once('='));
    let pairs = cookies.map(|(name, value)| (name.trim(), value.trim().trim_matches('"')));
    Data::grouped(pairs.map(|(name, value)| (name.into(), value.into())))
}

fn parts(request: &RecordedRequest) -> Data {
    let parts = request.media_type().is_multipart().then(|| request.parts().unwrap_or_default());
    Data::map(parts.iter().flatten().map(|part| {
        let about = [
            ("name", part.name().into()),
            ("headers", headers(part.headers())),
            ("binary", Data::Bool(text_of(part.body()).is_none())),
        ];
        (part.name(), Data::map(about.into_iter().chain(body(part.body(), part.body()))))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(lines: &[&[u8]]) -> Data {
        let value = |line| http::HeaderValue::from_bytes(line).unwrap();
        cookies(&lines.iter().map(|line| (COOKIE, value(line))).collect())
    }

    #[test]
    fn no_cookie_header_gives_no_cookies() {
        assert_eq!(read(&[]).to_string(), "{}");
    }

    #[test]
    fn semicolons_separate_cookies() {
        assert_eq!(read(&[b"a=1; b=2;c=3"]).to_string(), "{a=1, b=2, c=3}");
    }

    #[test]
    fn every_cookie_header_is_read() {
        assert_eq!(read(&[b"a=1", b"b=2"]).to_string(), "{a=1, b=2}");
    }

    #[test]
    fn a_cookie_may_hold_an_equals_sign() {
        assert_eq!(read(&[b"a=YQ=="]).to_string(), "{a=YQ==}");
    }

    #[test]
    fn a_cookie_loses_its_quotes() {
        assert_eq!(read(&[b"a=\"x y\""]).to_string(), "{a=x y}");
    }

    #[test]
    fn a_cookie_may_be_empty() {
        assert_eq!(read(&[b"a=;"]).to_string(), "{a=}");
    }

    #[test]
    fn a_cookie_without_an_equals_sign_is_left_out() {
        assert_eq!(read(&[b"a; b=2"]).to_string(), "{b=2}");
    }

    #[test]
    fn a_repeated_cookie_keeps_each_value() {
        let values = read(&[b"a=1; a=2"]).get("a").unwrap();
        assert_eq!(
            values.items().unwrap().iter().map(Data::to_string).collect::<Vec<_>>(),
            ["1", "2"]
        );
    }

    #[test]
    fn a_byte_that_is_not_utf8_is_replaced() {
        assert_eq!(read(&[b"a=\xff"]).to_string(), "{a=\u{fffd}}");
    }
}
