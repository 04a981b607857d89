//! What `record` and `--passthrough` send to real hosts.

use crate::support::*;

#[test]
fn passthrough_obeys_a_proxy_mapping_and_a_miss_with_no_host_is_a_404() {
    let (project, real) = (Project::new(), StubLayer::new());
    real.add(Stub::get("/dog").reply(Reply::text("Rex")));
    let real = real.server().spawn().unwrap();
    project.write(
        "stubs/mappings/dog.json",
        json!({"request": {"url": "/dog"}, "response": {"proxyBaseUrl": real.url()}}),
    );
    assert!(project.start(&["serve", "stubs"]).curl("/dog").ends_with(" 500"));
    let server = project.start(&["serve", "stubs", "--passthrough"]);
    assert_eq!(server.curl("/dog"), "Rex 200");
    assert!(server.curl("/bird").ends_with(" 404"));
}
