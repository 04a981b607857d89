//! What a request meets on its way to its stub and back.

use crate::network::draw::Draw;
use crate::network::{Direction, Disruption, Effect, Network, Phase};
use crate::request::RecordedRequest;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// It is drawn before the upload where that can be done, and the request then keeps it.
pub(super) struct Route {
    pub(super) draw: Draw,
    pub(super) network: Option<Arc<Network>>,
    /// The network's, and then the sweep's.
    pub(super) disruptions: Vec<Disruption>,
    /// The sweep has counted the request.
    pub(super) is_swept: bool,
}

impl Route {
    /// With no network.
    pub(super) fn direct(draw: Draw) -> Self {
        Self { draw, network: None, disruptions: Vec::new(), is_swept: false }
    }

    pub(super) fn over(
        network: &Arc<Network>,
        used_seed: &AtomicBool,
        request: &RecordedRequest,
        draw: Draw,
    ) -> Self {
        if network.is_random() {
            used_seed.store(true, Relaxed);
        }
        let drawn = if request.record.connection.connect_faults_drawn {
            network.draw_connected(draw)
        } else {
            network.draw(draw)
        };
        Self {
            draw,
            network: Some(network.clone()),
            disruptions: Vec::from_iter(drawn),
            is_swept: false,
        }
    }

    /// What the client meets in `phase`.
    pub(super) fn effects(&self, phase: Phase) -> impl Iterator<Item = Effect> {
        self.disruptions.iter().filter(move |one| one.phase == phase).map(|one| one.effect)
    }

    /// For an exchange that will have no other phase.
    pub(super) fn keep_only(&mut self, phase: Phase) {
        self.disruptions.retain(|one| one.phase == phase);
    }

    /// The first thing that keeps the request from every stub.
    pub(super) fn refusal(&self) -> Option<Disruption> {
        let early = self.disruptions.iter().filter(|one| one.phase.is_before_upload());
        early.min_by_key(|one| one.phase).copied()
    }

    pub(super) fn slows_upload(&self) -> bool {
        self.network.as_ref().is_some_and(|network| network.limit(Direction::Up).is_some())
    }
}
