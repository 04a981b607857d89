//! The values of flags.

use std::net::IpAddr;
use tower_stub::{BoxError, Fault, Latency};

pub(crate) fn latency(text: &str) -> Result<Latency, BoxError> {
    let time = humantime::parse_duration;
    let Some((low, high)) = text.split_once("..") else {
        return Ok(time(text)?.into());
    };
    match (time(low)?, time(high)?) {
        (low, high) if low <= high => Ok(Latency::uniform(low, high)),
        _ => Err("the shorter time must come first".into()),
    }
}

/// Only what every client reads alike in `NO_PROXY`.
pub(crate) fn host(text: &str) -> Result<String, &'static str> {
    let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    match bare.parse::<IpAddr>() {
        Ok(address) => Ok(address.to_string()),
        Err(_) if text.trim_matches('.').split('.').all(is_label) => Ok(text.to_ascii_lowercase()),
        Err(_) => Err("expected one host name or IP address, with no scheme, port or `*`"),
    }
}

/// What `--fault` gives a share of the requests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    Fault(Fault),
    Status(u16),
}

pub(crate) fn fault(text: &str) -> Result<(Failure, f64), &'static str> {
    let (kind, rate) = text.split_once('=').unwrap_or((text, "1"));
    let failure = match kind {
        "refused" => Failure::Fault(Fault::Refused),
        "dns" => Failure::Fault(Fault::Dns),
        "connect-timeout" => Failure::Fault(Fault::ConnectTimeout),
        "reset" => Failure::Fault(Fault::Reset),
        "empty-reply" => Failure::Fault(Fault::EmptyReply),
        "garbage" => Failure::Fault(Fault::Garbage),
        "hang" => Failure::Fault(Fault::Hang),
        _ => match kind.parse() {
            Ok(status @ 200..=999) => Failure::Status(status),
            _ => return Err(KINDS),
        },
    };
    let rate = rate.parse().ok().filter(|rate| (0.0..=1.0).contains(rate));
    Ok((failure, rate.ok_or("the rate must be from 0 to 1")?))
}

const KINDS: &str = "expected refused, dns, connect-timeout, reset, empty-reply, garbage, hang, \
    or a status from 200 to 999";

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    fn parse_latency(text: &str) -> Result<Latency, String> {
        latency(text).map_err(|why| why.to_string())
    }

    fn parse_fault(text: &str) -> Result<(Failure, f64), String> {
        fault(text).map_err(|why| why.to_string())
    }

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    fn bad_time(text: &str) -> String {
        humantime::parse_duration(text).unwrap_err().to_string()
    }

    const BAD_RATE: &str = "the rate must be from 0 to 1";

    #[test]
    fn a_host_name_is_put_in_lower_case() {
        assert_eq!(host("My_Shop.test").unwrap(), "my_shop.test");
    }

    #[test]
    fn an_ipv6_host_loses_its_brackets() {
        assert_eq!(host("[::1]").unwrap(), "::1");
    }

    #[test]
    fn a_host_with_a_port_is_refused() {
        assert!(host("localhost:8080").is_err());
    }

    #[test]
    fn a_star_for_every_host_is_refused() {
        assert!(host("*").is_err());
    }

    #[test]
    fn a_dot_for_every_host_is_refused() {
        assert!(host(".").is_err());
    }

    #[test]
    fn one_time_is_a_fixed_latency() {
        assert_eq!(parse_latency("200ms"), Ok(Latency::fixed(ms(200))));
    }

    #[test]
    fn two_times_are_a_uniform_latency() {
        assert_eq!(parse_latency("50ms..2s"), Ok(Latency::uniform(ms(50), ms(2000))));
    }

    #[test]
    fn the_times_of_a_range_may_have_fractions() {
        assert_eq!(parse_latency("0.5s..1.5s"), Ok(Latency::uniform(ms(500), ms(1500))));
    }

    #[test]
    fn the_times_of_a_range_may_be_equal() {
        assert_eq!(parse_latency("1s..1000ms"), Ok(Latency::uniform(ms(1000), ms(1000))));
    }

    #[test]
    fn a_range_that_runs_backwards_is_refused() {
        assert_eq!(parse_latency("2s..1s").unwrap_err(), "the shorter time must come first");
    }

    #[test]
    fn a_time_without_a_unit_is_refused() {
        assert_eq!(parse_latency("200").unwrap_err(), bad_time("200"));
    }

    #[test]
    fn a_range_without_an_end_is_refused() {
        assert_eq!(parse_latency("1s..").unwrap_err(), bad_time(""));
    }

    #[test]
    fn a_fault_without_a_rate_always_happens() {
        assert_eq!(parse_fault("refused"), Ok((Failure::Fault(Fault::Refused), 1.0)));
    }

    #[test]
    fn a_rate_follows_an_equals_sign() {
        assert_eq!(parse_fault("reset=0.1"), Ok((Failure::Fault(Fault::Reset), 0.1)));
    }

    #[test]
    fn a_rate_may_be_zero() {
        assert_eq!(parse_fault("hang=0"), Ok((Failure::Fault(Fault::Hang), 0.0)));
    }

    #[test]
    fn dns_is_a_kind_of_fault() {
        assert_eq!(parse_fault("dns"), Ok((Failure::Fault(Fault::Dns), 1.0)));
    }

    #[test]
    fn connect_timeout_is_a_kind_of_fault() {
        assert_eq!(
            parse_fault("connect-timeout"),
            Ok((Failure::Fault(Fault::ConnectTimeout), 1.0))
        );
    }

    #[test]
    fn empty_reply_is_a_kind_of_fault() {
        assert_eq!(parse_fault("empty-reply"), Ok((Failure::Fault(Fault::EmptyReply), 1.0)));
    }

    #[test]
    fn garbage_is_a_kind_of_fault() {
        assert_eq!(parse_fault("garbage"), Ok((Failure::Fault(Fault::Garbage), 1.0)));
    }

    #[test]
    fn an_unknown_fault_is_refused_with_the_known_ones() {
        assert_eq!(parse_fault("flood=0.1").unwrap_err(), KINDS);
    }

    #[test]
    fn a_status_is_a_kind_of_fault() {
        assert_eq!(parse_fault("503=0.1"), Ok((Failure::Status(503), 0.1)));
    }

    #[test]
    fn an_interim_status_is_refused() {
        assert_eq!(parse_fault("103").unwrap_err(), KINDS);
    }

    #[test]
    fn a_rate_above_one_is_refused() {
        assert_eq!(parse_fault("reset=1.1").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn a_negative_rate_is_refused() {
        assert_eq!(parse_fault("reset=-0.1").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn a_rate_of_nan_is_refused() {
        assert_eq!(parse_fault("reset=NaN").unwrap_err(), BAD_RATE);
    }

    #[test]
    fn an_empty_rate_is_refused() {
        assert_eq!(parse_fault("reset=").unwrap_err(), BAD_RATE);
    }
}
