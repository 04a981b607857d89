//! The troubles that a sweep gives to requests.

use crate::network::fault::{BodyFault, Fault};
use crate::network::{Disruption, Effect, Phase};
use http::StatusCode;
use std::fmt;

/// One way in which a request goes wrong in a [`Sweep`](crate::Sweep).
///
/// Needs the feature `sweep`.
///
/// ```
/// use tower_stub::{Sweep, Trouble};
///
/// Sweep::new().troubles([Trouble::Refused, Trouble::Status(429), Trouble::Status(500)]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Trouble {
    /// The connection is refused.
    Refused,
    /// It gets this status, without reaching its stub.
    Status(u16),
    /// The connection closes part-way through the response's body.
    CutBody,
    /// It is never answered.
    Hang,
    /// The response's body stops part-way, and never ends.
    StalledBody,
    /// It is handled in full, and then the connection is reset.
    LostReply,
    /// It is refused, and so is every request after it.
    Outage,
    /// Its caller's future is dropped while it waits. Only a request that comes during
    /// [`Run::cancellable`](crate::Run::cancellable) gets this.
    Cancel,
}

impl Trouble {
    pub(super) const DEFAULT: [Self; 8] = [
        Self::Refused,
        Self::Status(503),
        Self::CutBody,
        Self::Hang,
        Self::StalledBody,
        Self::LostReply,
        Self::Outage,
        Self::Cancel,
    ];

    pub(super) fn disruption(self) -> Option<Disruption> {
        Some(match self {
            Self::Refused | Self::Outage => Disruption::of(Fault::Refused),
            Self::Status(status) => {
                let status = StatusCode::from_u16(status).ok()?;
                Effect::Status(status, "injected by the sweep").during(Phase::Accept)
            }
            Self::CutBody => Effect::CutPartWay(BodyFault::Close).during(Phase::Body),
            Self::Hang => Effect::Fault(Fault::Hang).during(Phase::Accept),
            Self::StalledBody => Effect::CutPartWay(BodyFault::Stall).during(Phase::Body),
            Self::LostReply => Effect::LostReply.during(Phase::Head),
            Self::Cancel => Effect::Pause.during(Phase::Upload),
        })
    }

    /// Its name in `TOWER_STUB_CASE`.
    pub(super) fn code(self) -> String {
        match self {
            Self::Status(status) => status.to_string(),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    pub(super) fn from_code(code: &str) -> Option<Self> {
        let status = code.parse::<StatusCode>().ok().map(|status| Self::Status(status.as_u16()));
        status.or_else(|| Self::DEFAULT.into_iter().find(|trouble| trouble.code() == code))
    }
}

/// What happens to the request, as the end of a sentence about it.
impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Refused => "is refused",
            Self::Status(status) => return write!(f, "gets status {status}"),
            Self::CutBody => "has its response's body cut part-way",
            Self::Hang => "is never answered",
            Self::StalledBody => "has its response's body stall part-way",
            Self::LostReply => "is handled, and then its reply is lost",
            Self::Outage => "is refused, as is every request after it",
            Self::Cancel => "has its caller's future dropped",
        })
    }
}
