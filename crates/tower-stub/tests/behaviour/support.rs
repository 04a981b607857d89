//! What most tests need.

pub(crate) use bytes::Bytes;
pub(crate) use futures_util::{FutureExt, StreamExt, stream};
pub(crate) use http::{HeaderMap, Request, Response};
pub(crate) use http_body_util::BodyExt;
pub(crate) use serde_json::json;
pub(crate) use std::time::Duration;
pub(crate) use tokio::time::Instant;
pub(crate) use tower::{Layer, Service, ServiceExt, service_fn};
pub(crate) use tower_stub::*;

use std::convert::Infallible;
use std::error::Error as StdError;

pub(crate) const SECOND: Duration = Duration::from_secs(1);

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn request(
    method: &str,
    url: &str,
    headers: &[(&str, &str)],
    body: impl Into<Body>,
) -> Request<Body> {
    let head = Request::builder().method(method).uri(url);
    headers
        .iter()
        .fold(head, |head, (name, value)| head.header(*name, *value))
        .body(body.into())
        .unwrap()
}

pub(crate) fn get(url: &str) -> Request<Body> {
    request("GET", url, &[], "")
}

pub(crate) fn post(url: &str, body: impl Into<Body>) -> Request<Body> {
    request("POST", url, &[], body)
}

pub(crate) fn with(stub: Stub) -> StubLayer {
    let stubs = StubLayer::new();
    stubs.add(stub);
    stubs
}

pub(crate) fn replying(reply: Reply) -> StubLayer {
    with(Stub::all().reply(reply))
}

pub(crate) fn send(stubs: &StubLayer, request: Request<Body>) -> ResponseFuture {
    stubs.service().call(request)
}

pub(crate) async fn text(
    response: impl Future<Output = Result<Response<Body>, BoxError>>,
) -> String {
    response.await.unwrap().into_body().into_text().await.unwrap()
}

/// Whether some stub answers. It needs no runtime.
#[track_caller]
pub(crate) fn answers(stubs: &StubLayer, request: Request<Body>) -> bool {
    let result = send(stubs, request).now_or_never().unwrap();
    result.map_err(|error| assert_eq!(kind(&error), ErrorKind::Unmatched, "{error}")).is_ok()
}

#[track_caller]
pub(crate) fn kind(error: &BoxError) -> ErrorKind {
    find::<Error>(&**error).unwrap_or_else(|| panic!("not our error: {error:?}")).kind()
}

pub(crate) fn chain<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    std::iter::successors(Some(error), |error| (*error).source())
}

pub(crate) fn find<'a, T: StdError + 'static>(
    error: &'a (dyn StdError + 'static),
) -> Option<&'a T> {
    chain(error).find_map(|error| error.downcast_ref())
}

pub(crate) fn io_kind(error: &BoxError) -> Option<std::io::ErrorKind> {
    find::<std::io::Error>(&**error).map(std::io::Error::kind)
}

/// The bytes of a body, and the error that ended it.
pub(crate) async fn drain(
    mut body: impl http_body::Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
) -> (Vec<u8>, Option<BoxError>) {
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        match frame {
            Ok(frame) => bytes.extend(frame.into_data().unwrap_or_default()),
            Err(error) => return (bytes, Some(error.into())),
        }
    }
    (bytes, None)
}

pub(crate) fn chunked(chunks: &'static [&'static str]) -> Body {
    Body::from_stream(stream::iter(chunks.iter().copied().map(Ok::<_, Infallible>)))
}

/// A body that a test feeds, and that ends when the sender is dropped.
pub(crate) fn fed() -> (tokio::sync::mpsc::UnboundedSender<&'static str>, Body) {
    let (sender, mut chunks) = tokio::sync::mpsc::unbounded_channel();
    (
        sender,
        Body::from_stream(stream::poll_fn(move |cx| chunks.poll_recv(cx)).map(Ok::<_, Infallible>)),
    )
}

