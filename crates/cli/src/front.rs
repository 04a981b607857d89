//! From the flags to a layer and its server.

use crate::args::{Files, Reading, Simulation};
use crate::tls;
use crate::values::Failure;
use http::{Request, Response, Version};
use hyper_rustls::HttpsConnectorBuilder;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tower::{Layer, service_fn};
use tower_stub::__private::{StubFiles, drawing_for_each_request};
use tower_stub::{Body, BoxError, Builder, HarOptions, Network, ServerBuilder, StubLayer};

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

    pub(crate) fn server(&self, stubs: &StubLayer) -> Result<ServerBuilder, BoxError> {
        let server = if self.passthrough { forwarding_server(stubs)? } else { stubs.server() };
        Ok(drawing_for_each_request(server))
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

/// A server that reaches real hosts, and trusts the system's roots or those in `SSL_CERT_FILE`.
pub(crate) fn forwarding_server(stubs: &StubLayer) -> Result<ServerBuilder, BoxError> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    let tls = rustls::ClientConfig::builder_with_provider(tls::provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let connector = HttpsConnectorBuilder::new()
        .with_tls_config(tls)
        .https_or_http()
        .enable_all_versions()
        .build();
    let client = Client::builder(TokioExecutor::new()).build(connector);
    let forward = service_fn(move |mut request: Request<Body>| {
        let client = client.clone();
        async move {
            if request.uri().host().is_none() {
                let why = "no stub matches, and the request names no host to pass it on to\n";
                return Ok::<_, BoxError>(Response::builder().status(404).body(Body::from(why))?);
            }
            // The host may not speak the version that the program spoke to us.
            *request.version_mut() = Version::HTTP_11;
            Ok(client.request(request).await?.map(Body::new))
        }
    });
    Ok(stubs.layer(forward).server())
}
