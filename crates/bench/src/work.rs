//! The work that every library can do.

use crate::peers::with_peers;
use crate::subjects::{Floor, Ours, Subject, TowerTest};
use crate::timing::{Contender, contender, race, runtime};
use std::time::{Duration, Instant};
use tokio::runtime::{Builder, Runtime};

const MANY: usize = 10_000;

async fn stubbing<T: Subject>(paths: impl Iterator<Item = String>) -> T {
    let mut subject = T::start().await;
    for path in paths {
        subject.add(&path, false).await;
    }
    subject
}

fn paths(count: usize, last: &'static str) -> impl Iterator<Item = String> {
    (0..count).map(move |n| format!("/cats/{n}/{last}"))
}

/// Requests go to `count` stubs whose paths end in `last`: from the middle one on, `step` apart.
fn getting<'r, T: Subject + 'r>(
    runtime: &'r Runtime,
    count: usize,
    step: usize,
    last: &'static str,
) -> Contender<'r> {
    let mut subject: T = runtime.block_on(stubbing(paths(count, last)));
    let (targets, mut at) = (paths(count, "photo").collect::<Vec<_>>(), count / 2);
    contender(T::NAME, runtime, async move || {
        at = (at + step) % count;
        subject.get(&targets[at]).await;
    })
}

pub(crate) fn one_get() {
    let runtime = &runtime();
    race(
        "One GET, 8 KiB reply",
        with_peers!(getting(runtime, 1, 0, "photo"); Floor, Ours, TowerTest),
    );
}

pub(crate) fn among_many() {
    let runtime = &runtime();
    // A large prime step reaches every stub, and finds none of them in the processor's near caches.
    for (step, which) in [(0, "the same one each time"), (6151, "a different one each time")] {
        let mut contenders = with_peers!(getting(runtime, MANY, step, "photo"); Floor, Ours);
        let templated = getting::<Ours>(runtime, MANY, step, "{what}").1;
        contenders.insert(2, ("tower-stub, templated".to_owned(), templated));
        race(&format!("One GET among 10,000 stubs, {which}"), contenders);
    }
}

async fn test<T: Subject>() {
    let mut subject = T::start().await;
    for (path, once) in [("/cats", false), ("/cats/1", true), ("/owners", false)] {
        subject.add(path, once).await;
    }
    subject.get("/cats/1").await;
    subject.verify().await;
}

pub(crate) fn whole_test() {
    fn shared<T: Subject + 'static>(runtime: &Runtime) -> Contender<'_> {
        contender(T::NAME, runtime, test::<T>)
    }
    fn fresh<T: Subject>() -> Contender<'static> {
        let batch = |times| {
            let start = Instant::now();
            (0..times).for_each(|_| runtime().block_on(test::<T>()));
            start.elapsed()
        };
        (T::NAME.to_owned(), Box::new(batch))
    }
    let title = "A whole test: create, 3 stubs, 1 request, verify, drop";
    let runtime = &runtime();
    race(title, with_peers!(shared(runtime); Floor, Ours, TowerTest));
    race(
        &format!("{title}, in a new runtime as under #[tokio::test]"),
        with_peers!(fresh(); Floor, Ours, TowerTest),
    );
}

pub(crate) fn adding() {
    fn add<T: Subject>(runtime: &Runtime, count: usize) -> Contender<'_> {
        let once = move |_| {
            runtime.block_on(async {
                let (mut subject, paths) =
                    (T::start().await, paths(count, "photo").collect::<Vec<_>>());
                let start = Instant::now();
                for path in &paths {
                    subject.add(path, false).await;
                }
                start.elapsed()
            })
        };
        (T::NAME.to_owned(), Box::new(move |times| (0..times).map(once).sum()))
    }
    let runtime = &runtime();
    let mut contenders = with_peers!(add(runtime, MANY); Ours);
    contenders.push(("tower-stub, 100,000".to_owned(), add::<Ours>(runtime, 10 * MANY).1));
    race("Adding 10,000 stubs", contenders);
}

pub(crate) fn paused_clock() {
    fn count<T: Subject>() -> (&'static str, usize) {
        let runtime = Builder::new_current_thread()
            .enable_all()
            .start_paused(true)
            .build()
            .expect("a runtime");
        runtime.block_on(async {
            let (mut subject, mut timeouts) = (stubbing::<T>(paths(1, "photo")).await, 0);
            for _ in 0..100 {
                let result =
                    tokio::time::timeout(Duration::from_secs(5), subject.get("/cats/0/photo"))
                        .await;
                timeouts += usize::from(result.is_err());
            }
            (T::NAME, timeouts)
        })
    }
    println!("\nFalse timeouts in 100 requests on the paused clock, under a 5 s timeout");
    for (name, timeouts) in with_peers!(count(); Ours, TowerTest) {
        println!("  {name:<28}{timeouts:>10}");
    }
}
