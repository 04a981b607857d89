//! Schemes, hosts and ports.

use super::normal::normal_escapes;
use crate::error::{Problem, problem};
use http::header::HOST;
use http::uri::Authority;
use http::{HeaderMap, Uri};
use std::fmt;

/// Where a request is going.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    /// The request has only a path.
    Unknown,
    /// The request was addressed to our own socket, so it matches stubs for any host, except
    /// those for the layer's other servers.
    Any {
        other_ports: &'a [u16],
    },
    Known {
        scheme: Option<&'a str>,
        host: &'a str,
        port: Option<u16>,
    },
}

impl<'a> Origin<'a> {
    pub(crate) fn of(uri: &'a Uri, headers: &'a HeaderMap) -> Self {
        let from_header = || headers.get(HOST)?.to_str().ok();
        let Some(authority) = uri.authority().map(Authority::as_str).or_else(from_header) else {
            return Self::Unknown;
        };
        let (host, port) = host_and_port(authority);
        Self::Known { scheme: uri.scheme_str(), host, port: port.parse().ok() }
    }

    pub(crate) fn scheme(&self) -> Option<&'a str> {
        match self {
            Self::Known { scheme, .. } => *scheme,
            _ => None,
        }
    }

    pub(crate) fn host(&self) -> Option<&'a str> {
        match self {
            Self::Known { host, .. } => Some(host),
            _ => None,
        }
    }

    /// The port that was stated, or else the scheme's.
    pub(crate) fn port(&self) -> Option<u16> {
        match self {
            Self::Known { scheme, port, .. } => port.or_else(|| default_port((*scheme)?)),
            _ => None,
        }
    }
}

/// Splits an authority, without its user info. A missing port is empty.
fn host_and_port(authority: &str) -> (&str, &str) {
    let (mut start, mut colon) = (0, None);
    for (at, byte) in authority.bytes().enumerate() {
        match byte {
            b'@' => (start, colon) = (at + 1, None),
            b':' => colon = Some(at),
            b']' => colon = None,
            _ => {}
        }
    }
    match colon {
        Some(colon) => (&authority[start..colon], &authority[colon + 1..]),
        None => (&authority[start..], ""),
    }
}

pub(crate) fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.is_loopback() || address.is_unspecified())
}

fn default_port(scheme: &str) -> Option<u16> {
    let is = |name: &str| scheme.eq_ignore_ascii_case(name);
    if is("https") || is("wss") { Some(443) } else { (is("http") || is("ws")).then_some(80) }
}

/// A host, perhaps with a port, as a user named it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HostName {
    pub(crate) name: Box<str>,
    pub(crate) port: Option<u16>,
}

impl HostName {
    pub(crate) fn parse(authority: &str) -> Result<Self, Problem> {
        let (host, port) = host_and_port(authority);
        if !host.is_ascii() {
            return Err(problem!("write the host {host:?} in its xn-- form, as clients send it"));
        }
        let name = match host.contains('%') {
            true => normal_escapes(host).to_ascii_lowercase(),
            false => host.to_ascii_lowercase(),
        };
        let plain = |b: u8| b.is_ascii_alphanumeric() || b"-._~".contains(&b);
        let is_ipv6 = || name.starts_with('[') && name.parse::<Authority>().is_ok();
        if name.is_empty() || !(name.bytes().all(plain) || is_ipv6()) {
            return Err(problem!("{host:?} is not a host"));
        }
        let port = (!port.is_empty())
            .then(|| port.parse().map_err(|_| problem!("{port:?} is not a port")))
            .transpose()?;
        Ok(Self { name: name.into(), port })
    }

    pub(crate) fn is_loopback(&self) -> bool {
        is_loopback(&self.name)
    }

    /// A host for a setting, where a mistake is the caller's.
    #[track_caller]
    pub(crate) fn setting(host: &str) -> Self {
        let invalid = |why| problem!("invalid host {host:?}: {why}");
        crate::error::or_panic(Self::parse(host).map_err(invalid))
    }

    /// Whether `origin` is this host. With no port stated, any port is.
    pub(crate) fn is(&self, origin: &Origin<'_>) -> bool {
        origin.host().is_some_and(|host| host.eq_ignore_ascii_case(&self.name))
            && (self.port.is_none() || self.port == origin.port())
    }

