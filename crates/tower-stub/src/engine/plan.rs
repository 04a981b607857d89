//! What the engine decided for one request. It is all that delivery needs.

use super::route::Route;
use super::{Engine, Entry, ForwardHook};
use crate::network::draw::Purpose;
use crate::network::{Disruption, Effect, Network, Phase};
use crate::reply::Reply;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub(crate) struct Plan<'e> {
    pub(super) engine: &'e Engine,
    /// The stub that answers, and the position of its reply. Without one the request is
    /// refused or forwarded.
    pub(super) hit: Option<(Arc<Entry>, usize)>,
    pub(super) route: Route,
}

impl Plan<'_> {
    pub(crate) fn reply(&self) -> &Reply {
        static FORWARD: Reply = Reply::FORWARD;
        self.hit.as_ref().map_or(&FORWARD, |(entry, hit)| entry.stub.reply_for(*hit))
    }

    /// Whether neither a network nor a sweep has a say in the request.
    pub(crate) fn is_direct(&self) -> bool {
        self.route.network.is_none() && !self.route.is_swept
    }

    /// How the network or the sweep turns the request away before its upload.
    pub(crate) fn refusal(&self) -> Option<Disruption> {
        self.route.refusal()
    }

    /// What the network and the sweep do in `phase`.
    pub(crate) fn effects(&self, phase: Phase) -> impl Iterator<Item = Effect> {
        self.route.effects(phase)
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        self.route.network.as_deref()
    }

    pub(crate) fn forward_hook(&self) -> Option<Arc<dyn ForwardHook>> {
        self.engine.settings.forward_hook.clone()
    }

    /// How long `reply` takes to begin. `depth` is the number of closures that led to it,
    /// and the network's latency is added to the first reply only.
    pub(crate) fn delay(&self, reply: &Reply, depth: u64) -> Duration {
        let mut total = match self.network().and_then(|network| network.latency) {
            Some(latency) if depth == 0 => {
                latency.draw(self.route.draw.of(Purpose::NetworkLatency))
            }
            _ => Duration::ZERO,
        };
        for (delay, at) in reply.extras.iter().flat_map(|extras| &extras.delays).zip(0..) {
            if delay.is_random() {
                self.engine.used_seed.store(true, Relaxed);
            }
            let draw = self.route.draw.of(Purpose::ReplyLatency).with(depth).with(at);
            total = total.saturating_add(delay.draw(draw));
        }
        self.engine.settings.time_scale.apply(total)
    }
}
