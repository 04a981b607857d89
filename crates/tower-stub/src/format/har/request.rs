//! Which requests an entry answers.

use super::charset;
use super::condition::{AsRecorded, Target};
use super::entry::{Entry, NO_HOST, header_of, is_base64, stray_key, text_of};
use super::shape::Shape;
use super::variants::as_recorded;
use crate::content::{MediaType, base64};
use crate::error::{Error, Problem, problem};
use crate::format::Batch;
use crate::format::document::Node;
use crate::secret::{self, MASK, text};
use crate::stub::{Stub, parse_method};
use crate::url::{PathPattern, UrlPattern, normal_path};
use bytes::Bytes;
use http::Method;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// A recorded request.
pub(super) struct Recorded {
    method: Method,
    url: UrlPattern,
    /// Set if the query has masked or ignored parts, which the URL cannot express.
    query: Option<Shape>,
    /// The forms that the body may take. With none, any body will do.
    bodies: Vec<Shape>,
    /// The value of each header that the options require.
    headers: Vec<Option<String>>,
}

/// Equal for entries that repeat one request. It is a hash, since a copy of
/// each request would be a large part of the memory that loading takes.
pub(super) type Key = [u64; 2];

/// Whether the URL has no mask, a body is named, and that has no mask.
pub(super) type Exactness = [bool; 3];

impl Recorded {
    /// Returns `None` for an entry that is filtered out, or cannot be replayed.
    pub(super) fn read(batch: &mut Batch, entry: Entry<'_>) -> Result<Option<Self>, Error> {
        let request = entry.request();
        let method = text_of(request, "method")?.map_or(Ok(Method::GET), parse_method);
        let url = text_of(request, "url")?.ok_or("it has no URL".into()).and_then(url);
        let (mut url, method) = match url.and_then(|url| Ok((url, method?))) {
            Ok(parsed) => parsed,
            Err(why) => {
                entry.skip(batch, text::line(&why.to_string(), &secret::DEFAULT));
                return Ok(None);
            }
        };
        let options = entry.options;
        if !options.wants(&url.origin().unwrap_or(crate::url::Origin::Unknown)) {
            return Ok(None);
        }
        if options.any_host || url.host.as_ref().is_some_and(|host| *host.name == *NO_HOST) {
            (url.scheme, url.host) = (None, None);
        }
        // We write no path only for `OPTIONS *` (RFC 9112, 3.2.4).
        let has_path = |url: &str| url.split_once("://").is_none_or(|(_, rest)| rest.contains('/'));
        if entry.ours && method == Method::OPTIONS && !has_path(url.text()) {
            url.path = PathPattern::literal("*");
        }
        let loose = !options.ignored_query.is_empty() || url.text().contains(MASK);
        url.query = if loose { None } else { Some(url.query.unwrap_or_default()) };
        let query = loose.then(|| {
            let target = url.text().split('#').next().unwrap_or_default();
            let (_, query) = target.split_once('?').unwrap_or_default();
            Shape::of_pairs(query.as_bytes(), &options.ignored_query)
        });

        let data = request.get("postData").filter(|data| data.get("text").is_none());
        if let Some(key) = data.map(stray_key).transpose()?.flatten() {
            let why = format!("its `postData` has no `text`, but the unknown key {key:?}");
            entry.skip(batch, why);
            return Ok(None);
        }
        let mut bodies = bodies(batch, entry, request)?;
        // Some tools fill in `postData` for a request that sent none.
        if !entry.ours && !bodies.is_empty() && matches!(method, Method::GET | Method::HEAD) {
            bodies.push(Shape::Bytes(Bytes::new()));
        }
        let headers = options.required_headers.iter().map(|name| header_of(request, name.as_str()));
        Ok(Some(Self { method, url, query, bodies, headers: headers.collect::<Result<_, _>>()? }))
    }

    pub(super) fn method(&self) -> &Method {
        &self.method
    }

    pub(super) fn exactness(&self) -> Exactness {
        let url_masked =
            self.url.path.as_literal().is_none() || self.query.iter().any(Shape::has_mask);
        [!url_masked, !self.bodies.is_empty(), !self.bodies.iter().any(Shape::has_mask)]
    }

    pub(super) fn key(&self) -> Key {
        let Self { method, url, .. } = self;
        let origin = url.origin().map(|origin| (origin.scheme(), origin.host(), origin.port()));
        let target = (method, origin, url.path.to_string(), &url.query, &self.query);
        let request = (target, &self.bodies, &self.headers);
        [0_u8, 1].map(|salt| BuildHasherDefault::<DefaultHasher>::new().hash_one((salt, &request)))
    }

    pub(super) fn into_stub(self, entry: Entry<'_>) -> Stub {
        let mut stub = Stub::at(Some(self.method), self.url);
        (stub.site, stub.is_recorded) = (entry.node.site(), true);
        for (name, recorded) in entry.options.required_headers.iter().zip(self.headers) {
            stub = stub.header(name, as_recorded(recorded));
        }
        for (shapes, target) in
            [(Vec::from_iter(self.query), Target::Query), (self.bodies, Target::Body)]
        {
            if !shapes.is_empty() {
                stub = stub.condition(AsRecorded::new(shapes, target, entry.options.clone()));
            }
        }
        stub
    }
}