    /// Whether `origin` is this host. With no port stated, only the default port is.
    pub(super) fn is_exactly(&self, origin: &Origin<'_>, our_scheme: Option<&str>) -> bool {
        let Origin::Known { scheme, host, port } = *origin else {
            return false;
        };
        let default = || default_port(our_scheme.or(scheme).unwrap_or("http"));
        host.eq_ignore_ascii_case(&self.name)
            && (port == self.port || port.or_else(default) == self.port.or_else(default))
    }
}

impl fmt::Display for HostName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(authority: &str) -> Result<(String, Option<u16>), String> {
        HostName::parse(authority)
            .map(|host| (host.name.into(), host.port))
            .map_err(|why| why.to_string())
    }

    /// The host and the port of a request.
    fn address(uri: &'static str, host_header: Option<&str>) -> Option<(String, Option<u16>)> {
        let uri = Uri::from_static(uri);
        let headers = host_header.map(|host| (HOST, host.parse().unwrap())).into_iter().collect();
        let origin = Origin::of(&uri, &headers);
        Some((origin.host()?.to_owned(), origin.port()))
    }

    #[test]
    fn a_host_is_put_in_lower_case() {
        assert_eq!(parse("Example.COM"), Ok(("example.com".into(), None)));
    }

    #[test]
    fn a_port_follows_a_colon() {
        assert_eq!(parse("example.com:65535"), Ok(("example.com".into(), Some(65535))));
    }

    #[test]
    fn an_empty_port_is_no_port() {
        assert_eq!(parse("example.com:"), Ok(("example.com".into(), None)));
    }

    #[test]
    fn user_info_is_dropped() {
        assert_eq!(parse("bob:made-up@example.com"), Ok(("example.com".into(), None)));
    }

    #[test]
    fn the_colons_of_an_ipv6_address_are_no_port() {
        assert_eq!(parse("[::1]"), Ok(("[::1]".into(), None)));
    }

    #[test]
    fn an_ipv6_address_may_have_a_port() {
        assert_eq!(parse("[::1]:8080"), Ok(("[::1]".into(), Some(8080))));
    }

    #[test]
    fn escapes_in_a_host_are_undone() {
        assert_eq!(parse("%45xample.com"), Ok(("example.com".into(), None)));
    }

    #[test]
    fn an_empty_host_is_refused() {
        assert_eq!(parse(":80").unwrap_err(), r#""" is not a host"#);
    }

    #[test]
    fn a_wildcard_is_refused() {
        assert_eq!(parse("*.example.com").unwrap_err(), r#""*.example.com" is not a host"#);
    }

    #[test]
    fn an_unclosed_ipv6_address_is_refused() {
        assert_eq!(parse("[::1:80").unwrap_err(), r#""[::1" is not a host"#);
    }

    #[test]
    fn a_host_beyond_ascii_is_refused_with_advice() {
        assert_eq!(
            parse("é.example").unwrap_err(),
            r#"write the host "é.example" in its xn-- form, as clients send it"#
        );
    }

    #[test]
    fn a_port_that_is_too_large_is_refused() {
        assert_eq!(parse("example.com:65536").unwrap_err(), r#""65536" is not a port"#);
    }

    #[test]
    fn a_port_that_is_a_word_is_refused() {
        assert_eq!(parse("example.com:http").unwrap_err(), r#""http" is not a port"#);
    }

    #[test]
    fn https_implies_port_443() {
        assert_eq!(address("https://example.com/", None), Some(("example.com".into(), Some(443))));
    }

    #[test]
    fn ws_implies_port_80() {
        assert_eq!(address("ws://example.com/", None), Some(("example.com".into(), Some(80))));
    }

    #[test]
    fn an_unknown_scheme_implies_no_port() {
        assert_eq!(address("cats://example.com/", None), Some(("example.com".into(), None)));
    }

    #[test]
    fn a_path_takes_its_address_from_the_host_header() {
        assert_eq!(address("/", Some("example.com:81")), Some(("example.com".into(), Some(81))));
    }

    #[test]
    fn a_whole_url_overrides_the_host_header() {
        assert_eq!(
            address("http://a.example/", Some("b.example:81")),
            Some(("a.example".into(), Some(80)))
        );
    }

    #[test]
    fn a_path_alone_has_no_address() {
        assert_eq!(address("/", None), None);
    }

    #[test]
    fn an_ipv6_loopback_address_may_have_brackets() {
        assert!(is_loopback("[::1]"));
    }

    #[test]
    fn localhost_is_loopback_in_any_letter_case() {
        assert!(is_loopback("LocalHost"));
    }

    #[test]
    fn a_name_that_only_begins_with_localhost_is_not_loopback() {
        assert!(!is_loopback("localhost.example.com"));
    }
}
