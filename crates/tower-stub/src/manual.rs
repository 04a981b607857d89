//! The manual. Begin with [`getting_started`].

/// A page of `docs/`. Of two definitions of a link the first counts, so these replace the page's own.
macro_rules! pages {
    ($($name:ident $file:literal),* $(,)?) => {
        macro_rules! links {
            () => { concat!($("[", $file, "]: crate::manual::", stringify!($name), "\n"),*) };
        }
        $(
            #[doc = concat!(links!(), "\n", include_str!(concat!("../docs/", $file)))]
            pub mod $name {}
        )*
    };
}

pages! {
    getting_started "getting-started.md",
    matching "matching.md",
    replies "replies.md",
    network "network.md",
    journal "journal.md",
    settings "settings.md",
    clients "clients.md",
    connections "connections.md",
    any_client "any-client.md",
    command "command.md",
    wiremock "wiremock.md",
    har "har.md",
    recording "recording.md",
    secrets "secrets.md",
    sweep "sweep.md",
    peers "peers.md",
    performance "performance.md",
}
