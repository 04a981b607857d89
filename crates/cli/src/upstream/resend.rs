//! Sends a request again if the host is known not to have acted on it (RFC 9113, 8.7).
//!
//! Hosts end an HTTP/2 connection after so many requests, and turn away those that are under way.
//! The program's own connection is to us, so it cannot cure that by opening another.

use super::connect::Connector;
use crate::log::causes;
use bytes::Bytes;
use http::{Request, Response};
use http_body::{Frame, SizeHint};
use hyper::body::Incoming;
use hyper_util::client::legacy::{Client, Error};
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use tower_stub::{Body, BoxError};

/// Once more than this of an upload has gone out, it is not sent again.
const MOST_KEPT: usize = 16 << 20;
/// Of many requests at once, each new connection may take only a few.
const MOST_TRIES_AFTER_AN_END: usize = 100;
const MOST_TRIES_AFTER_A_REFUSAL: usize = 3;

pub(super) async fn send(
    client: &Client<Connector, Try>,
    request: Request<Body>,
) -> Result<Response<Incoming>, Error> {
    let (head, body) = request.into_parts();
    let upload = Upload::new(body);
    loop {
        match client.request(Request::from_parts(head.clone(), upload.current_try())).await {
            Err(error) if upload.rewind(most_tries(&error)) => {}
            result => {
                upload.state().sent = None;
                return result;
            }
        }
    }
}

fn most_tries(error: &Error) -> usize {
    let tries = |cause: &(dyn std::error::Error + 'static)| {
        if cause.downcast_ref().is_some_and(hyper::Error::is_canceled) {
            return Some(MOST_TRIES_AFTER_AN_END);
        }
        let h2 = cause.downcast_ref::<h2::Error>().filter(|h2| h2.is_remote())?;
        match h2.reason()? {
            // h2 gives this error only to the streams that the frame disowns.
            h2::Reason::NO_ERROR if h2.is_go_away() => Some(MOST_TRIES_AFTER_AN_END),
            h2::Reason::REFUSED_STREAM => Some(MOST_TRIES_AFTER_A_REFUSAL),
            _ => None,
        }
    };
    causes(error).find_map(tries).unwrap_or(1)
}

/// A request's body, for all of its tries.
#[derive(Clone)]
struct Upload(Arc<Mutex<State>>);

struct State {
    tries: usize,
    /// What the current try has taken, for as long as there may be another.
    sent: Option<VecDeque<Frame<Bytes>>>,
    sent_bytes: usize,
    /// What earlier tries took. It goes before `rest`.
    again: VecDeque<Frame<Bytes>>,
    rest: Body,
}

impl Upload {
    fn new(rest: Body) -> Self {
        let (sent, again) = (Some(VecDeque::new()), VecDeque::new());
        Self(Arc::new(Mutex::new(State { tries: 1, sent, sent_bytes: 0, again, rest })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn current_try(&self) -> Try {
        Try { upload: self.clone(), number: self.state().tries }
    }

    /// Returns whether there can be another try.
    fn rewind(&self, most_tries: usize) -> bool {
        let state = &mut *self.state();
        let Some(sent) = state.sent.as_mut().filter(|_| state.tries < most_tries) else {
            return false;
        };
        sent.append(&mut state.again);
        std::mem::swap(sent, &mut state.again);
        (state.tries, state.sent_bytes) = (state.tries + 1, 0);
        true
    }
}

impl State {
    fn keep(&mut self, frame: &Frame<Bytes>) {
        self.sent_bytes = self.sent_bytes.saturating_add(size_of_val(frame) + length(frame));
        self.sent.take_if(|_| self.sent_bytes > MOST_KEPT);
        if let Some(sent) = &mut self.sent {
            sent.extend(frame.data_ref().cloned().map(Frame::data));
            sent.extend(frame.trailers_ref().cloned().map(Frame::trailers));
        }
    }
}

fn length(frame: &Frame<Bytes>) -> usize {
    frame.data_ref().map_or(0, Bytes::len)
}

/// The body of one try.
pub(super) struct Try {
    upload: Upload,
    number: usize,
}

impl http_body::Body for Try {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let mut state = self.upload.state();
        // hyper's task for an earlier try may still be running.
        if state.tries != self.number {
            return Poll::Ready(Some(Err("the request was sent again".into())));
        }
        let item = match state.again.pop_front() {
            Some(frame) => Some(Ok(frame)),
            None => ready!(Pin::new(&mut state.rest).poll_frame(cx)),
        };
        match &item {
            Some(Ok(frame)) => state.keep(frame),
            Some(Err(_)) => state.sent = None,
            None => state.rest = Body::empty(),
        }
        Poll::Ready(item)
    }

    fn is_end_stream(&self) -> bool {
        let state = self.upload.state();
        state.again.is_empty() && state.rest.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        let state = self.upload.state();
        let again = state.again.iter().map(length).sum::<usize>() as u64;
        let rest = state.rest.size_hint().exact();
        rest.map(|rest| SizeHint::with_exact(rest + again)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use http_body::Body as _;
    use std::task::Waker;

    fn next(body: &mut Try) -> Option<Result<Bytes, BoxError>> {
        let polled = Pin::new(body).poll_frame(&mut Context::from_waker(Waker::noop()));
        let Poll::Ready(item) = polled else { panic!("the body waits") };
        item.map(|item| item.map(|frame| frame.into_data().unwrap()))
    }

    /// An upload whose first try has taken it all.
    fn sent(body: impl Into<Body>) -> (Upload, Try) {
        let upload = Upload::new(body.into());
        let mut first = upload.current_try();
        while next(&mut first).is_some() {}
        (upload, first)
    }

    #[test]
    fn a_try_that_takes_nothing_loses_nothing() {
        let (upload, _) = sent("purr");
        assert!(upload.rewind(3) && upload.rewind(3));
        assert_eq!(next(&mut upload.current_try()).unwrap().unwrap(), "purr");
    }

    #[test]
    fn an_earlier_try_cannot_take_from_a_later_one() {
        let (upload, mut first) = sent("purr");
        upload.rewind(2);
        assert!(next(&mut first).unwrap().is_err());
    }

    #[test]
    fn an_upload_over_the_limit_is_not_sent_again() {
        assert!(!sent(vec![0; MOST_KEPT + 1]).0.rewind(2));
    }
}
