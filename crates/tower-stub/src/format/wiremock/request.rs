//! The `request` of a mapping.

use super::pattern::{Pattern, Patterns};
use super::{is_empty, known_keys, required, template};
use crate::error::Error;
use crate::format::document::Node;
use crate::matcher::field::{self, FieldKind, Values};
use crate::matcher::{self, Condition, Matcher, Memo, Miss, Test};
use crate::multipart::Part;
use crate::reply::header_name;
use crate::request::RecordedRequest;
use crate::secret::Secrets;
use crate::stub::{Stub, parse_method};
use crate::url::{PathPattern, UrlPattern};
use http::HeaderName;

/// WireMock takes the first of these that a request has.
const URL_KEYS: [&str; 5] = ["url", "urlPattern", "urlPath", "urlPathPattern", "urlPathTemplate"];
const OTHER_KEYS: &[&str] = &[
    "method",
    "scheme",
    "host",
    "port",
    "pathParameters",
    "queryParameters",
    "formParameters",
    "headers",
    "cookies",
    "basicAuthCredentials",
    "basicAuth",
    "bodyPatterns",
    "multipartPatterns",
];

static METHOD: FieldKind =
    FieldKind::new("method", |request, _| field::borrowed([request.method().as_str().as_bytes()]));

// WireMock tests the origin as it was sent, even to our own server.
static SCHEME: FieldKind = FieldKind { region: field::Region::Head, ..field::SCHEME };
static HOST: FieldKind = FieldKind { region: field::Region::Head, ..field::HOST };
static PORT: FieldKind = FieldKind { region: field::Region::Head, ..field::PORT };

/// Two values: the bytes without their content coding, and those as UTF-8.
static BODY: FieldKind = FieldKind {
    read: |request, _| field::borrowed([&request.plain_body()[..], request.text_body()]),
    ..field::BODY
};

/// WireMock reads a form only where the content type says that there is one.
static FORM: FieldKind = FieldKind {
    read: |request, name| {
        if request.media_type().is_form() { field::form(request, name) } else { Values::new() }
    },
    ..field::FORM
};

pub(super) fn stub(request: Option<Node<'_>>) -> Result<Stub, Error> {
    let Some(request) = request else {
        return Ok(Stub::all());
    };
    if let Some(matcher) = request.get("customMatcher").or(request.get("clientIp")) {
        return Err(matcher.error("this matcher is not supported"));
    }
    known_keys(request, &[&URL_KEYS, OTHER_KEYS].concat())?;
    let fields = |key| request.get(key).map_or(Ok(Vec::new()), Node::fields);
    let items = |key| request.get(key).map_or(Ok(Vec::new()), Node::items);

    let mut stub = url(request)?;
    if let Some(method) = request.get("method") {
        let parsed = parse_method(method.text()?).map_err(|why| method.error(why))?;
        match parsed.as_str() {
            "ANY" => {}
            "GET_OR_HEAD" => stub = stub.field(METHOD.field(), matcher::equals("GET").or("HEAD")),
            _ => stub.method = Some(parsed),
        }
    }
    if let Some(scheme) = request.get("scheme") {
        // A request that names no scheme came over our plain socket.
        let scheme = scheme.text()?.to_ascii_lowercase();
        stub = stub.field(
            SCHEME.field(),
            if scheme == "http" { matcher::absent().or("http") } else { scheme.into() },
        );
    }
    if let Some(host) = request.get("host") {
        stub = stub.field(HOST.field(), Patterns::One(Pattern::read(host)?));
    }
    if let Some(port) = request.get("port") {
        stub = stub.field(PORT.field(), port.parse::<u16>("a port")?);
    }
    for (name, pattern) in fields("queryParameters")? {
        stub = stub.query(name, Matcher::of(QueryPatterns(Patterns::read(pattern)?)));
    }
    for (name, patterns) in headers(request)? {
        stub = stub.header(name, patterns);
    }
    for (name, pattern) in fields("cookies")? {
        stub = stub.cookie(name, Patterns::Cookie(Pattern::read(pattern)?));
    }
    if let Some(credentials) = request.get("basicAuthCredentials").or(request.get("basicAuth")) {
        known_keys(credentials, &["username", "password"])?;
        stub = stub.basic_auth(
            required(credentials, "username")?.text()?,
            required(credentials, "password")?.text()?,
        );
    }
    for (name, pattern) in fields("formParameters")? {
        stub = stub.field(FORM.named(name), Patterns::read(pattern)?);
    }
    for pattern in items("bodyPatterns")? {
        stub = stub.field(BODY.field(), Patterns::Body(Pattern::read(pattern)?));
    }
    for pattern in items("multipartPatterns")? {
        stub = stub.condition(PartPattern::read(pattern)?);
    }
    Ok(stub)
}

fn headers(owner: Node<'_>) -> Result<Vec<(HeaderName, Patterns)>, Error> {
    let fields = owner.get("headers").map_or(Ok(Vec::new()), Node::fields)?;
    let read = |(name, node): (&str, Node<'_>)| {
        Ok((header_name(name).map_err(|why| node.error(why))?, Patterns::read(node)?))
    };
    fields.into_iter().map(read).collect()
}

