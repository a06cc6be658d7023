//! The limits that the manual states hold to the unit.

use knotq::{ChainOptions, ErrorKind, Model, Options};

/// A walk along a line to its absorbing end.
fn line(states: usize) -> Model {
    let moves = (0..states).map(|from| (from, (from + 1).min(states - 1), 1.0));
    Model::from_matrix(states, moves, &ChainOptions::new()).unwrap()
}

#[test]
fn exact_answers_stop_at_thirty_thousand_states() {
    let options = Options::new().exact(true).measure("mean_time_to_absorption");
    let solution = knotq::solve(&line(30_000), &options).unwrap();
    assert_eq!(solution.measure("mean_time_to_absorption").unwrap().to_f64(), 29_999.0);
    let error = knotq::solve(&line(30_001), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().contains("30001"), "{error}");
}

#[test]
fn a_run_has_at_most_a_trillion_events() {
    for model in [line(3), Model::example("one-node").unwrap()] {
        let simulate = |events: u64| {
            knotq::simulate(&model, &Options::new().replications(2).max_events(events))
        };
        assert!(simulate(1_000_000_000_000).is_ok());
        let error = simulate(1_000_000_000_001).unwrap_err();
        assert!(error.to_string().contains("limited to 1e12 events"), "{error}");
    }
}
