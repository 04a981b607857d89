//! What `content-type` and `content-encoding` say about a body.

use http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, HeaderValue};
use mime::Mime;

/// A `content-type` as it was written. Letter case and spacing do not count.
#[derive(Clone, Copy)]
pub(crate) struct MediaType<'a>(pub(crate) &'a str);

impl<'a> MediaType<'a> {
    /// Empty if there is no such header.
    pub(crate) fn of(headers: &'a HeaderMap) -> Self {
        let bytes = headers.get(CONTENT_TYPE).map_or(&[][..], HeaderValue::as_bytes);
        Self(bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
    }

    /// The type and subtype in lower case, without parameters.
    pub(crate) fn essence(self) -> String {
        self.0.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    #[cfg(any(test, feature = "har"))]
    pub(crate) fn is_json(self) -> bool {
        self.essence().contains("json")
    }

    #[cfg(any(test, feature = "har", feature = "wiremock"))]
    pub(crate) fn is_form(self) -> bool {
        self.essence().contains("x-www-form-urlencoded")
    }

    pub(crate) fn is_multipart(self) -> bool {
        self.essence().starts_with("multipart/")
    }

    pub(crate) fn charset(self) -> Option<String> {
        self.parameter("charset")
    }

    /// What separates the parts, if this is a multipart type.
    pub(crate) fn boundary(self) -> Option<String> {
        if self.is_multipart() { self.parameter("boundary") } else { None }
    }

    pub(crate) fn parameter(self, name: &str) -> Option<String> {
        let (_, parameters) = self.0.split_once(';')?;
        // `Mime` refuses a space before the semicolon, which HTTP allows.
        let parsed: Mime = format!("any/any;{parameters}").parse().ok()?;
        Some(parsed.get_param(name)?.as_str().to_owned())
    }
}

/// The content codings in lower case, in the order in which they were applied.
pub(crate) fn codings(headers: &HeaderMap) -> Vec<String> {
    codings_under(CONTENT_ENCODING, headers)
}

/// For a body that leaves HTTP/1, which alone has transfer codings. hyper undoes none but `chunked`,
/// so the others are named as content codings.
#[cfg(any(feature = "connector", feature = "har", feature = "server"))]
pub(crate) fn restate_transfer_codings(headers: &mut HeaderMap) {
    use http::header::TRANSFER_ENCODING;
    let mut left = codings_under(TRANSFER_ENCODING, headers);
    left.retain(|coding| coding != "chunked");
    if let (1.., Ok(all)) = (left.len(), [codings(headers), left].concat().join(", ").try_into()) {
        headers.insert(CONTENT_ENCODING, all);
        headers.remove(TRANSFER_ENCODING);
    }
}

fn codings_under(name: HeaderName, headers: &HeaderMap) -> Vec<String> {
    let lines = headers.get_all(name).iter();
    let names = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
    let names = names.map(|name| String::from_utf8_lossy(name).trim().to_ascii_lowercase());
    names.filter(|name| !matches!(&**name, "" | "identity")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn codings_in(lines: &[&'static str]) -> Vec<String> {
        codings(
            &lines.iter().map(|line| (CONTENT_ENCODING, HeaderValue::from_static(line))).collect(),
        )
    }

    fn charset(text: &str) -> Option<String> {
        MediaType(text).charset()
    }

    fn boundary(text: &str) -> Option<String> {
        MediaType(text).boundary()
    }

    #[test]
    fn a_missing_header_is_an_empty_type() {
        assert_eq!(MediaType::of(&HeaderMap::new()).0, "");
    }

    #[test]
    fn a_header_is_read_up_to_its_first_byte_that_is_not_utf8() {
        let headers = HeaderMap::from_iter([(
            CONTENT_TYPE,
            HeaderValue::from_bytes(b"a/b; c=\xffd").unwrap(),
        )]);
        assert_eq!(MediaType::of(&headers).0, "a/b; c=");
    }

    #[test]
    fn the_essence_is_in_lower_case_without_parameters() {
        assert_eq!(MediaType(" Text/HTML ; charset=utf-8").essence(), "text/html");
    }

    #[test]
    fn a_json_suffix_is_json() {
        assert!(MediaType("application/problem+JSON").is_json());
    }

    #[test]
    fn json_in_a_parameter_is_not_json() {
        assert!(!MediaType("text/plain; name=a.json").is_json());
    }

    #[test]
    fn a_form_may_have_parameters() {
        assert!(MediaType("application/x-www-form-urlencoded;charset=utf-8").is_form());
    }

    #[test]
    fn a_parameter_is_found_by_its_name_in_any_letter_case() {
        assert_eq!(charset("text/plain; a=b; CharSet=utf-8").unwrap(), "utf-8");
    }

    #[test]
    fn a_space_may_come_before_the_first_semicolon() {
        assert_eq!(charset("text/plain ; charset=utf-8").unwrap(), "utf-8");
    }

    #[test]
    fn a_type_without_parameters_has_no_charset() {
        assert_eq!(charset("text/plain"), None);
    }

    #[test]
    fn a_boundary_keeps_its_letter_case() {
        assert_eq!(boundary("Multipart/Mixed; boundary=AbC").unwrap(), "AbC");
    }

    #[test]
    fn a_quoted_parameter_may_hold_a_semicolon() {
        assert_eq!(boundary(r#"multipart/mixed; boundary="a; b""#).unwrap(), "a; b");
    }

    #[test]
    fn only_a_multipart_type_has_a_boundary() {
        assert_eq!(boundary("text/plain; boundary=a"), None);
    }

    #[test]
    fn no_header_means_no_codings() {
        assert_eq!(codings_in(&[]), [""; 0]);
    }

    #[test]
    fn codings_are_trimmed_and_put_in_lower_case() {
        assert_eq!(codings_in(&["GZIP ,\tBr"]), ["gzip", "br"]);
    }

    #[test]
    fn codings_on_several_lines_keep_their_order() {
        assert_eq!(codings_in(&["zstd", "br, gzip"]), ["zstd", "br", "gzip"]);
    }

    #[test]
    fn identity_is_no_coding() {
        assert_eq!(codings_in(&["Identity, gzip"]), ["gzip"]);
    }

    #[test]
    fn empty_items_are_no_codings() {
        assert_eq!(codings_in(&[",gzip,,"]), ["gzip"]);
    }
}
