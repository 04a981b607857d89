//! The parts of a multipart request.

use super::RecordedRequest;
use crate::content::multipart::Part;
use crate::error::Error;

impl RecordedRequest {
    /// Splits a multipart body into its parts.
    ///
    /// Needs the feature `multipart`.
    pub fn parts(&self) -> Result<Vec<Part>, Error> {
        Part::split(self.media_type(), self.plain_body().clone())
            .map_err(|why| self.undecodable("multipart", why))
    }
}
