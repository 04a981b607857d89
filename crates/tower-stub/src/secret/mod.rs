//! Keeps secrets out of reports and recordings. Three questions are kept apart:
//!
//! 1. **Is this value a secret?** [`syntax`] reads names and values out of any text. [`classifier`]
//!    decides by the value's [`name`] and its neighbours, and [`appearance`] by the value alone.
//! 2. **Where else does it occur?** [`known`] searches decoded text for the secrets found so far.
//! 3. **What stands in for it?** [`stand_in`] gives something that a client can still parse.
//!
//! [`mask`] joins them. A secret is replaced where it stands, and no other byte changes.

mod appearance;
mod classifier;
mod decode;
mod known;
mod mask;
mod name;
mod stand_in;
mod syntax;
pub(crate) mod text;

pub(crate) use self::decode::MAX_ESCAPING;
pub(crate) use self::mask::{Edit, Place, apply, is_binary};
pub(crate) use self::stand_in::{HIDDEN, MASK, StandIn};

use self::known::KnownValues;
use self::name::{Class, Names};
use http::{HeaderMap, HeaderName, HeaderValue};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Which names hold secrets, and the secret values that have been seen.
#[derive(Clone, Default)]
pub(crate) struct Secrets {
    names: Names,
    known: KnownValues,
}

pub(crate) static DEFAULT: Secrets = Secrets { names: Names::DEFAULT, known: KnownValues::NONE };

/// A secret in a text.
#[derive(Clone)]
pub(crate) struct Finding {
    range: Range<usize>,
    /// What it was found under, or a description such as "a JWT".
    pub(crate) name: Arc<str>,
    /// With its escapes undone.
    value: Vec<u8>,
    form: Form,
    /// It is masked only because of what surrounds it, so it is not sought elsewhere.
    in_doubt: bool,
}

/// What the text around a secret demands of its stand-in.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Text,
    /// A JSON number.
    Number,
    /// A JSON number in a document that is itself escaped.
    EscapedNumber,
    Base64,
}

impl Finding {
    fn new(name: &str, text: &[u8], range: Range<usize>) -> Self {
        Self {
            value: text[range.clone()].to_vec(),
            range,
            name: name.into(),
            form: Form::Text,
            in_doubt: false,
        }
    }
}

impl Secrets {
    pub(crate) fn add(&mut self, name: &str) {
        self.names.set(name, Class::Chosen);
    }

    pub(crate) fn exempt(&mut self, name: &str) {
        self.names.set(name, Class::Exempt);
    }

    /// Whether the name alone says that its value is a secret.
    pub(crate) fn is_secret_name(&self, name: &str) -> bool {
        self.names.class(name).is_secret()
    }

    /// `text` with its secrets replaced by [`HIDDEN`].
    pub(crate) fn hide(&self, text: &str) -> String {
        self.mask_text(Place::Text, text, StandIn::Report)
    }

    pub(crate) fn hide_header(&self, name: &HeaderName, value: &HeaderValue) -> String {
        let has_cookies = matches!(name.as_str(), "cookie" | "set-cookie");
        if value.is_sensitive() || (self.is_secret_name(name.as_str()) && !has_cookies) {
            return HIDDEN.to_owned();
        }
        let value = String::from_utf8_lossy(value.as_bytes());
        self.mask_text(Place::Field(name.as_str()), &value, StandIn::Report)
    }

    /// `headers` for `Debug` output.
    pub(crate) fn hide_headers(&self, headers: &HeaderMap) -> impl fmt::Debug {
        let shown =
            headers.iter().map(|(name, value)| (name.clone(), self.hide_header(name, value)));
        ShownHeaders(shown.collect())
    }
}

struct ShownHeaders(Vec<(HeaderName, String)>);

impl fmt::Debug for ShownHeaders {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(name, value)| (name, value))).finish()
    }
}
