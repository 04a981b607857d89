//! Sorts errors as the SDK's own client does, since that decides what the SDK retries.

use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_types::retry::ErrorKind;
use hyper_util::client::legacy;
use std::error::Error;
use std::io;
use tower_stub::BoxError;

fn cause<T: Error + 'static>(error: &BoxError) -> Option<&T> {
    let outermost: &(dyn Error + 'static) = &**error;
    std::iter::successors(Some(outermost), |cause| (*cause).source())
        .find_map(|cause| cause.downcast_ref())
}

pub(crate) fn is_connect_timeout(error: &BoxError) -> bool {
    cause(error).is_some_and(legacy::Error::is_connect)
        && cause::<io::Error>(error).is_some_and(|io| io.kind() == io::ErrorKind::TimedOut)
}

pub(crate) fn of(error: BoxError) -> ConnectorError {
    // A test can give its own verdict, with `Reply::error`.
    let error = match error.downcast() {
        Ok(verdict) => return *verdict,
        Err(error) => error,
    };
    let hyper_says = |test: fn(&hyper::Error) -> bool| cause(&error).is_some_and(test);
    let client = cause::<legacy::Error>(&error);
    let has_io = cause::<io::Error>(&error).is_some() && (client.is_some() || hyper_says(|_| true));
    let was_not_processed = cause::<h2::Error>(&error)
        .is_some_and(|h2| h2.is_go_away() || h2.reason() == Some(h2::Reason::REFUSED_STREAM));
    let is_lost = client.is_some_and(legacy::Error::is_connect)
        || hyper_says(hyper::Error::is_closed)
        || hyper_says(hyper::Error::is_canceled);

    if hyper_says(hyper::Error::is_timeout) {
        ConnectorError::timeout(error)
    } else if hyper_says(hyper::Error::is_user) {
        ConnectorError::user(error)
    } else if has_io || is_lost || was_not_processed {
        ConnectorError::io(error)
    } else {
        let kind =
            hyper_says(hyper::Error::is_incomplete_message).then_some(ErrorKind::TransientError);
        ConnectorError::other(error, kind)
    }
}
