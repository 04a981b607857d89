//! Uploads by replies by readers, through the layer and through a real hyper client. The two must
//! agree, but for the named [`differences`].

mod client;
mod differences;
mod plain_server;
mod service;

use self::client::{Reader, Seen, Upload};
use self::differences::Difference;
use self::service::{Ledger, Setup};
use crate::support::*;
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Protocol {
    Http1,
    Http2,
}

#[derive(Clone, Copy, Debug)]
struct Pairing {
    upload: Upload,
    setup: Setup,
    reader: Reader,
}

impl Pairing {
    fn all_with(setups: impl IntoIterator<Item = Setup>) -> impl Iterator<Item = Self> {
        let with = |setup| {
            Upload::ALL.map(|upload| Reader::ALL.map(|reader| Self { upload, setup, reader }))
        };
        setups.into_iter().flat_map(with).flatten()
    }

    async fn through_the_layer(self) -> Seen {
        let ledger = Ledger::default();
        let call = send(&self.setup.build(&ledger), self.upload.request());
        let seen = self.reader.observe(call).await;
        Seen { acted_on: ledger.entries(), ..seen }
    }

    async fn through_the_connector(self, protocol: Protocol) -> Seen {
        let ledger = Ledger::default();
        let connector = self.setup.build(&ledger).connector();
        let connector = if protocol == Protocol::Http2 { connector.http2() } else { connector };
        let seen =
            self.reader.observe(connector_client(connector).request(self.upload.request())).await;
        Seen { acted_on: ledger.entries(), ..seen }
    }
}

/// Fails on any difference that has no name, and returns the named ones that it met.
async fn compare(
    pairings: impl IntoIterator<Item = Pairing>,
    protocol: Protocol,
    real: impl AsyncFn(Pairing, Protocol) -> Seen,
) -> BTreeSet<Difference> {
    let (mut met, mut unnamed) = (BTreeSet::new(), Vec::new());
    for pairing in pairings {
        let (ours, mut real) = (pairing.through_the_layer().await, real(pairing, protocol).await);
        for difference in Difference::ALL {
            let before = real.clone();
            difference.excuse(pairing, protocol, &ours, &mut real);
            met.extend((real != before).then_some(difference));
        }
        if ours != real {
            unnamed.push(format!("{pairing:?}\n  layer: {ours:?}\n  real:  {real:?}"));
        }
    }
    assert!(unnamed.is_empty(), "{} differ, such as\n{}", unnamed.len(), unnamed[0]);
    met
}

fn random_pairings(seed: u64) -> impl Iterator<Item = Pairing> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let random = move || Pairing {
        upload: rng.choice(Upload::ALL).unwrap(),
        setup: service::random(&mut rng),
        reader: rng.choice(Reader::ALL).unwrap(),
    };
    std::iter::repeat_with(random).take(1000)
}

#[tokio::test(start_paused = true)]
async fn every_pairing_is_the_same_over_http1() {
    let pairings = Pairing::all_with(service::table());
    compare(pairings, Protocol::Http1, Pairing::through_the_connector).await;
}

#[tokio::test(start_paused = true)]
async fn every_pairing_is_the_same_over_http2() {
    let pairings = Pairing::all_with(service::table());
    compare(pairings, Protocol::Http2, Pairing::through_the_connector).await;
}

#[tokio::test(start_paused = true)]
async fn random_modifiers_and_networks_are_the_same_over_http1() {
    compare(random_pairings(1), Protocol::Http1, Pairing::through_the_connector).await;
}

#[tokio::test(start_paused = true)]
async fn random_modifiers_and_networks_are_the_same_over_http2() {
    compare(random_pairings(2), Protocol::Http2, Pairing::through_the_connector).await;
}

#[tokio::test(start_paused = true)]
async fn the_service_acts_as_a_plain_http1_server_does() {
    compare(Pairing::all_with(plain_server::setups()), Protocol::Http1, plain_server::observe)
        .await;
}

#[tokio::test(start_paused = true)]
async fn the_service_acts_as_a_plain_http2_server_does() {
    compare(Pairing::all_with(plain_server::setups()), Protocol::Http2, plain_server::observe)
        .await;
}

#[tokio::test(start_paused = true)]
async fn every_named_difference_is_a_true_one() {
    let pairings =
        || Pairing::all_with(service::table()).filter(|pairing| pairing.reader == Reader::Late);
    let mut met = compare(pairings(), Protocol::Http1, Pairing::through_the_connector).await;
    met.extend(compare(pairings(), Protocol::Http2, Pairing::through_the_connector).await);
    assert_eq!(met, Difference::ALL.into());
}

#[test]
fn the_manual_lists_every_difference() {
    let page = include_str!("../../../docs/connections.md");
    let (_, section) = page.split_once("## Differences from TCP").unwrap();
    let section = section.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_has(section, &Difference::ALL.map(Difference::words));
}
