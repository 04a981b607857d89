//! Splits a multipart body.

use crate::media_type::MediaType;
use bytes::Bytes;
use futures_util::FutureExt;
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use std::fmt;

/// One part of a multipart request body, from [`RecordedRequest::parts`](crate::RecordedRequest::parts).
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
