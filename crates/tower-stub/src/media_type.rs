//! What `content-type` and `content-encoding` say about a body.

use http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use http::{HeaderMap, HeaderValue};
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

    pub(crate) fn is_json(self) -> bool {
        self.essence().contains("json")
    }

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
    let lines = headers.get_all(CONTENT_ENCODING).iter();
    let names = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
    let names = names.map(|name| String::from_utf8_lossy(name).trim().to_ascii_lowercase());
    names.filter(|name| !matches!(&**name, "" | "identity")).collect()
}
