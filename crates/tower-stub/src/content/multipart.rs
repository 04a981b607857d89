//! Splits a multipart body.

use super::MediaType;
use bytes::Bytes;
use futures_util::FutureExt;
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use std::fmt;

/// One part of a multipart request body, from [`RecordedRequest::part`](crate::RecordedRequest::part)
/// or [`parts`](crate::RecordedRequest::parts).
///
/// Needs the feature `multipart`.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// # stubs.add(Stub::all());
/// # let form = "--b\r\ncontent-disposition: form-data; name=\"cat\"\r\n\r\nMochi\r\n--b--\r\n";
/// # let upload = http::Request::post("/").header("content-type", "multipart/form-data; boundary=b").body(Body::from(form))?;
/// stubs.service().oneshot(upload).await?;
/// let parts = stubs.journal().last().unwrap().parts()?;
/// assert_eq!((parts[0].name(), &parts[0].body()[..]), ("cat", &b"Mochi"[..]));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Part {
    name: String,
    file_name: Option<String>,
    headers: HeaderMap,
    body: Bytes,
}

impl Part {
    /// The field name, which is empty if the part has none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file name.
    pub fn file_name(&self) -> Option<&str> {
        self.file_name.as_deref()
    }

    /// The content type.
    pub fn content_type(&self) -> Option<&str> {
        self.headers.get(CONTENT_TYPE)?.to_str().ok()
    }

    /// The part's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The content.
    pub fn body(&self) -> &Bytes {
        &self.body
    }

    pub(crate) fn split(
        media_type: MediaType<'_>,
        body: Bytes,
    ) -> Result<Vec<Self>, multer::Error> {
        if !media_type.is_multipart() {
            return Err(multer::Error::NoMultipart);
        }
        let boundary = media_type.boundary().ok_or(multer::Error::NoBoundary)?;
        let body = futures_util::stream::iter([Ok::<_, std::convert::Infallible>(body)]);
        let mut fields = multer::Multipart::new(body, boundary);
        let read = async {
            let mut parts = Vec::new();
            while let Some(field) = fields.next_field().await? {
                parts.push(Self {
                    name: field.name().unwrap_or_default().to_owned(),
                    file_name: field.file_name().map(Into::into),
                    headers: field.headers().clone(),
                    body: field.bytes().await?,
                });
            }
            Ok(parts)
        };
        // The whole body is there, so a wait could only be for bytes that are missing.
        read.now_or_never().unwrap_or(Err(multer::Error::IncompleteStream))
    }
}

impl fmt::Debug for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Part")
            .field("name", &self.name)
            .field("file_name", &self.file_name)
            .field("length", &self.body.len())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORM: &str = "multipart/form-data; boundary=b";

    fn split(media_type: &str, body: &'static str) -> Result<Vec<Part>, String> {
        Part::split(MediaType(media_type), body.into()).map_err(|why| why.to_string())
    }

    #[test]
    fn a_part_has_its_names_its_type_and_its_content() {
        let body = "--b\r\ncontent-disposition: form-data; name=\"photo\"; filename=\"a.png\"\r\ncontent-type: image/png\r\n\r\nx\r\n--b--\r\n";
        let part = &split(FORM, body).unwrap()[0];
        assert_eq!(
            (part.name(), part.file_name(), part.content_type(), &part.body()[..]),
            ("photo", Some("a.png"), Some("image/png"), &b"x"[..])
        );
    }

    #[test]
    fn any_multipart_type_is_split_in_order() {
        let body = "--b\r\na: 1\r\n\r\nx\r\n--b\r\na: 2\r\n\r\ny\r\n--b--\r\n";
        let parts = split("multipart/mixed; boundary=b", body).unwrap();
        assert_eq!(parts.iter().map(Part::body).collect::<Vec<_>>(), ["x", "y"]);
    }

    #[test]
    fn a_part_without_a_disposition_has_an_empty_name() {
        assert_eq!(split(FORM, "--b\r\na: 1\r\n\r\nx\r\n--b--\r\n").unwrap()[0].name(), "");
    }

    #[test]
    fn a_closing_boundary_alone_has_no_parts() {
        assert_eq!(split(FORM, "--b--\r\n").unwrap().len(), 0);
    }

    #[test]
    fn another_type_is_refused() {
        assert_eq!(
            split("text/plain; boundary=b", "").unwrap_err(),
            multer::Error::NoMultipart.to_string()
        );
    }

    #[test]
    fn a_type_without_a_boundary_is_refused() {
        assert_eq!(
            split("multipart/form-data", "").unwrap_err(),
            multer::Error::NoBoundary.to_string()
        );
    }

    #[test]
    fn an_empty_body_is_refused() {
        assert_eq!(split(FORM, "").unwrap_err(), multer::Error::IncompleteStream.to_string());
    }

    #[test]
    fn a_body_cut_inside_a_part_is_refused() {
        assert_eq!(
            split(FORM, "--b\r\na: 1\r\n\r\nx").unwrap_err(),
            multer::Error::IncompleteFieldData { field_name: None }.to_string()
        );
    }
}
