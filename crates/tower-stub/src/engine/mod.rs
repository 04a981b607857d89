//! The shared state of a layer. It takes a request, and returns a [`Plan`].
//!
//! One mutex guards stubs, scenarios and journal, so that claiming a stub,
//! advancing it and journaling the request are one step. No user code runs
//! under it, and that includes destructors.

mod bucket;
mod claim;
#[cfg(any(feature = "connector", feature = "tls"))]
mod connect;
mod cure;
mod entry;
mod exchanges;
mod failures;
#[cfg(feature = "tls")]
mod handshakes;
mod index;
mod injection;
mod journaling;
mod log;
mod near_miss;
mod order;
mod plan;
mod progress;
mod route;
mod scenarios;
mod select;
mod servers;
mod settings;
mod unmatched;
mod unverified;
mod verification;

pub(crate) use self::claim::Decision;
pub(crate) use self::entry::Entry;
pub(crate) use self::exchanges::Exchanges;
#[cfg(feature = "sweep")]
pub(crate) use self::injection::set_current_injector;
pub(crate) use self::injection::{Answerer, Inject, Injector, current_injector};
pub(crate) use self::log::Log;
pub(crate) use self::plan::Plan;
pub(crate) use self::progress::{Extent, JournalState, Progress};
pub use self::settings::Incident;
pub(crate) use self::settings::{ForwardHook, Forwarded, Settings, TimeScale};

use self::failures::Failures;
use self::index::Index;
use self::order::Order;
use self::scenarios::Scenarios;
use self::servers::Servers;
use self::unmatched::UnmatchedRequest;
use crate::error::Advice;
use crate::network::{Links, Network, Networks};
use crate::reply::Reply;
use crate::request::{RecordedRequest, StubInfo};
use crate::stub::{Skipped, Stub};
use crate::system::sync::lock;
use crate::url::HostName;
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};
use tokio::sync::Notify;

pub(crate) struct Engine {
    settings: Settings,
    state: Mutex<State>,
    /// Wakes those who wait on a journal.
    arrivals: Notify,
    /// Whether a report should name the seed.
    used_seed: AtomicBool,
    has_test_panicked: AtomicBool,
    pub(crate) servers: Servers,
    pub(crate) links: Links,
    pub(crate) exchanges: Arc<Exchanges>,
}

// No user code runs while the state is half changed.
impl RefUnwindSafe for Engine {}

#[derive(Default)]
struct State {
    log: Log,
    /// Someone wants `arrivals` notified of the next request.
    awaited: bool,
    /// Copied on write, so that a report can keep it as it was.
    stubs: Arc<Index>,
    next_serial: u64,
    skipped: Arc<Vec<Skipped>>,
    /// What a reset puts back: a cassette's stubs, and what was skipped in it.
    baseline: (Vec<Arc<Entry>>, Arc<Vec<Skipped>>),
    scenarios: Scenarios,
    networks: Networks,
    passthrough_attempts: u64,
    #[cfg(any(feature = "connector", feature = "tls"))]
    connection_attempts: u64,
    /// Some stub has had a connect fault, so a new connection has to look at the stubs.
    has_connect_faults: bool,
    /// Stubs whose guard ended with their expectation unmet.
    unmet: Vec<Arc<Entry>>,
    orders: Vec<Order>,
    /// The first few unmatched requests, and how many there were.
    unmatched: Vec<Arc<UnmatchedRequest>>,
    unmatched_count: usize,
    failures: Failures,
    /// Those that are in the test's output.
    #[cfg(any(feature = "connector", feature = "server"))]
    shown: Failures,
    #[cfg(feature = "tls")]
    handshakes: handshakes::Handshakes,
}

impl State {
    fn new(settings: &Settings) -> Self {
        Self { networks: settings.networks.clone(), ..Self::default() }
    }

