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
mod finding;
mod known;
mod mask;
mod name;
mod stand_in;
mod syntax;
pub(crate) mod text;

pub(crate) use self::decode::MAX_ESCAPING;
pub(crate) use self::mask::Place;
#[cfg(feature = "har")]
pub(crate) use self::mask::{Edit, apply};
pub(crate) use self::stand_in::{HIDDEN, MASK, StandIn};

use self::known::KnownValues;
use self::name::{Class, Names};

/// Which names hold secrets, and the secret values that have been seen.
#[derive(Clone, Default)]
pub(crate) struct Secrets {
    names: Names,
    known: KnownValues,
}

pub(crate) static DEFAULT: Secrets = Secrets { names: Names::DEFAULT, known: KnownValues::NONE };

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
}
