//! Lets the program reach some hosts without the proxy.

use crate::tls;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::{env, fs};

/// Changes the program's `variables`, and the certificate file that they name.
pub(crate) fn apply(hosts: &[String], variables: &mut [(String, String)]) -> io::Result<()> {
    if hosts.is_empty() {
        return Ok(());
    }
    for (name, value) in variables.iter_mut() {
        if name.eq_ignore_ascii_case("no_proxy") {
            *value = hosts.join(",");
        }
    }
    let ours = variables.iter().find(|(name, _)| name == "SSL_CERT_FILE");
    let (_, ours) = ours.ok_or_else(|| io::Error::other("the server names no certificate file"))?;
    let replaced = variables.iter().filter(|(_, value)| value == ours).map(|(name, _)| &**name);
    fs::File::options().append(true).open(ours)?.write_all(usual_roots(replaced).as_bytes())
}

/// What the program would have trusted without us, as PEM: the system's roots, and those in the
/// files that the user's own `variables` name.
fn usual_roots<'a>(variables: impl Iterator<Item = &'a str>) -> String {
    // A file that cannot be read would have given the program no roots either.
    let files = variables.filter_map(env::var_os).flat_map(CertificateDer::pem_file_iter);
    let own = files.flat_map(|file| file.map_while(Result::ok));
    let roots: BTreeSet<_> = own.chain(tls::system_roots()).map(|root| root.to_vec()).collect();
    roots.iter().map(|root| pem(root)).collect()
}

fn pem(certificate: &[u8]) -> String {
    let lines: String = certificate.chunks(48).map(|line| STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN CERTIFICATE-----\n{lines}-----END CERTIFICATE-----\n")
}
