//! The `request` of a mapping.

use super::keys::{is_empty, known_keys};
use super::path_template;
use super::pattern::{METHOD, Pattern, Patterns, unsupported};
use crate::content::multipart::Part;
use crate::content::{MediaType, lossy};
use crate::error::Error;
use crate::format::Batch;
use crate::format::document::Node;
use crate::matcher::field::{self, FieldKind, Values};
use crate::matcher::key::hash;
use crate::matcher::{self, Condition, Matcher, Memo, Miss, Test, Verdict};
use crate::reply::header_name;
use crate::request::RecordedRequest;
use crate::secret::Secrets;
use crate::stub::{Requirements, Stub, parse_method};
use crate::url::{PathPattern, UrlPattern};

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
    "customMatcher",
    "clientIp",
];

// WireMock tests the origin as it was sent, even to our own server.
static SCHEME: FieldKind = FieldKind { region: field::Region::Head, ..field::SCHEME };
static HOST: FieldKind = FieldKind { region: field::Region::Head, ..field::HOST };
static PORT: FieldKind = FieldKind { region: field::Region::Head, ..field::PORT };

/// Two values: the bytes without their content coding, and those as UTF-8.
static BODY: FieldKind = FieldKind {
    read: |request, _| field::borrowed([&request.plain_body()[..], request.text_body()]),
    ..field::BODY
};

/// WireMock reads a `+` in a query as a space, except before the offset of a date and time.
static QUERY: FieldKind = FieldKind {
    read: |request, name| {
        let mut values = (field::QUERY.read)(request, name);
        for value in &mut values {
            if let [_, _, _, _, b'-', _, _, b'-', _, _, b'T', .., b' ', _, _, b':', _, _] = **value
            {
                let at = value.len() - " 00:00".len();
                value.to_mut()[at] = b'+';
            }
        }
        values
    },
    ..field::QUERY
};

/// WireMock reads a form only where the content type says that there is one.
static FORM: FieldKind = FieldKind {
    read: |request, name| {
        if request.media_type().is_form() { field::form(request, name) } else { Values::new() }
    },
    ..field::FORM
};

pub(super) fn stub(batch: &mut Batch, request: Option<Node<'_>>) -> Result<Stub, Error> {
    let Some(request) = request else {
        let mut stub = Stub::all();
        stub.requirements = Some(Box::default());
        return Ok(stub);
    };
    known_keys(request, &[&URL_KEYS, OTHER_KEYS].concat())?;
    let fields = |key| request.get(key).map_or(Ok(Vec::new()), Node::fields);

    let mut stub = url(batch, request)?;
    for matcher in ["customMatcher", "clientIp"].into_iter().filter_map(|key| request.get(key)) {
        stub = unsupported(batch, stub, matcher, "this matcher is not supported");
    }
    if let Some(method) = request.get("method") {
        match parse_method(method.text()?) {
            Ok(parsed) if parsed == "ANY" => {}
            Ok(parsed) if parsed == "GET_OR_HEAD" => {
                stub = stub.field(METHOD.field(), matcher::equals("GET").or("HEAD"))
            }
            Ok(parsed) => stub.method = Some(parsed),
            Err(why) => {
                batch.warn(method.note(format_args!("no request can match: {why}")));
                stub = stub.field(METHOD.field(), method.text()?);
            }
        }
    }
    if let Some(scheme) = request.get("scheme") {
        // A request that names no scheme came over our plain socket.
        let scheme = scheme.text()?.to_ascii_lowercase();
        let test = if scheme == "http" { matcher::absent().or("http") } else { scheme.into() };
        stub = stub.field(SCHEME.field(), test);
    }
    if let Some(host) = request.get("host") {
        stub = stub.field(HOST.field(), Patterns::One(Pattern::read(batch, host)?));
    }
    if let Some(port) = request.get("port") {
        stub = stub.field(PORT.field(), port.parse::<u16>("a port")?);
    }
    for (name, pattern) in fields("queryParameters")? {
        stub = stub.field(QUERY.named(name), Patterns::read(batch, pattern)?);
    }
    for (name, patterns) in headers(batch, request)? {
        stub = stub.field(field::HEADER.named(name), patterns);
    }
    for (name, pattern) in fields("cookies")? {
        stub = stub.cookie(name, Patterns::Cookie(Pattern::read(batch, pattern)?));
    }
    if let Some(credentials) = request.get("basicAuthCredentials").or(request.get("basicAuth")) {
        known_keys(credentials, &["username", "password"])?;
        let part = |key| credentials.get(key).map_or(Ok("null"), Node::text);
        stub = stub.basic_auth(part("username")?, part("password")?);
    }
    for (name, pattern) in fields("formParameters")? {
        stub = stub.field(FORM.named(name), Patterns::read(batch, pattern)?);
    }
    for pattern in request.items_of("bodyPatterns")? {
        stub = stub.field(BODY.field(), Patterns::Body(Pattern::read(batch, pattern)?));
    }
    for pattern in request.items_of("multipartPatterns")? {
        stub = stub.condition(PartPattern::read(batch, pattern)?);
    }
    stub.requirements = Some(requirements(request)?.into());
    Ok(stub)
}

