//! `matchesJsonSchema`.

use crate::error::{Problem, problem};
use crate::format::document::Node;
use crate::secret::text::escape;
use boon::{Compiler, Draft, SchemaIndex, Schemas, UrlLoader};
use serde_json::Value;

pub(super) struct Schema {
    schemas: Schemas,
    root: SchemaIndex,
}

/// The drafts' own schemas are built in, and nothing else is read.
struct NoFetching;

impl UrlLoader for NoFetching {
    fn load(&self, _: &str) -> Result<Value, Box<dyn std::error::Error>> {
        Err("a schema outside the mapping is never fetched".into())
    }
}

impl Schema {
    /// `options` is the matcher's object.
    pub(super) fn new(json: &str, options: Node<'_>) -> Result<Self, Problem> {
        const NAME: &str = "stub:/schema.json";
        let mut compiler = Compiler::new();
        compiler.use_loader(Box::new(NoFetching));
        compiler.set_default_draft(
            match options.get("schemaVersion").and_then(|version| version.text().ok()) {
                Some("V4") => Draft::V4,
                Some("V6") => Draft::V6,
                Some("V7") => Draft::V7,
                Some("V201909") => Draft::V2019_09,
                Some("V202012") | None => Draft::V2020_12,
                Some(other) => return Err(problem!("unknown `schemaVersion` {other:?}")),
            },
        );
        let (mut schemas, json) =
            (Schemas::new(), serde_json::from_str(json).map_err(Problem::new)?);
        let unusable = |why| problem!("the schema cannot be used: {}", escape(&format!("{why:#}")));
        compiler.add_resource(NAME, json).map_err(unusable)?;
        let root = compiler.compile(NAME, &mut schemas).map_err(unusable)?;
        Ok(Self { schemas, root })
    }

    /// As in WireMock, anything but an object or an array is also tried as a string.
    pub(super) fn accepts(&self, text: &str) -> bool {
        let is_valid = |value: &Value| self.schemas.validate(value, self.root).is_ok();
        match serde_json::from_str(text) {
            Ok(value @ (Value::Object(_) | Value::Array(_) | Value::String(_))) => is_valid(&value),
            Ok(value) => is_valid(&value) || is_valid(&text.into()),
            Err(_) => is_valid(&text.into()),
        }
    }
}