/// Counts what a closure or a stream does.
#[derive(Clone, Default)]
pub(crate) struct Counter(std::sync::Arc<std::sync::atomic::AtomicUsize>);

impl Counter {
    pub(crate) fn add(&self) {
        self.0.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    }

    pub(crate) fn get(&self) -> usize {
        self.0.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Gives `reply` from a closure, which counts its runs.
    pub(crate) fn before(&self, reply: Reply) -> Reply {
        let runs = self.clone();
        Reply::from_request(move |_| {
            runs.add();
            reply.clone()
        })
    }

    /// A body that gives `chunks`, counts each, and then stays open.
    pub(crate) fn open_body(&self, chunks: usize) -> Body {
        let taken = self.clone();
        let chunks = stream::repeat("chunk").take(chunks).inspect(move |_| taken.add());
        Body::from_stream(chunks.chain(stream::pending()).map(Ok::<_, Infallible>))
    }
}

pub(crate) fn on(network: Network, stub: Stub) -> StubLayer {
    let stubs = with(stub);
    stubs.set_network(network);
    stubs
}

/// An inner service that streams each request's body back.
pub(crate) fn echo() -> StubService {
    replying(Reply::duplex(|_, body| async { Reply::once(body) })).service()
}

pub(crate) fn values(headers: &HeaderMap, name: &str) -> Vec<String> {
    headers.get_all(name).iter().map(|value| value.to_str().unwrap().to_owned()).collect()
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

pub(crate) fn panic_text<T>(run: impl FnOnce() -> T) -> String {
    let payload =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).err().expect("no panic");
    payload.downcast::<String>().map(|text| *text).unwrap()
}

/// A temporary folder with these files in it.
pub(crate) fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) fn load(stubs: &StubLayer, content: impl AsRef<[u8]>) -> Result<Loaded, Error> {
    stubs.load(folder(&[("stubs.json", content.as_ref())]).path().join("stubs.json"))
}

#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) fn loaded(content: impl ToString) -> StubLayer {
    let stubs = StubLayer::new();
    load(&stubs, content.to_string()).unwrap();
    stubs
}

pub(crate) fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[cfg(any(feature = "har", feature = "wiremock"))]
pub(crate) const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

#[cfg(feature = "decoding")]
pub(crate) fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut coded = Vec::new();
    let mut encoder = flate2::read::GzEncoder::new(plain, flate2::Compression::fast());
    std::io::copy(&mut encoder, &mut coded).unwrap();
    coded
}

/// A cassette in a fixed mode, whatever the environment of the test run.
#[cfg(feature = "har")]
pub(crate) fn cassette(path: &std::path::Path, mode: RecordMode) -> Recorder {
    StubLayer::cassette(Cassette::new(path).mode(mode)).unwrap()
}

/// The real hyper client, for servers on loopback.
#[cfg(feature = "server")]
pub(crate) fn tcp_client()
-> hyper_util::client::legacy::Client<hyper_util::client::legacy::connect::HttpConnector, Body> {
    hyper_util::client::legacy::Client::builder(hyper_util::rt::TokioExecutor::new()).build_http()
}

/// The real hyper client, in memory.
#[cfg(feature = "connector")]
pub(crate) fn connector_client(
    connector: Connector,
) -> hyper_util::client::legacy::Client<Connector, Body> {
    hyper_util::client::legacy::Client::builder(hyper_util::rt::TokioExecutor::new())
        .build(connector)
}

/// Lets every task run until only `count` are left, or fails.
pub(crate) async fn assert_tasks_settle_at(count: usize) {
    let alive = || tokio::runtime::Handle::current().metrics().num_alive_tasks();
    for _ in 0..10_000 {
        if alive() == count {
            return;
        }
        tokio::task::yield_now().await;
    }
    panic!("{} tasks are alive, not {count}", alive());
}