    fn add(&mut self, stub: Stub) -> Arc<Entry> {
        self.has_connect_faults |= stub.replies.iter().any(Reply::fails_to_connect);
        let entry = Arc::new(Entry::new(stub, self.next_serial));
        self.next_serial += 1;
        Arc::make_mut(&mut self.stubs).insert(&entry);
        entry
    }

    /// Returns whether the stub was still there. The caller's reference outlives the lock.
    fn remove(&mut self, entry: &Entry) -> bool {
        if entry.removed.swap(true, Relaxed) {
            return false;
        }
        Arc::make_mut(&mut self.stubs).remove(entry);
        true
    }

    /// Returns how many came before it.
    fn count_passthrough_attempt(&mut self) -> u64 {
        self.passthrough_attempts += 1;
        self.passthrough_attempts - 1
    }

    /// Whether the stub has hits left, and its scenarios are in the states that it needs.
    fn can_answer(&self, entry: &Entry) -> bool {
        !entry.is_used_up() && self.scenarios.blocking(&entry.stub).is_none()
    }

    /// Counts a hit and moves the stub's scenarios on. Returns the position of its reply.
    fn hit(&mut self, entry: &Arc<Entry>, request: &RecordedRequest) -> usize {
        let hit = entry.count_hit(self.log.next());
        request.record.hit.get_or_init(|| (entry.clone(), hit));
        if request.record.span.is_open() {
            lock(entry.open_count()).open();
        }
        for order in &mut self.orders {
            order.note_hit(self.log.next(), |listed| Arc::ptr_eq(listed, entry));
        }
        for (scenario, state) in entry.stub.next_states() {
            self.scenarios.set(scenario.into(), state.into());
        }
        entry.choose_reply(request, hit)
    }
}

