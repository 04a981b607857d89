//! What a test does with a layer.

use super::journal::Journal;
use super::{Builder, NoInner, StubHandle, StubLayer, StubService, VerifyGuard};
use crate::engine::Entry;
use crate::error::{Error, or_panic};
use crate::network::Network;
use crate::stub::Stub;
use crate::url::HostName;
use std::fmt;
use std::sync::Arc;
use tower_layer::Layer;

impl StubLayer {
    /// A layer with no stubs and the default settings.
    ///
    /// # Panics
    ///
    /// As [`Builder::build`] does.
    #[track_caller]
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Begins a layer with other settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Adds a stub. It stays when the handle is dropped.
    pub fn add(&self, stub: Stub) -> StubHandle {
        self.handle_of(self.engine.add(stub))
    }

    pub(crate) fn handle_of(&self, entry: Arc<Entry>) -> StubHandle {
        StubHandle { entry, engine: self.engine.clone() }
    }

    /// Every stub, in the order in which they were added.
    ///
    /// ```
    /// # let stubs = tower_stub::StubLayer::new();
    /// for stub in stubs.handles() {
    ///     println!("{stub}: {} hits", stub.hits());
    /// }
    /// ```
    pub fn handles(&self) -> Vec<StubHandle> {
        self.engine.stubs().into_iter().map(|entry| self.handle_of(entry)).collect()
    }

    /// A service with nothing beneath it.
    pub fn service(&self) -> StubService<NoInner> {
        self.layer(NoInner(()))
    }

    /// Every request that the layer has received.
    pub fn journal(&self) -> Journal {
        Journal::new(self.engine.clone(), None)
    }

    /// Expects each of these stubs to be hit, and their first hits to come in this order.
    ///
    /// A stub may be named again, and must then be hit again at that place. Further hits do not
    /// count: [`expect`](Stub::expect) bounds those.
    ///
    /// ```
    /// # use tower_stub::{Stub, StubLayer};
    /// let stubs = StubLayer::new();
    /// let (list, refresh) = (stubs.add(Stub::get("/cats")), stubs.add(Stub::post("/token")));
    /// stubs.expect_order([&list, &refresh, &list]);
    /// assert!(stubs.verify().is_err());
    /// ```
    ///
    /// # Panics
    ///
    /// If a stub belongs to another layer.
    #[track_caller]
    pub fn expect_order<'a>(&self, stubs: impl IntoIterator<Item = &'a StubHandle>) {
        let mut order = Vec::new();
        for stub in stubs {
            assert!(Arc::ptr_eq(&stub.engine, &self.engine), "{stub:?} belongs to another layer");
            order.push(stub.entry.clone());
        }
        self.engine.expect_order(order);
    }

    /// Checks every [`expect`](Stub::expect) and [`expect_order`](Self::expect_order),
    /// and that no request was unmatched, refused by a limit, unparsable, or met a panic, a handler's
    /// error or a reply that cannot be produced. That holds even if the client swallowed the error.
    pub fn verify(&self) -> Result<(), Error> {
        self.engine.verify()
    }

    /// Panics with the report if [`verify`](Self::verify) fails.
    #[track_caller]
    pub fn assert(&self) {
        or_panic(self.verify());
    }

    /// A guard that calls [`assert`](Self::assert) when it is dropped. If the thread is already
    /// panicking, it prints the report to the test's output instead.
    pub fn verify_on_drop(&self) -> VerifyGuard {
        VerifyGuard(self.clone())
    }

    /// Makes the layer as it was when built: no stubs, expectations, journal or
    /// scenario states, and the builder's networks. Replies in flight complete.
    /// A cassette's recording stays, and replays from its start.
    pub fn reset(&self) {
        self.engine.reset();
    }

    /// The state of a scenario. See [`Stub::when_state`].
    pub fn state(&self, scenario: &str) -> String {
        self.engine.scenario_state(scenario)
    }

    /// Moves a scenario to `state`.
    pub fn set_state(&self, scenario: impl Into<String>, state: impl Into<String>) {
        self.engine.set_scenario_state(scenario.into(), state.into());
    }

    /// Changes the network of later requests, except to hosts that have their own.
    pub fn set_network(&self, network: Network) {
        self.engine.set_network(network);
    }

    /// Gives a host its own network, or with `None` returns it to the layer's.
    /// See [`Builder::host_network`].
    #[track_caller]
    pub fn set_host_network(&self, host: &str, network: impl Into<Option<Network>>) {
        self.engine.set_host_network(HostName::setting(host), network.into());
    }
}

impl Default for StubLayer {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Layer<S> for StubLayer {
    type Service = StubService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        StubService::new(inner, self.clone())
    }
}

impl fmt::Debug for StubLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stubs = self.engine.stubs().len();
        f.debug_struct("StubLayer")
            .field("stubs", &stubs)
            .field("requests", &self.journal().count())
            .field("passthrough", &self.engine.settings().passthrough)
            .finish_non_exhaustive()
    }
}