/// The content type and the body of a multipart message with these named parts.
#[cfg(feature = "multipart")]
pub(crate) fn multipart_body(
    subtype: &str,
    boundary: &str,
    parts: &[(&str, &str)],
) -> (String, String) {
    let part = |(name, content): &(&str, &str)| {
        format!(
            "--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{content}\r\n"
        )
    };
    let body = parts.iter().map(part).collect::<String>() + &format!("--{boundary}--\r\n");
    (format!("multipart/{subtype}; boundary={boundary}"), body)
}

/// What `test` writes to stderr. It runs the calling test again in a process of its own, and so can
/// be used once in a test. That process gets `None`.
#[cfg(feature = "har")]
pub(crate) async fn stderr_of(test: impl AsyncFnOnce()) -> Option<String> {
    if is_child() {
        test().await;
        return None;
    }
    Some(stderr_of_child(&[]))
}

pub(crate) fn is_child() -> bool {
    std::env::var_os("BEHAVIOUR_IN_CHILD").is_some()
}

/// The calling test, for a process of its own.
pub(crate) fn child() -> std::process::Command {
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child.args([std::thread::current().name().unwrap(), "--exact"]);
    child.env("BEHAVIOUR_IN_CHILD", "1").env_remove("RUST_TEST_NOCAPTURE");
    child
}

/// Runs the calling test again, in a process of its own with these variables. It must pass.
#[cfg(any(feature = "har", feature = "sweep"))]
pub(crate) fn stderr_of_child(variables: &[(&str, &str)]) -> String {
    let output = child().arg("--nocapture").envs(variables.iter().copied()).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stdout).contains("1 passed"),
        "{stderr}"
    );
    stderr
}

/// A cassette's path in a temporary folder.
#[cfg(feature = "har")]
pub(crate) struct Tape {
    pub(crate) path: std::path::PathBuf,
    _folder: tempfile::TempDir,
}

#[cfg(feature = "har")]
impl Tape {
    pub(crate) fn new() -> Self {
        let folder = folder(&[]);
        Self { path: folder.path().join("tape.har"), _folder: folder }
    }

    pub(crate) async fn of(exchanges: impl IntoIterator<Item = (Request<Body>, Reply)>) -> Self {
        let tape = Self::new();
        tape.run(exchanges).await.finish().unwrap();
        tape
    }

    /// Records the exchanges, and does not finish.
    pub(crate) async fn run(
        &self,
        exchanges: impl IntoIterator<Item = (Request<Body>, Reply)>,
    ) -> Recorder {
        let recorder = cassette(&self.path, RecordMode::All);
        for (request, reply) in exchanges {
            let exchange = async {
                recorder
                    .layer(replying(reply).service())
                    .call(request)
                    .await?
                    .into_body()
                    .collect()
                    .await
            };
            let _ = tokio::time::timeout(60 * SECOND, exchange).await;
        }
        recorder
    }

    pub(crate) fn text(&self) -> String {
        std::fs::read_to_string(&self.path).unwrap()
    }

    pub(crate) fn edit(&self, edit: impl FnOnce(&mut serde_json::Value)) {
        let mut har: serde_json::Value = serde_json::from_str(&self.text()).unwrap();
        edit(&mut har["log"]["entries"]);
        std::fs::write(&self.path, format!("{har:#}")).unwrap();
    }

    pub(crate) fn replay(&self) -> Recorder {
        self.replay_with(|cassette| cassette)
    }

    pub(crate) fn replay_with(&self, options: impl FnOnce(Cassette) -> Cassette) -> Recorder {
        StubLayer::cassette(options(Cassette::new(&self.path).mode(RecordMode::Never))).unwrap()
    }
}

/// Puts `HERE` for the caller's file and a place in it, which any edit would move.
#[track_caller]
pub(crate) fn tidy(report: impl ToString) -> String {
    let report = report.to_string();
    let file = format!("{}:", std::panic::Location::caller().file());
    let mut parts = report.split(&file);
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| {
        text + "HERE"
            + &part[part
                .find(|c: char| !c.is_ascii_digit() && c != ':')
                .map_or(part.len(), |end| part[..end].trim_end_matches(':').len())..]
    })
}