impl Engine {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            state: Mutex::new(State::new(&settings)),
            settings,
            arrivals: Notify::new(),
            used_seed: AtomicBool::new(false),
            has_test_panicked: AtomicBool::new(false),
            servers: Servers::default(),
            links: Links::default(),
            exchanges: Arc::default(),
        }
    }

    /// An engine with the same settings and stubs, none of them yet hit.
    #[cfg(feature = "har")]
    pub(crate) fn fresh_copy(&self) -> Self {
        let copy = Self::new(self.settings.clone());
        copy.add_all(self.stubs().iter().map(|entry| entry.stub.clone()).collect());
        copy
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether this is a swept run with a trouble, in which expected counts do not hold.
    pub(crate) fn is_troubled(&self) -> bool {
        self.settings.injector.as_ref().is_some_and(|injector| !injector.is_clean())
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(crate) fn add(&self, stub: Stub) -> Arc<Entry> {
        self.lock().add(stub)
    }

    /// Adds the stubs in one step, so that no request sees half of them.
    #[cfg(any(feature = "har", feature = "wiremock"))]
    pub(crate) fn add_all(&self, stubs: Vec<Stub>) -> Vec<Arc<Entry>> {
        let mut state = self.lock();
        stubs.into_iter().map(|stub| state.add(stub)).collect()
    }

    #[cfg(any(feature = "har", feature = "wiremock"))]
    pub(crate) fn note_skipped(&self, skipped: Vec<Skipped>) {
        Arc::make_mut(&mut self.lock().skipped).extend(skipped);
    }

    /// Takes these in place of every stub, and of what was skipped. Each goes on from where the
    /// one beside it stands.
    #[cfg(feature = "har")]
    pub(crate) fn replace_all(
        &self,
        stubs: Vec<(Stub, Option<&Entry>)>,
        skipped: Vec<Skipped>,
    ) -> Vec<Arc<Entry>> {
        let mut state = self.lock();
        let old = std::mem::take(&mut state.stubs);
        old.all().for_each(|entry| entry.removed.store(true, Relaxed));
        state.skipped = skipped.into();
        let add = |(stub, earlier): (Stub, Option<&Entry>)| {
            let entry = state.add(stub);
            earlier.into_iter().for_each(|earlier| entry.go_on_from(earlier));
            entry
        };
        let entries = stubs.into_iter().map(add).collect();
        drop(state);
        entries
    }

    /// From now on, a reset returns to the stubs that are there now.
    #[cfg(feature = "har")]
    pub(crate) fn keep_on_reset(&self) {
        let stubs = self.stubs();
        let mut state = self.lock();
        state.baseline = (stubs, state.skipped.clone());
    }

    /// The stubs that a reset keeps, as they are now, and what was skipped beside them.
    #[cfg(feature = "har")]
    pub(crate) fn baseline(&self) -> (Vec<Arc<Entry>>, Arc<Vec<Skipped>>) {
        self.lock().baseline.clone()
    }

    pub(crate) fn remove(&self, entry: &Entry) {
        self.lock().remove(entry);
    }

    /// As [`Self::remove`], but an unmet expectation still fails verification.
    pub(crate) fn remove_keeping_expectation(&self, entry: &Arc<Entry>) {
        let mut state = self.lock();
        if state.remove(entry) && entry.is_unmet() {
            state.unmet.push(entry.clone());
        }
    }

    /// Every stub, in the order in which they were added.
    pub(crate) fn stubs(&self) -> Vec<Arc<Entry>> {
        let mut stubs: Vec<_> = self.lock().stubs.all().cloned().collect();
        stubs.sort_by_key(|entry| entry.serial);
        stubs
    }

    pub(crate) fn expect_order(&self, entries: Vec<Arc<Entry>>) {
        let mut state = self.lock();
        let order = Order::new(entries, &state.log);
        state.orders.push(order);
    }

    pub(crate) fn scenario_state(&self, scenario: &str) -> String {
        self.lock().scenarios.state(scenario).to_owned()
    }

    pub(crate) fn set_scenario_state(&self, scenario: String, state: String) {
        self.lock().scenarios.set(scenario, state);
    }

    pub(crate) fn set_network(&self, network: Network) {
        self.lock().networks.layer = Some(Arc::new(network));
    }

    pub(crate) fn set_host_network(&self, host: HostName, network: Option<Network>) {
        self.lock().networks.set_host(host, network);
    }

    /// The network that carries a request's body. Before a stub is chosen, the address decides.
    pub(crate) fn upload_network(
        &self,
        request: &RecordedRequest,
        progress: &Progress,
    ) -> Option<Arc<Network>> {
        match &progress.route {
            Some(route) => route.network.clone(),
            None => self.lock().networks.to(&request.address()).cloned(),
        }
    }

    pub(crate) fn reset(&self) {
        let mut state = self.lock();
        let fresh = State {
            log: state.log.emptied(),
            awaited: state.awaited,
            #[cfg(feature = "tls")]
            handshakes: state.handshakes.after_reset(),
            ..State::new(&self.settings)
        };
        let old = std::mem::replace(&mut *state, fresh);
        let (kept, skipped) = &old.baseline;
        state.skipped = skipped.clone();
        state.baseline =
            (kept.iter().map(|entry| state.add(entry.stub.clone())).collect(), skipped.clone());
        old.stubs.all().for_each(|entry| entry.removed.store(true, Relaxed));
        self.used_seed.store(false, Relaxed);
        self.exchanges.reset();
        drop(state);
        drop(old);
    }

    /// Drops every stub and request, since a stub's closure may hold the layer that holds it.
    #[cfg(feature = "sweep")]
    pub(crate) fn clear(&self) {
        let baseline = std::mem::take(&mut self.lock().baseline);
        drop(baseline);
        self.reset();
    }

    /// The last line of a report, if anything was drawn at random.
    pub(crate) fn seed_line(&self) -> String {
        if !self.used_seed.load(Relaxed) {
            return String::new();
        }
        let seed = self.settings.seed;
        format!("\nchance had seed {seed}{}", Advice::RepeatSeed(seed))
    }
}
