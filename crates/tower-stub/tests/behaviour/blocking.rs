//! A plain `#[test]`, with no runtime of its own.

use crate::support::*;
use std::io::{self, Read, Write};
use std::net::TcpStream;

fn ask(server: &Server, head: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server.addr()).unwrap();
    socket.write_all(format!("{head}\r\n\r\n").as_bytes()).unwrap();
    socket
}

#[test]
fn a_test_waits_for_a_request_and_then_releases_its_reply() {
    let gate = Gate::new();
    let stubs = replying(Reply::text("purr").delay(ms(1)).hold_until(&gate));
    let (server, mut requests) =
        (stubs.server().spawn().unwrap(), stubs.journal().stream(30 * SECOND));
    assert_has(
        stubs.journal().blocking_wait_for(1, ms(1)).unwrap_err(),
        &["waited 1ms for 1 request"],
    );

    let socket = ask(&server, "GET /cat HTTP/1.0");
    assert_eq!(requests.blocking_recv().unwrap().uri(), "/cat");
    assert_eq!(
        stubs.journal().blocking_wait_for(1, 30 * SECOND).unwrap()[0].outcome(),
        Outcome::Pending
    );
    gate.open();
    assert!(io::read_to_string(socket).unwrap().ends_with("purr"));
}

#[test]
fn a_test_takes_over_an_upgraded_connection() {
    let (mut upgrades, reply) = Reply::upgrade("meow");
    let server = replying(reply).server().spawn().unwrap();
    let mut near =
        ask(&server, "GET / HTTP/1.1\r\nhost: h\r\nconnection: upgrade\r\nupgrade: meow");
    let (mut far, mut heard) = (upgrades.blocking_accept(30 * SECOND).unwrap(), [0; 2]);
    near.write_all(b"hi").unwrap();
    far.read_exact(&mut heard).and_then(|()| far.write_all(&heard)).unwrap();
    drop(far);
    assert!(io::read_to_string(near).unwrap().ends_with("\r\n\r\nhi"));
}

#[test]
fn a_port_is_refused_while_in_use_and_is_free_after_the_drop() {
    let stubs = replying(Reply::fault(Fault::Hang));
    let server = stubs.server().addr(([127, 0, 0, 1], 0)).spawn().unwrap();
    let (again, mut socket) =
        (stubs.server().port(server.addr().port()), ask(&server, "GET / HTTP/1.0"));
    let error = again.clone().spawn().unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::AddrInUse);
    assert_has(error, &[&server.addr().to_string()]);

    stubs.journal().blocking_wait_for(1, 30 * SECOND).unwrap();
    drop(server);
    assert_eq!(socket.read(&mut [0]).unwrap(), 0);
    drop(again.spawn().unwrap());
}

#[test]
fn a_server_whose_runtime_has_ended_refuses_connections() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let server = runtime.block_on(StubLayer::new().listen()).unwrap();
    drop(runtime);
    assert_eq!(
        TcpStream::connect(server.addr()).unwrap_err().kind(),
        io::ErrorKind::ConnectionRefused
    );
}
