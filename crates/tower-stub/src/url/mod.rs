//! URLs, as stubs state them and as requests carry them.

mod normal;
mod origin;
mod path;

pub(crate) use self::normal::normal_path;
pub(crate) use self::origin::is_loopback;
pub(crate) use self::origin::{HostName, Origin};
pub(crate) use self::path::{PathPattern, segments};

use crate::content::form::{Pair, pairs};
use crate::error::{Problem, problem};
use crate::secret;

/// The URLs that a stub answers. A part that is `None` matches anything.
#[derive(Clone)]
pub(crate) struct UrlPattern {
    /// As it was typed, for reports, unless that is just the path.
    pub(crate) typed: Option<Box<str>>,
    pub(crate) scheme: Option<Box<str>>,
    pub(crate) host: Option<HostName>,
    pub(crate) path: PathPattern,
    /// Sorted.
    pub(crate) query: Option<Query>,
}

impl UrlPattern {
    pub(crate) fn anything() -> Self {
        Self {
            typed: Some("*".into()),
            scheme: None,
            host: None,
            path: PathPattern::anything(),
            query: None,
        }
    }

    /// Reads a URL whose path may hold `{placeholders}`.
    pub(crate) fn parse(text: String) -> Result<Self, Problem> {
        if !PathPattern::is_normal(&text) {
            return Self::parse_with(text, PathPattern::parse);
        }
        let path = PathPattern::normal(text);
        Ok(Self { typed: None, scheme: None, host: None, path, query: None })
    }

    pub(crate) fn text(&self) -> &str {
        self.typed.as_deref().or(self.path.as_literal()).unwrap_or_default()
    }

    pub(crate) fn parse_with(
        mut text: String,
        parse_path: fn(&str) -> Result<PathPattern, Problem>,
    ) -> Result<Self, Problem> {
        if text.trim().len() != text.len() {
            text = text.trim().to_owned();
        }
        let parts = || -> Result<_, Problem> {
            if text.contains(|c: char| c.is_ascii_control()) {
                return Err("it holds a control character".into());
            }
            let url = text.split_once('#').map_or(&*text, |(url, _)| url);
            let (url, query) = match url.split_once('?') {
                Some((url, query)) => (url, Some(sorted_pairs(query))),
                None => (url, None),
            };
            let (scheme, host, path) = split(url)?;
            Ok((scheme, host, parse_path(path)?, query))
        };
        match parts() {
            Ok((scheme, host, path, query)) => {
                Ok(Self { typed: Some(text.into()), scheme, host, path, query })
            }
            Err(why) => Err(problem!("invalid URL {:?}: {why}", secret::DEFAULT.hide(&text))),
        }
    }

    /// This pattern, moved beneath `base`.
    pub(crate) fn beneath(&self, base: &str) -> Result<Self, Problem> {
        let base = base.trim().trim_end_matches('/');
        let why = if self.host.is_some() {
            "the stub's URL already has a host"
        } else if base.contains(['?', '#']) {
            "a base has no query or fragment"
        } else if !self.path.is_prefix() {
            return Self::parse(format!("{base}{}", self.text()));
        } else {
            let base = format!("{base}{}", self.text().trim_end_matches('*').trim_end_matches('/'));
            let mut pattern = Self::parse(base.clone())?;
            pattern.path = pattern.path.and_beneath();
            pattern.typed = Some(format!("{base}/*").into());
            return Ok(pattern);
        };
        Err(problem!("invalid base URL {:?}: {why}", secret::DEFAULT.hide(base)))
    }

    pub(crate) fn origin(&self) -> Option<Origin<'_>> {
        self.host.as_ref().map(|host| Origin::Known {
            scheme: self.scheme.as_deref(),
            host: &host.name,
            port: host.port,
        })
    }

    pub(crate) fn scheme_matches(&self, origin: &Origin<'_>) -> bool {
        match (&self.scheme, origin.scheme()) {
            (Some(ours), Some(theirs)) => ours.eq_ignore_ascii_case(theirs),
            _ => true,
        }
    }

    pub(crate) fn host_matches(&self, origin: &Origin<'_>) -> bool {
        self.host.as_ref().is_none_or(|host| match origin {
            Origin::Any { other_ports } => {
                !(host.port.is_some_and(|port| other_ports.contains(&port)) && host.is_loopback())
            }
            _ => host.is_exactly(origin, self.scheme.as_deref()),
        })
    }

    pub(crate) fn origin_matches(&self, origin: &Origin<'_>) -> bool {
        self.scheme_matches(origin) && self.host_matches(origin)
    }
}

pub(crate) type Query = Box<[(Vec<u8>, Vec<u8>)]>;

pub(crate) fn sorted_pairs(query: &str) -> Query {
    let owned = |(name, value): Pair<'_>| (name.into_owned(), value.into_owned());
    let mut pairs: Query = pairs(query.as_bytes()).map(owned).collect();
    pairs.sort();
    pairs
}

type Parts<'a> = (Option<Box<str>>, Option<HostName>, &'a str);

