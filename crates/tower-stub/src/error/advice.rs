//! What the user could do about a failure.

use std::fmt;
use std::sync::OnceLock;

/// A cure that the library offers through a method, a setting or a variable.
///
/// An error or a problem holds it as a value, and a report or a warning takes its words when that
/// is written. Only `Display` has the words, so that the command can give its flags in their place.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "its words describe each")]
pub enum Advice {
    RaiseFileSize,
    RaiseJournalLimits,
    RaiseRequestBody,
    RaiseRequestBodyOrStream,
    RepeatSeed(u64),
    RankStubs,
    GiveInnerService,
    GiveMoreReplies,
    ReadCurlYourself,
    TrustAuthority,
    EnableTls,
    UpgradeOnAConnection,
    EnablePassthrough,
    LoadTemplated,
    ReadWarnings,
    RecordByMode,
    RecordByVariable,
    RecordAgain,
    UseOwnFile,
    ExemptName,
    EndBodies,
    FinishRecording,
    SaveFailedRun,
    /// A recorded request would match, but for these.
    Ignore(Vec<Ignorable>),
    /// An unmatched request came to the proxy for this host of the client's own machine.
    Bypass(String),
}

/// What can be left out when a request is compared with a recorded one.
#[derive(Clone, Debug, PartialEq)]
pub enum Ignorable {
    /// The scheme, the host and the port.
    Host,
    /// The query parameter with this name.
    Query(String),
    /// The JSON fields with this name, or the one at this pointer.
    Json(String),
}

type Wording = Box<dyn Fn(&Advice) -> String + Send + Sync>;

static WORDING: OnceLock<Wording> = OnceLock::new();

/// Gives all advice in this process other words. Only the first call counts.
pub fn word_advice(wording: impl Fn(&Advice) -> String + Send + Sync + 'static) {
    WORDING.get_or_init(|| Box::new(wording));
}

/// It goes on from the words for the failure, and so begins with its own punctuation.
impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(wording) = WORDING.get() {
            return f.write_str(&wording(self));
        }
        f.write_str(match self {
            Self::RaiseFileSize => ": raise `max_file_size`",
            Self::RaiseJournalLimits => ": raise `max_journal_requests` or `max_journal_bytes`",
            Self::RaiseRequestBody => ": raise `max_request_body`",
            Self::RaiseRequestBodyOrStream => {
                ": raise `max_request_body`, or let it stream with `Stub::streaming`"
            }
            Self::RepeatSeed(seed) => {
                return write!(f, "; repeat it with TOWER_STUB_SEED={seed} or `.seed({seed})`");
            }
            Self::RankStubs => ": rank them with `priority`, or make a catch-all a `fallback`",
            Self::GiveInnerService => "; give one with `stubs.layer(inner)`",
            Self::GiveMoreReplies => ": give the stub one reply for each request",
            Self::ReadCurlYourself => ": read it yourself, and use `Reply::from_curl`",
            Self::TrustAuthority => {
                ": add `server.ca_pem()` to its roots, or start it with `server.env()`"
            }
            Self::EnableTls => ": add `.tls()`",
            Self::UpgradeOnAConnection => ", and must come through `connector()` or `listen()`",
            Self::EnablePassthrough => " a layer that is built with `passthrough()`",
            Self::LoadTemplated => ": see `load_templated`",
            Self::ReadWarnings => ": see `Loaded::warnings`",
            Self::RecordByMode => {
                ": to record it, run the test with `RecordMode::Once`, and commit the file"
            }
            Self::RecordByVariable => {
                ": to record it, run the test with TOWER_STUB_RECORD=once, and commit the file"
            }
            Self::RecordAgain => "\nto accept this, record again with TOWER_STUB_RECORD=all",
            Self::UseOwnFile => ": give each test its own file",
            Self::ExemptName => ". If one of these is no secret, say so with `not_secret`",
            Self::EndBodies => "\nread or drop each response body before `finish`",
            Self::FinishRecording => "; to keep such a run, call `finish()`",
            // Only the command has words for these.
            Self::SaveFailedRun | Self::Ignore(_) | Self::Bypass(_) => "",
        })
    }
}
