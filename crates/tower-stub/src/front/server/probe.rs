//! Finds out whether a client that has stopped sending is still there.
//!
//! TCP shows a closed socket just as one that is closed only for sending. The first answers
//! whatever it is sent with a reset.

use socket2::{SockRef, TcpKeepalive};
use std::future::pending;
use std::io;
use std::time::Duration;
use tokio::io::Interest;
use tokio::net::TcpStream;

const KEEPALIVE: Duration = Duration::from_secs(10);

/// Sends a byte of urgent data, which is no part of the stream: a client that reads never sees it.
/// A second would put the first into the stream. So might a relay, and so only a client on this
/// machine is sent one.
pub(super) fn nudge(socket: &TcpStream) -> io::Result<()> {
    let peer = socket.peer_addr()?.ip();
    if peer.is_loopback() || peer == socket.local_addr()?.ip() {
        // Where a system does pass it on, a zero before a chunk's size does no harm.
        SockRef::from(socket).send_out_of_band(b"0")?;
    }
    Ok(())
}

/// Ends when the socket is reset. Keepalive brings that about once the client's system has
/// forgotten the connection, which takes a minute or so.
pub(super) fn reset(socket: &TcpStream) -> impl Future<Output = ()> + use<> {
    let socket = SockRef::from(socket);
    let _ = socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE));
    // Only a future can wait for an error, and it must not borrow the socket that hyper uses.
    let copy = socket.try_clone().and_then(|copy| TcpStream::from_std(copy.into()));
    async move {
        match copy {
            Ok(copy) => drop(copy.ready(Interest::ERROR).await),
            Err(_) => pending().await,
        }
    }
}
