//! Latency, bandwidth and fault rates for a whole layer or one host.

mod disruption;
pub(crate) mod draw;
pub(crate) mod fault;
mod latency;
mod link;
mod phase;

pub(crate) use self::disruption::{Disruption, Effect};
pub use self::latency::Latency;
pub(crate) use self::link::{Direction, Links, Share};
pub(crate) use self::phase::Phase;

use self::draw::{Draw, Purpose};
use self::fault::{BodyFault, Fault};
use self::link::LinkId;
use crate::error::{or_panic, problem};
use crate::url::{HostName, Origin};
use http::StatusCode;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

/// The conditions that every request meets, whether it is stubbed or forwarded.
///
/// Latency adds to a reply's own delay, and the lower bandwidth wins. Each
/// request has the full bandwidth to itself, unless the network is [`shared`](Self::shared).
/// A request keeps the conditions that it started under.
///
/// ```
/// use std::time::Duration;
/// use tower_stub::{Fault, Network, StubLayer};
///
/// let lossy = Network::new()
///     .latency(Duration::from_millis(80))
///     .bandwidth(50_000)
///     .fault(0.1, Fault::Reset);
/// let stubs = StubLayer::builder().network(lossy.clone()).build();
///
/// stubs.set_network(Network::offline());
/// stubs.set_network(lossy);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Network {
    pub(crate) latency: Option<Latency>,
    download: Option<NonZeroU64>,
    upload: Option<NonZeroU64>,
    link: Option<LinkId>,
    faults: Vec<(f64, Disruption)>,
}

impl Network {
    /// A perfect network.
    pub fn new() -> Self {
        Self::default()
    }

    /// No network: every request fails with [`Fault::Refused`].
    pub fn offline() -> Self {
        Self::new().fault(1.0, Fault::Refused)
    }

    /// 20 ms, 12.5 MB/s down (100 Mbit/s) and 2.5 MB/s up.
    pub fn broadband() -> Self {
        Self::profile(20, 12_500_000, 2_500_000)
    }

    /// 60 ms, 1.25 MB/s down (10 Mbit/s) and 375 kB/s up.
    pub fn mobile() -> Self {
        Self::profile(60, 1_250_000, 375_000)
    }

    /// 400 ms, and 50 kB/s (400 kbit/s) each way.
    pub fn slow_mobile() -> Self {
        Self::profile(400, 50_000, 50_000)
    }

    /// 600 ms, 2.5 MB/s down (20 Mbit/s) and 250 kB/s up.
    pub fn satellite() -> Self {
        Self::profile(600, 2_500_000, 250_000)
    }

    fn profile(millis: u64, download: u64, upload: u64) -> Self {
        Self::new().latency(Duration::from_millis(millis)).download(download).upload(upload)
    }

    /// Sets the time that each request waits before its reply begins.
    pub fn latency(mut self, latency: impl Into<Latency>) -> Self {
        self.latency = Some(latency.into());
        self
    }

    /// Limits both request and response bodies.
    ///
    /// # Panics
    ///
    /// If the bandwidth is zero. So do [`download`](Self::download) and [`upload`](Self::upload).
    #[track_caller]
    pub fn bandwidth(self, bytes_per_second: u64) -> Self {
        self.download(bytes_per_second).upload(bytes_per_second)
    }

    /// Limits response bodies.
    #[track_caller]
    pub fn download(mut self, bytes_per_second: u64) -> Self {
        self.download = Some(bandwidth(bytes_per_second));
        self
    }

    /// Limits request bodies.
    #[track_caller]
    pub fn upload(mut self, bytes_per_second: u64) -> Self {
        self.upload = Some(bandwidth(bytes_per_second));
        self
    }

    /// Makes the bandwidth that of one link, which the transfers on it share evenly.
    ///
    /// Each direction is shared on its own. A transfer that ends, pauses or is dropped leaves its
    /// share to the others. Within a layer, clones of this network are the same link, so several
    /// hosts can be given one.
    ///
    /// ```
    /// # use tower::ServiceExt;
    /// # use tower_stub::*;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() -> Result<(), BoxError> {
    /// let stubs = StubLayer::builder().network(Network::new().download(1000).shared()).build();
    /// stubs.add(Stub::all().reply(Reply::bytes(vec![0; 1000])));
    /// let download = async || {
    ///     let response = stubs.service().oneshot(http::Request::new(Body::empty())).await?;
    ///     response.into_body().into_bytes().await
    /// };
    ///
    /// let start = tokio::time::Instant::now();
    /// tokio::try_join!(download(), download())?;
    /// assert_eq!(start.elapsed().as_secs(), 2);
    /// # Ok(()) }
    /// ```
    pub fn shared(mut self) -> Self {
        self.link.get_or_insert_with(LinkId::new);
        self
    }

    /// Fails this share of requests, from 0 to 1. Call it again to add other faults.
    ///
    /// A request that fails to connect, or that HTTP/2 turns away with `REFUSED_STREAM` or
    /// `GoAway`, reaches no stub, so it is not a hit and advances no sequence. Any other fault
    /// loses the reply to a request that did count: a closure has run by then, and the inner
    /// service has been called.
    ///
    /// # Panics
    ///
    /// If the rate is not from 0 to 1, or all rates together exceed 1.
    #[track_caller]
    pub fn fault(self, rate: f64, fault: Fault) -> Self {
        self.add_fault(rate, Disruption::of(fault))
    }

