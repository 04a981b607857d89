//! catbreeds over retry, timeout, `StubLayer` and the real hyper client.
//!
//! `Client`, in `src/stack.rs`, holds the whole stack. It is the same whether the layer answers
//! from fixtures, from `TOWER_STUB`, or forwards to the network.

mod args;
mod table;

use args::{Args, Order, Variant};
use catbreeds::BreedsUrl;
use clap::ValueEnum;
use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};
use tower::BoxError;
use tower_stub::{Fault, Network, Reply, Stub, StubLayer};
use tower_stub_examples::{Client, causes, fixture_reply};

async fn tour(out: &mut impl Write) -> Result<(), BoxError> {
    let ms = Duration::from_millis;
    let stubs = StubLayer::new();
    let standard = fixture_reply(BreedsUrl::Standard).delay(ms(80));
    let variants = Variant::value_variants().iter().map(|variant| {
        (variant.name(), variant.url(), vec![fixture_reply(variant.url()).delay(ms(80))])
    });
    let troubles = [
        ("slow reply", vec![standard.clone().delay(ms(60_000))]),
        ("reset, then retry", vec![Reply::fault(Fault::Reset), standard]),
    ];
    let troubles = troubles.map(|(name, replies)| (name.to_owned(), BreedsUrl::Standard, replies));

    writeln!(out, "catbreeds -> retry -> timeout -> StubLayer -> hyper (never reached)\n")?;
    let (mut client, mut last) = (Client::new(&stubs, ms(400)), Vec::new());
    for (name, url, replies) in variants.chain(troubles) {
        let stub = stubs.add(replies.into_iter().fold(Stub::get(url), Stub::reply)).scoped();
        let start = Instant::now();
        let outcome = match client.breeds(url.into()).await {
            Ok(breeds) => {
                last = breeds;
                table::count(last.len())
            }
            Err(error) => {
                let cause = causes(&*error).last().map(cause_text).unwrap_or_default();
                format!("error: {error} ({cause})")
            }
        };
        let tries =
            if stub.hits() > 1 { format!(", on try {}", stub.hits()) } else { String::new() };
        writeln!(out, "{name:<18}{:>4} ms  {outcome}{tries}", start.elapsed().as_millis())?;
    }
    writeln!(out)?;
    Ok(table::write(out, &last)?)
}

/// Leaves out the position of bad JSON, which catbreeds' own error has given.
fn cause_text(cause: &(dyn Error + 'static)) -> String {
    let text = cause.to_string();
    let Some(json) = cause.downcast_ref::<serde_json::Error>() else {
        return text;
    };
    let position = format!(" at line {} column {}", json.line(), json.column());
    text.strip_suffix(&position).unwrap_or(&text).to_owned()
}

fn stubs_are_in_env() -> bool {
    std::env::var_os("TOWER_STUB").is_some_and(|value| !value.is_empty())
}

async fn show(args: Args, out: &mut impl Write) -> Result<(), BoxError> {
    let variant = args.variant.unwrap_or(Variant::Standard).url();
    let stubs = if args.live || stubs_are_in_env() {
        // With `TOWER_STUB` unset, this layer forwards everything.
        StubLayer::from_env()?
    } else {
        let stubs = StubLayer::new();
        // Whatever the URL, a variant's file name picks its fixture.
        let named = |url: &BreedsUrl| {
            args.url.as_ref().is_some_and(|uri| uri.path().ends_with(url.file_name()))
        };
        let chosen = BreedsUrl::ALL.into_iter().find(named).filter(|_| args.variant.is_none());
        stubs.add(Stub::all().reply(fixture_reply(chosen.unwrap_or(variant))));
        stubs
    };
    let network = Network::new().latency(args.latency.unwrap_or_default());
    stubs.set_network(
        args.fault.into_iter().fold(network, |network, fault| network.fault(1.0, fault.into())),
    );

    let timeout = args.timeout.unwrap_or(Duration::from_secs(if args.live { 10 } else { 2 }));
    let source = args.url.map_or(variant.into(), Into::into);
    let mut breeds = Client::new(&stubs, timeout).breeds(source).await?;
    match args.sort {
        Some(Order::Name) => breeds.sort_by_key(|breed| breed.name.to_lowercase()),
        Some(Order::Popularity) => breeds.sort_by_key(|breed| std::cmp::Reverse(breed.popularity)),
        None => {}
    }
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&breeds)?)?);
    }
    Ok(table::write(out, &breeds)?)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let (args, out) = (Args::parse_or_exit(), &mut io::stdout());
    let wants_tour = std::env::args_os().len() == 1 && !stubs_are_in_env();
    let Err(error) = (if wants_tour { tour(out).await } else { show(args, out).await }) else {
        return ExitCode::SUCCESS;
    };
    // As with `breeds | head`, the reader has all that it wanted.
    if error
        .downcast_ref()
        .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error}");
    causes(&*error).skip(1).for_each(|cause| eprintln!("  caused by: {}", cause_text(cause)));
    ExitCode::FAILURE
}
