//! A stub: which requests to answer, and with what.

mod count;
mod matching;
#[cfg(feature = "multipart")]
mod multipart;

pub use self::count::Count;

use crate::error::{Problem, or_panic, problem};
use crate::matcher::Condition;
use crate::reply::Reply;
use crate::request::RecordedRequest;
use crate::secret::{self, Secrets, text};
use crate::url::UrlPattern;
use http::Method;
use smallvec::SmallVec;
use std::borrow::Cow;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;

/// The state that every scenario is in until a stub or a test changes it.
pub const STARTED: &str = "Started";

/// Which requests to answer, and with what.
///
/// When several stubs match, the lowest [`priority`](Self::priority) number
/// answers, and among equals the one added last. So a test can override a
/// shared set-up.
///
/// # URLs
///
/// | Stub | Matches |
/// |---|---|
/// | `/breeds` | that path on any host, with any query |
/// | `https://example.com/breeds` | that scheme, host, port and path |
/// | `example.com/breeds` | the same under any scheme |
/// | `/breeds?a=1&b=2` | exactly those pairs, in any order; a bare `?` means none |
/// | `/breeds/{id}`, `/img/{id}.png` | one segment, for [`param`](crate::RecordedRequest::param) |
/// | `/files/{*rest}` | one or more segments |
///
/// URLs that RFC 3986 calls equivalent match: the case of scheme and host, a
/// default port, an empty path, dot segments and needless escapes do not count.
/// A trailing slash does. A request with only a path is placed by its `Host`
/// header; without one, it matches only stubs that name no host.
///
/// # Panics
///
/// A method that is given a bad URL, header or count panics there, and names it.
///
/// ```
/// use tower_stub::{Fault, Reply, Stub, StubLayer};
///
/// let stubs = StubLayer::new();
/// stubs.add(
///     Stub::get("https://api.example.com/breeds")
///         .query("page", "2")
///         .reply(Reply::fault(Fault::Reset))
///         .reply(Reply::json(&["Manx", "Van"]))
///         .expect(2),
/// );
/// ```
#[derive(Clone)]
#[must_use = "a stub answers nothing until it is passed to `StubLayer::add`"]
pub struct Stub {
    pub(crate) method: Option<Method>,
    pub(crate) url: UrlPattern,
    /// Those that need only the head come first.
    pub(crate) conditions: Vec<Arc<dyn Condition>>,
    pub(crate) replies: SmallVec<[Reply; 1]>,
    /// Without one, the replies answer in order.
    pub(crate) chooser: Option<Arc<dyn ReplyChooser>>,
    pub(crate) priority: i32,
    pub(crate) is_fallback: bool,
    pub(crate) times: usize,
    pub(crate) expected: Option<Count>,
    scenarios: Vec<ScenarioRule>,
    pub(crate) streaming: bool,
    /// It comes from a HAR file, whose options can leave parts of a request out.
    pub(crate) is_recorded: bool,
    pub(crate) name: Option<Box<str>>,
    pub(crate) site: Site,
    /// Only a mapping has them.
    #[cfg_attr(not(feature = "wiremock"), expect(dead_code))]
    pub(crate) requirements: Option<Box<Requirements>>,
}

/// A hash of each thing that a file requires of a request, but for the method. Equal hashes are
/// equal requirements, which cannot be told from the conditions.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "wiremock"), expect(dead_code))]
pub(crate) struct Requirements {
    pub(crate) url: Option<u64>,
    pub(crate) others: Vec<u64>,
}

#[derive(Clone, Debug)]
struct ScenarioRule {
    scenario: String,
    state: String,
    /// Whether the stub moves the scenario to `state`, rather than needing it there.
    sets: bool,
}

/// Narrows a stub's replies to those that suit a request. It runs under the engine's lock.
pub(crate) trait ReplyChooser: Send + Sync {
    /// Their positions, in order. The first that has not yet answered does, and the last repeats.
    fn suitable(&self, request: &RecordedRequest) -> Cow<'_, [usize]>;
}

