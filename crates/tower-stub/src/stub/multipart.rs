//! Conditions on the parts of a multipart body.

use super::Stub;
use crate::content::multipart::Part;
use crate::matcher::Matcher;
use crate::matcher::field::{FieldKind, Region, Secrecy, owned};
use crate::request::RecordedRequest;

static CONTENT: FieldKind = FieldKind::new("part", |request, name| {
    owned(parts(request, name).map(|part| part.body().to_vec()))
})
.within(Region::InsideBody)
.secret_by(Secrecy::OwnName);
static FILE_NAME: FieldKind = FieldKind::new("file name of part", |request, name| {
    owned(parts(request, name).filter_map(|part| part.file_name().map(str::to_owned)))
})
.within(Region::InsideBody);
static CONTENT_TYPE: FieldKind = FieldKind::new("content type of part", |request, name| {
    owned(parts(request, name).filter_map(|part| part.content_type().map(str::to_owned)))
})
.within(Region::InsideBody);

fn parts(request: &RecordedRequest, name: &str) -> impl Iterator<Item = Part> {
    request.parts().unwrap_or_default().into_iter().filter(move |part| part.name() == name)
}

/// # Matching multipart bodies
impl Stub {
    /// Tests the content of one multipart part, under any boundary, and allows others.
    ///
    /// Needs the feature `multipart`.
    pub fn part(self, name: impl Into<String>, content: impl Into<Matcher>) -> Self {
        self.field(CONTENT.named(name), content)
    }

    /// Tests the file name of one multipart part.
    ///
    /// Needs the feature `multipart`.
    pub fn part_file_name(self, name: impl Into<String>, file_name: impl Into<Matcher>) -> Self {
        self.field(FILE_NAME.named(name), file_name)
    }

    /// Tests the content type of one multipart part.
    ///
    /// Needs the feature `multipart`.
    pub fn part_content_type(self, name: impl Into<String>, value: impl Into<Matcher>) -> Self {
        self.field(CONTENT_TYPE.named(name), value)
    }
}
