//! Which requests are logged, and in what words.

use crate::log::{self, with_causes};
use tower_stub::__private::{Incident, on_incident};
use tower_stub::{BoxError, Builder, Error, Outcome};

#[derive(Clone, Copy)]
pub(crate) enum Shown {
    All,
    Failures,
    /// What the report at the end of a run will not have.
    UpstreamErrors,
}

pub(crate) fn logging(builder: Builder, shown: Shown) -> Builder {
    let builder = builder.on_outcome(move |request, error| {
        let is_shown = match shown {
            Shown::All => true,
            Shown::Failures => !matches!(request.outcome(), Outcome::Response(_)),
            Shown::UpstreamErrors => {
                request.was_forwarded() && error.is_some_and(|error| !error.is::<Error>())
            }
        };
        if is_shown {
            let stub = request.stub().map(|stub| format!(" from {stub}")).unwrap_or_default();
            let why = error.map(indented).unwrap_or_default();
            log::line(format_args!("{request} -> {}{stub}{why}", request.outcome()));
        }
    });
    on_incident(builder, move |incident| match (incident, shown) {
        (Incident::Unserved(_), Shown::UpstreamErrors) => {}
        (Incident::Unserved(why), _) => log::line(format_args!("error: {why}")),
        (Incident::BrokenBody(request, error), _) => {
            log::line(format_args!("{request} -> the host's body broke off{}", indented(error)));
        }
    })
}

fn indented(error: &BoxError) -> String {
    format!("\n{}", with_causes(&**error)).replace('\n', "\n  ")
}
