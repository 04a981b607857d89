//! The libraries that answer on a socket.

use crate::subjects::{BODY, Subject, TYPE, fetch};
use bytes::Bytes;
use http_body_util::Empty;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;

/// A pooling hyper client for a peer's socket.
struct Socket(Client<HttpConnector, Empty<Bytes>>, String);

impl Socket {
    fn to(base: &str) -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        Self(
            Client::builder(TokioExecutor::new()).build(connector),
            base.trim_end_matches('/').to_owned(),
        )
    }

    async fn get(&mut self, path: &str) {
        fetch(&mut self.0, &self.1, path).await;
    }
}

pub(crate) struct Wiremock(Socket, wiremock::MockServer);

impl Subject for Wiremock {
    const NAME: &str = "wiremock";

    async fn start() -> Self {
        let server = wiremock::MockServer::start().await;
        Self(Socket::to(&server.uri()), server)
    }

    async fn add(&mut self, path: &str, once: bool) {
        let mock = wiremock::Mock::given(wiremock::matchers::method("GET"))
            .and(wiremock::matchers::path(path));
        let mock = mock.respond_with(wiremock::ResponseTemplate::new(200).set_body_raw(BODY, TYPE));
        self.1.register(if once { mock.expect(1) } else { mock }).await;
    }

    async fn get(&mut self, path: &str) {
        self.0.get(path).await;
    }

    async fn verify(self) {
        self.1.verify().await;
    }
}

pub(crate) struct Httpmock(Socket, httpmock::MockServer, Option<usize>);

impl Subject for Httpmock {
    const NAME: &str = "httpmock";

    async fn start() -> Self {
        let server = httpmock::MockServer::start_async().await;
        Self(Socket::to(&format!("http://{}", server.address())), server, None)
    }

    async fn add(&mut self, path: &str, once: bool) {
        let mock = self.1.mock_async(|when, then| {
            when.method("GET").path(path);
            then.status(200).header("content-type", TYPE).body(BODY);
        });
        self.2 = once.then_some(mock.await.id()).or(self.2);
    }

    async fn get(&mut self, path: &str) {
        self.0.get(path).await;
    }

    async fn verify(self) {
        if let Some(id) = self.2 {
            httpmock::Mock::new(id, &self.1).assert_async().await;
        }
    }
}

pub(crate) struct Mockito(Socket, Option<mockito::Mock>, mockito::ServerGuard);

impl Subject for Mockito {
    const NAME: &str = "mockito";

    async fn start() -> Self {
        let server = mockito::Server::new_async().await;
        Self(Socket::to(&server.url()), None, server)
    }

    async fn add(&mut self, path: &str, once: bool) {
        let mock = self
            .2
            .mock("GET", path)
            .with_header("content-type", TYPE)
            .with_body(BODY)
            .create_async()
            .await;
        self.1 = once.then_some(mock).or(self.1.take());
    }

    async fn get(&mut self, path: &str) {
        self.0.get(path).await;
    }

    async fn verify(self) {
        if let Some(mock) = &self.1 {
            mock.assert_async().await;
        }
    }
}

pub(crate) struct Httptest(Socket, httptest::Server);

impl Subject for Httptest {
    const NAME: &str = "httptest";

    async fn start() -> Self {
        let server =
            httptest::ServerBuilder::new().bind_addr(([127, 0, 0, 1], 0).into()).run().unwrap();
        Self(Socket::to(&server.url_str("/")), server)
    }

    async fn add(&mut self, path: &str, once: bool) {
        let request = httptest::Expectation::matching(httptest::matchers::request::method_path(
            "GET",
            path.to_owned(),
        ));
        let request = if once { request.times(1) } else { request.times(..) };
        let reply = httptest::responders::status_code(200)
            .insert_header("content-type", TYPE)
            .body(&BODY[..]);
        self.1.expect(request.respond_with(reply));
    }

    async fn get(&mut self, path: &str) {
        self.0.get(path).await;
    }

    async fn verify(mut self) {
        self.1.verify_and_clear();
    }
}

/// `[$first::<T>(args), ...]` for the given subjects and then the four socket peers.
macro_rules! with_peers {
    ($make:ident $args:tt; $($first:ty),*) => {{
        use $crate::peers::{Httpmock, Httptest, Mockito, Wiremock};
        vec![$($make::<$first> $args,)* $make::<Wiremock> $args, $make::<Httpmock> $args, $make::<Mockito> $args, $make::<Httptest> $args]
    }};
}
pub(crate) use with_peers;
