//! The cryptography, which comes from graviola.
//!
//! rustls's own providers are features, and `ClientConfig::builder()` panics when both are on. So
//! switching on either could break a user who has the other.

use rustls::crypto::CryptoProvider;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::SigningKey;
use std::io;
use std::sync::Arc;

/// A P-256 key.
pub(super) struct Key {
    pub(super) signing: Arc<dyn SigningKey>,
    public: Vec<u8>,
}

pub(super) fn provider() -> io::Result<CryptoProvider> {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    if graviola::util::is_cpu_supported() {
        return Ok(rustls_graviola::default_provider());
    }
    let needs = "TLS needs an x86-64 processor with AES, PCLMULQDQ, AVX, AVX2, BMI1 and ADX, \
        or an AArch64 one with NEON, AES, PMULL and SHA-2";
    Err(io::Error::new(io::ErrorKind::Unsupported, needs))
}

/// A new key as PKCS #8, and its public point.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn generate() -> io::Result<(Vec<u8>, Vec<u8>)> {
    use graviola::key_agreement::p256::StaticPrivateKey;
    use graviola::signing::ecdsa::{P256, SigningKey};

    let private_key = StaticPrivateKey::new_random().map_err(io::Error::other)?;
    let public = private_key.public_key_uncompressed().to_vec();
    let key = SigningKey::<P256> { private_key };
    Ok((key.to_pkcs8_der(&mut [0; 256]).map_err(io::Error::other)?.to_vec(), public))
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn generate() -> io::Result<(Vec<u8>, Vec<u8>)> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Key {
    pub(super) fn new(provider: &CryptoProvider) -> io::Result<Self> {
        let (private, public) = generate()?;
        let signing =
            provider.key_provider.load_private_key(PrivatePkcs8KeyDer::from(private).into());
        Ok(Self { signing: signing.map_err(io::Error::other)?, public })
    }

    /// Part of the public key, which is as unique as a hash of it.
    pub(super) fn id(&self) -> &[u8] {
        &self.public[1..17]
    }
}

impl rcgen::PublicKeyData for Key {
    fn der_bytes(&self) -> &[u8] {
        &self.public
    }

    fn algorithm(&self) -> &'static rcgen::SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P256_SHA256
    }
}

impl rcgen::SigningKey for Key {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rcgen::Error> {
        let signer = self.signing.choose_scheme(&[rustls::SignatureScheme::ECDSA_NISTP256_SHA256]);
        signer.and_then(|signer| signer.sign(message).ok()).ok_or(rcgen::Error::RemoteKeyError)
    }
}