/// Something in a file that did not become a stub. The report on an unmatched request names it.
#[derive(Clone)]
pub(crate) struct Skipped {
    pub(crate) url: String,
    /// Its place, and the cause.
    pub(crate) text: String,
}

/// Where a stub was defined.
#[derive(Clone)]
pub(crate) enum Site {
    Code(&'static Location<'static>),

    #[cfg_attr(not(any(feature = "har", feature = "wiremock")), expect(dead_code))]
    File(Arc<str>, usize),
}

impl Site {
    /// The file and the line.
    pub(crate) fn place(&self) -> (&str, usize) {
        match self {
            Self::Code(location) => (location.file(), location.line() as usize),
            Self::File(file, line) => (file, *line),
        }
    }
}

macro_rules! constructors {
    ($($name:ident $method:ident),*) => {$(
        #[doc = concat!("Matches `", stringify!($method), "` requests for `url`.")]
        #[track_caller]
        pub fn $name(url: impl fmt::Display) -> Self {
            Self::at(Some(Method::$method), or_panic(UrlPattern::parse(url.to_string())))
        }
    )*};
}

impl Stub {
    constructors!(get GET, post POST, put PUT, patch PATCH, delete DELETE, head HEAD);

    /// Matches requests for `url` with this method, such as `"OPTIONS"` or an [`http::Method`].
    #[track_caller]
    pub fn new(method: impl AsRef<str>, url: impl fmt::Display) -> Self {
        let method = Some(or_panic(parse_method(method.as_ref())));
        Self::at(method, or_panic(UrlPattern::parse(url.to_string())))
    }

    /// Matches requests for `url` with any method.
    #[track_caller]
    pub fn any(url: impl fmt::Display) -> Self {
        Self::at(None, or_panic(UrlPattern::parse(url.to_string())))
    }

    /// Matches every request, until other methods narrow it.
    #[track_caller]
    pub fn all() -> Self {
        Self::at(None, UrlPattern::anything())
    }

    #[track_caller]
    pub(crate) fn at(method: Option<Method>, url: UrlPattern) -> Self {
        Self {
            method,
            url,
            conditions: Vec::new(),
            replies: SmallVec::new(),
            chooser: None,
            priority: 5,
            is_fallback: false,
            times: usize::MAX,
            expected: None,
            scenarios: Vec::new(),
            streaming: false,
            is_recorded: false,
            name: None,
            requirements: None,
            site: Site::Code(Location::caller()),
        }
    }

    /// Adds a reply. Several make a sequence, whose last one repeats. With none,
    /// the stub answers 200 and no body.
    pub fn reply(mut self, reply: Reply) -> Self {
        self.replies.push(reply);
        self
    }

    /// Uses the stub up after this many hits. Other stubs that match then answer.
    pub fn times(mut self, hits: usize) -> Self {
        self.times = hits;
        self
    }

    /// Ranks the stub. The lower number wins, and the default is 5.
    pub fn priority(mut self, priority: i32) -> Self {
        self.priority = priority;
        self
    }

    /// Answers only what no ordinary stub does, whenever it was added and whatever its priority.
    ///
    /// ```
    /// # use tower_stub::{Reply, Stub};
    /// Stub::all().fallback().reply(Reply::new(404));
    /// ```
    pub fn fallback(mut self) -> Self {
        self.is_fallback = true;
        self
    }

    /// States how many hits [`verify`](crate::StubLayer::verify) should find: `3`, `1..` or `2..=4`.
    /// It does not limit them, as [`times`](Self::times) does.
    #[track_caller]
    pub fn expect(mut self, hits: impl Into<Count>) -> Self {
        self.expected = Some(hits.into());
        self
    }

