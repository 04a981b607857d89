use crate::{CAT, cats};

#[test]
fn reqwest_given_the_proxy_by_hand() {
    let server = cats().server().tls().spawn().unwrap();
    let root = reqwest::Certificate::from_pem(server.ca_pem().as_bytes()).unwrap();
    let client = reqwest::blocking::Client::builder()
        .proxy(reqwest::Proxy::all(server.url()).unwrap())
        .tls_certs_only([root]);

    assert_eq!(client.build().unwrap().get(CAT).send().unwrap().text().unwrap(), "Mochi");
}

#[test]
fn ureq() {
    use ureq::tls::{Certificate, RootCerts, TlsConfig};
    let server = cats().server().tls().spawn().unwrap();
    let root = Certificate::from_pem(server.ca_pem().as_bytes()).unwrap();
    let tls = TlsConfig::builder().root_certs(RootCerts::new_with_certs(&[root])).build();
    let config = ureq::Agent::config_builder()
        .proxy(Some(ureq::Proxy::new(&server.url()).unwrap()))
        .tls_config(tls);

    let mut response = config.build().new_agent().get(CAT).call().unwrap();

    assert_eq!(response.body_mut().read_to_string().unwrap(), "Mochi");
}