/// WireMock compares URLs as they were sent. The stub's own path only tells the
/// index where to look, and a condition decides.
fn url(request: Node<'_>) -> Result<Stub, Error> {
    let mut stated = URL_KEYS.into_iter().filter_map(|key| Some((key, request.get(key)?)));
    let stated = stated.next();
    let params = request.get("pathParameters").filter(|params| !is_empty(*params));
    let is_template = matches!(stated, Some(("urlPathTemplate", _)));
    if let (Some(params), false) = (params, is_template) {
        return Err(params.error("these need a `urlPathTemplate`"));
    }
    let Some((key, node)) = stated else {
        return Ok(Stub::all());
    };

    let source = node.text()?;
    let path = match key {
        _ if !source.starts_with('/') => None,
        "url" | "urlPath" => Some(PathPattern::literal(source.split('?').next().unwrap_or(source))),
        "urlPathTemplate" if !source.contains(['*', '.', ';']) => PathPattern::parse(source).ok(),
        _ => None,
    };
    let mut url = UrlPattern::anything();
    (url.typed, url.path) = (Some(source.into()), path.unwrap_or(url.path));
    let stub = Stub::at(None, url);
    Ok(match key {
        "url" => stub.path_and_query(source),
        "urlPath" => stub.path(source),
        "urlPattern" => stub.path_and_query(Patterns::One(Pattern::regex(node)?)),
        "urlPathPattern" => stub.path(Patterns::One(Pattern::regex(node)?)),
        _ => template::require(stub, node, params)?,
    })
}

/// WireMock reads a `+` in a query as a space, except before the offset of a date and time.
struct QueryPatterns(Patterns);

impl Test for QueryPatterns {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> bool {
        let restore = |value: &&[u8]| match value {
            [_, _, _, _, b'-', _, _, b'-', _, _, b'T', .., b' ', _, _, b':', _, _] => {
                let (time, offset) = value.split_at(value.len() - " 00:00".len());
                [time, b"+", &offset[1..]].concat()
            }
            _ => value.to_vec(),
        };
        let values: Vec<_> = values.iter().map(restore).collect();
        self.0.passes(&values.iter().map(Vec::as_slice).collect::<Vec<_>>(), memo)
    }

    fn describe(&self, secrets: &Secrets) -> String {
        self.0.describe(secrets)
    }
}

/// One of `multipartPatterns`.
struct PartPattern {
    every_part: bool,
    file_name: Option<String>,
    headers: Vec<(HeaderName, Patterns)>,
    bodies: Vec<Pattern>,
}

impl PartPattern {
    fn read(node: Node<'_>) -> Result<Self, Error> {
        // As in WireMock, `name` is only a label.
        known_keys(node, &["name", "fileName", "matchingType", "headers", "bodyPatterns"])?;
        let every_part = match node.get("matchingType") {
            Some(kind) if kind.text()?.eq_ignore_ascii_case("ALL") => true,
            Some(kind) if !kind.text()?.eq_ignore_ascii_case("ANY") => {
                return Err(kind.error("expected ANY or ALL"));
            }
            _ => false,
        };
        Ok(Self {
            every_part,
            file_name: node.get("fileName").map(|name| name.text().map(Into::into)).transpose()?,
            headers: headers(node)?,
            bodies: node.get("bodyPatterns").map_or(Ok(Vec::new()), Pattern::list)?,
        })
    }

    fn accepts(&self, part: &Part, memo: &Memo) -> bool {
        let values = |name| {
            part.headers().get_all(name).iter().map(|value| value.as_bytes()).collect::<Vec<_>>()
        };
        self.file_name.as_deref().is_none_or(|name| part.file_name() == Some(name))
            && self.headers.iter().all(|(name, patterns)| patterns.passes(&values(name), memo))
            && self.bodies.iter().all(|pattern| pattern.accepts(Some(part.body()), memo))
    }
}

impl Condition for PartPattern {
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> bool {
        request.parts().is_ok_and(|parts| match self.every_part {
            true => parts.iter().all(|part| self.accepts(part, memo)),
            false => parts.iter().any(|part| self.accepts(part, memo)),
        })
    }

    fn reads_body(&self) -> bool {
        true
    }

    fn explain(&self, request: &RecordedRequest) -> Miss {
        Miss::new("body", self.describe(request.secrets()), request.shown_body())
    }

    fn describe(&self, secrets: &Secrets) -> String {
        let file = self.file_name.iter().map(|name| format!("file name {name:?}"));
        let headers = self
            .headers
            .iter()
            .map(|(name, patterns)| format!("{name} {}", patterns.describe(secrets)));
        let bodies =
            self.bodies.iter().map(|pattern| format!("content {}", pattern.describe(secrets)));
        let which = if self.every_part { "every part" } else { "a part" };
        format!("{which} with {}", file.chain(headers).chain(bodies).collect::<Vec<_>>().join(", "))
    }
}
