//! Chooses among the entries for one request by the headers that select a response.

use super::condition::fits;
use super::entry::{Entry, header_of, text_of};
use crate::error::Error;
use crate::matcher::{self, Matcher};
use crate::request::RecordedRequest;
use crate::secret::text;
use crate::stub::{ReplyChooser, Stub};
use http::HeaderValue;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

const RANGE: &str = "range";
const SELECTING: [&str; 10] = [
    RANGE,
    "accept",
    "accept-charset",
    "accept-encoding",
    "accept-language",
    "if-match",
    "if-modified-since",
    "if-none-match",
    "if-range",
    "if-unmodified-since",
];

/// The selecting headers that a request had, by name.
type Selection = BTreeMap<String, String>;

/// The entries of one stub, grouped by their selecting headers.
#[derive(Default)]
pub(super) struct Variants {
    /// The positions of the replies for each selection.
    replies: HashMap<Selection, Vec<usize>>,
    names: BTreeSet<String>,
    /// Some entry is no answer to a range alone, and so can answer a request for any.
    has_whole: bool,
}

impl Variants {
    pub(super) fn add(&mut self, entry: Entry<'_>, position: usize) -> Result<(), Error> {
        let response = entry.node.get("response").unwrap_or(entry.node);
        let vary = header_of(response, "vary")?.unwrap_or_default().to_ascii_lowercase();
        let varying = vary.split(',').map(str::trim).filter(|name| !matches!(*name, "" | "*"));
        let mut selection = Selection::new();
        for name in SELECTING.into_iter().chain(varying) {
            selection
                .extend(header_of(entry.request(), name)?.map(|value| (name.to_owned(), value)));
        }
        self.has_whole |= !selection.contains_key(RANGE)
            || !matches!(text_of(response, "status")?, Some("206" | "416"));
        self.names.extend(selection.keys().cloned());
        self.replies.entry(selection).or_default().push(position);
        Ok(())
    }

    pub(super) fn apply(self, mut stub: Stub) -> Stub {
        if !self.has_whole {
            // Another part of the object would be a wrong answer.
            let ranges: BTreeSet<_> =
                self.replies.keys().filter_map(|selection| selection.get(RANGE).cloned()).collect();
            let description =
                format!("one of {}", text::list(ranges.iter().map(|range| format!("{range:?}"))));
            let is_recorded =
                move |values: &[&[u8]]| joined(values).is_none_or(|range| ranges.contains(&range));
            stub = stub.header(RANGE, Matcher::described(description, is_recorded));
        }
        if self.replies.len() > 1 {
            stub.chooser = Some(Arc::new(self));
        }
        stub
    }

    /// The range weighs most. A header that both have, with other values, agrees by half.
    fn agreement(&self, recorded: &Selection, sent: &Selection) -> (u8, usize) {
        let agreement = |name: &str| match (recorded.get(name), sent.get(name)) {
            (None, None) => 2,
            (Some(recorded), Some(sent)) if fits(recorded.as_bytes(), sent.as_bytes()) => 2,
            (None, Some(_)) => u8::from(name == RANGE),
            (Some(_), Some(_)) => u8::from(name != RANGE),
            (Some(_), None) => 0,
        };
        (agreement(RANGE), self.names.iter().map(|name| usize::from(agreement(name))).sum())
    }
}

impl ReplyChooser for Variants {
    fn suitable(&self, request: &RecordedRequest) -> Cow<'_, [usize]> {
        let value = |name: &String| {
            let lines: Vec<_> =
                request.headers().get_all(name).iter().map(HeaderValue::as_bytes).collect();
            Some((name.clone(), joined(&lines)?))
        };
        let sent: Selection = self.names.iter().filter_map(value).collect();
        if let Some(exact) = self.replies.get(&sent) {
            return exact.into();
        }
        let score = |recorded| self.agreement(recorded, &sent);
        let best = self.replies.keys().map(score).max();
        let closest = self.replies.iter().filter(|(recorded, _)| Some(score(recorded)) == best);
        let mut replies: Vec<_> = closest.flat_map(|(_, replies)| replies).copied().collect();
        replies.sort_unstable();
        replies.into()
    }
}

/// A header's lines as [`header_of`] gives a recorded one's.
fn joined(lines: &[&[u8]]) -> Option<String> {
    let lines: Vec<_> =
        lines.iter().map(|line| String::from_utf8_lossy(line.trim_ascii())).collect();
    (!lines.is_empty()).then(|| lines.join(", "))
}

/// A test that a header is as it was recorded, around any mask.
pub(super) fn as_recorded(recorded: Option<String>) -> Matcher {
    let Some(recorded) = recorded else {
        return matcher::absent();
    };
    Matcher::described(format!("{recorded:?}"), move |lines| {
        joined(lines).is_some_and(|sent| fits(recorded.as_bytes(), sent.as_bytes()))
    })
}

#[cfg(test)]
mod tests {
    use super::super::BodyFiles;
    use super::*;
    use crate::format::document::Document;
    use serde_json::json;

    /// The headers that select an entry whose request had `Accept`, `X-A` and `X-B`.
    fn selecting(vary: &[&str]) -> Vec<String> {
        let vary: Vec<_> =
            vary.iter().map(|value| json!({"name": "Vary", "value": value})).collect();
        let sent = ["Accept", "X-A", "X-B"].map(|name| json!({"name": name, "value": "1"}));
        let entry = json!({"request": {"headers": sent}, "response": {"headers": vary}});
        let document = Document::new("f", entry.to_string().into()).unwrap();
        let (options, headers, mut variants) =
            (Arc::default(), Default::default(), Variants::default());
        let body_files = BodyFiles::Folder("".as_ref());
        let added = document.with_root(|node| {
            variants.add(
                Entry {
                    node,
                    ours: false,
                    body_files,
                    options: &options,
                    headers: &headers,
                    hook: None,
                },
                0,
            )
        });
        added.unwrap();
        variants.names.into_iter().collect()
    }

    #[test]
    fn accept_selects_without_a_vary_header() {
        assert_eq!(selecting(&[]), ["accept"]);
    }

    #[test]
    fn vary_names_a_header_in_any_case() {
        assert_eq!(selecting(&["X-a"]), ["accept", "x-a"]);
    }

    #[test]
    fn vary_may_have_spaces_and_empty_items() {
        assert_eq!(selecting(&["x-a ,, x-b,"]), ["accept", "x-a", "x-b"]);
    }

    #[test]
    fn every_vary_header_is_read() {
        assert_eq!(selecting(&["x-a", "x-b"]), ["accept", "x-a", "x-b"]);
    }

    #[test]
    fn a_star_in_vary_names_no_header() {
        assert_eq!(selecting(&["*"]), ["accept"]);
    }

    #[test]
    fn the_lines_of_a_header_are_trimmed_and_joined() {
        assert_eq!(joined(&[b" a ", b"b"]).unwrap(), "a, b");
    }

    #[test]
    fn a_header_with_no_lines_has_no_value() {
        assert_eq!(joined(&[]), None);
    }
}
