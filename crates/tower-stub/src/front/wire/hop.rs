//! The header fields that belong to one connection, and so are not forwarded (RFC 9110, 7.6.1).

use http::header::{CONNECTION, CONTENT_LENGTH, TE, TRANSFER_ENCODING, UPGRADE};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

/// These are for the next hop alone, whether or not `connection` names them.
const HOP_BY_HOP: [&str; 8] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authentication-info",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "upgrade",
];

/// Leaves what the client asks of the far end too: trailers, and a switch of protocol.
pub(super) fn clean_request(headers: &mut HeaderMap) {
    let takes_trailers = has(headers, TE, "trailers");
    let protocols = protocols(headers).filter(|_| has(headers, CONNECTION, "upgrade"));
    remove_own(headers);
    if takes_trailers {
        headers.insert(TE, HeaderValue::from_static("trailers"));
    }
    offer(headers, protocols);
}

pub(super) fn clean_response(status: StatusCode, headers: &mut HeaderMap) {
    let is_about_upgrade =
        matches!(status, StatusCode::SWITCHING_PROTOCOLS | StatusCode::UPGRADE_REQUIRED);
    let protocols = protocols(headers).filter(|_| is_about_upgrade);
    remove_own(headers);
    keep_one_length(headers);
    // hyper has taken the chunks apart, and no other coding.
    if items(headers, TRANSFER_ENCODING).all(|coding| coding.eq_ignore_ascii_case("chunked")) {
        headers.remove(TRANSFER_ENCODING);
    }
    offer(headers, protocols);
}

/// Whether the list in the field `name` holds `token`.
pub(super) fn has(headers: &HeaderMap, name: HeaderName, token: &str) -> bool {
    items(headers, name).any(|item| item.eq_ignore_ascii_case(token))
}

fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let items = headers.get_all(name).into_iter();
    let items = items.flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
    items
        .filter_map(|item| std::str::from_utf8(item.trim_ascii()).ok())
        .filter(|item| !item.is_empty())
}

fn remove_own(headers: &mut HeaderMap) {
    // A coding overrides a length (RFC 9112, 6.3).
    if headers.contains_key(TRANSFER_ENCODING) {
        headers.remove(CONTENT_LENGTH);
    }
    let named: Vec<HeaderName> =
        items(headers, CONNECTION).filter_map(|name| name.parse().ok()).collect();
    // The body still has its codings.
    for name in named.iter().filter(|name| **name != TRANSFER_ENCODING) {
        headers.remove(name);
    }
    for name in HOP_BY_HOP {
        headers.remove(name);
    }
}

/// HTTP/1 lets a length be repeated (RFC 9110, 8.6), and HTTP/2 clients take that for an error.
fn keep_one_length(headers: &mut HeaderMap) {
    let mut lengths: Vec<_> = items(headers, CONTENT_LENGTH).collect();
    let count = lengths.len();
    lengths.dedup();
    if let (2.., 1, Ok(length)) = (count, lengths.len(), lengths.concat().try_into()) {
        headers.insert(CONTENT_LENGTH, length);
    }
}

/// Those in `upgrade`, without `h2c`: it changes one connection, and no stub would see its requests.
fn protocols(headers: &HeaderMap) -> Option<HeaderValue> {
    let protocols: Vec<_> =
        items(headers, UPGRADE).filter(|protocol| !protocol.eq_ignore_ascii_case("h2c")).collect();
    protocols.join(", ").try_into().ok().filter(|_| !protocols.is_empty())
}

fn offer(headers: &mut HeaderMap, protocols: Option<HeaderValue>) {
    if let Some(protocols) = protocols {
        headers.insert(CONNECTION, HeaderValue::from_static("upgrade"));
        headers.insert(UPGRADE, protocols);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cleaned(lines: &[&str], clean: impl Fn(&mut HeaderMap)) -> Vec<String> {
        let field = |line: &&str| {
            let (name, value) = line.split_once(": ").unwrap();
            (name.parse().unwrap(), HeaderValue::from_bytes(value.as_bytes()).unwrap())
        };
        let mut headers: HeaderMap = lines.iter().map(field).collect();
        clean(&mut headers);
        let line =
            |(name, value): (_, &HeaderValue)| format!("{name}: {}", value.to_str().unwrap());
        let mut lines: Vec<_> = headers.iter().map(line).collect();
        lines.sort();
        lines
    }

    fn request(lines: &[&str]) -> Vec<String> {
        cleaned(lines, clean_request)
    }

    fn response(status: u16, lines: &[&str]) -> Vec<String> {
        cleaned(lines, |headers| clean_response(status.try_into().unwrap(), headers))
    }

    #[test]
    fn every_line_of_connection_names_fields() {
        let lines =
            ["connection: X-A ,, x-b", "connection: x-c", "x-a: 1", "x-b: 1", "x-c: 1", "x-d: 1"];
        assert_eq!(request(&lines), ["x-d: 1"]);
    }

    #[test]
    fn an_item_that_is_no_name_does_not_hide_the_others() {
        assert_eq!(request(&["connection: é, a b, x-a", "x-a: 1"]), [""; 0]);
    }

    #[test]
    fn of_te_only_trailers_is_left() {
        assert_eq!(request(&["connection: te", "te: gzip;q=0.5, Trailers"]), ["te: trailers"]);
    }

    #[test]
    fn an_upgrade_is_asked_for_again() {
        assert_eq!(
            request(&["connection: keep-alive, Upgrade", "upgrade: websocket"]),
            ["connection: upgrade", "upgrade: websocket"]
        );
    }

    #[test]
    fn an_upgrade_that_connection_does_not_name_is_dropped() {
        assert_eq!(request(&["upgrade: websocket"]), [""; 0]);
    }

    #[test]
    fn an_upgrade_to_h2c_is_dropped() {
        let lines = ["connection: Upgrade, HTTP2-Settings", "upgrade: h2c", "http2-settings: AA"];
        assert_eq!(request(&lines), [""; 0]);
    }

    #[test]
    fn a_length_beside_chunks_is_dropped_with_them() {
        assert_eq!(response(200, &["content-length: 3", "transfer-encoding: chunked"]), [""; 0]);
    }

    #[test]
    fn lengths_that_differ_stay() {
        assert_eq!(response(200, &["content-length: 3, 4"]), ["content-length: 3, 4"]);
    }

    #[test]
    fn a_coding_that_is_still_on_the_body_stays() {
        let coded = ["transfer-encoding: gzip, chunked"];
        assert_eq!(response(200, &coded), coded);
    }

    #[test]
    fn an_offer_to_upgrade_beside_a_200_is_dropped() {
        assert_eq!(response(200, &["connection: upgrade", "upgrade: h2"]), [""; 0]);
    }

    #[test]
    fn a_426_keeps_its_protocols() {
        assert_eq!(
            response(426, &["upgrade: websocket"]),
            ["connection: upgrade", "upgrade: websocket"]
        );
    }
}
