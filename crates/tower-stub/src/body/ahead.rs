//! A body that moves while nobody reads it, as one on a connection does.
//!
//! A task on the caller's runtime fills a buffer. The reader polls the source too when that is
//! empty, so it needs neither the task nor a runtime.

use super::{Body, Polled, hint_plus};
use crate::error::BoxError;
use crate::system::sync::lock;
use bytes::Bytes;
use futures_util::task::AtomicWaker;
use http_body::{Body as _, Frame, SizeHint};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use tokio::runtime::Handle;

/// How far a body gets ahead of its reader. Linux's sockets and hyper's buffers hold about this much.
pub(crate) const BUFFER_BYTES: usize = 512 * 1024;
/// Bounds the memory of tiny chunks. HTTP/2 has a like limit.
const BUFFER_CHUNKS: usize = 8192;

impl Body {
    /// Lets the body get a buffer's worth ahead of its reader. Dropping it drops the source at once.
    pub(crate) fn read_ahead(self) -> Self {
        ReadAhead::new(self).start()
    }

    /// As [`Self::read_ahead`], and takes what the source has ready before it returns.
    pub(crate) fn read_ahead_now(self) -> Self {
        let ahead = ReadAhead::new(self);
        lock(&ahead.0.buffer).fill(&ahead.0.waker);
        ahead.start()
    }
}

struct ReadAhead(Arc<Shared>);

struct Shared {
    buffer: Mutex<Buffer>,
    wakers: Arc<Wakers>,
    /// Wakes both of `wakers`. The source keeps only one waker, and either may poll it next.
    waker: Waker,
}

#[derive(Default)]
struct Wakers {
    reader: AtomicWaker,
    task: AtomicWaker,
}

impl Wake for Wakers {
    fn wake(self: Arc<Self>) {
        self.reader.wake();
        self.task.wake();
    }
}

#[derive(Default)]
struct Buffer {
    /// `None` once it has ended, or the reader has gone.
    source: Option<Body>,
    /// What the source still promised when it ended, if it knew its size.
    missing: Option<u64>,
    chunks: VecDeque<Bytes>,
    bytes: usize,
    /// The trailers, the error or the panic that follows the chunks.
    last: Option<std::thread::Result<Result<Frame<Bytes>, BoxError>>>,
}

impl Buffer {
    /// Takes one step of the source, and says whether it had one.
    fn step(&mut self, waker: &Waker) -> bool {
        let Some(source) = &mut self.source else {
            return false;
        };
        let poll = || source.poll_next(&mut Context::from_waker(waker));
        self.last = match catch_unwind(AssertUnwindSafe(poll)) {
            Ok(Poll::Pending) => return false,
            Ok(Poll::Ready(Some(Ok(frame)))) if frame.is_data() => {
                let chunk = frame.into_data().unwrap_or_default();
                self.bytes += chunk.len();
                self.chunks.push_back(chunk);
                if !source.is_end_stream() {
                    return true;
                }
                None
            }
            Ok(Poll::Ready(last)) => last.map(Ok),
            Err(panic) => Some(Err(panic)),
        };
        self.missing = source.size_hint().exact();
        self.source = None;
        true
    }

    /// Says whether it took anything.
    fn fill(&mut self, waker: &Waker) -> bool {
        let mut has_moved = false;
        while self.bytes < BUFFER_BYTES && self.chunks.len() < BUFFER_CHUNKS && self.step(waker) {
            has_moved = true;
        }
        has_moved
    }
}

impl ReadAhead {
    fn new(source: Body) -> Self {
        let wakers = Arc::<Wakers>::default();
        let buffer = Mutex::new(Buffer { source: Some(source), ..Buffer::default() });
        Self(Arc::new(Shared { buffer, waker: wakers.clone().into(), wakers }))
    }

    fn start(self) -> Body {
        let shared = self.0.clone();
        let is_open = lock(&shared.buffer).source.is_some();
        if let (true, Ok(runtime)) = (is_open, Handle::try_current()) {
            runtime.spawn(poll_fn(move |cx| shared.poll_task(cx)));
        }
        Body::boxed(self)
    }
}

impl Shared {
    fn poll_task(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.wakers.task.register(cx.waker());
        let mut buffer = lock(&self.buffer);
        if buffer.fill(&self.waker) {
            self.wakers.reader.wake();
        }
        if buffer.source.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl http_body::Body for ReadAhead {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let shared = &self.0;
        shared.wakers.reader.register(cx.waker());
        let mut buffer = lock(&shared.buffer);
        if buffer.chunks.is_empty() && !buffer.step(&shared.waker) && buffer.source.is_some() {
            return Poll::Pending;
        }
        // There is room now, and the source may have nobody waiting on it.
        shared.wakers.task.wake();
        Poll::Ready(match buffer.chunks.pop_front() {
            Some(chunk) => {
                buffer.bytes -= chunk.len();
                Some(Ok(Frame::data(chunk)))
            }
            None => {
                buffer.last.take().map(|last| last.unwrap_or_else(|panic| resume_unwind(panic)))
            }
        })
    }

    fn is_end_stream(&self) -> bool {
        let buffer = lock(&self.0.buffer);
        buffer.chunks.is_empty()
            && buffer.last.is_none()
            && buffer.source.as_ref().is_none_or(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        let buffer = lock(&self.0.buffer);
        let ended = || buffer.missing.map_or_else(SizeHint::new, SizeHint::with_exact);
        let hint = buffer.source.as_ref().map_or_else(ended, Body::size_hint);
        hint_plus(&hint, buffer.bytes)
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        let unread = std::mem::take(&mut *lock(&self.0.buffer));
        self.0.wakers.task.wake();
        drop(unread);
    }
}
