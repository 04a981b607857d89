//! Accepts connections, and serves each on a task that ends with the server.

use super::Shared;
use super::socket::Tcp;
use crate::front::wire::Backend;
use crate::system::sync::lock;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::{Duration, Instant};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::task::{AbortHandle, JoinSet};

/// How long a client may stay connected without a request. No timer measures it, since one would
/// let the paused clock run ahead: such a connection is dropped when a later one is accepted.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// Closes the port when the accept loop is dropped, as it is with its runtime.
struct Open(Arc<Shared>);

impl Drop for Open {
    fn drop(&mut self) {
        self.0.close();
    }
}

pub(super) fn run(
    backend: Backend,
    shared: Arc<Shared>,
    mut stopped: oneshot::Receiver<()>,
) -> impl Future<Output = ()> {
    // Made here, so that it is dropped even if the future is never polled.
    let open = Open(shared);
    async move {
        let (open, mut connections) = (open, JoinSet::new());
        let mut recent = Recent::new();
        loop {
            let accepted = poll_fn(|cx| {
                while let Poll::Ready(Some(_)) = connections.poll_join_next(cx) {}
                match (Pin::new(&mut stopped).poll(cx), &*lock(&open.0.listener)) {
                    (Poll::Pending, Some(listener)) => listener.poll_accept(cx).map(Some),
                    _ => Poll::Ready(None),
                }
            });
            let socket = match accepted.await {
                // A response outlives its client.
                None if open.0.is_owned_by_client => return connections.detach_all(),
                None => return,
                Some(Ok((socket, _))) => socket,
                Some(Err(error)) if has_client_left(&error) => continue,
                Some(Err(error)) => {
                    // Usually the process is out of file descriptors, which passes.
                    let why = format!("the server could not accept a connection: {error}");
                    backend.engine.fail(why);
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                }
            };
            end_silent(&mut recent);
            let transport = Tcp::new(&socket, &open.0);
            let has_asked = transport.has_asked.clone();
            let serving = connection(backend.clone(), open.0.clone(), socket, transport);
            let task = connections.spawn(open.0.activity.count(serving));
            recent.push_back((Instant::now(), has_asked, task));
        }
    }
}

/// Whether the client gave up before it was accepted. Windows calls that a reset.
fn has_client_left(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::ConnectionAborted | io::ErrorKind::ConnectionReset)
}

/// When each connection came, whether it has sent a request, and its task.
type Recent = VecDeque<(Instant, Arc<AtomicBool>, AbortHandle)>;

fn end_silent(recent: &mut Recent) {
    while let Some((since, has_asked, task)) = recent.front() {
        if !task.is_finished() && since.elapsed() <= LONGEST_SILENCE {
            return;
        }
        if !has_asked.load(Relaxed) {
            task.abort();
        }
        recent.pop_front();
    }
}

#[cfg_attr(not(feature = "tls"), expect(unused_variables))]
async fn connection(backend: Backend, shared: Arc<Shared>, socket: TcpStream, transport: Tcp) {
    // Without it, a large upload waits for an acknowledgement while the paused clock runs on.
    // It fails only if the connection has already gone.
    let _ = socket.set_nodelay(true);
    #[cfg(feature = "tls")]
    return super::tls::serve_any(backend, &shared.tls, socket, transport).await;
    #[cfg(not(feature = "tls"))]
    crate::front::wire::serve(backend, socket, transport).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reset_before_accept_is_a_client_that_left() {
        assert!(has_client_left(&io::ErrorKind::ConnectionReset.into()));
    }

    #[test]
    fn a_lack_of_memory_is_the_servers_failure() {
        assert!(!has_client_left(&io::ErrorKind::OutOfMemory.into()));
    }
}
