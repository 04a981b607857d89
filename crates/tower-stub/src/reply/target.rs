//! Forwarding to another base URL.

use crate::error::{Problem, problem};
use crate::secret;
use http::header::HOST;
use http::uri::{Authority, PathAndQuery, Scheme};
use http::{HeaderName, HeaderValue, Request, Uri};

/// Where a forwarded request goes, in place of its own scheme and host.
pub(crate) struct Target {
    scheme: Scheme,
    authority: Authority,
    /// Without a slash at its end.
    path: String,
    /// What the request's path loses from its start.
    pub(crate) removed_prefix: String,
    /// Each is set, or without a value removed.
    pub(crate) headers: Vec<(HeaderName, Option<HeaderValue>)>,
}

impl Target {
    pub(crate) fn parse(base: &str) -> Result<Self, Problem> {
        let uri = base.trim().parse::<Uri>().ok().filter(|uri| uri.query().is_none());
        let target = uri.and_then(|uri| {
            Some(Self {
                scheme: uri.scheme()?.clone(),
                authority: uri.authority()?.clone(),
                path: uri.path().trim_end_matches('/').to_owned(),
                removed_prefix: String::new(),
                headers: Vec::new(),
            })
        });
        let needs = "it needs a scheme and a host, and has no query";
        target.ok_or_else(|| problem!("invalid base URL {:?}: {needs}", secret::DEFAULT.hide(base)))
    }

    pub(crate) fn redirect<B>(&self, request: &mut Request<B>) -> Result<(), http::Error> {
        let target = request.uri().path_and_query().map_or("/", PathAndQuery::as_str);
        let target = target.strip_prefix(&self.removed_prefix).unwrap_or(target);
        let slash = if self.path.is_empty() && !target.starts_with('/') { "/" } else { "" };
        let uri = Uri::builder().scheme(self.scheme.clone()).authority(self.authority.clone());
        *request.uri_mut() = uri.path_and_query(format!("{}{slash}{target}", self.path)).build()?;
        if request.headers().contains_key(HOST) {
            let host = self.authority.as_str().rsplit('@').next().unwrap_or_default();
            request.headers_mut().insert(HOST, host.try_into()?);
        }
        for (name, value) in &self.headers {
            request.headers_mut().remove(name);
            request.headers_mut().extend(value.iter().map(|value| (name.clone(), value.clone())));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(base: &str) -> Result<Target, String> {
        Target::parse(base).map_err(|why| why.to_string())
    }

    fn redirected(base: &str, removed_prefix: &str, url: &str) -> String {
        let target = Target { removed_prefix: removed_prefix.to_owned(), ..parse(base).unwrap() };
        let mut request = Request::get(url).body(()).unwrap();
        target.redirect(&mut request).unwrap();
        request.uri().to_string()
    }

    const NEEDS: &str = "it needs a scheme and a host, and has no query";

    #[test]
    fn a_request_keeps_its_path_and_query() {
        assert_eq!(
            redirected("http://b.example:81", "", "https://a.example/cats?a=1"),
            "http://b.example:81/cats?a=1"
        );
    }

    #[test]
    fn a_base_loses_its_final_slash_and_the_space_around_it() {
        assert_eq!(redirected(" http://b.example/v1/\n", "", "/cats"), "http://b.example/v1/cats");
    }

    #[test]
    fn a_prefix_is_removed_from_the_path() {
        assert_eq!(
            redirected("http://b.example/v1", "/api", "/api/cats"),
            "http://b.example/v1/cats"
        );
    }

    #[test]
    fn a_path_that_is_all_prefix_becomes_the_root() {
        assert_eq!(redirected("http://b.example", "/api", "/api?a=1"), "http://b.example/?a=1");
    }

    #[test]
    fn the_host_header_gets_no_user_info() {
        let mut request = Request::get("/").header(HOST, "a.example").body(()).unwrap();
        parse("http://bob:made-up@b.example:81").unwrap().redirect(&mut request).unwrap();
        assert_eq!(request.headers()[HOST], "b.example:81");
    }

    #[test]
    fn a_base_without_a_scheme_is_refused() {
        assert_eq!(
            parse("b.example:81").err().unwrap(),
            format!("invalid base URL \"b.example:81\": {NEEDS}")
        );
    }

    #[test]
    fn a_base_with_a_query_is_refused() {
        assert_eq!(
            parse("http://b.example/?a=1").err().unwrap(),
            format!("invalid base URL \"http://b.example/?a=1\": {NEEDS}")
        );
    }
}
