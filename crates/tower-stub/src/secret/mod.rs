//! Which names hold secrets, and how their values are kept out of sight.

mod body;
mod mask;

pub(crate) use self::mask::Found;
#[cfg(feature = "har")]
pub(crate) use self::{body::is_binary, mask::MAX_WRAPPING, mask::RESERVED};

use http::{HeaderMap, HeaderName, HeaderValue};
use serde_json::{Map, Value};
use std::fmt;

/// Stands for a secret in reports, logs and `Debug` output.
pub(crate) const HIDDEN: &str = "<masked>";

/// Names are compared folded, so `X-Api-Key`, `api_key` and `apiKey` all end in `apikey`.
const ENDINGS: &[&str] = &[
    "accesskey",
    "apikey",
    "apikeys",
    "appkey",
    "applicationkey",
    "assertion",
    "authkey",
    "authorization",
    "credential",
    "credentials",
    "functionskey",
    "passphrase",
    "passwd",
    "password",
    "password1",
    "password2",
    "passwordconfirm",
    "passwordconfirmation",
    "privatekey",
    "secret",
    "secretkey",
    "sessionid",
    "signature",
    "subscriptionkey",
    "token",
];
const WHOLE_NAMES: &[&str] =
    &["authentication", "codeverifier", "cookie", "jwt", "pwd", "setcookie", "sig", "xauth"];
/// Paging tokens tell requests apart and unlock nothing. The CORS header is a flag.
const HARMLESS: &[&str] = &[
    "accesscontrolallowcredentials",
    "continuationtoken",
    "nexttoken",
    "pagetoken",
    "paginationtoken",
];

/// In JSON such as `{"name": "DB_PASSWORD", "value": "..."}`, one field names another.
const LABELS: &[&str] = &["name", "key"];

fn is_label(field: &str) -> bool {
    LABELS.iter().any(|label| field.eq_ignore_ascii_case(label))
}

fn is_labelled(field: &str) -> bool {
    field.eq_ignore_ascii_case("value")
}

/// The default list of secret names, with a user's changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Secrets {
    /// Folded names, and whether each is a secret. The last entry for a name counts.
    overrides: Vec<(String, bool)>,
}

pub(crate) static DEFAULT: Secrets = Secrets { overrides: Vec::new() };

/// Replaces any secret with [`HIDDEN`].
pub(crate) fn hidden(_secret: &str, found: Found) -> String {
    match found {
        Found::Text => HIDDEN.to_owned(),
        Found::Number => format!("\"{HIDDEN}\""),
    }
}

fn fold(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

impl Secrets {
    pub(crate) fn add(&mut self, name: &str) {
        self.overrides.push((fold(name), true));
    }

    pub(crate) fn exempt(&mut self, name: &str) {
        self.overrides.push((fold(name), false));
    }

    pub(crate) fn covers(&self, name: &str) -> bool {
        let name = fold(name);
        if let Some((_, secret)) = self.overrides.iter().rfind(|(ruled, _)| *ruled == name) {
            return *secret;
        }
        let ends_in = |list: &[&str]| list.iter().any(|ending| name.ends_with(ending));
        WHOLE_NAMES.contains(&name.as_str()) || (ends_in(ENDINGS) && !ends_in(HARMLESS))
    }

    /// A label with a space in it, such as "Gold Token", is a title.
    fn covers_label(&self, label: &str) -> bool {
        !label.contains(' ') && self.covers(label)
    }

    /// Whether a field of `object` is a secret, by its own name or by the label beside it.
    pub(crate) fn covers_field(&self, name: &str, object: &Map<String, Value>) -> bool {
        let names_a_secret = |(field, label): (&String, &Value)| {
            is_label(field) && label.as_str().is_some_and(|label| self.covers_label(label))
        };
        self.covers(name) || (is_labelled(name) && object.iter().any(names_a_secret))
    }

    /// `text` with its secrets replaced by [`HIDDEN`].
    pub(crate) fn hide(&self, text: &str) -> String {
        self.mask(text, &mut hidden)
    }

    pub(crate) fn hide_header(&self, name: &HeaderName, value: &HeaderValue) -> String {
        if value.is_sensitive() || self.covers(name.as_str()) {
            return HIDDEN.to_owned();
        }
        self.hide(&String::from_utf8_lossy(value.as_bytes()))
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