    /// Answers this share of requests with `status` and no body, as a busy service does.
    ///
    /// Such a request reaches no stub and no inner service, so it is not a hit.
    ///
    /// ```
    /// let busy = tower_stub::Network::new().status(0.1, 503).status(0.05, 429);
    /// ```
    ///
    /// # Panics
    ///
    /// As [`fault`](Self::fault) does, and if the status is not from 200 to 999.
    #[track_caller]
    pub fn status(self, rate: f64, status: impl TryInto<StatusCode> + fmt::Debug + Copy) -> Self {
        let code = status.try_into().ok().filter(|code| !code.is_informational());
        let invalid = || problem!("invalid status {status:?}: it must be from 200 to 999");
        let code = or_panic(code.ok_or_else(invalid));
        self.add_fault(rate, Effect::Status(code, "").during(Phase::Accept))
    }

    /// Cuts this share of response bodies, as [`Reply::cut_after`](crate::Reply::cut_after) does.
    ///
    /// # Panics
    ///
    /// As [`fault`](Self::fault) does.
    #[track_caller]
    pub fn cut_after(self, rate: f64, bytes: usize, fault: BodyFault) -> Self {
        self.add_fault(rate, Effect::Cut(bytes, fault).during(Phase::Body))
    }

    #[track_caller]
    fn add_fault(mut self, rate: f64, fault: Disruption) -> Self {
        assert!((0.0..=1.0).contains(&rate), "invalid fault rate {rate}: a rate is from 0 to 1");
        self.faults.push((rate, fault));
        let total: f64 = self.faults.iter().map(|(rate, _)| rate).sum();
        // The margin allows for rounding, as in ten rates of 0.1.
        assert!(
            total <= 1.0 + 1e-9,
            "invalid fault rate {rate}: the rates add up to {total}, which is above 1"
        );
        self
    }

    pub(crate) fn limit(&self, direction: Direction) -> Option<NonZeroU64> {
        match direction {
            Direction::Up => self.upload,
            Direction::Down => self.download,
        }
    }

    /// A new transfer's part in the bandwidth, if that is shared and takes any time.
    pub(crate) fn share(
        &self,
        direction: Direction,
        links: &Links,
        time_scale: f64,
    ) -> Option<Share> {
        let (link, limit) = self.link.zip(self.limit(direction)).filter(|_| time_scale > 0.0)?;
        Some(links.join(link, direction, limit, time_scale))
    }

    pub(crate) fn is_random(&self) -> bool {
        self.latency.is_some_and(|latency| latency.is_random())
            || self.faults.iter().any(|&(rate, _)| rate > 0.0 && rate < 1.0)
    }

    pub(crate) fn draw(&self, draw: Draw) -> Option<Disruption> {
        pick(self.faults.iter(), draw.of(Purpose::NetworkFault).fraction())
    }

    /// Draws for a request on an open connection, which leaves out the connect faults.
    /// If those are now certain, the network has gone down, and the request fails too.
    pub(crate) fn draw_connected(&self, draw: Draw) -> Option<Disruption> {
        if self.is_down() {
            return self.draw(draw);
        }
        let later = self.faults.iter().filter(|(_, fault)| fault.phase > Phase::Connect);
        pick(later, draw.of(Purpose::NetworkFault).fraction() * self.share_beyond(Phase::Connect))
    }

    fn is_down(&self) -> bool {
        self.share_beyond(Phase::Connect) < 1e-9
    }

    /// Whether no request gets as far as its upload.
    pub(crate) fn refuses_all(&self) -> bool {
        self.share_beyond(Phase::Accept) < 1e-9
    }

    /// The share of requests that get past `phase`.
    fn share_beyond(&self, phase: Phase) -> f64 {
        let failing = self.faults.iter().filter(|(_, fault)| fault.phase <= phase);
        1.0 - failing.map(|(rate, _)| rate).sum::<f64>()
    }
}

fn pick<'a>(
    mut faults: impl Iterator<Item = &'a (f64, Disruption)>,
    mut fraction: f64,
) -> Option<Disruption> {
    faults.find_map(|&(rate, fault)| {
        fraction -= rate;
        (fraction < 0.0).then_some(fault)
    })
}

#[track_caller]
pub(crate) fn bandwidth(bytes_per_second: u64) -> NonZeroU64 {
    let invalid = "invalid bandwidth of 0 bytes a second: to stop a body, use `BodyFault::Stall`";
    or_panic(NonZeroU64::new(bytes_per_second).ok_or(invalid))
}

/// The layer's network and the hosts that have their own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Networks {
    pub(crate) layer: Option<Arc<Network>>,
    hosts: Vec<(HostName, Arc<Network>)>,
}

impl Networks {
    pub(crate) fn set_host(&mut self, host: HostName, network: Option<Network>) {
        self.hosts.retain(|(known, _)| *known != host);
        self.hosts.extend(network.map(|network| (host, Arc::new(network))));
    }

    pub(crate) fn is_set(&self) -> bool {
        self.layer.is_some() || !self.hosts.is_empty()
    }

    pub(crate) fn to(&self, origin: &Origin<'_>) -> Option<&Arc<Network>> {
        let mut own = self.hosts.iter().rev();
        own.find_map(|(host, network)| host.is(origin).then_some(network)).or(self.layer.as_ref())
    }
}
