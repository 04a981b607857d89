use crate::support::*;

fn says(stub: Stub, text: &str) -> Stub {
    stub.reply(Reply::text(text))
}

#[tokio::test]
async fn the_lowest_priority_wins_and_then_the_latest() {
    let stubs = with(says(Stub::get("/a"), "first"));
    stubs.add(says(Stub::get("/{any}"), "later"));
    assert_eq!(text(send(&stubs, get("/a"))).await, "later");
    stubs.add(says(Stub::all().priority(1), "urgent"));
    stubs.add(says(Stub::get("/a"), "latest"));
    assert_eq!(text(send(&stubs, get("/a"))).await, "urgent");
}

#[tokio::test]
async fn a_sequence_repeats_its_last_and_a_used_up_stub_shows_older_ones() {
    let stubs = with(says(Stub::get("/"), "old"));
    stubs.add(says(says(Stub::get("/").times(3), "1"), "2"));
    for expected in ["1", "2", "2", "old"] {
        assert_eq!(text(send(&stubs, get("/"))).await, expected);
    }
}

#[tokio::test]
async fn a_scenario_selects_stubs_by_its_state() {
    let stubs = with(Stub::get("/cat").reply(Reply::new(404)));
    stubs.add(
        Stub::put("/cat")
            .when_state("cat", STARTED)
            .then_state("cat", "stored")
            .reply(Reply::new(201)),
    );
    stubs.add(Stub::get("/cat").when_state("cat", "stored"));
    stubs.add(Stub::delete("/cat").then_state("cat", "gone").reply(Reply::new(204)));
    for (method, status) in
        [("GET", 404), ("PUT", 201), ("GET", 200), ("DELETE", 204), ("GET", 404)]
    {
        assert_eq!(send(&stubs, request(method, "/cat", &[], "")).await.unwrap().status(), status);
    }
    assert_eq!((stubs.state("cat"), stubs.state("dog")), ("gone".into(), STARTED.into()));
    stubs.set_state("cat", "stored");
    assert_eq!(send(&stubs, get("/cat")).await.unwrap().status(), 200);
}

#[test]
fn choosing_and_advancing_are_one_step_across_threads() {
    let stubs = StubLayer::new();
    let flip = |from, to| stubs.add(Stub::get("/").when_state("s", from).then_state("s", to));
    let (up, down) = (flip(STARTED, "up"), flip("up", STARTED));
    let limited = stubs.add(Stub::get("/").times(500));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..2000).for_each(|_| assert!(answers(&stubs, get("/")))));
        }
    });
    assert_eq!((limited.hits(), up.hits(), down.hits()), (500, 3750, 3750));
}

#[test]
fn replacing_a_stub_leaves_no_gap() {
    let stubs = StubLayer::new();
    let mut current = stubs.add(Stub::get("/")).scoped();
    std::thread::scope(|scope| {
        scope.spawn(|| (0..5000).for_each(|_| assert!(answers(&stubs, get("/")))));
        (0..5000).for_each(|_| current = stubs.add(Stub::get("/")).scoped());
    });
}

/// The rules for a path, written out plainly.
fn scan_matches(pattern: &[&str], path: &[&str]) -> bool {
    match (pattern, path) {
        ([], []) => true,
        (["{*rest}"], rest) => !rest.join("/").is_empty(),
        ([first, pattern @ ..], [segment, path @ ..]) => {
            let fits = match first.strip_suffix("{p}") {
                Some(start) => segment.len() > start.len() && segment.starts_with(start),
                None => first == segment,
            };
            fits && scan_matches(pattern, path)
        }
        _ => false,
    }
}

#[test]
fn the_index_finds_what_a_plain_scan_finds() {
    let mut rng = fastrand::Rng::with_seed(2);
    let path = |rng: &mut fastrand::Rng, words: &[&'static str]| -> Vec<_> {
        (0..rng.usize(1..4)).map(|_| words[rng.usize(..words.len())]).collect()
    };
    let mut answered = 0;
    for _ in 0..40 {
        let stubs = StubLayer::new();
        let mut model = Vec::new();
        for _ in 0..300 {
            let method = rng.choice(["GET", "POST"]).unwrap();
            match rng.u8(..10) {
                0..=2 => {
                    let mut pattern = path(&mut rng, &["a", "ab", "", "{p}", "a{p}"]);
                    pattern.extend(rng.choice([None, None, Some("{*rest}")]).unwrap());
                    let (priority, times) = (rng.i32(4..7), rng.usize(1..6));
                    let stub = Stub::new(method, format!("/{}", pattern.join("/")))
                        .priority(priority)
                        .times(times);
                    model.push((method, pattern, priority, times, stubs.add(stub)));
                }
                3 if !model.is_empty() => model.remove(rng.usize(..model.len())).4.remove(),
                _ => {
                    let path = path(&mut rng, &["a", "ab", "b", ""]);
                    let open = model.iter_mut().rev().filter(|stub| {
                        stub.0 == method && stub.3 > 0 && scan_matches(&stub.1, &path)
                    });
                    let expected = open.min_by_key(|stub| stub.2);
                    let url = format!("http://h/{}", path.join("/"));
                    assert_eq!(
                        answers(&stubs, request(method, &url, &[], "")),
                        expected.is_some(),
                        "{url}"
                    );
                    if let Some((.., times, handle)) = expected {
                        assert!(
                            stubs.journal().last().unwrap().was_answered_by(handle),
                            "{url} {handle:?}"
                        );
                        *times -= 1;
                        answered += 1;
                    }
                }
            }
        }
    }
    assert!(answered > 2000, "only {answered} requests matched");
}

#[tokio::test]
async fn a_waiting_stub_that_is_replaced_during_matching_gives_way_to_its_replacement() {
    let stubs = StubLayer::new();
    let layer = stubs.clone();
    stubs.add(Stub::get("/a").matching_head(move |_| {
        if let [_, waiting] = &layer.handles()[..] {
            waiting.remove();
            layer.add(says(Stub::get("/a"), "replacement"));
        }
        false
    }));
    stubs.add(Stub::get("/a").when_state("s", "later"));
    assert_eq!(text(send(&stubs, get("/a"))).await, "replacement");
}
