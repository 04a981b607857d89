//! tower-stub with real clients. The recipes are in `tests/clients/`.

/// A generated tonic client.
#[allow(missing_docs, clippy::all)]
pub mod cats {
    tonic::include_proto!("cats");
}

/// Runs the manual's page on clients as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../tower-stub/docs/clients.md")]
struct Manual;
