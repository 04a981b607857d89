//! The saved output of `curl -i`.

use super::{MAX_HEADERS, describes_connection, file};
use crate::body::limits::Limits;
use crate::error::{Advice, Error, ErrorKind, Problem, problem};
use crate::reply::Reply;
use crate::secret::text;
use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRAILER};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use std::path::Path;

impl Reply {
    /// The final response in the saved output of `curl -i`.
    ///
    /// Interim responses, a proxy's greeting, the redirects and challenges that
    /// curl followed, and the failures that it retried are passed over. Output that
    /// was cut short of its `content-length` is an error.
    /// `content-encoding` is dropped if curl
    /// had decoded the body.
    ///
    /// ```no_run
    /// # use tower_stub::{Reply, Stub};
    /// // curl -iL https://example.com/breeds > breeds.http
    /// let stub = Stub::get("/breeds").reply(Reply::from_curl_file("breeds.http")?);
    /// # Ok::<(), tower_stub::Error>(())
    /// ```
    pub fn from_curl_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (name, limit) = (text::path(path), Limits::default().file_size);
        let output = file::read(path, limit).map_err(|error| match error.kind() {
            ErrorKind::Limit => error.advise(Advice::ReadCurlYourself),
            _ => error,
        });
        parse(output?, &name)
    }

    /// As [`from_curl_file`](Self::from_curl_file), for output that is already in memory.
    pub fn from_curl(output: impl AsRef<[u8]>) -> Result<Self, Error> {
        parse(output.as_ref().to_vec(), "curl output")
    }
}

/// How far back into a long last line of the body a trailer is looked for.
const MAX_TRAILER: usize = 16 << 10;

struct Head {
    status: StatusCode,
    headers: HeaderMap,
    end: usize,
}

fn parse(output: Vec<u8>, name: &str) -> Result<Reply, Error> {
    let output = Bytes::from(file::to_utf8(output, name)?);
    final_response(&output).map_err(|problem| file::error_in(name, &output, problem))
}

fn final_response(output: &Bytes) -> Result<Reply, Problem> {
    let mut head = head_at(output, output.len() - output.trim_ascii_start().len())?;
    while let Some(next) = head.next_response(output) {
        head = head_at(output, next)?;
    }
    if head.status.is_informational() && head.status != StatusCode::SWITCHING_PROTOCOLS {
        return Err(problem!("it ends after an interim response").at(head.end));
    }

    let mut body = output.slice(head.end..);
    let trailers: Vec<_> =
        std::iter::from_fn(|| head.take_trailer(&mut body)).take(MAX_HEADERS).collect();
    // An editor may have dropped the carriage returns, or the last line break. `curl -I` saves no body.
    let line_breaks = memchr::memchr_iter(b'\n', &body).count();
    let is_whole = body.is_empty()
        || (head.headers.contains_key(CONTENT_ENCODING) && !head.is_still_encoded(&body));
    if let Some(length) = head.length().filter(|length| {
        !is_whole
            && ![0, 1, 2, line_breaks, line_breaks + 2].contains(&length.saturating_sub(body.len()))
    }) {
        let why = problem!(
            "the body has {} bytes, and its `content-length` is {length}: save it again, or correct the header",
            body.len()
        );
        return Err(why.at(output.len()));
    }
    if !body.is_empty() && !head.is_still_encoded(&body) {
        head.headers.remove(CONTENT_ENCODING);
    }
    let kept = head.headers.iter().filter(|(name, _)| !describes_connection(name));
    let reply = kept
        .fold(Reply::new(head.status).body(body), |reply, (name, value)| reply.header(name, value));
    Ok(trailers.into_iter().rfold(reply, |reply, (name, value)| reply.trailer(name, value)))
}

