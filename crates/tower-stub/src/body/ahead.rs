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
    /// What the source has ready is taken before this returns.
    pub(crate) fn read_ahead(self) -> Self {
        let ahead = ReadAhead::new(self);
        ahead.0.fill();
        ahead.start()
    }

    /// For a body that never waits and runs none of the user's code. Says what it holds, if a
    /// buffer has room for all of it.
    pub(crate) fn measure(self, never_ends: fn(&BoxError) -> bool) -> (Self, Option<Size>) {
        if let Some(bytes) = self.whole() {
            return (self, Size::if_buffered(1, bytes.len()));
        }
        let ahead = ReadAhead::new(self);
        ahead.0.fill();
        let buffer = lock(&ahead.0.buffer);
        let ends =
            buffer.is_over() && !matches!(&buffer.last, Some(Ok(Err(error))) if never_ends(error));
        let size = Size::if_buffered(buffer.chunks.len(), buffer.bytes).filter(|_| ends);
        drop(buffer);
        (Self::boxed(ahead), size)
    }
}

pub(crate) struct Size {
    pub(crate) chunks: usize,
    pub(crate) bytes: usize,
}

impl Size {
    fn if_buffered(chunks: usize, bytes: usize) -> Option<Self> {
        (bytes <= BUFFER_BYTES).then_some(Self { chunks, bytes })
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

struct Buffer {
    source: Source,
    /// What the source promised after its last poll, if it knows its size.
    missing: Option<u64>,
    chunks: VecDeque<Bytes>,
    bytes: usize,
    /// The trailers, the error or the panic that follows the chunks.
    last: Option<std::thread::Result<Result<Frame<Bytes>, BoxError>>>,
}

enum Source {
    Idle(Body),
    /// It is being polled, outside the lock: a client's upload may itself read the response.
    Busy,
    /// It has ended, or the reader has gone.
    Over,
}

impl Buffer {
    fn is_over(&self) -> bool {
        matches!(self.source, Source::Over)
    }

    fn take_source(&mut self) -> Option<Body> {
        let has_room = self.bytes < BUFFER_BYTES && self.chunks.len() < BUFFER_CHUNKS;
        match std::mem::replace(&mut self.source, Source::Busy) {
            Source::Idle(source) if has_room => Some(source),
            other => {
                self.source = other;
                None
            }
        }
    }
}

impl Shared {
    /// Polls the source once, if there is room, and says whether it gave anything.
    fn step(&self) -> bool {
        let Some(mut source) = lock(&self.buffer).take_source() else {
            return false;
        };
        let poll = || source.poll_next(&mut Context::from_waker(&self.waker));
        let polled = catch_unwind(AssertUnwindSafe(poll));
        let (missing, is_end) = (source.size_hint().exact(), source.is_end_stream());
        let has_moved = !matches!(polled, Ok(Poll::Pending));

        let mut buffer = lock(&self.buffer);
        let mut goes_on = !buffer.is_over();
        match polled {
            Ok(Poll::Pending) => {}
            Ok(Poll::Ready(Some(Ok(frame)))) if frame.is_data() => {
                let chunk = frame.into_data().unwrap_or_default();
                buffer.bytes += chunk.len();
                buffer.chunks.push_back(chunk);
                goes_on &= !is_end;
            }
            Ok(Poll::Ready(last)) => (buffer.last, goes_on) = (last.map(Ok), false),
            Err(panic) => (buffer.last, goes_on) = (Some(Err(panic)), false),
        }
        buffer.missing = missing;
        buffer.source = if goes_on { Source::Idle(source) } else { Source::Over };
        has_moved
    }

    /// Says whether it took anything. A reader on another thread cannot keep it going for ever.
    fn fill(&self) -> bool {
        (0..BUFFER_CHUNKS).take_while(|_| self.step()).count() > 0
    }

    fn poll_task(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.wakers.task.register(cx.waker());
        if self.fill() {
            self.wakers.reader.wake();
        }
        if lock(&self.buffer).is_over() { Poll::Ready(()) } else { Poll::Pending }
    }
}

impl ReadAhead {
    fn new(source: Body) -> Self {
        let (wakers, missing) = (Arc::<Wakers>::default(), source.size_hint().exact());
        let source = if source.is_end_stream() { Source::Over } else { Source::Idle(source) };
        let buffer = Buffer { source, missing, chunks: VecDeque::new(), bytes: 0, last: None };
        Self(Arc::new(Shared { buffer: Mutex::new(buffer), waker: wakers.clone().into(), wakers }))
    }

    fn start(self) -> Body {
        let shared = self.0.clone();
        let is_over = lock(&shared.buffer).is_over();
        if let (false, Ok(runtime)) = (is_over, Handle::try_current()) {
            runtime.spawn(poll_fn(move |cx| shared.poll_task(cx)));
        }
        Body::boxed(self)
    }
}

impl http_body::Body for ReadAhead {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let shared = &self.0;
        shared.wakers.reader.register(cx.waker());
        if lock(&shared.buffer).chunks.is_empty() {
            shared.step();
        }
        let mut buffer = lock(&shared.buffer);
        let item = match buffer.chunks.pop_front() {
            Some(chunk) => {
                buffer.bytes -= chunk.len();
                Some(Ok(Ok(Frame::data(chunk))))
            }
            None if buffer.is_over() => buffer.last.take(),
            None => return Poll::Pending,
        };
        drop(buffer);
        // There is room now, and the source may have nobody waiting on it.
        shared.wakers.task.wake();
        Poll::Ready(item.map(|item| item.unwrap_or_else(|panic| resume_unwind(panic))))
    }

    fn is_end_stream(&self) -> bool {
        let buffer = lock(&self.0.buffer);
        buffer.is_over() && buffer.chunks.is_empty() && buffer.last.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        let buffer = lock(&self.0.buffer);
        hint_plus(&buffer.missing.map_or_else(SizeHint::new, SizeHint::with_exact), buffer.bytes)
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        let source = std::mem::replace(&mut lock(&self.0.buffer).source, Source::Over);
        self.0.wakers.task.wake();
        drop(source);
    }
}
