//! Names for requests that hold from run to run, and the cases made of them.

use super::Trouble;
use crate::engine::Answerer;
use crate::request::RecordedRequest;
use crate::url::Origin;
use std::fmt;

/// Requests of one method that count as the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Group {
    /// Those for one URL, as a hash of the method and the URL.
    Url(u64),
    /// Those that one stub answers, as a hash of the method and the stub. This is for a URL that
    /// changes from run to run.
    Stub(u64),
}

/// One request of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Name {
    pub(super) group: Group,
    /// From 1.
    pub(super) occurrence: usize,
}

/// One request, and its trouble.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Step {
    pub(super) name: Name,
    pub(super) trouble: Trouble,
}

/// The troubles of one run. With none, it is the clean run.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Case(pub(super) Vec<Step>);

/// FNV-1a, cut to 48 bits. It is spelled out because a case must mean the same in the next build.
fn hash(parts: &[&[u8]]) -> u64 {
    let bytes = parts.iter().flat_map(|part| part.iter().chain(b" "));
    bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3)
    }) & 0xffff_ffff_ffff
}

impl Group {
    pub(super) fn of_url(request: &RecordedRequest) -> Self {
        // Our own server has another port in each run.
        let host = match request.origin() {
            Origin::Known { host, .. } => host,
            _ => "",
        };
        let target = request.uri().path_and_query().map_or("", |target| target.as_str());
        Self::Url(hash(&[request.method().as_str(), host, target].map(str::as_bytes)))
    }

    pub(super) fn of_stub(request: &RecordedRequest, answerer: Answerer) -> Self {
        let serial = if let Answerer::Stub(serial) = answerer { serial } else { u64::MAX };
        Self::Stub(hash(&[request.method().as_str().as_bytes(), &serial.to_le_bytes()]))
    }
}

impl Case {
    pub(super) fn with(&self, step: Step) -> Self {
        Self(self.0.iter().copied().chain([step]).collect())
    }

    /// Reads what `Display` writes.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let step = |text: &str| {
            let [group, occurrence, trouble] =
                text.split('.').collect::<Vec<_>>().try_into().ok()?;
            let group = match group.split_at_checked(1)? {
                ("u", hash) => Group::Url(u64::from_str_radix(hash, 16).ok()?),
                ("s", hash) => Group::Stub(u64::from_str_radix(hash, 16).ok()?),
                _ => return None,
            };
            Some(Step {
                name: Name { group, occurrence: occurrence.parse().ok()? },
                trouble: Trouble::from_code(trouble)?,
            })
        };
        if text == "clean" {
            Some(Self::default())
        } else {
            text.split('+').map(step).collect::<Option<_>>().map(Self)
        }
    }
}

/// The value of `TOWER_STUB_CASE`. It holds no secret, and needs no quotes in a shell.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let step = |Step { name, trouble }: &Step| {
            let (kind, hash) = match name.group {
                Group::Url(hash) => ('u', hash),
                Group::Stub(hash) => ('s', hash),
            };
            format!("{kind}{hash:x}.{}.{}", name.occurrence, trouble.code())
        };
        match &self.0[..] {
            [] => f.write_str("clean"),
            steps => f.write_str(&steps.iter().map(step).collect::<Vec<_>>().join("+")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step, as its kind of group, its hash, its occurrence and its trouble.
    fn steps(text: &str) -> Option<Vec<(&'static str, u64, usize, Trouble)>> {
        let parts = |Step { name, trouble }| match name.group {
            Group::Url(hash) => ("url", hash, name.occurrence, trouble),
            Group::Stub(hash) => ("stub", hash, name.occurrence, trouble),
        };
        Some(Case::parse(text)?.0.into_iter().map(parts).collect())
    }

    fn rewritten(text: &str) -> String {
        Case::parse(text).unwrap().to_string()
    }

    #[test]
    fn clean_has_no_steps() {
        assert_eq!(steps("clean"), Some(vec![]));
    }

    #[test]
    fn a_step_may_name_a_url() {
        assert_eq!(steps("u1f.2.refused").unwrap(), [("url", 0x1f, 2, Trouble::Refused)]);
    }

    #[test]
    fn a_step_may_name_a_stub() {
        assert_eq!(steps("sff.1.lostreply").unwrap(), [("stub", 0xff, 1, Trouble::LostReply)]);
    }

    #[test]
    fn a_trouble_may_be_any_status() {
        assert_eq!(steps("u1.1.429").unwrap(), [("url", 1, 1, Trouble::Status(429))]);
    }

    #[test]
    fn a_plus_joins_steps() {
        assert_eq!(
            steps("u1.1.hang+s2.3.cancel").unwrap(),
            [("url", 1, 1, Trouble::Hang), ("stub", 2, 3, Trouble::Cancel)]
        );
    }

    #[test]
    fn the_clean_case_is_written_as_it_is_read() {
        assert_eq!(rewritten("clean"), "clean");
    }

    #[test]
    fn steps_are_written_as_they_are_read() {
        assert_eq!(
            rewritten("uabcdef012345.10.cutbody+s2.3.503"),
            "uabcdef012345.10.cutbody+s2.3.503"
        );
    }

    #[test]
    fn empty_text_is_refused() {
        assert_eq!(steps(""), None);
    }

    #[test]
    fn a_step_without_a_trouble_is_refused() {
        assert_eq!(steps("u1.1"), None);
    }

    #[test]
    fn a_step_with_a_fourth_part_is_refused() {
        assert_eq!(steps("u1.1.hang.1"), None);
    }

    #[test]
    fn an_unknown_kind_of_group_is_refused() {
        assert_eq!(steps("x1.1.hang"), None);
    }

    #[test]
    fn a_group_that_begins_beyond_ascii_is_refused() {
        assert_eq!(steps("é1.1.hang"), None);
    }

    #[test]
    fn a_hash_that_is_not_hexadecimal_is_refused() {
        assert_eq!(steps("uxyz.1.hang"), None);
    }

    #[test]
    fn an_occurrence_that_is_no_number_is_refused() {
        assert_eq!(steps("u1.first.hang"), None);
    }

    #[test]
    fn an_unknown_trouble_is_refused() {
        assert_eq!(steps("u1.1.flood"), None);
    }

    #[test]
    fn a_status_of_two_digits_is_refused() {
        assert_eq!(steps("u1.1.99"), None);
    }

    #[test]
    fn a_final_plus_is_refused() {
        assert_eq!(steps("u1.1.hang+"), None);
    }

    #[test]
    fn the_hash_is_48_bits_of_fnv1a_with_a_space_after_each_part() {
        assert_eq!(hash(&[b"GET", b"example.com", b"/cats"]), 0x67df_cca1_b7aa);
    }
}
