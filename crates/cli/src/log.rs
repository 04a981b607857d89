//! The form of what goes to stderr.

use crate::stderr;
use std::error::Error;
use std::fmt::Display;

pub(crate) fn line(text: impl Display) {
    stderr::write(format!("{text}\n"));
}

pub(crate) fn warning(warning: impl Display) {
    line(format_args!("warning: {warning}"));
}

pub(crate) fn error(error: &dyn Error) {
    line(format_args!("error: {}", with_causes(error)));
}

pub(crate) fn causes(error: &dyn Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(error.source(), |cause| (*cause).source())
}

pub(crate) fn with_causes(error: &dyn Error) -> String {
    let mut text = error.to_string();
    for cause in causes(error).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

/// `word` as a shell reads it back.
pub(crate) fn quoted(word: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_./:,".contains(&byte);
    match !word.is_empty() && word.bytes().all(is_plain) {
        true => word.to_owned(),
        false => single_quoted(word),
    }
}

pub(crate) fn single_quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}
