//! One measure's failure does not cost the others.

use std::ops::ControlFlow;

use knotq::{Changes, Error, ErrorKind, Format, Grid, Method, Model, Options, Report};
use serde_json::json;

use crate::support::{assert_close, measure, model, value};

const MEAN: &str = "mean_time_to_deadlock";

/// Two customers go round two like servers, so each is busy two thirds of the time.
fn closed_pair() -> Model {
    let nodes = json!([
        {"name": "A", "service_rate": 1, "initial_customers": 2},
        {"name": "B", "service_rate": 1},
    ]);
    model(&json!({"model": "network", "nodes": nodes, "routing": [[0, 1], [1, 0]]}))
}

fn failed(error: &Error) -> Vec<&str> {
    error.partial().unwrap().errors().map(|(name, _)| name).collect()
}

#[test]
fn an_undefined_measure_is_named_and_the_others_keep_their_order() {
    for method in [Method::Direct, Method::ProductForm] {
        let names = [MEAN, "loss_probability", "B.utilization", "mean_sojourn_time"];
        let options = Options::new().measures(names).method(method);
        let error = knotq::solve(&closed_pair(), &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.message().contains(names[1]) && error.message().contains(names[3]));
        assert_eq!(failed(&error), [names[1], names[3]]);
        let partial = error.partial().unwrap();
        assert!(partial.measures().map(|(name, _)| name).eq([MEAN, "B.utilization"]));
        assert_close!(value(partial, "B.utilization"), 2.0 / 3.0, 1e-15);
    }
}

#[test]
fn there_is_no_partial_result_if_nothing_holds_or_the_work_is_cancelled() {
    let undefined = Options::new().measure("loss_probability");
    assert!(knotq::solve(&closed_pair(), &undefined).unwrap_err().partial().is_none());

    let stop = Options::new().measures([MEAN, "throughput@1e3"]).on_progress(|progress| {
        if progress.phase == "exploring" {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    let large = Model::example("two-node").unwrap().with("*.queue_capacity", 60).unwrap();
    let error = knotq::solve(&large, &stop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(error.partial().is_none());
}

#[test]
fn a_time_out_of_reach_does_not_cost_an_earlier_one() {
    let options = Options::new().measures(["occupancy_0@20000", "occupancy_0@1"]);
    let error = knotq::solve(&Model::example("ring").unwrap(), &options).unwrap_err();
    assert_eq!((error.kind(), failed(&error)), (ErrorKind::TooLarge, vec!["occupancy_0@20000"]));
    assert_close!(value(error.partial().unwrap(), "occupancy_0@1"), 0.7, 1e-13);
}

#[test]
fn factors_that_do_not_fit_cost_neither_the_mean_nor_more_than_their_own_columns() {
    let large = Model::example("two-node").unwrap().with("*.queue_capacity", 80).unwrap();
    let options = Options::new()
        .measures(["variance_time_to_deadlock", MEAN])
        .method(Method::Direct)
        .by_state(true)
        .curves(true)
        .max_memory(2_800_000);
    let error = knotq::solve(&large, &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    let columns = [MEAN, "variance_time_to_deadlock"].map(|name| format!("by_state.{name}"));
    assert_eq!(failed(&error), ["variance_time_to_deadlock", &columns[0], &columns[1], "curves"]);
    assert_close!(value(error.partial().unwrap(), MEAN), measure(&large, MEAN), 1e-13);
}

#[test]
fn a_reward_that_cancels_leaves_a_chains_probabilities() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("even.drn");
    let text = "@type: CTMC\n@parameters\n\n@reward_models\nprofit\n@nr_states\n2\n@model\n\
        state 0 !1 [1] init\n\taction 0 [0]\n\t\t1 : 1\n\
        state 1 !3 [-3]\n\taction 0 [0]\n\t\t0 : 3\n";
    std::fs::write(&path, text).unwrap();
    let options = Options::new().by_state(true);
    let error = knotq::solve(&Model::from_path(path).unwrap(), &options).unwrap_err();
    assert_eq!((error.kind(), failed(&error)), (ErrorKind::Inaccurate, vec!["reward.profit"]));
    let partial = error.partial().unwrap();
    assert_close!(value(partial, "probability.0"), 0.75, 1e-15);
    assert_eq!(partial.by_state().count(), 1);
}

#[test]
fn the_rows_of_a_study_keep_the_measures_that_hold() {
    let options = Options::new().measures(["loss_probability", "mean_customers"]);
    let queue = Model::example("one-node").unwrap().with("routing.A.A", 0).unwrap();
    let grid = Grid::new().vary("A.arrival_rate", "0,5");
    let table = knotq::sweep(&queue, &grid, &options).unwrap();
    let [idle, even] = table.rows() else { panic!("{table}") };
    assert!(idle.error().unwrap().message().contains("loss_probability"));
    assert_eq!(idle.measure("mean_customers").unwrap().to_f64(), 0.0);
    assert_close!(even.measure("loss_probability").unwrap().to_f64(), 0.2, 1e-15);

    let carried = knotq_core::run::remote::carried_by(options.clone(), |tasks| {
        tasks.iter().map(|task| knotq_study::run_task(task, Options::new()).ok()).collect()
    });
    let remote = knotq::sweep(&queue, &grid, &carried).unwrap();
    assert_eq!(remote.render(Format::Json), table.render(Format::Json));

    let changes = Changes::new().parameter("A.arrival_rate").percents("-100");
    let csv = knotq::sensitivity(&queue, &changes, &options).unwrap().render(Format::Csv);
    assert!(csv.contains("loss_probability,invalid,") && csv.contains("mean_customers,0"), "{csv}");
}
