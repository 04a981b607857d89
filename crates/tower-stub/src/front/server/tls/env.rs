//! What a client needs in order to reach the server in place of the real hosts.

use super::Authority;
use crate::error::or_panic;
use crate::front::server::Server;

const PROXY: [&str; 3] = ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"];
const ROOTS: [&str; 6] = [
    "AWS_CA_BUNDLE",
    "CURL_CA_BUNDLE",
    "GIT_SSL_CAINFO",
    "NODE_EXTRA_CA_CERTS",
    "REQUESTS_CA_BUNDLE",
    "SSL_CERT_FILE",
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
        self.authority().pem.clone()
    }

    /// The variables that make a child process use the server as its proxy, and trust it.
    ///
    /// Needs the feature `tls`.
    ///
    /// They name a temporary file with the certificate, which goes when the server is dropped.
    ///
    /// ```no_run
    /// # let server = tower_stub::StubLayer::new().server().tls().spawn()?;
    /// std::process::Command::new("curl").arg("https://api.example.com/cat").envs(server.env()).status()?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If that file cannot be written.
    #[track_caller]
    pub fn env(&self) -> Vec<(String, String)> {
        let unwritable = |why| format!("cannot write the certificate to a temporary file: {why}");
        let file = or_panic(self.authority().file().map_err(unwritable));
        let proxies =
            PROXY.map(|name| (name, self.url())).into_iter().chain([("NO_PROXY", String::new())]);
        // Programs differ in which letter case they read.
        let mut variables: Vec<_> = proxies
            .flat_map(|(name, value)| {
                [(name.to_owned(), value.clone()), (name.to_ascii_lowercase(), value)]
            })
            .collect();
        variables.extend(ROOTS.map(|name| (name.to_owned(), file.to_string_lossy().into_owned())));
        variables.push(("NODE_USE_ENV_PROXY".to_owned(), "1".to_owned()));
        variables
    }

    #[track_caller]
    fn authority(&self) -> &Authority {
        self.shared.tls.get_or_init(|| or_panic(Authority::new()))
    }
}
