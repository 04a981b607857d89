//! A throw-away certificate authority, and the certificates that it issues.

use super::crypto::{self, Crypto, Key};
use crate::network::fault::TlsFault;
use crate::secret::text;
use crate::system::sync::lock;
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose, IsCa, KeyIdMethod, KeyUsagePurpose,
};
use rustls::ServerConfig;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use std::{fmt, io};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// How many hosts' certificates are kept.
const CACHED: usize = 1000;

type Issuer = CertifiedIssuer<'static, Key>;

/// A key, its certificate, and the provider that signs. Several servers may share one.
pub struct Authority {
    crypto: Crypto,
    issuer: Issuer,
    pem: String,
    /// All hosts share one key.
    host_key: Key,
    configs: Mutex<HashMap<String, Arc<ServerConfig>>>,
    serials: AtomicU64,
}

impl Authority {
    /// With the library's own provider.
    pub(in crate::front::server) fn new() -> io::Result<Arc<Self>> {
        Self::generate(crypto::graviola()?).map(Arc::new)
    }

    /// Makes a new key, and signs its certificate.
    pub fn generate(crypto: Crypto) -> io::Result<Self> {
        let issuer = issuer(&crypto)?;
        Ok(Self {
            pem: issuer.pem(),
            issuer,
            host_key: Key::new(&crypto)?,
            crypto,
            configs: Mutex::default(),
            serials: AtomicU64::new(2),
        })
    }

    pub(in crate::front::server) fn pem(&self) -> &str {
        &self.pem
    }

    /// How to serve `host`, with a certificate that has this fault.
    pub(super) fn config(
        &self,
        host: &str,
        fault: Option<TlsFault>,
    ) -> io::Result<Arc<ServerConfig>> {
        if fault.is_some() {
            return self.issue(host, fault);
        }
        let mut configs = lock(&self.configs);
        if configs.len() == CACHED {
            configs.clear();
        }
        if !configs.contains_key(host) {
            configs.insert(host.to_owned(), self.issue(host, None)?);
        }
        Ok(configs[host].clone())
    }

    fn issue(&self, host: &str, fault: Option<TlsFault>) -> io::Result<Arc<ServerConfig>> {
        let name = if fault == Some(TlsFault::WrongName) { "another-name.invalid" } else { host };
        let mut params = params(name, &self.host_key, self.serials.fetch_add(1, Relaxed));
        params.subject_alt_names =
            CertificateParams::new([name.to_owned()]).map_err(io::Error::other)?.subject_alt_names;
        // `ExplicitNoCa` would write out a default value, which DER forbids.
        params.is_ca = IsCa::NoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        // Python refuses a certificate without it.
        params.use_authority_key_identifier_extension = true;
        if fault == Some(TlsFault::Expired) {
            params.not_after = params.not_before + DAY;
        }
        let stranger = (fault == Some(TlsFault::UnknownAuthority))
            .then(|| issuer(&self.crypto))
            .transpose()?;
        let certificate = params
            .signed_by(&self.host_key, stranger.as_ref().unwrap_or(&self.issuer))
            .map_err(io::Error::other)?;

        let key = CertifiedKey::new(vec![certificate.der().clone()], self.host_key.signing.clone());
        let builder = ServerConfig::builder_with_provider(self.crypto.provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
        let mut config =
            builder.with_no_client_auth().with_cert_resolver(Arc::new(SingleCertAndKey::from(key)));
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec(), b"http/1.0".to_vec()];
        // A resumed session would skip the certificate, and any fault in it.
        config.send_tls13_tickets = 0;
        config.session_storage = Arc::new(rustls::server::NoServerSessionStorage {});
        Ok(Arc::new(config))
    }
}

impl fmt::Debug for Authority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authority").field("key", &hex(self.issuer.key())).finish_non_exhaustive()
    }
}

fn issuer(crypto: &Crypto) -> io::Result<Issuer> {
    let key = Key::new(crypto)?;
    let mut params = params(&format!("tower-stub {}", hex(&key)), &key, 1);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    CertifiedIssuer::self_signed(params, key).map_err(io::Error::other)
}

/// Valid from two days ago, for less than the 398 days that Apple's systems allow.
fn params(name: &str, key: &Key, serial: u64) -> CertificateParams {
    let now =
        rcgen::date_time_ymd(1970, 1, 1) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let mut params = CertificateParams::default();
    (params.not_before, params.not_after) = (now - 2 * DAY, now + 365 * DAY);
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, text::prefix(name, 64));
    params.serial_number = Some(serial.into());
    params.key_identifier_method = KeyIdMethod::PreSpecified(key.id().to_vec());
    params
}

fn hex(key: &Key) -> String {
    key.id().iter().map(|byte| format!("{byte:02x}")).collect()
}
