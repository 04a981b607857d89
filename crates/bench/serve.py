#!/usr/bin/env python3
"""Measures servers of WireMock folders, such as `tower-stub serve` and WireMock itself.

    crates/bench/serve.py PATH 'COMMAND'...

PATH is a URL path that a stub answers. Each command serves on 127.0.0.1, on the port that takes the
place of `{port}` in it. Memory is read from /proc, so this needs Linux.
"""
import shlex
import socket
import statistics
import subprocess
import sys
import time

STARTS, SECONDS, CONNECTIONS = 5, 8, 8
path, commands = sys.argv[1], sys.argv[2:]
request = f"GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n".encode()


def ask(connections):
    """Sends one request on each connection, and then reads each reply."""
    for connection in connections:
        connection.sendall(request)
    for connection in connections:
        reply = b""
        while not is_whole(reply):
            reply += connection.recv(1 << 16) or sys.exit("the server closed the connection")
        assert reply.startswith(b"HTTP/1.1 200"), reply[:200]


def is_whole(reply):
    head, end, body = reply.partition(b"\r\n\r\n")
    length = head.lower().partition(b"content-length:")[2].split()
    return end and (len(body) == int(length[0]) if length else body.endswith(b"0\r\n\r\n"))


def connect(port):
    for _ in range(60_000):
        try:
            return socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            time.sleep(0.0005)
    sys.exit("the server did not start")


def resident(process):
    with open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) / 1024 for line in status if line.startswith("VmRSS"))


for command in commands:
    starts = []
    for turn in range(STARTS):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        start = time.monotonic()
        quiet = subprocess.DEVNULL
        server = subprocess.Popen(shlex.split(command.format(port=port)), stdout=quiet, stderr=quiet)
        try:
            ask([connect(port)])
            starts.append(time.monotonic() - start)
            if turn == 0:
                idle, connections = resident(server), [connect(port) for _ in range(CONNECTIONS)]
                # The first pass warms a JVM up.
                for _ in range(2):
                    end, count = time.monotonic() + SECONDS, 0
                    while time.monotonic() < end:
                        ask(connections)
                        count += CONNECTIONS
                rate, busy = count / SECONDS, resident(server)
        finally:
            server.kill()
            server.wait()
    first = statistics.median(starts) * 1000
    print(f"{command}\n  first reply {first:.1f} ms, {rate:.0f} requests/s, {idle:.1f} MiB then, {busy:.1f} MiB after")
