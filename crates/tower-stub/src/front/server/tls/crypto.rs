//! The cryptography, which comes from graviola unless a binary supplies its own.
//!
//! rustls's own providers are features, and `ClientConfig::builder()` panics when both are on. So
//! switching on either could break a user who has the other.

use rustls::crypto::CryptoProvider;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::SigningKey;
use std::io;
use std::sync::Arc;

/// What signs, encrypts and makes keys.
#[derive(Clone, Debug)]
pub struct Crypto {
    /// It must be able to sign with P-256.
    pub provider: Arc<CryptoProvider>,
    /// Makes a P-256 key, which a provider cannot.
    pub generate_key: fn() -> io::Result<PrivatePkcs8KeyDer<'static>>,
}

/// A P-256 key.
pub(super) struct Key {
    pub(super) signing: Arc<dyn SigningKey>,
    public: Vec<u8>,
}

/// The length of an uncompressed P-256 point, which ends the DER of a public key.
const POINT: usize = 65;

pub(super) fn graviola() -> io::Result<Crypto> {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    if graviola::util::is_cpu_supported() {
        let provider = rustls_graviola::default_provider().into();
        return Ok(Crypto { provider, generate_key });
    }
    let needs = "TLS needs an x86-64 processor with AES, PCLMULQDQ, AVX, AVX2, BMI1 and ADX, \
        or an AArch64 one with NEON, AES, PMULL and SHA-2";
    Err(io::Error::new(io::ErrorKind::Unsupported, needs))
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn generate_key() -> io::Result<PrivatePkcs8KeyDer<'static>> {
    use graviola::key_agreement::p256::StaticPrivateKey;
    use graviola::signing::ecdsa::{P256, SigningKey};

    let private_key = StaticPrivateKey::new_random().map_err(io::Error::other)?;
    let key = SigningKey::<P256> { private_key };
    Ok(key.to_pkcs8_der(&mut [0; 256]).map_err(io::Error::other)?.to_vec().into())
}

impl Key {
    pub(super) fn new(crypto: &Crypto) -> io::Result<Self> {
        let signing =
            crypto.provider.key_provider.load_private_key((crypto.generate_key)()?.into());
        let signing = signing.map_err(io::Error::other)?;
        let public = signing.public_key().and_then(|der| Some(der.last_chunk::<POINT>()?.to_vec()));
        let public = public.ok_or_else(|| io::Error::other("the provider gives no public key"))?;
        Ok(Self { signing, public })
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
