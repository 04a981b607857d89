//! Which cases to run, breadth first, so that a failure has the fewest troubles that cause it.
//!
//! The clean run's requests each get each trouble. A run that passes leads to deeper ones only
//! through the requests that its last trouble provoked, such as retries and fallbacks.

use super::case::{Case, Group, Name, Step};
use super::execute::{Bounds, Executed, Runner, TestResult};
use super::panics::Catcher;
use super::report::{Findings, Scope};
use super::run::SeenRequest;
use super::{Run, Sweep, SweepReport, Trouble};
use crate::error::{Error, ErrorKind, or_panic};
use crate::system::process::variable;
use std::time::Duration;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// A case that passed, and the requests in its run that could get a further trouble.
struct Parent {
    case: Case,
    targets: Vec<Target>,
    names: foldhash::HashSet<Name>,
}

struct Target {
    seen: SeenRequest,
    /// Whether the last trouble provoked it, going by each of its names.
    is_new_by_url: bool,
    is_new_by_stub: bool,
}

impl Parent {
    fn new(case: Case, requests: Vec<SeenRequest>, before: &foldhash::HashSet<Name>) -> Self {
        let names = requests.iter().flat_map(|seen| [seen.by_url, seen.by_stub]).collect();
        let last = case.0.last().map(|step| step.name);
        // If the test asks for one URL twice anyway, a retry has a name that is not new.
        let is_new = |name: Name| {
            !before.contains(&name)
                || last.is_some_and(|last| {
                    last.group == name.group && last.occurrence + 1 == name.occurrence
                })
        };
        let open =
            requests.into_iter().filter(|seen| seen.can_be_troubled && seen.trouble.is_none());
        let targets = open.filter_map(|seen| {
            let (is_new_by_url, is_new_by_stub) = (is_new(seen.by_url), is_new(seen.by_stub));
            (is_new_by_url || is_new_by_stub).then_some(Target {
                seen,
                is_new_by_url,
                is_new_by_stub,
            })
        });
        Self { targets: targets.collect(), case, names }
    }
}

impl Target {
    fn suits(&self, trouble: Trouble) -> bool {
        match trouble {
            Trouble::CutBody | Trouble::StalledBody => self.seen.response_has_body,
            Trouble::Cancel => self.seen.is_cancellable,
            _ => true,
        }
    }
}

impl Sweep {
    /// Sweeps `test`, and panics with the report if [`try_run`](Self::try_run) fails.
    #[track_caller]
    pub fn run<T: TestResult>(&self, test: impl AsyncFnMut(Run) -> T) -> SweepReport {
        or_panic(self.try_run(test))
    }

    /// Sweeps `test`, which returns `()` or a `Result`. Call it from a plain `#[test]`.
    ///
    /// With `TOWER_STUB_CASE` set as a report gives it, only that case is run, and its panic is
    /// printed as usual.
    ///
    /// # Errors
    ///
    /// If a run fails, if there is nothing to sweep, or if a case could not be covered. The
    /// error's text is the report.
    pub fn try_run<T: TestResult>(
        &self,
        test: impl AsyncFnMut(Run) -> T,
    ) -> Result<SweepReport, Error> {
        let Some(text) = variable("TOWER_STUB_CASE") else {
            return Search::new(self, Catcher::default(), test)?.all_cases();
        };
        let Some(case) = Case::parse(text.to_string_lossy().trim()) else {
            let why = format!("invalid TOWER_STUB_CASE {text:?}: copy it from a sweep's report");
            return Err(Error::new(ErrorKind::Sweep, why));
        };
        Search::new(self, Catcher::printing(), test)?.one_case(&case)
    }
}

struct Search<'s, F> {
    sweep: &'s Sweep,
    runner: Runner<'s>,
    test: F,
    bounds: Bounds,
    /// The stubs whose requests have other URLs in each run.
    unstable: foldhash::HashSet<Group>,
    findings: Findings,
}

impl<'s, T: TestResult, F: AsyncFnMut(Run) -> T> Search<'s, F> {
    fn new(sweep: &'s Sweep, catcher: Catcher, test: F) -> Result<Self, Error> {
        // Until the clean run has shown what is normal, these are wide.
        let bounds = Bounds {
            requests: sweep.max_requests.unwrap_or(100_000),
            virtual_time: sweep.max_time.unwrap_or(365 * DAY),
            real_time: Duration::from_secs(30),
        };
        let findings = Findings::new(sweep.builder.settings.secrets().clone());
        let runner = Runner::new(sweep, catcher)?;
        Ok(Self { sweep, runner, test, bounds, unstable: Default::default(), findings })
    }

