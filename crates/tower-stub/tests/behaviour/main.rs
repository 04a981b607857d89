//! tower-stub through its public API, one module for each behaviour. They share
//! a binary because each further one costs a link.

mod support;

#[cfg(feature = "server")]
mod blocking;
mod budget;
#[cfg(any(feature = "tls", all(feature = "connector", feature = "server", feature = "http2")))]
mod client_io;
mod concurrency;
#[cfg(feature = "connector")]
mod connector;
mod curl;
#[cfg(all(feature = "har", feature = "wiremock"))]
mod damaged_files;
#[cfg(all(feature = "connector", feature = "server", feature = "http2"))]
mod differential;
#[cfg(feature = "har")]
mod drift;
#[cfg(all(feature = "har", feature = "wiremock"))]
mod environment;
#[cfg(feature = "har")]
mod failed_runs;
mod faults;
mod folders;
mod forwarding;
mod grpc;
#[cfg(feature = "decoding")]
mod gzip;
mod habits;
mod handlers;
#[cfg(feature = "har")]
mod har;
#[cfg(feature = "har")]
mod har_attachments;
#[cfg(feature = "har")]
mod har_lost_bodies;
mod held_replies;
#[cfg(all(feature = "connector", feature = "server", feature = "http2"))]
mod http2;
mod journal;
mod json_reports;
#[cfg(all(feature = "server", feature = "http2"))]
mod last_requests;
#[cfg(feature = "server")]
mod leaving_clients;
mod lifecycle;
mod many_stubs;
#[cfg(feature = "har")]
mod masking;
#[cfg(feature = "har")]
mod masking_services;
mod matching;
mod mistakes;
mod network;
mod order;
#[cfg(all(feature = "connector", feature = "server", feature = "http2"))]
mod parity;
#[cfg(feature = "multipart")]
mod parts;
mod printed;
#[cfg(all(feature = "server", feature = "http2"))]
mod proxying;
mod ranges;
#[cfg(all(feature = "server", feature = "http2"))]
mod raw_http2;
#[cfg(feature = "har")]
mod recorded_secrets;
#[cfg(all(feature = "har", feature = "server"))]
mod recording;
mod refusals;
#[cfg(feature = "har")]
mod replay;
mod reports;
mod responses;
mod selection;
#[cfg(feature = "server")]
mod server;
mod service_acts;
mod shared_network;
#[cfg(feature = "har")]
mod stored_96aed3a;
#[cfg(feature = "har")]
mod stored_recordings;
mod streams;
#[cfg(feature = "sweep")]
mod sweep;
#[cfg(feature = "sweep")]
mod sweep_bugs;
mod timing;
#[cfg(feature = "tls")]
mod tls;
mod transcript;
mod two_way;
#[cfg(feature = "wiremock")]
mod undecided;
#[cfg(all(feature = "server", feature = "http2"))]
mod unserved;
mod uploads;
mod urls;
mod verdicts;
mod verification;
#[cfg(feature = "connector")]
mod websocket;
mod whole_body;
#[cfg(feature = "wiremock")]
mod wiremock_files;
#[cfg(feature = "wiremock")]
mod wiremock_matching;
#[cfg(feature = "templates")]
mod wiremock_templates;
#[cfg(feature = "wiremock")]
mod wiremock_tolerance;
#[cfg(feature = "xml")]
mod xml_matching;
