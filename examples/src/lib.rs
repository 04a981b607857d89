//! What the examples share: the breed lists, a client stack, and how to show an error.

mod retry;
mod stack;

pub use self::retry::Backoff;
pub use self::stack::{Client, fetch};

use catbreeds::BreedsUrl;
use std::error::Error;
use tower_stub::Reply;

/// The fixture for a variant. It is compiled in, so that a binary runs from anywhere.
pub fn fixture(url: BreedsUrl) -> &'static str {
    match url {
        BreedsUrl::Standard => include_str!("../../fixtures/breeds.json"),
        BreedsUrl::Empty => include_str!("../../fixtures/breeds_empty.json"),
        BreedsUrl::Malformed => include_str!("../../fixtures/breeds_malformed.json"),
        BreedsUrl::WithMore => include_str!("../../fixtures/breeds_with_more.json"),
    }
}

/// The service's answer for a variant.
pub fn fixture_reply(url: BreedsUrl) -> Reply {
    Reply::text(fixture(url)).header("content-type", "application/json")
}

/// An error and its sources, outermost first.
pub fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |error| (*error).source())
}

/// Runs the snippet of the library's README as a doctest.
#[cfg(doctest)]
#[doc = include_str!("../../crates/tower-stub/README.md")]
struct Readme;

/// And the manual's.
#[cfg(doctest)]
#[doc = include_str!("../../crates/tower-stub/docs/getting-started.md")]
#[doc = include_str!("../../crates/tower-stub/docs/matching.md")]
#[doc = include_str!("../../crates/tower-stub/docs/replies.md")]
#[doc = include_str!("../../crates/tower-stub/docs/network.md")]
#[doc = include_str!("../../crates/tower-stub/docs/journal.md")]
#[doc = include_str!("../../crates/tower-stub/docs/connections.md")]
#[doc = include_str!("../../crates/tower-stub/docs/wiremock.md")]
#[doc = include_str!("../../crates/tower-stub/docs/har.md")]
#[doc = include_str!("../../crates/tower-stub/docs/recording.md")]
#[doc = include_str!("../../crates/tower-stub/docs/secrets.md")]
#[doc = include_str!("../../crates/tower-stub/docs/settings.md")]
#[doc = include_str!("../../crates/tower-stub/docs/sweep.md")]
struct Manual;
