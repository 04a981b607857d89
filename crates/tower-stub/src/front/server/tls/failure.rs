//! What a handshake that did not complete says about the client.

use crate::delivery::connection::journal_connection;
use crate::engine::Engine;
use crate::error::{Advice, ErrorKind, problem};
use crate::request::Outcome;
use http::Uri;
use rustls::AlertDescription::{
    BadCertificate, CertificateUnknown, CloseNotify, DecryptError, UnknownCA, UserCanceled,
};
use rustls::Error::AlertReceived;
use std::io;

/// `host` is the name in the certificate. `is_trusted` says that the client was given our authority.
pub(super) fn report(engine: &Engine, url: Uri, host: &str, error: &io::Error, is_trusted: bool) {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        // OpenSSL sends its alert in a form that does not decrypt.
        Some(
            AlertReceived(BadCertificate | CertificateUnknown | DecryptError | UnknownCA)
            | rustls::Error::DecryptError,
        ) => journal_connection(engine, url, Outcome::Untrusted, |attempt| {
            engine.fail_request(attempt, Outcome::Untrusted);
            None
        }),
        // It has dropped a call, or found another connection for it.
        None | Some(AlertReceived(CloseNotify | UserCanceled)) if is_trusted => {}
        None | Some(AlertReceived(CloseNotify | UserCanceled)) => {
            let why = problem!(
                "the client left the TLS handshake, and none with {host} has completed. Most likely \
                it does not trust the server's certificate authority"
            );
            let why = why.advise(Advice::TrustAuthority).into_error(ErrorKind::Verification);
            journal_connection(engine, url, Outcome::Cancelled, |attempt| {
                let counts = engine.note_left_handshake(host, format!("{attempt} failed: {why}"));
                counts.then(|| why.into())
            });
        }
        Some(other) => journal_connection(engine, url, Outcome::Error, |attempt| {
            let why = problem!("the TLS handshake failed: {other}");
            engine.fail_request(attempt, &why);
            Some(why.into_error(ErrorKind::Verification).into())
        }),
    }
}
