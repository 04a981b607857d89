//! Whether the test saw what it expected.

use super::Engine;
use crate::error::{Error, ErrorKind};
use crate::text;

impl Engine {
    pub(crate) fn verify(&self) -> Result<(), Error> {
        let secrets = self.settings.secrets();
        let mut problems = Vec::new();

        let state = self.lock();

        let mut unmet: Vec<_> =
            state.stubs.all().chain(&state.unmet).filter(|entry| entry.is_unmet()).collect();
        unmet.sort_by_key(|entry| entry.serial);
        for entry in unmet {
            let (stub, hits) = (entry.stub.title(secrets), entry.hits());
            problems.extend(
                entry.stub.expected.map(|count| format!("{stub} expected {count}, got {hits}")),
            );
        }
        for order in &state.orders {
            if let Some(missed) = order.iter().find(|entry| entry.first_hit().is_none()) {
                let stub = missed.stub.title(secrets);
                problems
                    .push(format!("{stub} has a place in an expected order, but got no request"));
            } else if let Some([first, then]) =
                order.windows(2).find(|pair| pair[0].first_hit() > pair[1].first_hit())
            {
                let (first, then) = (first.stub.title(secrets), then.stub.title(secrets));
                problems.push(format!(
                "requests came out of order\n  expected first: {first}\n  but came first: {then}"
            ));
            }
        }
        let (unmatched, count) = (state.unmatched.clone(), state.unmatched_count);
        drop(state);

        // A client that retries sends the same request several times.
        let mut reports: Vec<(String, usize)> = Vec::new();
        for request in &unmatched {
            let mut report = String::new();
            // Writing to a string cannot fail.
            let _ = request.explain(&mut report);
            match reports.iter_mut().find(|(known, _)| *known == report) {
                Some((_, times)) => *times += 1,
                None => reports.push((report, 1)),
            }
        }
        problems.extend(reports.into_iter().map(|(report, times)| match times {
            1 => report,
            _ => format!("({times} times) {report}"),
        }));
        if count > unmatched.len() {
            problems
                .push(format!("and {} more, unmatched", text::requests(count - unmatched.len())));
        }

        if problems.is_empty() {
            return Ok(());
        }
        let (problems, seed) = (problems.join("\n\n"), self.seed_line());
        Err(Error::new(
            ErrorKind::Verification,
            format_args!("verification failed\n\n{problems}{seed}"),
        ))
    }
}
