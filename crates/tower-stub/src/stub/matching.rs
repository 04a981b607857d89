//! The methods that narrow which requests a stub matches.

use super::{Stub, parse_method};
use crate::content::json::Json;
use crate::error::or_panic;
use crate::matcher::field::{self, Field};
use crate::matcher::{self, Closure, Condition, FieldIs, Matcher};
use crate::reply::header_name;
use crate::request::RecordedRequest;
use serde::Serialize;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;

/// # Matching
///
/// Each call adds a condition, and all must hold. A value is text, bytes, a
/// number, or any test from [`matcher`].
impl Stub {
    /// Requires this method.
    #[track_caller]
    pub fn method(mut self, method: impl AsRef<str>) -> Self {
        self.method = Some(or_panic(parse_method(method.as_ref())));
        self
    }

    /// Puts the stub's path beneath `base`. On [`Stub::all`], it matches `base` and all beneath it.
    ///
    /// ```
    /// # use tower_stub::Stub;
    /// let api = "https://example.com/v2";
    /// Stub::get("/breeds").base_url(api); // https://example.com/v2/breeds
    /// Stub::all().base_url(api);          // /v2 and /v2/anything, but not /v20
    /// ```
    #[track_caller]
    pub fn base_url(mut self, base: impl fmt::Display) -> Self {
        self.url = or_panic(self.url.beneath(&base.to_string()));
        self
    }

    /// Tests the scheme, in lower case.
    pub fn scheme(self, scheme: impl Into<Matcher>) -> Self {
        self.field(field::SCHEME.field(), scheme)
    }

    /// Tests the host, in lower case and without its port.
    ///
    /// A request to the address of a server of ours passes, as it matches any
    /// host in a URL. The same holds for the scheme and the port.
    pub fn host(self, host: impl Into<Matcher>) -> Self {
        self.field(field::HOST.field(), host)
    }

    /// Tests the port, which is the scheme's default if the request states none.
    pub fn port(self, port: impl Into<Matcher>) -> Self {
        self.field(field::PORT.field(), port)
    }

    /// Tests the path exactly as it was sent, escapes and all.
    pub fn path(self, path: impl Into<Matcher>) -> Self {
        self.field(field::PATH.field(), path)
    }

    /// Tests the path and query exactly as they were sent, without a bare final `?`.
    pub fn path_and_query(self, target: impl Into<Matcher>) -> Self {
        self.field(field::PATH_AND_QUERY.field(), target)
    }

    /// Tests the decoded value of the placeholder `{name}` in the stub's URL.
    #[track_caller]
    pub fn param(self, name: &str, value: impl Into<Matcher>) -> Self {
        let path = &self.url.path;
        assert!(path.declares(name), "no placeholder {name:?} in the path {path}");
        self.field(field::PARAM.named(name), value)
    }

    /// Tests one decoded query parameter, and allows others.
    pub fn query(self, name: impl Into<String>, value: impl Into<Matcher>) -> Self {
        self.field(field::QUERY.named(name), value)
    }

    /// Tests a header. Each line of a repeated header is one value.
    #[track_caller]
    pub fn header(self, name: impl AsRef<str>, value: impl Into<Matcher>) -> Self {
        self.field(field::HEADER.named(or_panic(header_name(name.as_ref())).as_str()), value)
    }

    /// Tests one cookie, and allows others.
    pub fn cookie(self, name: impl Into<String>, value: impl Into<Matcher>) -> Self {
        self.field(field::COOKIE.named(name), value)
    }

    /// Requires these basic credentials in `authorization`.
    pub fn basic_auth(self, user: impl fmt::Display, password: impl fmt::Display) -> Self {
        self.field(field::BASIC_AUTH.field(), format!("{user}:{password}"))
    }

    /// Tests the bearer token in `authorization`.
    pub fn bearer_auth(self, token: impl Into<Matcher>) -> Self {
        self.field(field::BEARER_TOKEN.field(), token)
    }

    /// Tests the body. One that is compressed, or is text in another character set, passes
    /// either as it was sent or as UTF-8. Beyond Latin-1 and UTF-16 that needs the feature `decoding`.
    pub fn body(self, body: impl Into<Matcher>) -> Self {
        self.field(field::BODY.field(), body)
    }

    /// Requires a body that is this JSON, as [`matcher::json`](matcher::json()) compares it.
    #[track_caller]
    pub fn json<T: Serialize + ?Sized>(self, expected: impl Json<T>) -> Self {
        self.body(matcher::json(expected))
    }

    /// Requires a JSON body with at least these fields, as [`matcher::json_includes`] compares it.
    #[track_caller]
    pub fn json_includes<T: Serialize + ?Sized>(self, expected: impl Json<T>) -> Self {
        self.body(matcher::json_includes(expected))
    }

    /// Tests one decoded field of a URL-encoded form, and allows others.
    pub fn form(self, name: impl Into<String>, value: impl Into<Matcher>) -> Self {
        self.field(field::FORM.named(name), value)
    }

    /// Asks a closure, once the method, the URL, every condition on the head and the
    /// earlier conditions on the body have matched.
    ///
    /// The closure may look at the body, so the body is read to its end first.
    /// It runs outside every lock, and a panic in it fails that request and verification.
    #[track_caller]
    pub fn matching(self, test: impl Fn(&RecordedRequest) -> bool + Send + Sync + 'static) -> Self {
        self.condition(Closure { test, reads_body: true, at: Location::caller() })
    }

    /// As [`matching`](Self::matching), for a closure that ignores the body, which can then stream.
    ///
    /// It runs after the earlier conditions on the head, and before any condition on the body.
    #[track_caller]
    pub fn matching_head(
        self,
        test: impl Fn(&RecordedRequest) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.condition(Closure { test, reads_body: false, at: Location::caller() })
    }

    pub(crate) fn field(self, field: Field, matcher: impl Into<Matcher>) -> Self {
        self.condition(FieldIs { field, matcher: matcher.into() })
    }

    pub(crate) fn condition(mut self, condition: impl Condition) -> Self {
        let at = match condition.reads_body() {
            true => self.conditions.len(),
            false => self.conditions.partition_point(|known| !known.reads_body()),
        };
        self.conditions.insert(at, Arc::new(condition));
        self
    }
}