    /// Answers only while `scenario` is in `state`. Scenarios begin as [`STARTED`].
    ///
    /// ```
    /// use tower_stub::{Reply, Stub, StubLayer};
    ///
    /// let stubs = StubLayer::new();
    /// stubs.add(Stub::get("/cat").reply(Reply::new(404)));
    /// stubs.add(Stub::put("/cat").then_state("cat", "stored"));
    /// stubs.add(Stub::get("/cat").when_state("cat", "stored").reply(Reply::text("Manx")));
    /// stubs.add(Stub::delete("/cat").when_state("cat", "stored").then_state("cat", "gone"));
    /// ```
    pub fn when_state(self, scenario: impl Into<String>, state: impl Into<String>) -> Self {
        self.rule(ScenarioRule { scenario: scenario.into(), state: state.into(), sets: false })
    }

    /// Moves `scenario` to `state` on each hit.
    pub fn then_state(self, scenario: impl Into<String>, state: impl Into<String>) -> Self {
        self.rule(ScenarioRule { scenario: scenario.into(), state: state.into(), sets: true })
    }

    /// Replies without waiting for the request body to end, for two-way streams.
    ///
    /// The request body is read for as long as the client holds the response body, and then
    /// reaches the journal. A matcher that looks at the body still needs all of
    /// it first. To answer what the client sends, see [`Reply::duplex`].
    pub fn streaming(mut self) -> Self {
        self.streaming = true;
        self
    }

    /// Names the stub in reports.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into().into());
        self
    }

    fn rule(mut self, rule: ScenarioRule) -> Self {
        self.scenarios.push(rule);
        self
    }

    /// Each scenario that it waits for, with the state that it needs.
    pub(crate) fn needed_states(&self) -> impl Iterator<Item = (&str, &str)> {
        self.scenarios.iter().filter(|rule| !rule.sets).map(|rule| (&*rule.scenario, &*rule.state))
    }

    /// Each scenario that a hit moves on, with its next state.
    pub(crate) fn next_states(&self) -> impl Iterator<Item = (&str, &str)> {
        self.scenarios.iter().filter(|rule| rule.sets).map(|rule| (&*rule.scenario, &*rule.state))
    }

    /// The reply for a hit, counted from zero.
    pub(crate) fn reply_for(&self, hit: usize) -> &Reply {
        static OK: Reply = Reply::OK;
        self.replies.get(hit).or(self.replies.last()).unwrap_or(&OK)
    }

    pub(crate) fn method_matches(&self, method: &Method) -> bool {
        self.method.as_ref().is_none_or(|ours| ours == method)
    }

    /// Whether it matches every request to its host.
    #[cfg(any(feature = "connector", feature = "tls"))]
    pub(crate) fn covers_its_host(&self) -> bool {
        self.url.path.is_open()
            && self.url.path.literals().next().is_none()
            && self.url.query.is_none()
            && self.method.is_none()
            && self.conditions.is_empty()
    }

    /// How reports refer to the stub: `GET /breeds (tests/api.rs:12)`.
    pub(crate) fn title(&self, secrets: &Secrets) -> String {
        let (file, line) = self.site.place();
        format!("{} ({}:{line})", self.label(secrets), text::escape(file))
    }

    /// Its name, method and URL.
    pub(crate) fn label(&self, secrets: &Secrets) -> String {
        let name = self.name.as_ref().map(|name| format!("{name:?} "));
        let method = self.method.as_ref().map_or("ANY", Method::as_str);
        let url = text::line(self.url.text(), secrets);
        format!("{}{method} {url}", name.unwrap_or_default())
    }
}

pub(crate) fn parse_method(name: &str) -> Result<Method, Problem> {
    Method::from_bytes(name.trim().to_ascii_uppercase().as_bytes())
        .map_err(|_| problem!("invalid method {name:?}"))
}

impl fmt::Debug for Stub {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let conditions = self.conditions.iter().map(|c| c.describe(&secret::DEFAULT));
        f.debug_struct("Stub")
            .field("request", &self.title(&secret::DEFAULT))
            .field("conditions", &conditions.collect::<Vec<_>>())
            .field("replies", &self.replies)
            .field("priority", &self.priority)
            .field("expected", &self.expected)
            .field("scenarios", &self.scenarios)
            .finish_non_exhaustive()
    }
}
