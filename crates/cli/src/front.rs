//! From the flags to a layer and its server.

use crate::args::{Files, Reading, Simulation};
use crate::tls;
use crate::upstream::{self, OwnAddr};
use crate::values::Failure;
use std::io;
use std::net::SocketAddr;
use tower_stub::__private::{StubFiles, drawing_for_each_request};
use tower_stub::{BoxError, Builder, HarOptions, Network, Server, ServerBuilder, StubLayer};

impl Reading {
    /// Its seed is set, so that the library's variable does not count.
    pub(crate) fn builder(&self) -> Builder {
        self.max_file_size.into_iter().fold(StubLayer::builder().seed(0), Builder::max_file_size)
    }

    pub(crate) fn har_options(&self) -> HarOptions {
        let options = self.ignore_query.iter().fold(HarOptions::new(), HarOptions::ignore_query);
        let options = self.ignore_json.iter().fold(options, HarOptions::ignore_json);
        if self.ignore_host { options.ignore_host() } else { options }
    }
}

impl Files {
    pub(crate) fn builder(&self) -> Builder {
        let builder = self.reading.builder();
        if self.passthrough { builder.passthrough() } else { builder }
    }

    pub(crate) fn for_layer(&self, stubs: &StubLayer) -> StubFiles {
        let har = self.reading.har_options();
        let har = if self.timings { har.timings() } else { har };
        StubFiles::new(stubs, har, self.global_response_templating)
    }
}

impl Simulation {
    pub(crate) fn apply(&self, mut builder: Builder) -> Result<Builder, BoxError> {
        if self.fault.iter().map(|(_, rate)| rate).sum::<f64>() > 1.0 + 1e-9 {
            return Err("the rates of `--fault` add up to more than 1".into());
        }
        if self.latency.is_some() || !self.fault.is_empty() {
            let network = self.latency.into_iter().fold(Network::new(), Network::latency);
            let add = |network: Network, &(failure, rate)| match failure {
                Failure::Fault(fault) => network.fault(rate, fault),
                Failure::Status(status) => network.status(rate, status),
            };
            builder = builder.network(self.fault.iter().fold(network, add));
        }
        Ok(self.now.into_iter().fold(builder, Builder::now).seed(self.seed.unwrap_or_default()))
    }
}

/// A server that is yet to be started.
pub(crate) struct Unstarted {
    builder: ServerBuilder,
    own: OwnAddr,
}

impl Unstarted {
    pub(crate) fn new(stubs: &StubLayer, forwards: bool) -> Result<Self, BoxError> {
        let own = OwnAddr::default();
        let builder = if forwards { upstream::server(stubs, own.clone())? } else { stubs.server() };
        Ok(Self { builder: drawing_for_each_request(builder), own })
    }

    pub(crate) fn addr(self, addr: SocketAddr) -> Self {
        Self { builder: self.builder.addr(addr), ..self }
    }

    /// With `tls` it is also an HTTPS proxy.
    pub(crate) fn start(self, tls: bool) -> io::Result<Server> {
        let server = if tls { tls::enable(self.builder)? } else { self.builder }.spawn()?;
        self.own.get_or_init(|| server.addr());
        Ok(server)
    }
}
