//! One interface for every library, with its default settings, and the libraries that need no socket.

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use http::{HeaderValue, Request, Response};
use http_body_util::{BodyExt, Empty, Full};
use std::convert::Infallible;
use std::fmt::Debug;
use std::hint::black_box;
use tower::{Service, ServiceExt, service_fn};
use tower_stub::{Reply, Stub, StubLayer, StubService};

pub(crate) static BODY: [u8; 8192] = [b'x'; 8192];
pub(crate) const TYPE: &str = "application/octet-stream";

pub(crate) type Get = Request<Empty<Bytes>>;

pub(crate) trait Subject: Sized {
    const NAME: &str;

    async fn start() -> Self;

    /// Answers `GET path` with [`BODY`]. With `once`, `verify` expects one hit.
    async fn add(&mut self, path: &str, once: bool);

    /// Builds a request, awaits it, collects the body and checks it.
    async fn get(&mut self, path: &str);

    async fn verify(self);
}

pub(crate) fn response() -> Response<Full<Bytes>> {
    let mut response = Response::new(Full::new(Bytes::from_static(&BODY)));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(TYPE));
    response.headers_mut().insert(CONTENT_LENGTH, BODY.len().into());
    response
}

pub(crate) async fn fetch<S, B>(service: &mut S, base: &str, path: &str)
where
    S: Service<Get, Response = Response<B>, Error: Debug>,
    B: BodyExt<Error: Debug>,
{
    let request =
        Request::get(format!("{base}{path}")).header("accept", TYPE).body(Empty::new()).unwrap();
    let response = service.ready().await.unwrap().call(black_box(request)).await.unwrap();
    assert_eq!(response.status(), 200);
    assert_eq!(black_box(response).into_body().collect().await.unwrap().to_bytes(), &BODY[..]);
}

pub(crate) const BASE: &str = "https://api.example.com";

/// A bare `service_fn`. It matches nothing, keeps nothing and verifies nothing.
pub(crate) struct Floor;

impl Subject for Floor {
    const NAME: &str = "floor (service_fn)";

    async fn start() -> Self {
        Self
    }

    async fn add(&mut self, _: &str, _: bool) {
        black_box(response());
    }

    async fn get(&mut self, path: &str) {
        fetch(&mut service_fn(|_| async { Ok::<_, Infallible>(response()) }), BASE, path).await;
    }

    async fn verify(self) {}
}

pub(crate) struct Ours(StubService);

impl Subject for Ours {
    const NAME: &str = "tower-stub";

    async fn start() -> Self {
        Self(StubLayer::new().service())
    }

    async fn add(&mut self, path: &str, once: bool) {
        let stub = Stub::get(path).reply(Reply::bytes(&BODY[..]));
        self.0.stubs().add(if once { stub.expect(1) } else { stub });
    }

    async fn get(&mut self, path: &str) {
        fetch(&mut self.0, BASE, path).await;
    }

    async fn verify(self) {
        self.0.stubs().assert();
    }
}

/// It has no stubs: the test answers each request by hand.
pub(crate) struct TowerTest(
    tower_test::mock::Mock<Get, Response<Full<Bytes>>>,
    tower_test::mock::Handle<Get, Response<Full<Bytes>>>,
);

impl Subject for TowerTest {
    const NAME: &str = "tower-test";

    async fn start() -> Self {
        let (service, handle) = tower_test::mock::pair();
        Self(service, handle)
    }

    async fn add(&mut self, path: &str, once: bool) {
        Floor.add(path, once).await;
    }

    async fn get(&mut self, path: &str) {
        let answer = async { self.1.next_request().await.unwrap().1.send_response(response()) };
        tokio::join!(fetch(&mut self.0, BASE, path), answer);
    }

    async fn verify(self) {}
}