fn split(url: &str) -> Result<Parts<'_>, Problem> {
    if url.starts_with('/') {
        return Ok((None, None, url));
    }
    let (scheme, rest) = match url.split_once("://") {
        Some((scheme, rest)) if !scheme.contains('/') => (Some(scheme), rest),
        _ => (None, url),
    };
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    match scheme {
        Some(scheme) => {
            let in_scheme = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
            if !scheme.starts_with(char::is_alphabetic) || !scheme.chars().all(in_scheme) {
                return Err(problem!("{scheme:?} is not a scheme"));
            }
        }
        // People leave the scheme off a host, but a bare word is a path that lost its slash.
        None if authority == "localhost" => {}
        None if authority.contains(['.', ':']) && !authority.ends_with([':', '.']) => {}
        None => return Err("it must begin with `/`, a scheme or a host".into()),
    }
    let scheme = scheme.map(|scheme| scheme.to_ascii_lowercase().into());
    let path = if path.is_empty() { "/" } else { path };
    Ok((scheme, Some(HostName::parse(authority)?), path))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<UrlPattern, String> {
        UrlPattern::parse(text.to_owned()).map_err(|why| why.to_string())
    }

    fn beneath(text: &str, base: &str) -> Result<String, String> {
        let moved = parse(text)?.beneath(base).map_err(|why| why.to_string())?;
        Ok(moved.text().to_owned())
    }

    /// The scheme, the host and the path. One that is missing is empty.
    fn parts(text: &str) -> [String; 3] {
        let url = parse(text).unwrap();
        let host = url.host.map(|host| host.to_string());
        [url.scheme.unwrap_or_default().into(), host.unwrap_or_default(), url.path.to_string()]
    }

    fn query(text: &str) -> Option<Vec<String>> {
        let show = |(name, value): &(Vec<u8>, Vec<u8>)| {
            format!("{}={}", name.escape_ascii(), value.escape_ascii())
        };
        Some(parse(text).unwrap().query?.iter().map(show).collect())
    }

    fn refusal(text: &str) -> String {
        parse(text).err().unwrap()
    }

    #[test]
    fn a_path_has_no_scheme_or_host() {
        assert_eq!(parts("/cats"), ["", "", "/cats"]);
    }

    #[test]
    fn only_the_path_keeps_its_letter_case() {
        assert_eq!(
            parts("HTTPS://Example.com:8443/Cats/{id}"),
            ["https", "example.com:8443", "/Cats/{id}"]
        );
    }

    #[test]
    fn a_missing_path_is_the_root() {
        assert_eq!(parts("https://example.com?a=1"), ["https", "example.com", "/"]);
    }

    #[test]
    fn a_host_with_a_dot_needs_no_scheme() {
        assert_eq!(parts("example.com/cats"), ["", "example.com", "/cats"]);
    }

    #[test]
    fn a_host_with_a_port_needs_no_scheme() {
        assert_eq!(parts("db:8080/cats"), ["", "db:8080", "/cats"]);
    }

    #[test]
    fn localhost_needs_no_scheme() {
        assert_eq!(parts("localhost/cats"), ["", "localhost", "/cats"]);
    }

    #[test]
    fn a_url_inside_the_path_is_not_the_scheme() {
        assert_eq!(parts("example.com/to/http://b"), ["", "example.com", "/to/http://b"]);
    }

    #[test]
    fn space_around_a_url_is_dropped() {
        assert_eq!(parts(" /cats\n"), ["", "", "/cats"]);
    }

    #[test]
    fn a_fragment_is_dropped() {
        assert_eq!(parts("/cats#top"), ["", "", "/cats"]);
    }

    #[test]
    fn a_question_mark_in_the_fragment_begins_no_query() {
        assert_eq!(query("/cats#top?a=1"), None);
    }

    #[test]
    fn a_query_is_decoded_and_sorted() {
        assert_eq!(query("/cats?b=x+y&a=%32&a=1").unwrap(), ["a=1", "a=2", "b=x y"]);
    }

    #[test]
    fn a_question_mark_alone_is_an_empty_query() {
        assert_eq!(query("/cats?"), Some(vec![]));
    }

    #[test]
    fn an_empty_url_is_refused() {
        assert_eq!(refusal(""), r#"invalid URL "": it must begin with `/`, a scheme or a host"#);
    }

    #[test]
    fn a_path_without_its_slash_is_refused() {
        assert_eq!(
            refusal("cats/1"),
            r#"invalid URL "cats/1": it must begin with `/`, a scheme or a host"#
        );
    }

    #[test]
    fn a_scheme_with_one_slash_is_refused() {
        assert_eq!(
            refusal("http:/a"),
            r#"invalid URL "http:/a": it must begin with `/`, a scheme or a host"#
        );
    }

    #[test]
    fn a_scheme_that_begins_with_a_digit_is_refused() {
        assert_eq!(refusal("1a://b"), r#"invalid URL "1a://b": "1a" is not a scheme"#);
    }

    #[test]
    fn a_control_character_is_refused() {
        assert_eq!(refusal("/a\tb"), r#"invalid URL "/a\tb": it holds a control character"#);
    }

    #[test]
    fn a_refusal_hides_the_password() {
        assert_eq!(
            refusal("http://bob:made-up@a:x"),
            r#"invalid URL "http://bob:<masked>@a:x": "x" is not a port"#
        );
    }

    #[test]
    fn a_base_loses_its_final_slash() {
        assert_eq!(
            beneath("/cats?a=1", "https://example.com/v1/").unwrap(),
            "https://example.com/v1/cats?a=1"
        );
    }

    #[test]
    fn a_base_with_a_query_is_refused() {
        assert_eq!(
            beneath("/cats", "/v1?a=1").unwrap_err(),
            r#"invalid base URL "/v1?a=1": a base has no query or fragment"#
        );
    }

    #[test]
    fn a_base_for_a_url_with_a_host_is_refused() {
        assert_eq!(
            beneath("example.com/cats", "/v1").unwrap_err(),
            r#"invalid base URL "/v1": the stub's URL already has a host"#
        );
    }
}
