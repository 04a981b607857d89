use crate::Error;
use bytes::Bytes;
use http::Uri;
use serde::{Deserialize, Serialize};

/// One breed of cat. Fields that this version does not know are ignored.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Breed {
    /// The breed's name.
    pub name: String,
    /// The service's score for it.
    pub popularity: u32,
    /// A few words on what sets it apart.
    pub known_for: String,
    /// A photo, for [`BreedsClient::photo`](crate::BreedsClient::photo).
    #[serde(with = "web_url")]
    pub photo_url: Uri,
    /// A page about it. A [`Uri`] holds no `#fragment`.
    #[serde(with = "web_url")]
    pub info_url: Uri,
    /// Who took the photo.
    pub credit: String,
    /// The service's code for the photo's licence, such as `cc4`. Any code is accepted.
    pub license: String,
    /// A few paragraphs about it.
    pub description: String,
}

/// A breed's photo.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Photo {
    /// The image.
    pub bytes: Bytes,
    /// Its content type, if the server gave one.
    pub content_type: Option<String>,
}

pub(crate) fn decode(body: &[u8]) -> Result<Vec<Breed>, Error> {
    #[derive(Deserialize)]
    struct List {
        breeds: Vec<Breed>,
    }

    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let mut json = serde_json::Deserializer::from_slice(body);
    let list: List = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        // A syntax error inside a key leaves that step unknown.
        let path = error.path().to_string().trim_end_matches(['.', '?']).to_owned();
        Error::Json { path, source: error.into_inner() }
    })?;
    json.end().map_err(|source| Error::Json { path: String::new(), source })?;
    Ok(list.breeds)
}

mod web_url {
    use http::Uri;
    use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    /// What a browser would escape, in addition to all that is not ASCII.
    const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

    pub(super) fn serialize<S: Serializer>(uri: &Uri, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(uri)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Uri, D::Error> {
        let text = String::deserialize(deserializer)?;
        let uri = utf8_percent_encode(text.trim(), ESCAPED).to_string().parse::<Uri>().ok();
        uri.filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")))
            .ok_or_else(|| D::Error::custom(format_args!("{text:?} is not an http or https URL")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(text: &str) -> Result<String, String> {
        let uri = web_url::deserialize(serde_json::Value::from(text));
        uri.map(|uri| uri.to_string()).map_err(|why| why.to_string())
    }

    #[test]
    fn a_url_is_escaped_as_a_browser_would() {
        assert_eq!(
            url("https://example.com/a é.jpg").unwrap(),
            "https://example.com/a%20%C3%A9.jpg"
        );
    }

    #[test]
    fn an_escape_in_a_url_is_not_escaped_again() {
        assert_eq!(url("http://example.com/a%20b").unwrap(), "http://example.com/a%20b");
    }

    #[test]
    fn space_around_a_url_is_dropped() {
        assert_eq!(url(" https://example.com/a\n").unwrap(), "https://example.com/a");
    }

    #[test]
    fn another_scheme_is_refused() {
        assert_eq!(
            url("ftp://example.com/a").unwrap_err(),
            r#""ftp://example.com/a" is not an http or https URL"#
        );
    }

    #[test]
    fn a_path_alone_is_refused() {
        assert_eq!(url("/a.jpg").unwrap_err(), r#""/a.jpg" is not an http or https URL"#);
    }

    #[test]
    fn a_list_may_begin_with_a_byte_order_mark() {
        assert_eq!(decode(b"\xef\xbb\xbf{\"breeds\":[]}").unwrap().len(), 0);
    }
}
