//! URLs, as stubs state them and as requests carry them.

mod normal;
mod origin;
mod path;

pub(crate) use self::normal::{Pair, form_decode, normal_path, pairs, values_of};
pub(crate) use self::origin::{HostName, Origin, is_loopback};
pub(crate) use self::path::{PathPattern, segments};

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
    pub(crate) fn parse(text: String) -> Result<Self, String> {
        match PathPattern::if_normal(text) {
            Ok(path) => Ok(Self { typed: None, scheme: None, host: None, path, query: None }),
            Err(text) => Self::parse_with(text, PathPattern::parse),
        }
    }

    pub(crate) fn text(&self) -> &str {
        self.typed.as_deref().or(self.path.as_literal()).unwrap_or_default()
    }

    pub(crate) fn parse_with(
        mut text: String,
        parse_path: fn(&str) -> Result<PathPattern, String>,
    ) -> Result<Self, String> {
        if text.trim().len() != text.len() {
            text = text.trim().to_owned();
        }
        let parts = || {
            if text.contains(|c: char| c.is_ascii_control()) {
                return Err("it holds a control character".to_owned());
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
            Err(why) => Err(format!("invalid URL {:?}: {why}", secret::DEFAULT.hide(&text))),
        }
    }

    /// This pattern, moved beneath `base`.
    pub(crate) fn beneath(&self, base: &str) -> Result<Self, String> {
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
        Err(format!("invalid base URL {:?}: {why}", secret::DEFAULT.hide(base)))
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

fn split(url: &str) -> Result<Parts<'_>, String> {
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
                return Err(format!("{scheme:?} is not a scheme"));
            }
        }
        // People leave the scheme off a host, but a bare word is a path that lost its slash.
        None if authority == "localhost" => {}
        None if authority.contains(['.', ':']) && !authority.ends_with([':', '.']) => {}
        None => return Err("it must begin with `/`, a scheme or a host".to_owned()),
    }
    let scheme = scheme.map(|scheme| scheme.to_ascii_lowercase().into());
    let path = if path.is_empty() { "/" } else { path };
    Ok((scheme, Some(HostName::parse(authority)?), path))
}
