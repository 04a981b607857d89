//! What a stub requires of a request, beyond its method and URL.

use super::evaluate::Presence;
use super::field::{DECODED_PATH, Field, PARAM, PORT, Region};
use super::key::{Keys, Probe};
use super::{Matcher, Memo, Miss, Verdict};
use crate::error::Ignorable;
use crate::request::RecordedRequest;
use crate::secret::{HIDDEN, Secrets, text};
use crate::url::Origin;
use smallvec::SmallVec;
use std::panic::Location;

pub(crate) trait Condition: Send + Sync + 'static {
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> Verdict;

    fn reads_body(&self) -> bool;

    /// The field that it tests, if it tests just one.
    fn field(&self) -> Option<&Field> {
        None
    }

    fn reads_path(&self) -> bool {
        self.field().is_some_and(|field| field.kind.region == Region::Path)
    }

    /// A user's code may have side effects, and may assume that earlier conditions hold.
    /// So it runs only during matching, and a report uses the result from then.
    fn is_user_code(&self) -> bool {
        false
    }

    /// For each probe, keys that it finds in every request for which the condition holds.
    fn probes(&self) -> Vec<(Probe, Keys)> {
        Vec::new()
    }

    /// What a recording's options could leave out, so that it would hold for `request`.
    fn ignorable(&self, _: &RecordedRequest) -> Option<Vec<Ignorable>> {
        None
    }

    /// Says why the condition does not hold for `request`.
    fn explain(&self, request: &RecordedRequest) -> Miss;

    fn describe(&self, secrets: &Secrets) -> String;
}

pub(crate) struct FieldIs {
    pub(crate) field: Field,
    pub(crate) matcher: Matcher,
}

impl FieldIs {
    /// Our own server stands in for every origin, except for the layer's other servers.
    fn passes_on_our_server(&self, request: &RecordedRequest, memo: &Memo) -> Verdict {
        let origin = (self.field.kind.region == Region::Origin).then(|| request.origin());
        let Some(Origin::Any { other_ports }) = origin else {
            return false.into();
        };
        let ports = if std::ptr::eq(self.field.kind, &PORT) { other_ports } else { &[] };
        !Verdict::any(ports, |port| self.matcher.accepts(&[port.to_string().as_bytes()], memo))
    }

    fn expected(&self, is_secret: bool, secrets: &Secrets) -> String {
        let is_hidden = is_secret && !self.matcher.is_about_presence();
        if is_hidden { HIDDEN.to_owned() } else { self.matcher.describe(secrets) }
    }
}

impl Condition for FieldIs {
    fn holds(&self, request: &RecordedRequest, memo: &Memo) -> Verdict {
        if self.field.kind.region == Region::Body {
            memo.share(request.text_body());
        }
        let values = self.field.values(request);
        let values: SmallVec<[&[u8]; 2]> = values.iter().map(|value| &**value).collect();
        let presence = match self.field.kind.region {
            Region::Body if request.body().is_empty() => Presence::Absent,
            _ if values.is_empty() => Presence::Absent,
            _ => Presence::Present,
        };
        self.matcher.passes(&values, presence, memo).or(|| self.passes_on_our_server(request, memo))
    }

    fn reads_body(&self) -> bool {
        matches!(self.field.kind.region, Region::Body | Region::InsideBody)
    }

    fn field(&self) -> Option<&Field> {
        Some(&self.field)
    }

    fn is_user_code(&self) -> bool {
        self.matcher.is_user_code()
    }

    fn probes(&self) -> Vec<(Probe, Keys)> {
        match self.field.kind.region {
            // Our own server passes these tests whatever the value.
            Region::Origin => Vec::new(),
            _ if std::ptr::eq(self.field.kind, &PARAM) => {
                DECODED_PATH.field().probes_within(self.matcher.index_hints())
            }
            _ => self.field.probes(self.matcher.index_hints()),
        }
    }

    fn explain(&self, request: &RecordedRequest) -> Miss {
        let secrets = request.secrets();
        let marked = |name| request.headers().get_all(name).iter().any(|v| v.is_sensitive());
        let secret = self.field.is_secret(secrets)
            || (self.field.kind.region == Region::Header && marked(self.field.name()));
        let mut values = self.field.values(request);
        if self.field.kind.region == Region::Body {
            // The last form is the most readable.
            values.drain(..values.len() - 1);
        }
        let got = match &values[..] {
            [] => "nothing".to_owned(),
            _ if secret => format!("another {HIDDEN} value"),
            _ if self.field.kind.region == Region::Body && request.media_type().is_multipart() => {
                request.shown_body()
            }
            [value] => match self.matcher.differences(value, secrets) {
                Some(differences) => return Miss::inside(&self.field, differences),
                None => text::value(value, secrets),
            },
            values => text::list(values.iter().map(|value| text::value(value, secrets))),
        };
        Miss::new(&self.field, self.expected(secret, secrets), got)
    }

    fn describe(&self, secrets: &Secrets) -> String {
        format!("{}: {}", self.field, self.expected(self.field.is_secret(secrets), secrets))
    }
}

pub(crate) struct Closure<F> {
    pub(crate) test: F,
    pub(crate) reads_body: bool,
    pub(crate) at: &'static Location<'static>,
}

impl<F: Fn(&RecordedRequest) -> bool + Send + Sync + 'static> Condition for Closure<F> {
    fn holds(&self, request: &RecordedRequest, _: &Memo) -> Verdict {
        (self.test)(request).into()
    }

    fn reads_body(&self) -> bool {
        self.reads_body
    }

    fn is_user_code(&self) -> bool {
        true
    }

    fn explain(&self, request: &RecordedRequest) -> Miss {
        Miss::new(self.describe(request.secrets()), "true", "false")
    }

    fn describe(&self, _: &Secrets) -> String {
        format!("closure at {}:{}", self.at.file(), self.at.line())
    }
}
