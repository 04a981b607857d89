//! What a network or a sweep does to an exchange.

use super::Phase;
use super::fault::{BodyFault, Fault};
use http::StatusCode;

/// What goes wrong, and when. The phase is a value of its own, since a request may hang before
/// the service takes it, or after the service has acted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Disruption {
    pub(crate) phase: Phase,
    pub(crate) effect: Effect,
}

/// What the client meets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "sweep"), expect(dead_code))]
pub(crate) enum Effect {
    Fault(Fault),
    /// A response with this status and any text, which comes from no stub.
    Status(StatusCode, &'static str),
    /// Whatever a lost reply looks like on the front.
    LostReply,
    /// The fault follows this many bytes of the response's body.
    Cut(usize, BodyFault),
    CutPartWay(BodyFault),
    /// A moment passes, in which the caller may be dropped.
    Pause,
}

impl Disruption {
    /// The fault in its usual phase.
    pub(crate) fn of(fault: Fault) -> Self {
        Effect::Fault(fault).during(fault.phase())
    }
}

impl Effect {
    pub(crate) fn during(self, phase: Phase) -> Disruption {
        Disruption { phase, effect: self }
    }
}
