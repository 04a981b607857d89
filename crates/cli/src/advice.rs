//! The library's advice, in terms of flags and variables.

use crate::log::quoted;
use tower_stub::__private::{Advice, Ignorable};

/// Each goes on from the words for a failure, and so begins with its own punctuation.
pub(crate) fn words(advice: &Advice, has_program: bool) -> String {
    let words = match advice {
        Advice::RaiseFileSize => ": raise `--max-file-size`",
        Advice::RaiseRequestBody | Advice::RaiseRequestBodyOrStream => {
            ", which is the most that a stub can be given"
        }
        Advice::RepeatSeed(seed) => return format!("; repeat it with `--seed {seed}`"),
        Advice::TrustAuthority => ": have it trust the certificate that `SSL_CERT_FILE` names",
        Advice::EnableTls => ": add `--tls`",
        Advice::EnablePassthrough => " `--passthrough`",
        Advice::LoadTemplated => ": if it is one, add `--global-response-templating`",
        Advice::ReadWarnings => ": `tower-stub check` lists them all",
        Advice::UseOwnFile => ": give each run its own file",
        Advice::ExemptName => ". If one of these is no secret, say so with `--not-secret`",
        Advice::SaveFailedRun => "; to keep such a run, add `--force`",
        Advice::Ignore(differences) => {
            let flags: Vec<_> = differences.iter().map(flag).collect();
            return format!("\nif that differs from run to run, add `{}`", flags.join(" "));
        }
        Advice::Bypass(host) if has_program => {
            return format!(
                "\nif that is the program's own server, add `--bypass {}`",
                quoted(host)
            );
        }
        Advice::Bypass(_) => "\nif that is the client's own server, put its host in `NO_PROXY`",
        // Only Rust code can cause these.
        Advice::RaiseJournalLimits
        | Advice::RankStubs
        | Advice::GiveInnerService
        | Advice::GiveMoreReplies
        | Advice::ReadCurlYourself
        | Advice::UpgradeOnAConnection
        | Advice::RecordByMode
        | Advice::RecordByVariable
        | Advice::RecordAgain
        | Advice::EndBodies
        | Advice::FinishRecording => "",
    };
    words.to_owned()
}

fn flag(difference: &Ignorable) -> String {
    let (flag, name) = match difference {
        Ignorable::Host => return "--ignore-host".to_owned(),
        Ignorable::Query(name) => ("--ignore-query", name),
        Ignorable::Json(name) => ("--ignore-json", name),
    };
    format!("{flag}{}{}", if name.starts_with('-') { "=" } else { " " }, quoted(name))
}
