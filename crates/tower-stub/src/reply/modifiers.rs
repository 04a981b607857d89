//! The methods that change a reply.

use super::argument::IntoBytes;
use super::{Extras, Gate, Reply, Source};
use crate::error::{Problem, or_panic, problem};
use crate::network::fault::BodyFault;
use crate::network::{self, Latency};
use crate::secret;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, DATE, ETAG, LAST_MODIFIED, LOCATION};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use std::fmt;
use std::time::Duration;

pub(crate) static GRPC_STATUS: HeaderName = HeaderName::from_static("grpc-status");
pub(crate) static GRPC_MESSAGE: HeaderName = HeaderName::from_static("grpc-message");

/// # Modifiers
impl Reply {
    /// Sets the status.
    #[track_caller]
    pub fn status(mut self, status: impl TryInto<StatusCode> + fmt::Debug + Copy) -> Self {
        let invalid = |_| problem!("invalid status {status:?}: it must be from 100 to 999");
        self.status = Some(or_panic(status.try_into().map_err(invalid)));
        self
    }

    /// Appends a header, with text as UTF-8. Repeated names all arrive, in order, except for those
    /// that HTTP allows only once, such as `content-type`, where the last wins.
    #[track_caller]
    pub fn header(
        mut self,
        name: impl AsRef<str>,
        value: impl TryInto<HeaderValue> + fmt::Debug + Clone,
    ) -> Self {
        self.headers.push(or_panic(field(name.as_ref(), value)));
        self
    }

    /// Appends a trailer, which follows the body. The response then has no
    /// `content-length`, since HTTP/1 carries trailers only in a chunked body.
    /// Of `grpc-status` and `grpc-message`, the last wins.
    #[track_caller]
    pub fn trailer(
        mut self,
        name: impl AsRef<str>,
        value: impl TryInto<HeaderValue> + fmt::Debug + Clone,
    ) -> Self {
        let (name, value) = or_panic(field(name.as_ref(), value));
        add_trailer(&mut self.extras().trailers, &name, value);
        self
    }

    /// Replaces the body with these bytes, and adds no content type. A forwarded or computed
    /// reply is still made, and keeps its status and headers. A failure stays a failure.
    pub fn body<K>(mut self, bytes: impl IntoBytes<K>) -> Self {
        match self.source {
            Source::Bytes(_) | Source::Stream(_) => self.source = Source::Bytes(bytes.into_bytes()),
            _ => self.extras().body = Some(bytes.into_bytes()),
        }
        self
    }

    /// Compresses the body with gzip, whatever the request accepts, and adds `content-encoding`.
    ///
    /// Needs the feature `decoding`.
    ///
    /// Lengths, cuts and bandwidth then count compressed bytes. Each chunk of a stream can be
    /// decoded as it arrives, and the stream loses any `content-length`. A forwarded response that
    /// is gzip already, or is partial, stays as it is.
    ///
    /// ```
    /// # use tower_stub::{BodyFault, Reply};
    /// Reply::json(&vec!["Mochi"; 100]).gzip().cut_after(20, BodyFault::Reset);
    /// ```
    #[cfg(feature = "decoding")]
    pub fn gzip(mut self) -> Self {
        self.extras().is_gzipped = true;
        self
    }

    /// Answers a GET's `range` with 206 or 416, by RFC 9110, and adds `accept-ranges`.
    ///
    /// It applies to a reply whose status is 200. `if-range` is compared with the `etag` or
    /// `last-modified` that you set, and gets the whole body if it differs. Cuts and delays apply to
    /// the part that is sent. A stream needs a `content-length`, or a request for a part of it fails.
    ///
    /// ```
    /// # use tower::ServiceExt;
    /// # use tower_stub::*;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() -> Result<(), BoxError> {
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::get("/").reply(Reply::text("Mochi").ranges()));
    ///
    /// let rest = http::Request::get("/").header("range", "bytes=2-").body(Body::empty())?;
    /// let response = stubs.service().oneshot(rest).await?;
    /// assert_eq!(response.headers()["content-range"], "bytes 2-4/5");
    /// assert_eq!(response.into_body().into_text().await?, "chi");
    /// # Ok(()) }
    /// ```
    pub fn ranges(mut self) -> Self {
        self.extras().serves_ranges = true;
        self
    }

    /// Puts a value in the response's extensions. A `hyper::ext::ReasonPhrase` also goes on the wire.
    pub fn extension<T: Clone + Send + Sync + 'static>(mut self, value: T) -> Self {
        self.extras().extensions.insert(value);
        self
    }

    /// Waits before the head, or before the failure. A closure has run by then. Several delays add up.
    pub fn delay(mut self, latency: impl Into<Latency>) -> Self {
        self.extras().delays.push(latency.into());
        self
    }

    /// Waits before each chunk of the body, such as each of the [`chunks`](Self::chunks)
    /// or [`events`](Self::events).
    pub fn chunk_delay(mut self, delay: Duration) -> Self {
        self.extras().chunk_delay = delay;
        self
    }

    /// Delivers the body no faster than this.
    #[track_caller]
    pub fn bandwidth(mut self, bytes_per_second: u64) -> Self {
        self.extras().bandwidth = Some(network::bandwidth(bytes_per_second));
        self
    }

    /// Delivers the head and this many bytes of the body, and then `fault`.
    ///
    /// As over TCP, a body that is already complete by then is not harmed.
    pub fn cut_after(mut self, bytes: usize, fault: BodyFault) -> Self {
        self.extras().cut = Some((bytes, fault));
        self
    }

    /// Holds the reply, after any delay, until `gate` is open or [releases it](Gate::next).
    pub fn hold_until(mut self, gate: &Gate) -> Self {
        self.extras().gates.push(gate.clone());
        self
    }

    pub(crate) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// Applies the modifiers of `outer`, which computed this reply. Its delays and gates stay its own.
    pub(crate) fn within(mut self, outer: &Self) -> Self {
        self.status = outer.status.or(self.status);
        self.headers.extend_from_slice(&outer.headers);
        if let Some(outer) = &outer.extras {
            let ours = self.extras();
            for (name, value) in &outer.trailers {
                add_trailer(&mut ours.trailers, name, value.clone());
            }
            ours.extensions.extend(outer.extensions.clone());
            ours.bandwidth = outer.bandwidth.or(ours.bandwidth);
            ours.chunk_delay = ours.chunk_delay.saturating_add(outer.chunk_delay);
            ours.cut = outer.cut.or(ours.cut);
            ours.is_gzipped |= outer.is_gzipped;
            ours.serves_ranges |= outer.serves_ranges;
            if let Some(body) = &outer.body {
                self = self.body(body);
            }
        }
        self
    }
}

