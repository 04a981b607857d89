//! The service's side of a pairing: a stub, a network, and a ledger of what it acted on.

use super::client::{Shown, timed};
use crate::support::*;
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub(super) struct Ledger(Arc<Mutex<Vec<Shown>>>);

impl Ledger {
    pub(super) fn note(&self, body: &[u8]) {
        self.0.lock().unwrap().push(Shown(body.to_vec()));
    }

    pub(super) fn entries(&self) -> Vec<Shown> {
        self.0.lock().unwrap().clone()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Content {
    #[default]
    Text,
    Empty,
    Status204,
    Chunks,
    NoChunks,
    /// Chunks of ten bytes in all, under this `content-length`.
    Stated(u64),
    /// A stream that has waits of its own.
    Live,
    /// A body that knows its size.
    Sized,
    Trailers,
    /// The request's body, as it streams.
    Echo,
    Fault(Fault),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Mishap {
    #[default]
    None,
    Fault(Fault),
    Status,
    Cut(usize, BodyFault),
}

/// Times are in milliseconds and rates in bytes a second. Zero leaves a modifier out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Setup {
    pub(super) content: Content,
    pub(super) is_streaming: bool,
    pub(super) is_held: bool,
    pub(super) delay: u64,
    pub(super) chunk_delay: u64,
    pub(super) bandwidth: u64,
    pub(super) cut: Option<(usize, BodyFault)>,
    pub(super) latency: u64,
    pub(super) download: u64,
    pub(super) upload: u64,
    pub(super) is_shared: bool,
    /// What the network does to every request.
    pub(super) mishap: Mishap,
}

impl Setup {
    pub(super) fn build(self, ledger: &Ledger) -> StubLayer {
        let stub = if self.is_streaming { Stub::all().streaming() } else { Stub::all() };
        on(self.network(), stub.reply(self.modify(self.reply(ledger.clone()))))
    }

    /// Whether the service may answer before the upload has ended.
    pub(super) fn answers_early(self) -> bool {
        self.is_streaming || self.content == Content::Echo || self.mishap == Mishap::Status
    }

    /// Whether HTTP/2 tells the client that its request was not processed.
    pub(super) fn is_turned_away(self) -> bool {
        let faults =
            [Fault::StreamReset(Http2Code::REFUSED_STREAM), Fault::GoAway(Http2Code::NO_ERROR)];
        faults.into_iter().any(|fault| {
            self.content == Content::Fault(fault) || self.mishap == Mishap::Fault(fault)
        })
    }

    fn reply(self, ledger: Ledger) -> Reply {
        let chunks = || Reply::chunks(["01234", "56789"]);
        let reply = match self.content {
            Content::Text => Reply::text("0123456789"),
            Content::Empty => Reply::new(200),
            Content::Status204 => chunks().status(204),
            Content::Chunks => chunks(),
            Content::NoChunks => Reply::chunks([""]),
            Content::Stated(length) => chunks().header("content-length", length),
            Content::Live => {
                Reply::once(timed::<BodyFault>([(50, Ok("01234")), (160, Ok("56789"))]))
            }
            Content::Sized => Reply::once(Body::from("0123456789")),
            Content::Trailers => chunks().trailer("x-sum", 45),
            Content::Fault(fault) => return Reply::fault(fault),
            Content::Echo => {
                return Reply::duplex(move |_, body| {
                    ledger.note(b"");
                    async { Reply::once(body) }
                });
            }
        };
        Reply::from_request(move |request| {
            // A streaming stub's closure may run before any of the body has come.
            ledger.note(if self.is_streaming { b"" } else { request.body() });
            reply.clone()
        })
    }

    fn modify(self, reply: Reply) -> Reply {
        let mut reply = reply.delay(ms(self.delay)).chunk_delay(ms(self.chunk_delay));
        if self.is_held {
            reply = reply.hold_until(&Gate::new());
        }
        if self.bandwidth > 0 {
            reply = reply.bandwidth(self.bandwidth);
        }
        self.cut.into_iter().fold(reply, |reply, (bytes, fault)| reply.cut_after(bytes, fault))
    }

    fn network(self) -> Network {
        let mut network = Network::new().latency(ms(self.latency));
        if self.download > 0 {
            network = network.download(self.download);
        }
        if self.upload > 0 {
            network = network.upload(self.upload);
        }
        if self.is_shared {
            network = network.shared();
        }
        match self.mishap {
            Mishap::None => network,
            Mishap::Fault(fault) => network.fault(1.0, fault),
            Mishap::Status => network.status(1.0, 503),
            Mishap::Cut(bytes, fault) => network.cut_after(1.0, bytes, fault),
        }
    }
}

pub(super) const CONTENTS: [Content; 12] = [
    Content::Text,
    Content::Empty,
    Content::Status204,
    Content::Chunks,
    Content::NoChunks,
    Content::Stated(10),
    Content::Stated(7),
    Content::Stated(12),
    Content::Live,
    Content::Sized,
    Content::Trailers,
    Content::Echo,
];

pub(super) const FAULTS: [Fault; 9] = [
    Fault::Refused,
    Fault::Dns,
    Fault::Reset,
    Fault::EmptyReply,
    Fault::Garbage,
    Fault::Hang,
    Fault::StreamReset(Http2Code::REFUSED_STREAM),
    Fault::StreamReset(Http2Code::CANCEL),
    Fault::GoAway(Http2Code::NO_ERROR),
];

pub(super) const BODY_FAULTS: [BodyFault; 5] = [
    BodyFault::Close,
    BodyFault::Reset,
    BodyFault::Stall,
    BodyFault::BadChunk,
    BodyFault::StreamReset(Http2Code::INTERNAL_ERROR),
];

/// Each content, fault, modifier and network alone, and the timed ones under `streaming()` too.
pub(super) fn table() -> Vec<Setup> {
    let plain = Setup::default();
    let of = |content| Setup { content, ..plain };
    let timed = [
        plain,
        of(Content::Live),
        of(Content::Fault(Fault::Hang)),
        Setup { delay: 200, ..plain },
        Setup { delay: 200, ..of(Content::Fault(Fault::Reset)) },
        Setup { is_held: true, ..plain },
        Setup { chunk_delay: 100, ..of(Content::Chunks) },
        Setup { bandwidth: 50, ..plain },
        Setup { latency: 40, download: 50, upload: 1_000_000, ..plain },
    ];
    let mut table = Vec::from(timed);
    table.extend(timed.map(|setup| Setup { is_streaming: true, ..setup }));
    table.extend(CONTENTS[1..].iter().copied().map(of));
    table.extend(FAULTS.map(|fault| of(Content::Fault(fault))));
    table.extend(FAULTS.map(|fault| Setup { mishap: Mishap::Fault(fault), latency: 40, ..plain }));
    table.push(Setup { mishap: Mishap::Status, latency: 40, ..plain });
    table.push(Setup { delay: 200, ..of(Content::Echo) });
    table.push(Setup { chunk_delay: 100, ..of(Content::Echo) });
    table.push(Setup { cut: Some((10, BodyFault::Reset)), ..of(Content::Stated(10)) });
    for content in [Content::Text, Content::Chunks] {
        table.extend(BODY_FAULTS.map(|fault| Setup { cut: Some((4, fault)), ..of(content) }));
    }
    table
}

/// Any mix of them.
pub(super) fn random(rng: &mut fastrand::Rng) -> Setup {
    let mut sometimes =
        |values: &[u64]| if rng.u8(..3) == 0 { *rng.choice(values).unwrap() } else { 0 };
    let (delay, chunk_delay, latency) =
        (sometimes(&[24, 200]), sometimes(&[4, 100]), sometimes(&[8, 40]));
    let (bandwidth, download) = (sometimes(&[25, 250_000]), sometimes(&[50, 500_000]));
    let upload = sometimes(&[125, 250_000]);
    let (fault, cut) =
        (rng.choice(FAULTS).unwrap(), (rng.usize(..12), rng.choice(BODY_FAULTS).unwrap()));
    let content =
        if rng.u8(..8) == 0 { Content::Fault(fault) } else { rng.choice(CONTENTS).unwrap() };
    let mishaps =
        [Mishap::Fault(rng.choice(FAULTS).unwrap()), Mishap::Status, Mishap::Cut(cut.0, cut.1)];
    Setup {
        content,
        is_streaming: rng.u8(..4) == 0,
        is_held: rng.u8(..20) == 0,
        delay,
        chunk_delay,
        bandwidth,
        cut: (rng.u8(..5) == 0).then_some(cut),
        latency,
        download,
        upload,
        is_shared: rng.bool(),
        mishap: mishaps.get(rng.usize(..12)).copied().unwrap_or_default(),
    }
}
