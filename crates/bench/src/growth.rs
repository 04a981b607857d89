//! How time grows with size. Ten is linear, and a hundred is quadratic.

use crate::recording;
use std::time::Duration;

const SMALL: usize = 200;

/// Does a job of this size, and returns how long it took.
type Job = fn(usize) -> Duration;

const JOBS: &[(&str, Job)] = &[("saving, a token for each exchange", recording::save)];

pub(crate) fn table() {
    println!("\nGrowth from {SMALL} to {}, the best of five", 10 * SMALL);
    for (name, job) in JOBS {
        let [small, large] =
            [SMALL, 10 * SMALL].map(|size| (0..5).map(|_| job(size)).min().unwrap());
        println!("  {name:<52}{small:>10.2?}{large:>10.2?}{:>8.1}x", large.div_duration_f64(small));
    }
}