pub(crate) fn merge_headers(headers: &mut HeaderMap, added: &[(HeaderName, HeaderValue)]) {
    static SINGLE: [HeaderName; 6] =
        [CONTENT_TYPE, CONTENT_LENGTH, LOCATION, ETAG, LAST_MODIFIED, DATE];
    for (name, value) in added {
        if SINGLE.contains(name) {
            headers.insert(name, value.clone());
        } else {
            headers.append(name, value.clone());
        }
    }
}

fn add_trailer(trailers: &mut HeaderMap, name: &HeaderName, value: HeaderValue) {
    if [&GRPC_STATUS, &GRPC_MESSAGE].contains(&name) {
        trailers.insert(name, value);
    } else {
        trailers.append(name, value);
    }
}

pub(crate) fn header_name(name: &str) -> Result<HeaderName, Problem> {
    HeaderName::try_from(name).map_err(|_| problem!("invalid header name {name:?}"))
}

fn field(
    name: &str,
    value: impl TryInto<HeaderValue> + fmt::Debug + Clone,
) -> Result<(HeaderName, HeaderValue), Problem> {
    let invalid = |_| {
        let value = match secret::DEFAULT.is_secret_name(name) {
            true => secret::HIDDEN.to_owned(),
            false => format!("{value:?}"),
        };
        problem!("invalid value {value} for header {name:?}: it holds a control character")
    };
    let converted =
        value.clone().try_into().or_else(|_| HeaderValue::from_bytes(as_text(&value).as_bytes()));
    Ok((header_name(name)?, converted.map_err(invalid)?))
}

/// `http` converts only ASCII text, although a header may carry UTF-8, and its conversion does not
/// give the text back. So this reads it from `Debug`. Anything but a string gives an invalid value.
fn as_text(value: &impl fmt::Debug) -> String {
    let debug = format!("{value:?}");
    let Some(mut rest) = debug.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return "\0".to_owned();
    };
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let (c, after) = match escape.split_at_checked(1) {
            Some((plain @ ("\\" | "\"" | "'"), after)) => (plain.chars().next(), after),
            Some(("t", after)) => (Some('\t'), after),
            _ => {
                let (code, after) =
                    escape.trim_start_matches("u{").split_once('}').unwrap_or_default();
                (u32::from_str_radix(code, 16).ok().and_then(char::from_u32), after)
            }
        };
        text.extend(before.chars().chain([c.unwrap_or('\0')]));
        rest = after;
    }
    text + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(value: impl fmt::Debug) -> String {
        as_text(&value)
    }

    #[test]
    fn text_beyond_ascii_is_read_back() {
        assert_eq!(text("café 猫"), "café 猫");
    }

    #[test]
    fn empty_text_is_read_back() {
        assert_eq!(text(""), "");
    }

    #[test]
    fn quotes_and_backslashes_are_read_back() {
        assert_eq!(text(r#""é" 'a' \t\"#), r#""é" 'a' \t\"#);
    }

    #[test]
    fn a_tab_is_read_back() {
        assert_eq!(text("é\ta"), "é\ta");
    }

    #[test]
    fn an_invisible_character_is_read_back() {
        assert_eq!(text("a\u{200b}b}"), "a\u{200b}b}");
    }

    #[test]
    fn a_line_break_gives_an_invalid_value() {
        assert!(HeaderValue::from_bytes(text("é\r\na").as_bytes()).is_err());
    }

    #[test]
    fn anything_but_a_string_gives_an_invalid_value() {
        assert!(HeaderValue::from_bytes(text(b"\xff").as_bytes()).is_err());
    }
}