/// httparse reads the headers. The status line is ours, since curl writes `HTTP/2 200`.
fn head_at(output: &[u8], start: usize) -> Result<Head, Problem> {
    let mut lines = output[start..].split_inclusive(|&byte| byte == b'\n').peekable();
    let first = lines.next().unwrap_or_default();
    let expected = "expected a status line such as `HTTP/1.1 200 OK`, as `curl -i` writes it";
    let status = status_of(first).ok_or_else(|| Problem::new(expected).at(start))?;

    if first.trim_ascii_end().contains(&b'\r') {
        return Err(problem!("its lines end in a bare CR: save it with LF or CRLF").at(start));
    }

    let mut headers = HeaderMap::new();
    let mut end = start + first.len();
    while let Some(line) = lines.next() {
        let at = end;
        end += line.len();
        if line.trim_ascii().is_empty() {
            break;
        }
        // An indented line continues the header before it.
        let mut unfolded = line.trim_ascii_end().to_vec();
        let continues =
            |line: &&[u8]| matches!(line, [b' ' | b'\t', ..]) && !line.trim_ascii().is_empty();
        while let Some(more) = lines.next_if(continues) {
            end += more.len();
            unfolded.extend([b" ", more.trim_ascii()].concat());
        }
        unfolded.extend(b"\n\n");
        let mut slot = [httparse::EMPTY_HEADER];
        let header = match httparse::parse_headers(&unfolded, &mut slot) {
            Ok(httparse::Status::Complete((_, [header]))) => HeaderName::try_from(header.name)
                .ok()
                .zip(HeaderValue::from_bytes(header.value).ok()),
            _ => None,
        };
        let Some((name, value)) = header else {
            return Err(problem!("expected `name: value`, or an empty line before the body").at(at));
        };
        if headers.len() >= MAX_HEADERS {
            return Err(problem!("a response has at most {MAX_HEADERS} headers").at(at));
        }
        headers.append(name, value);
    }
    Ok(Head { status, headers, end })
}

fn status_of(output: &[u8]) -> Option<StatusCode> {
    let mut words = output
        .strip_prefix(b"HTTP/")?
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    let version = words.next()?;
    version.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.').then_some(())?;
    StatusCode::from_bytes(words.next()?).ok()
}

impl Head {
    /// Where the next response begins, if this is not the final one.
    fn next_response(&self, output: &[u8]) -> Option<usize> {
        let rest = &output[self.end..];
        if self.is_followed(rest) {
            return Some(self.end);
        }
        // `--retry` prints the body of each failure, and then the next head straight after it.
        let is_head = |at: &usize| {
            head_at(output, *at)
                .is_ok_and(|head| !head.headers.is_empty() || head.end < output.len())
        };
        let after_body = self.length().map(|length| self.end.saturating_add(length));
        match after_body {
            Some(end) if end >= output.len() => None,
            Some(end) if is_head(&end) => Some(end),
            _ if matches!(self.status.as_u16(), 408 | 429 | 500..=599) => {
                memchr::memmem::find_iter(rest, "HTTP/").map(|at| self.end + at).find(is_head)
            }
            _ => None,
        }
    }

    /// Whether another response comes next. curl prints no body for those it
    /// goes past, but a final body may itself begin with a status line.
    fn is_followed(&self, rest: &[u8]) -> bool {
        let passing = match self.status.as_u16() {
            100..=199 | 300..=399 | 401 | 407 => true,
            200..=299 => !self.headers.contains_key(CONTENT_TYPE),
            _ => false,
        };
        passing && status_of(rest).is_some() && self.length() != Some(rest.len())
    }

    /// curl prints trailers straight after the body's last byte, so only the
    /// names that the head announced can be told from it.
    fn take_trailer(&self, body: &mut Bytes) -> Option<(HeaderName, HeaderValue)> {
        let announced =
            self.headers.contains_key(TRAILER).then(|| self.headers.get_all(TRAILER))?;
        let text = (self.length() != Some(body.len())).then(|| body.trim_ascii_end())?;
        let near = text.len().saturating_sub(MAX_TRAILER);
        let start = near + memchr::memrchr(b'\n', &text[near..]).map_or(0, |newline| newline + 1);
        let line = text[start..].to_ascii_lowercase();
        let names = announced.iter().flat_map(|names| names.as_bytes().split(|&b| b == b','));
        let found = names.filter_map(|name| {
            let name = HeaderName::from_bytes(name.trim_ascii()).ok()?;
            let at = memchr::memmem::rfind(&line, format!("{name}:").as_bytes())?;
            Some((start + at, name))
        });
        let (at, name) = found.min_by_key(|(at, _)| *at)?;
        let value =
            HeaderValue::from_bytes(text[at + name.as_str().len() + 1..].trim_ascii()).ok()?;
        body.truncate(at);
        Some((name, value))
    }

    fn length(&self) -> Option<usize> {
        self.headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
    }

    /// With `--compressed`, curl decodes the body and leaves the headers as they were.
    fn is_still_encoded(&self, body: &[u8]) -> bool {
        let coding =
            self.headers.get(CONTENT_ENCODING).map(|value| value.as_bytes().to_ascii_lowercase());
        match coding.as_deref() {
            Some(b"gzip" | b"x-gzip") => body.starts_with(&[0x1f, 0x8b]),
            Some(b"zstd") => body.starts_with(&[0x28, 0xb5, 0x2f, 0xfd]),
            // Brotli and deflate have no signature.
            _ => self
                .length()
                .map_or_else(|| std::str::from_utf8(body).is_err(), |length| length == body.len()),
        }
    }
}

#[cfg(test)]
mod tests;
