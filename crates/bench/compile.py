#!/usr/bin/env python3
"""Times the build of a crate with one test, with tower-stub and with each peer.

    crates/bench/compile.py [NAME...]

A cold build starts from an empty target folder, with the packages downloaded. A rebuild follows a
change to the test, and is the best of three.
"""
import os
import pathlib
import subprocess
import sys
import tempfile
import time

LIBRARY = pathlib.Path(__file__).resolve().parent.parent / "tower-stub"
STUB = 'let stubs = tower_stub::StubLayer::new(); stubs.add(tower_stub::Stub::get("/cat"));'


def ours(*features):
    return f'tower-stub = {{ path = "{LIBRARY}", features = {list(features)} }}'


SUBJECTS = {
    "default": (ours(), STUB + "stubs.assert();"),
    "server": (ours("server"), STUB + "let _server = stubs.listen().await.unwrap();"),
    "tls": (ours("tls"), STUB + "let _server = stubs.server().tls().listen().await.unwrap();"),
    "wiremock": (
        'wiremock = "0.6"',
        "use wiremock::*; let server = MockServer::start().await;"
        'Mock::given(matchers::path("/cat")).respond_with(ResponseTemplate::new(200)).mount(&server).await;',
    ),
    "httpmock": (
        'httpmock = "0.9"',
        "let server = httpmock::MockServer::start_async().await;"
        'server.mock_async(|when, then| drop((when.path("/cat"), then.status(200)))).await;',
    ),
    "mockito": (
        'mockito = "1.7"',
        'let mut server = mockito::Server::new_async().await; server.mock("GET", "/cat").create_async().await;',
    ),
}


def cargo(folder, *args):
    start = time.monotonic()
    env = {**os.environ, "CARGO_TARGET_DIR": str(folder / "target")}
    subprocess.run(["cargo", *args, "--quiet"], cwd=folder, env=env, check=True)
    return time.monotonic() - start


for name in sys.argv[1:] or SUBJECTS:
    dependency, body = SUBJECTS[name]
    with tempfile.TemporaryDirectory() as folder:
        folder = pathlib.Path(folder)
        (folder / "src").mkdir()
        (folder / "tests").mkdir()
        (folder / "Cargo.toml").write_text(
            '[package]\nname = "one"\nedition = "2024"\n[dev-dependencies]\n'
            f'tokio = {{ version = "1", features = ["macros", "rt"] }}\n{dependency}\n'
            # As for a dependency that is not in a local folder.
            '[profile.dev.package."*"]\nincremental = false\n'
        )

        def build(number):
            (folder / "tests/one.rs").write_text(f"#[tokio::test] async fn test_{number}() {{ {body} }}")
            return cargo(folder, "test", "--test", "one", "--no-run", "--offline")

        (folder / "src/lib.rs").touch()
        cargo(folder, "fetch")
        cold = build(0)
        print(f"{name:<10}{cold:6.1f} s cold{min(map(build, [1, 2, 3])):6.2f} s again", flush=True)
