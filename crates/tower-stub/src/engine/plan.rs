//! What the engine decided for one request. It is all that delivery needs.

use super::{Engine, Entry, ForwardHook, Injected, TimeScale};
use crate::network::draw::{Draw, Purpose};
use crate::network::{Network, NetworkFault};
use crate::reply::Reply;
use crate::request::RecordedRequest;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub(crate) struct Plan<'e> {
    engine: &'e Engine,
    /// The stub that answers, and the position of its reply. Without one the request is forwarded.
    pub(super) hit: Option<(Arc<Entry>, usize)>,
    draw: Draw,
    network: Option<Arc<Network>>,
    pub(super) fault: Option<NetworkFault>,
    /// `None` outside a sweep.
    pub(super) injected: Option<Injected>,
}

impl<'e> Plan<'e> {
    /// Draws the network's fault. The caller then adds the stub.
    pub(super) fn new(
        engine: &'e Engine,
        request: &RecordedRequest,
        network: Option<&Arc<Network>>,
        draw: Draw,
    ) -> Self {
        let fault = network.and_then(|network| {
            if network.is_random() {
                engine.used_seed.store(true, Relaxed);
            }
            if request.record.connection.connect_faults_drawn {
                network.draw_connected(draw)
            } else {
                network.draw(draw)
            }
        });
        Self { engine, hit: None, draw, network: network.cloned(), fault, injected: None }
    }

    pub(super) fn fails_to_connect(&self) -> bool {
        self.fault.is_some_and(NetworkFault::is_connect)
    }

    pub(crate) fn reply(&self) -> &Reply {
        static FORWARD: Reply = Reply::FORWARD;
        self.hit.as_ref().map_or(&FORWARD, |(entry, hit)| entry.stub.reply_for(*hit))
    }

    /// Whether neither a network nor a sweep has a say in the request.
    pub(crate) fn is_direct(&self) -> bool {
        self.network.is_none() && self.injected.is_none()
    }

    pub(crate) fn injected(&self) -> Option<Injected> {
        self.injected
    }

    pub(super) fn reaches_stub(&self) -> bool {
        !self.fails_to_connect() && self.injected.is_none_or(Injected::reaches_stub)
    }

    pub(crate) fn network_fault(&self) -> Option<NetworkFault> {
        self.fault
    }

    pub(crate) fn download_bandwidth(&self) -> Option<NonZeroU64> {
        self.network.as_ref()?.download
    }

    pub(crate) fn time_scale(&self) -> TimeScale {
        self.engine.settings.time_scale
    }

    pub(crate) fn forward_hook(&self) -> Option<Arc<dyn ForwardHook>> {
        self.engine.settings.forward_hook.clone()
    }

    /// How long `reply` takes to begin. `depth` is the number of closures that led to it,
    /// and the network's latency is added to the first reply only.
    pub(crate) fn delay(&self, reply: &Reply, depth: u64) -> Duration {
        let mut total = match self.network.as_ref().and_then(|network| network.latency) {
            Some(latency) if depth == 0 => latency.draw(self.draw.of(Purpose::NetworkLatency)),
            _ => Duration::ZERO,
        };
        for (delay, at) in reply.extras.iter().flat_map(|extras| &extras.delays).zip(0..) {
            if delay.is_random() {
                self.engine.used_seed.store(true, Relaxed);
            }
            let draw = self.draw.of(Purpose::ReplyLatency).with(depth).with(at);
            total = total.saturating_add(delay.draw(draw));
        }
        self.time_scale().apply(total)
    }
}
