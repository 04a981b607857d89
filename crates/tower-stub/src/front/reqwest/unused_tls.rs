//! A TLS configuration for a client that never connects.
//!
//! With `rustls-no-provider`, reqwest panics when it builds a client unless the process has a default
//! provider or the client has a configuration. We may not install a provider, or switch one on. So
//! this one has the least that rustls accepts, and no handshake ever calls it.

use reqwest::ClientBuilder;
use rustls::crypto::cipher::{
    AeadKey, Iv, MessageDecrypter, MessageEncrypter, Tls13AeadAlgorithm, UnsupportedOperationError,
};
use rustls::crypto::tls13::HkdfUsingHmac;
use rustls::crypto::{
    ActiveKeyExchange, CipherSuiteCommon, CryptoProvider, GetRandomFailed, KeyProvider,
    SecureRandom, SupportedKxGroup, WebPkiSupportedAlgorithms, hash, hmac,
};
use rustls::pki_types::PrivateKeyDer;
use rustls::sign::SigningKey;
use rustls::{
    CipherSuite, ClientConfig, ConnectionTrafficSecrets, Error, NamedGroup, RootCertStore,
    SupportedCipherSuite, Tls13CipherSuite,
};
use std::sync::Arc;

/// Building fails if reqwest has native TLS alone.
pub(super) fn give_to(builder: ClientBuilder) -> ClientBuilder {
    /// reqwest has a method of this name only if it has TLS, and that one then wins.
    #[allow(dead_code, reason = "it depends on reqwest's features")]
    trait WithoutTls: Sized {
        fn tls_backend_preconfigured(self, _: ClientConfig) -> Self {
            self
        }
    }
    impl WithoutTls for ClientBuilder {}

    match config() {
        Ok(config) => builder.tls_backend_preconfigured(config),
        Err(_) => builder,
    }
}

fn config() -> Result<ClientConfig, Error> {
    static SUITE: Tls13CipherSuite = Tls13CipherSuite {
        common: CipherSuiteCommon {
            suite: CipherSuite::TLS13_AES_128_GCM_SHA256,
            hash_provider: &Unused,
            confidentiality_limit: 0,
        },
        hkdf_provider: &HkdfUsingHmac(&Unused),
        aead_alg: &Unused,
        quic: None,
    };
    let provider = CryptoProvider {
        cipher_suites: vec![SupportedCipherSuite::Tls13(&SUITE)],
        kx_groups: vec![&Unused],
        signature_verification_algorithms: WebPkiSupportedAlgorithms { all: &[], mapping: &[] },
        secure_random: &Unused,
        key_provider: &Unused,
    };
    let builder = ClientConfig::builder_with_provider(provider.into());
    let builder = builder.with_protocol_versions(&[&rustls::version::TLS13])?;
    Ok(builder.with_root_certificates(RootCertStore::empty()).with_no_client_auth())
}

#[derive(Debug)]
struct Unused;

/// Implements methods that only a handshake calls.
macro_rules! never_called {
    ($(fn $name:ident($($argument:ty),*) -> $output:ty;)*) => {$(
        fn $name(&self, $(_: $argument),*) -> $output {
            unreachable!("this client never connects")
        }
    )*};
}

impl hash::Hash for Unused {
    never_called! {
        fn start() -> Box<dyn hash::Context>;
        fn hash(&[u8]) -> hash::Output;
        fn output_len() -> usize;
        fn algorithm() -> hash::HashAlgorithm;
    }
}

impl hmac::Hmac for Unused {
    never_called! {
        fn with_key(&[u8]) -> Box<dyn hmac::Key>;
        fn hash_output_len() -> usize;
    }
}

impl Tls13AeadAlgorithm for Unused {
    never_called! {
        fn encrypter(AeadKey, Iv) -> Box<dyn MessageEncrypter>;
        fn decrypter(AeadKey, Iv) -> Box<dyn MessageDecrypter>;
        fn key_len() -> usize;
        fn extract_keys(AeadKey, Iv) -> Result<ConnectionTrafficSecrets, UnsupportedOperationError>;
    }
}

impl SupportedKxGroup for Unused {
    never_called! {
        fn start() -> Result<Box<dyn ActiveKeyExchange>, Error>;
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::X25519
    }
}

impl SecureRandom for Unused {
    never_called! {
        fn fill(&mut [u8]) -> Result<(), GetRandomFailed>;
    }
}

impl KeyProvider for Unused {
    never_called! {
        fn load_private_key(PrivateKeyDer<'static>) -> Result<Arc<dyn SigningKey>, Error>;
    }
}
