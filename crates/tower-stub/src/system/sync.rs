//! Locking, and waiting with a timeout.

use futures_util::FutureExt;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

/// Ignores poisoning: a panic in one test must not fail the layer's other users, and no code
/// that can panic runs while our data is half changed.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for at most `timeout` on tokio's clock.
pub(crate) async fn within<F: Future>(timeout: Duration, future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    // A wait that is already over needs no timer, and so no runtime.
    if let Some(output) = future.as_mut().now_or_never() {
        return Some(output);
    }
    if let Ok(output) = tokio::time::timeout(timeout, future.as_mut()).await {
        return Some(output);
    }
    // What is due at the very deadline is in time.
    tokio::task::yield_now().await;
    future.now_or_never()
}

/// Waits on this thread, for at most `timeout` of real time. `future` must need no runtime.
pub(crate) fn block_on<F: Future>(future: F, timeout: Duration) -> Option<F::Output> {
    struct Unpark(std::thread::Thread);

    impl std::task::Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let waker = Arc::new(Unpark(std::thread::current())).into();
    // Inside a task, tokio's budget would otherwise run out and never be renewed.
    let (mut future, start) = (pin!(tokio::task::unconstrained(future)), std::time::Instant::now());
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(output);
        }
        std::thread::park_timeout(timeout.checked_sub(start.elapsed())?);
    }
}