fn url(text: &str) -> Result<UrlPattern, Problem> {
    let scheme = text.trim_start().split(':').next().unwrap_or_default().to_ascii_lowercase();
    if !matches!(scheme.as_str(), "http" | "https") && !text.starts_with('/') {
        return Err(problem!("{text:?} is not an HTTP URL"));
    }
    UrlPattern::parse_with(text.to_owned(), |path| {
        if !path.contains(MASK) {
            return Ok(PathPattern::literal(path));
        }
        let segments = normal_path(path)
            .split('/')
            .map(|segment| match segment.matches(MASK).count() {
                0 | 1 => segment.replace(MASK, "{masked}"),
                _ => "{masked}".to_owned(),
            })
            .collect::<Vec<_>>();
        PathPattern::parse(&segments.join("/"))
    })
}

fn bodies(batch: &mut Batch, entry: Entry<'_>, request: Node<'_>) -> Result<Vec<Shape>, Error> {
    let Some(data) = request.get("postData") else {
        let known_empty = entry.ours && text_of(request, "bodySize")? == Some("0");
        return Ok(Vec::from_iter(known_empty.then_some(Shape::Bytes(Bytes::new()))));
    };
    let content_type = text_of(data, "mimeType")?.unwrap_or_default();
    let shape = |bytes: Bytes| Shape::of_body(MediaType(content_type), bytes, entry);

    if let Some(text) = text_of(data, "text")? {
        // `encoding` is not part of `postData` in the standard, and tools differ on whether it was applied.
        let (surely, perhaps) = (is_base64(data, "_encoding")?, is_base64(data, "encoding")?);
        let decoded = (surely || perhaps).then(|| base64::decode_lines(text)).flatten();
        let literal = (!surely).then(|| text.as_bytes().to_vec());
        let bytewise = if entry.ours { None } else { charset::latin1(text) };
        let spellings = decoded.into_iter().chain(literal).map(Bytes::from).chain(bytewise);
        return Ok(spellings.map(shape).collect());
    }
    if let Some(name) = text_of(data, "_file")? {
        return Ok(match entry.body_files.body(batch, name)? {
            Ok(bytes) => vec![shape(bytes)],
            Err(why) => {
                batch.warn(data.note(format_args!("any request body will match: {why}")));
                Vec::new()
            }
        });
    }
    let (mut literal, mut decoded) = (Vec::new(), Vec::new());
    for param in data.items_of("params")? {
        let name = text_of(param, "name")?.unwrap_or_default();
        let unsaved = if param.get("fileName").is_some() { MASK } else { "" };
        let value = text_of(param, "value")?.unwrap_or(unsaved);
        let plain = is_base64(param, "encoding")?.then(|| base64::decode_lines(value)).flatten();
        decoded.push((name, plain.unwrap_or_else(|| value.into())));
        literal.push((name, value.into()));
    }
    let forms = [literal, decoded].into_iter().filter(|fields| !fields.is_empty());
    let mut shapes: Vec<_> =
        forms.map(|fields| Shape::fields(fields, &entry.options.ignored_form)).collect();
    shapes.dedup();
    Ok(shapes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A `*` in `text` stands for a mask.
    fn read(text: &str) -> Result<UrlPattern, String> {
        url(&text.replace('*', MASK)).map_err(|why| why.to_string())
    }

    fn answers(text: &str, path: &str) -> bool {
        read(text).unwrap().path.matches(path)
    }

    #[test]
    fn a_scheme_may_be_in_capitals() {
        assert!(answers("HTTPS://h.test/a", "/a"));
    }

    #[test]
    fn a_url_may_be_a_path_alone() {
        assert!(answers("/a?b=http://h.test", "/a"));
    }

    #[test]
    fn braces_in_a_recorded_path_are_literal() {
        assert!(!answers("http://h.test/{id}", "/7"));
    }

    #[test]
    fn a_mask_stands_for_one_segment() {
        assert!(answers("http://h.test/*/b", "/a/b"));
        assert!(!answers("http://h.test/*/b", "/a/a/b"));
    }

    #[test]
    fn the_text_beside_a_mask_in_a_segment_is_required() {
        assert!(answers("http://h.test/bot*", "/bot7"));
        assert!(!answers("http://h.test/bot*", "/cat7"));
    }

    #[test]
    fn a_segment_may_have_two_masks() {
        assert!(answers("http://h.test/*-*", "/a-b"));
    }

    #[test]
    fn several_segments_may_have_a_mask() {
        assert!(answers("http://h.test/*/*", "/a/b"));
    }

    #[test]
    fn another_scheme_is_refused() {
        assert_eq!(read("wss://h.test/").err().unwrap(), r#""wss://h.test/" is not an HTTP URL"#);
    }

    #[test]
    fn a_url_without_a_scheme_is_refused() {
        assert_eq!(read("h.test/a").err().unwrap(), r#""h.test/a" is not an HTTP URL"#);
    }
}
