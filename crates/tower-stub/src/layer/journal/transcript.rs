//! The journal as text, for a snapshot test.

use super::Journal;
use crate::error::Advice;
use crate::secret::text;
use std::collections::BTreeSet;
use std::fmt;

/// A transcript of each request and what answered it, for a snapshot test.
///
/// No body is shortened. Secrets are masked, JSON is indented, and a binary body is described. It has
/// no times and no lines of source, headers and JSON keys are sorted, and our servers' ports and
/// multipart boundaries have fixed names. So it changes only when the requests do.
///
/// ```
/// # use tower::ServiceExt;
/// # use tower_stub::*;
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), BoxError> {
/// let stubs = StubLayer::new();
/// stubs.add(Stub::post("/cats").reply(Reply::new(201)));
/// let request = http::Request::post("/cats").header("authorization", "Bearer made-up");
/// stubs.service().oneshot(request.body(Body::from(r#"{"name":"Mochi"}"#))?).await?;
///
/// insta::assert_snapshot!(stubs.journal(), @r#"
/// POST /cats
///   authorization: <masked>
///
///   {
///     "name": "Mochi"
///   }
/// -> 201 from POST /cats
/// "#);
/// # Ok(()) }
/// ```
impl fmt::Display for Journal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (requests, dropped) = (self.requests(), self.dropped());
        // A token that one request gives under its name may be bare in another, of any stub.
        let mut secrets = self.engine.settings().secrets().clone();
        let others = self.stub.iter().flat_map(|stub| {
            let all = Self::new(self.engine.clone(), None).requests();
            all.into_iter().filter(|request| request.record.hit_on(stub).is_none())
        });
        for request in requests.iter().cloned().chain(others) {
            request.collect_secrets(&mut secrets, usize::MAX);
        }

        let first = match dropped {
            0 => requests.is_empty().then(|| "no requests".to_owned()),
            _ => Some(format!(
                "the journal has dropped {}{}",
                text::count(dropped, "earlier request"),
                Advice::RaiseJournalLimits
            )),
        };
        let ports = self.engine.servers.ports_of_ours();
        let requests =
            requests.iter().map(|request| without_ports(&request.transcript(&secrets), &ports));
        for (at, block) in first.into_iter().chain(requests).enumerate() {
            write!(f, "{}{block}", if at > 0 { "\n\n" } else { "" })?;
        }
        Ok(())
    }
}

/// Replaces each of `ports` that follows a host, in a plain URL or an escaped one.
fn without_ports(text: &str, ports: &BTreeSet<u16>) -> String {
    let (mut shown, mut rest) = (String::new(), text);
    while let Some(at) = rest.find([':', '%']) {
        let colon = [":", "%3A", "%3a"].iter().find(|colon| rest[at..].starts_with(**colon));
        let follows_host = rest[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || c == ']');
        let (before, after) = rest.split_at(at + colon.map_or(1, |colon| colon.len()));
        let beyond = after.trim_start_matches(|c: char| c.is_ascii_digit());
        let port = after[..after.len() - beyond.len()].parse();
        let is_ours =
            colon.is_some() && follows_host && port.is_ok_and(|port| ports.contains(&port));
        shown.extend([before, if is_ours { "PORT" } else { "" }]);
        rest = if is_ours { beyond } else { after };
    }
    shown + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn without_4321(text: &str) -> String {
        without_ports(text, &[4321].into())
    }

    #[test]
    fn a_port_after_an_ipv6_address_is_replaced() {
        assert_eq!(without_4321("http://[::1]:4321/"), "http://[::1]:PORT/");
    }

    #[test]
    fn a_port_in_an_escaped_url_is_replaced() {
        assert_eq!(without_4321("http%3A%2F%2Fh%3A4321%2F"), "http%3A%2F%2Fh%3APORT%2F");
    }

    #[test]
    fn a_longer_number_stays() {
        assert_eq!(without_4321("h:43210"), "h:43210");
    }

    #[test]
    fn a_number_in_json_stays() {
        assert_eq!(without_4321(r#"{"id":4321}"#), r#"{"id":4321}"#);
    }
}
