//! The phases of an exchange.

/// How far an exchange has got. A failure belongs to one phase: all before it has happened, and
/// nothing after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// The client makes its connection.
    Connect,
    /// The service takes the request or turns it away, whatever its body.
    Accept,
    /// The request's body travels.
    Upload,
    /// The service has acted, and the client waits for the response's head.
    Head,
    /// The response's body travels.
    Body,
}

impl Phase {
    /// Whether a failure now turns the request away, with no need to read its body.
    pub(crate) fn is_before_upload(self) -> bool {
        self < Self::Upload
    }

    pub(crate) fn has_service_acted(self) -> bool {
        self >= Self::Head
    }
}
