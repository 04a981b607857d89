//! What a client needs in order to reach the server in place of the real hosts.

use super::{Authority, TrustFiles};
use crate::error::or_panic;
use crate::front::server::Server;
use crate::system::sync::lock;
use std::io;

const PROXY: [&str; 3] = ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"];
const ROOTS: [&str; 11] = [
    "AWS_CA_BUNDLE",
    "CARGO_HTTP_CAINFO",
    "CURL_CA_BUNDLE",
    "GIT_SSL_CAINFO",
    "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH",
    "NODE_EXTRA_CA_CERTS",
    "NPM_CONFIG_CAFILE",
    "PIP_CERT",
    "REQUESTS_CA_BUNDLE",
    "SSL_CERT_FILE",
    "npm_config_cafile",
];

/// # TLS
///
/// Either method turns TLS on, if [`ServerBuilder::tls`](crate::ServerBuilder::tls) has not.
/// It then panics where that would have given an error.
impl Server {
    /// The certificate of the server's authority, as PEM, for a client's roots.
    ///
    /// Needs the feature `tls`.
    #[track_caller]
    pub fn ca_pem(&self) -> String {
        self.authority().pem().to_owned()
    }

    /// The variables that make a child process use the server as its proxy, and trust it.
    ///
    /// Needs the feature `tls`.
    ///
    /// They name temporary files with the certificate, which go when the server is dropped.
    ///
    /// ```no_run
    /// # let server = tower_stub::StubLayer::new().server().tls().spawn()?;
    /// std::process::Command::new("curl").arg("https://api.example.com/cat").envs(server.env()).status()?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If those files cannot be written.
    #[track_caller]
    pub fn env(&self) -> Vec<(String, String)> {
        self.authority();
        or_panic(child_variables(self))
    }

    #[track_caller]
    fn authority(&self) -> &Authority {
        self.shared.tls.get_or_init(|| or_panic(Authority::new()))
    }
}

/// As [`Server::env`] for a server with TLS, with an error in place of the panic.
pub fn child_variables(server: &Server) -> io::Result<Vec<(String, String)>> {
    let mut slot = lock(&server.shared.trust_files);
    let files = match &mut *slot {
        Some(files) => files,
        none => none.insert(TrustFiles::write(server.authority().pem())?),
    };
    let proxies =
        PROXY.map(|name| (name, server.url())).into_iter().chain([("NO_PROXY", String::new())]);
    // Programs differ in which letter case they read.
    let mut variables: Vec<_> = proxies
        .flat_map(|(name, value)| {
            [(name.to_owned(), value.clone()), (name.to_ascii_lowercase(), value)]
        })
        .collect();
    variables.extend(ROOTS.map(|name| (name.to_owned(), files.certificate.clone())));
    variables.push(("WGETRC".to_owned(), files.wgetrc.clone()));
    variables.push(("NODE_USE_ENV_PROXY".to_owned(), "1".to_owned()));
    Ok(variables)
}
