//! catbreeds under the stack of the `breeds` example, against every failure.

use catbreeds::BreedsUrl;
use std::time::Duration;
use tower_stub::{Stub, Sweep};
use tower_stub_examples::{fetch, fixture_reply};

#[test]
fn the_list_is_whole_or_an_error_and_comes_in_time() {
    let (url, timeout) = (BreedsUrl::Standard, Duration::from_secs(2));
    let report = Sweep::new().depth(3).run(async |run| {
        run.stubs().add(Stub::get(url).reply(fixture_reply(url)).expect(1));
        let start = tokio::time::Instant::now();

        let breeds =
            run.cancellable(fetch(run.stubs(), url.into(), timeout)).await.and_then(Result::ok);

        assert!(breeds.map_or(!run.is_clean(), |breeds| breeds.len() == 14));
        assert!(start.elapsed() <= 4 * timeout && run.stubs().journal().count() <= 3);
    });
    assert_eq!(report.runs(), 57);
}