fn requirements(request: Node<'_>) -> Result<Requirements, Error> {
    let mut hashes = Vec::new();
    for (key, node) in request.fields()? {
        match key {
            "method" if node.text()? != "GET_OR_HEAD" => {}
            _ if URL_KEYS.contains(&key) => {}
            "pathParameters" | "queryParameters" | "formParameters" | "headers" | "cookies"
                if node.is_object() =>
            {
                let tests = node.fields()?.into_iter();
                hashes.extend(tests.map(|(name, test)| hash((key, name, test.to_json()))));
            }
            _ => hashes
                .extend(node.one_or_many().into_iter().map(|test| hash((key, test.to_json())))),
        }
    }
    let url = URL_KEYS.into_iter().find_map(|key| Some(hash((key, request.get(key)?.to_json()))));
    Ok(Requirements { url, others: hashes })
}

/// The names are in lower case.
fn headers(batch: &mut Batch, owner: Node<'_>) -> Result<Vec<(String, Matcher)>, Error> {
    let mut headers = Vec::new();
    for (name, node) in owner.get("headers").map_or(Ok(Vec::new()), Node::fields)? {
        if let Err(why) = header_name(name) {
            batch.warn(node.note(format_args!("no request can have this header: {why}")));
        }
        let (name, patterns) = (name.to_ascii_lowercase(), Patterns::read(batch, node)?);
        let source = node.to_json();
        let matcher =
            match name == "content-type" && source.to_ascii_lowercase().contains("charset") {
                true => Matcher::of(ContentTypePatterns { patterns, source }),
                false => patterns.into(),
            };
        headers.push((name, matcher));
    }
    Ok(headers)
}

/// The letter case of a charset does not count, so a request's is spelt as the mapping spells it.
struct ContentTypePatterns {
    patterns: Patterns,
    source: String,
}

impl Test for ContentTypePatterns {
    fn passes(&self, values: &[&[u8]], memo: &Memo) -> Verdict {
        let respell = |value: &&[u8]| {
            let mut text = lossy(value);
            let charset = MediaType(&text).charset().unwrap_or_default().to_ascii_lowercase();
            let place = |text: &str| {
                text.to_ascii_lowercase().rfind(&charset).map(|at| at..at + charset.len())
            };
            if let (Some(theirs), Some(ours)) = (place(&text), place(&self.source)) {
                text.replace_range(theirs, &self.source[ours]);
            }
            text
        };
        let values: Vec<_> = values.iter().map(respell).collect();
        self.patterns.passes(&values.iter().map(String::as_bytes).collect::<Vec<_>>(), memo)
    }

    fn describe(&self, secrets: &Secrets) -> String {
        self.patterns.describe(secrets)
    }
}

/// WireMock compares URLs as they were sent. The stub's own path only tells the
/// index where to look, and a condition decides.
fn url(batch: &mut Batch, request: Node<'_>) -> Result<Stub, Error> {
    let mut stated = URL_KEYS.into_iter().filter_map(|key| Some((key, request.get(key)?)));
    let stated = stated.next();
    let params = request.get("pathParameters").filter(|params| !is_empty(*params));
    let is_template = matches!(stated, Some(("urlPathTemplate", _)));
    if let (Some(params), false) = (params, is_template) {
        batch.warn(params.note("these are ignored without a `urlPathTemplate`, as in WireMock"));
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
        "urlPattern" => stub.path_and_query(Patterns::One(Pattern::regex(batch, node)?)),
        "urlPathPattern" => stub.path(Patterns::One(Pattern::regex(batch, node)?)),
        _ => path_template::require(batch, stub, node, params)?,
    })
}

/// One of `multipartPatterns`.
struct PartPattern {
    every_part: bool,
    file_name: Option<String>,
    headers: Vec<(String, Matcher)>,
    bodies: Vec<Pattern>,
}

impl PartPattern {
    fn read(batch: &mut Batch, node: Node<'_>) -> Result<Self, Error> {
        // As in WireMock, `name` is only a label.
        known_keys(node, &["name", "fileName", "matchingType", "headers", "bodyPatterns"])?;
        let every_part = match node.get("matchingType") {
            Some(kind) if kind.text()?.eq_ignore_ascii_case("ALL") => true,
            Some(kind) if !kind.text()?.eq_ignore_ascii_case("ANY") => {
                return Err(kind.error("expected ANY or ALL"));
            }
            _ => false,
        };
        let bodies = node.get("bodyPatterns");
        Ok(Self {
            every_part,
            file_name: node.text_of("fileName")?.map(Into::into),
            headers: headers(batch, node)?,
            bodies: bodies.map_or(Ok(Vec::new()), |list| Pattern::list(batch, list))?,
        })
    }

    fn accepts(&self, part: &Part, memo: &Memo) -> Verdict {
        let values = |name| {
            part.headers().get_all(name).iter().map(|value| value.as_bytes()).collect::<Vec<_>>()
        };
        Verdict::from(self.file_name.as_deref().is_none_or(|name| part.file_name() == Some(name)))
            .and(|| Verdict::all(&self.headers, |(name, test)| test.accepts(&values(name), memo)))
            .and(|| Verdict::all(&self.bodies, |test| test.accepts(Some(part.body()), memo)))
    }
}

impl Condition for PartPattern {
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> Verdict {
        let parts = memo.get_or_insert(|_| true, || request.parts());
        match &*parts {
            Ok(parts) if self.every_part => Verdict::all(parts, |part| self.accepts(part, memo)),
            Ok(parts) => Verdict::any(parts, |part| self.accepts(part, memo)),
            Err(_) => false.into(),
        }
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
