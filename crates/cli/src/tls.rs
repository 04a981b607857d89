//! The command's cryptography. It comes from ring, which runs on more processors than the library's.

use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use std::io;
use std::sync::Arc;
use tower_stub::__private::{Authority, Crypto, with_authority};
use tower_stub::ServerBuilder;

#[allow(deprecated, reason = "rustls's other provider takes minutes to build")]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

/// Those in `SSL_CERT_FILE` and `SSL_CERT_DIR`, if either is set.
pub(crate) fn system_roots() -> Vec<CertificateDer<'static>> {
    rustls_native_certs::load_native_certs().certs
}

/// Makes the server also an HTTPS proxy.
pub(crate) fn enable(server: ServerBuilder) -> io::Result<ServerBuilder> {
    let authority = Authority::generate(Crypto { provider: provider(), generate_key })?;
    Ok(with_authority(server, authority.into()))
}

fn generate_key() -> io::Result<PrivatePkcs8KeyDer<'static>> {
    let key = EcdsaKeyPair::generate_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &SystemRandom::new());
    let key = key.map_err(|_| io::Error::other("the system gave no random bytes for a key"))?;
    Ok(key.as_ref().to_vec().into())
}
