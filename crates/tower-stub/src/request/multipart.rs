//! The parts of a multipart request.

use super::RecordedRequest;
use crate::content::multipart::Part;
use crate::error::{Error, ErrorKind};

impl RecordedRequest {
    /// Splits a multipart body into its parts.
    ///
    /// Needs the feature `multipart`.
    pub fn parts(&self) -> Result<Vec<Part>, Error> {
        Part::split(self.media_type(), self.plain_body().clone())
            .map_err(|why| self.undecodable("multipart", why))
    }

    /// The first part of a multipart body with this name. The error lists the names that are there.
    ///
    /// Needs the feature `multipart`.
    ///
    /// ```
    /// # use tower_stub::{Reply, Stub};
    /// Stub::post("/photos").reply(Reply::from_request(|request| match request.part("photo") {
    ///     Ok(photo) => Reply::json(&photo.body().len()),
    ///     Err(_) => Reply::new(400),
    /// }));
    /// ```
    pub fn part(&self, name: &str) -> Result<Part, Error> {
        let mut parts = self.parts()?;
        if let Some(at) = parts.iter().position(|part| part.name() == name) {
            return Ok(parts.swap_remove(at));
        }
        let names: Vec<_> = parts.iter().map(|part| format!("{:?}", part.name())).collect();
        let there = match names.is_empty() {
            true => "it has no parts".to_owned(),
            false => format!("its parts are {}", self.secrets().hide(&names.join(", "))),
        };
        let message = format!("the body of {self} has no part named {name:?}: {there}");
        Err(Error::new(ErrorKind::Decode, message))
    }
}
