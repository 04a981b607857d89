//! tower-stub's server with real clients. The recipes are in `tests/recipes/`.

/// Runs the manual's page on them as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../tower-stub/docs/any-client.md")]
struct Manual;

/// And the README, which shows reqwest.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