    fn one_case(mut self, case: &Case) -> Result<SweepReport, Error> {
        self.findings.report.scope = Scope::OneCase;
        if let Ran::Missed = self.run(case)? {
            self.findings.add_uncovered(format!("the request that TOWER_STUB_CASE={case} names never came: the case is another test's, or this test has changed"));
        }
        self.findings.conclude()
    }

    fn all_cases(mut self) -> Result<SweepReport, Error> {
        let started = std::time::Instant::now();
        let Ran::Passed(clean) = self.run(&Case::default())? else {
            return self.findings.conclude();
        };
        let count = clean.requests.len();
        self.bounds = Bounds {
            requests: self.sweep.max_requests.unwrap_or(1000 + 10 * count),
            virtual_time: self.sweep.max_time.unwrap_or(DAY + 10 * clean.virtual_time),
            real_time: Duration::from_secs(5) + 20 * started.elapsed(),
        };
        let mut level = vec![Parent::new(Case::default(), clean.requests, &Default::default())];
        for depth in 1..=self.sweep.depth {
            let mut next = Vec::new();
            for parent in &level {
                self.children(parent, (depth < self.sweep.depth).then_some(&mut next))?;
            }
            level = next;
        }
        if self.findings.report.runs == 1 && self.findings.report.is_complete() {
            let why = match count {
                0 => {
                    "the clean run made no request, so there is nothing to sweep: give the client `run.stubs()`"
                }
                _ => {
                    "no request of the clean run can get one of the chosen troubles, so there is nothing to sweep"
                }
            };
            return Err(Error::new(ErrorKind::Sweep, why));
        }
        self.findings.conclude()
    }

    fn children(
        &mut self,
        parent: &Parent,
        mut next: Option<&mut Vec<Parent>>,
    ) -> Result<(), Error> {
        for target in &parent.targets {
            for &trouble in self.sweep.troubles.iter().filter(|trouble| target.suits(**trouble)) {
                let passed = self.child(parent, target, trouble)?;
                if let (Some((case, executed)), Some(next)) = (passed, &mut next) {
                    let child = Parent::new(case, executed.requests, &parent.names);
                    next.extend((!child.targets.is_empty()).then_some(child));
                }
            }
        }
        Ok(())
    }

    /// Gives one request one more trouble. If its URL never comes, it is named by its stub instead.
    fn child(
        &mut self,
        parent: &Parent,
        target: &Target,
        trouble: Trouble,
    ) -> Result<Option<(Case, Executed)>, Error> {
        if !self.unstable.contains(&target.seen.by_stub.group) {
            if !target.is_new_by_url {
                return Ok(None);
            }
            let case = parent.case.with(Step { name: target.seen.by_url, trouble });
            match self.run(&case)? {
                Ran::Missed => self.unstable.insert(target.seen.by_stub.group),
                ran => return Ok(ran.passed().map(|executed| (case, executed))),
            };
        } else if !target.is_new_by_stub {
            return Ok(None);
        }
        let case = parent.case.with(Step { name: target.seen.by_stub, trouble });
        let ran = self.run(&case)?;
        if let Ran::Missed = ran {
            self.findings.add_uncovered(format!("{} {trouble}", target.seen.request));
        }
        Ok(ran.passed().map(|executed| (case, executed)))
    }

    fn run(&mut self, case: &Case) -> Result<Ran, Error> {
        let report = &mut self.findings.report;
        if report.runs >= self.sweep.max_runs {
            report.scope = Scope::Capped;
            return Ok(Ran::Skipped);
        }
        report.runs += 1;
        report.depth = report.depth.max(case.0.len());
        let executed = self.runner.execute(case, self.bounds, &mut self.test)?;
        let troubled = executed.requests.iter().filter(|seen| seen.trouble.is_some()).count();
        Ok(match &executed.failure {
            Some(failure) => {
                self.findings.add_failure(case, failure, &executed);
                Ran::Failed
            }
            None if troubled < case.0.len() => Ran::Missed,
            None => Ran::Passed(executed),
        })
    }
}

enum Ran {
    Passed(Executed),
    Failed,
    /// A request of the case never came, so it shows nothing.
    Missed,
    /// The sweep is at its cap.
    Skipped,
}

impl Ran {
    fn passed(self) -> Option<Executed> {
        match self {
            Self::Passed(executed) => Some(executed),
            _ => None,
        }
    }
}
