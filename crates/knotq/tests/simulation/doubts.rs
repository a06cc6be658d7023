//! Models whose runs agree with each other and are wrong: they drift alike, or all miss the same thing.

use knotq::{Changes, Engine, ErrorKind, Guard, Model, Options, Search};
use serde_json::{Value, json};

use crate::support::{assert_estimated, by_simulation, measure, model, value};

const MEAN: &str = "mean_time_to_deadlock";

fn network(nodes: Value, routing: Value) -> Model {
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

/// One queue with 20,000 places, which is served at the rate 1.
fn long_queue(arrival_rate: f64, initial_customers: u32) -> Model {
    let node = json!({"name": "A", "arrival_rate": arrival_rate, "service_rate": 1,
        "queue_capacity": 20_000, "initial_customers": initial_customers});
    network(json!([node]), json!({}))
}

/// Asserts that a measure is refused with these words, and that any bounds hold the exact value.
#[track_caller]
fn assert_withheld(model: &Model, name: &str, events: u64, words: &str) {
    let options = by_simulation(0.05).measure(name).max_events(events);
    let error = knotq::solve(model, &options).unwrap_err();
    assert!(error.kind() == ErrorKind::Inaccurate && error.message().contains(words), "{error}");
    let runs = error.partial().and_then(|partial| partial.simulation());
    if let Some([low, high]) = runs.and_then(|runs| runs.bounds(name)) {
        assert!((low..high).contains(&measure(model, name)), "{low} to {high}");
    }
}

#[test]
fn long_runs_grow_until_a_backlog_is_gone() {
    // It takes a time of 67,000 to drain, and the first warm-up is shorter.
    assert_estimated(&long_queue(0.7, 20_000), &["A.mean_customers"], 0.05);
}

#[test]
fn runs_that_still_fill_up_give_no_long_run() {
    const DRIFT: &str = "moving away from their start";
    // No run comes near the end of the queue, where at least one customer in 101 is lost.
    assert_withheld(&long_queue(1.01, 0), "loss_probability", 10_000_000, DRIFT);
    let walk = "ctmc module m x : [0..20000]; [] x < 20000 -> 1.02 : (x' = x + 1); \
        [] x > 0 -> 1 : (x' = x - 1); endmodule label \"high\" = x > 19000;";
    assert_withheld(&Model::from_prism(walk).unwrap(), "probability.high", 10_000_000, DRIFT);
    let tandem = Model::example("tandem").unwrap().with("buffer_a", 100_000).unwrap();
    let tandem = tandem.with("arrival_rate", 50).unwrap();
    let options = by_simulation(0.05).measure("blocking_probability").max_events(1_000_000);
    assert!(knotq::solve(&tandem, &options).unwrap_err().message().contains(DRIFT));
}

#[test]
fn a_given_horizon_that_is_too_short_gives_no_estimate_on_either_engine() {
    let nodes = json!([{"name": "A", "service_rate": 1, "initial_customers": 500},
        {"name": "B", "service_rate": 0.8}]);
    let cycle = network(nodes, json!({"A": {"B": 1}, "B": {"A": 1}}));
    for engine in [Engine::Sequential, Engine::Parallel(Guard::Time)] {
        let is_warned = |warmup: f64| {
            let options = Options::new().engine(engine).warmup(warmup).horizon(6000.0);
            let runs = knotq::simulate(&cycle, &options.replications(16)).unwrap();
            assert_eq!(runs.failure().is_some(), runs.estimate("A.mean_customers").is_none());
            runs.warnings().concat().contains("moving away")
        };
        // The customers take a time of 2,500 to gather at B.
        assert!(is_warned(500.0) && !is_warned(4000.0), "{engine:?}");
    }
}

#[test]
fn a_period_is_not_taken_for_drift() {
    let cycle = "dtmc module m x : [0..99]; [] true -> (x' = mod(x + 1, 100)); endmodule label \"low\" = x < 30;";
    let options = by_simulation(0.05).measure("probability.low").max_events(20_000_000);
    let found = knotq::solve(&Model::from_prism(cycle).unwrap(), &options).unwrap();
    let estimate = found.simulation().unwrap().estimate("probability.low").unwrap();
    assert!((estimate.interval[0]..estimate.interval[1]).contains(&0.3), "{estimate:?}");
}

#[test]
fn runs_with_fixed_times_do_not_all_end_alike() {
    let fixed = |time: u32| json!({"distribution": "deterministic", "value": time});
    let nodes = json!([{"name": "A", "service_time": fixed(3), "initial_customers": 1},
        {"name": "B", "service_time": fixed(7)}]);
    let cycle = network(nodes, json!({"A": {"B": 1}, "B": {"A": 1}}));
    let found = knotq::solve(&cycle, &by_simulation(0.05).measure("A.utilization")).unwrap();
    let estimate = found.simulation().unwrap().estimate("A.utilization").unwrap();
    assert!((estimate.value - 0.3).abs() < 4.0 * estimate.standard_error, "{estimate:?}");
}

#[test]
fn split_runs_wait_for_a_queue_that_fills_slowly() {
    let nodes = json!([{"name": "S", "service_rate": 1.2, "initial_customers": 400},
        {"name": "A", "service_rate": 1.3, "queue_capacity": 390},
        {"name": "B", "service_rate": 20, "queue_capacity": 1}]);
    let routing = json!({"S": {"A": 1}, "A": {"B": 0.1, "S": 0.9}, "B": {"A": 0.9, "S": 0.1}});
    assert_estimated(&network(nodes, routing), &[MEAN], 0.15);
}

#[test]
fn a_mean_that_a_rare_long_detour_decides_is_withheld() {
    // One run in a million waits for a time of a million, which doubles the mean.
    let nodes = json!([{"name": "A", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
        {"name": "B", "service_rate": 1e-6, "queue_capacity": 0}]);
    let detour = network(nodes, json!({"A": {"A": 0.999_999, "B": 1e-6}, "B": {"A": 1}}));
    for name in [MEAN, "variance_time_to_deadlock"] {
        assert_withheld(&detour, name, 5_000_000, "rare and slow");
    }
    assert_estimated(&detour, &["time_to_deadlock_p50"], 0.05);
}

#[test]
fn a_mean_that_a_rare_escape_decides_is_withheld() {
    // Nearly every run deadlocks by the time 10, and the mean is 4e11.
    let nodes = json!([
        {"name": "A", "arrival_rate": 0.001, "service_rate": 10, "queue_capacity": 4, "initial_customers": 5},
        {"name": "B", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
        {"name": "S", "service_rate": 1000, "initial_customers": 16}]);
    let backlog = network(nodes, json!({"A": {"B": 1}, "B": {"A": 0.5}, "S": {"A": 1}}));
    assert_withheld(&backlog, MEAN, 5_000_000, "starts much nearer");
    assert_estimated(&backlog, &["time_to_deadlock_p50"], 0.05);
}

#[test]
fn a_rare_route_with_no_way_back_withholds_the_long_run() {
    let fork = |back: f64| {
        let nodes = json!([{"name": "A", "service_rate": 1, "initial_customers": 3},
            {"name": "B", "service_rate": 1}]);
        network(nodes, json!({"A": {"A": 0.999_999, "B": 1e-6}, "B": {"A": back, "B": 1.0 - back}}))
    };
    assert_withheld(&fork(1.0 / 1_048_576.0), "A.mean_customers", 1_000_000, "too seldom");
    assert_estimated(&fork(0.5), &["A.mean_customers"], 0.1);
}

#[test]
fn runs_grow_until_nobody_can_leave_or_else_give_no_long_run() {
    let impatient = |rate: f64| {
        let nodes = json!([{"name": "A", "service_rate": 1, "initial_customers": 3},
            {"name": "B", "service_rate": 1, "reneging_rate": rate}]);
        network(nodes, json!({"A": {"B": 1}, "B": {"A": 1}}))
    };
    assert_withheld(&impatient(1e-9), "mean_customers", 1_000_000, "leaves for good");
    assert_estimated(&impatient(2e-3), &["A.mean_customers"], 0.05);
}

#[test]
fn a_rare_activity_that_takes_no_share_of_the_time_withholds_nothing_else() {
    let nodes = json!([{"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 5},
        {"name": "B", "service_rate": 0.2, "queue_capacity": 1}]);
    assert_estimated(&network(nodes, json!({"A": {"B": 1e-8}})), &["mean_customers"], 0.05);
}

#[test]
fn a_stay_that_the_clock_rounds_away_is_within_its_interval() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_time": 1e-13});
    let options = Options::new().measure("A.mean_sojourn_time").replications(8).horizon(3000.0);
    let runs = knotq::simulate(&network(json!([node]), json!({})), &options).unwrap();
    let [low, high] = runs.estimate("A.mean_sojourn_time").unwrap().interval;
    assert!((low..high).contains(&1e-13) && high < 1e-11, "{low} to {high}");
}

#[test]
fn only_what_the_model_settles_has_an_interval_without_width() {
    let nodes = json!([{"name": "A", "service_rate": 1e-3, "initial_customers": 30},
        {"name": "B", "service_rate": 1}]);
    let cycle = network(nodes, json!({"A": {"B": 1}, "B": {"A": 1}}));
    let names = ["mean_customers", "A.mean_blocked", "A.utilization"];
    let runs = knotq::simulate(&cycle, &Options::new().measures(names).horizon(1e5)).unwrap();
    let [all, blocked, busy] = names.map(|name| runs.estimate(name).unwrap().interval);
    assert_eq!([all, blocked], [[30.0; 2], [0.0; 2]]);
    assert!(busy[0] < 1.0 && busy[1] == 1.0, "{busy:?}");
}

#[test]
fn a_rare_class_behind_an_endless_queue_has_no_wait() {
    let class = |name, rate: f64| json!({"name": name, "nodes": {"A": {"arrival_rate": rate}}});
    let overloaded =
        model(&json!({"model": "network", "nodes": [{"name": "A", "service_rate": 1}],
        "classes": [class("common", 1.2), class("rare", 1e-3)]}));
    let options = Options::new().measure("rare.A.mean_waiting_time").horizon(3000.0);
    let runs = knotq::simulate(&overloaded, &options).unwrap();
    assert!(runs.failure().is_some() && runs.warnings()[0].contains("load of 1.201"), "{runs}");
}

#[test]
fn one_slow_activity_does_not_overrun_the_budget() {
    let nodes = json!([{"name": "A", "arrival_rate": 1, "service_rate": 10, "queue_capacity": 8},
        {"name": "S", "service_rate": 1e-7, "initial_customers": 1},
        {"name": "U", "service_rate": 1, "queue_capacity": 0}]);
    let delayed = network(nodes, json!({"S": {"U": 1}, "U": {"U": 0.5}}));
    let options = by_simulation(0.1).measure(MEAN).max_events(1_000_000);
    let error = knotq::solve(&delayed, &options).unwrap_err();
    assert!(error.partial().unwrap().simulation().unwrap().events() < 10_000_000);
}

#[test]
fn runs_in_which_nothing_happened_leave_room_for_it() {
    let (queue, name) = (long_queue(0.5, 6), "A.mean_customers@1e-7");
    let found = knotq::solve(&queue, &by_simulation(0.05).measure(name)).unwrap();
    let [low, high] = found.simulation().unwrap().estimate(name).unwrap().interval;
    // The queue shrinks at the rate 1/2.
    assert!((low..high).contains(&(6.0 - 0.5e-7)), "{low} to {high}");
}

#[test]
fn two_long_runs_are_too_few_to_hide_a_backlog() {
    let options = by_simulation(0.1).measure("mean_customers").replications(2);
    let found = knotq::solve(&long_queue(0.5, 20_000), &options).unwrap();
    assert!((value(&found, "mean_customers") - 1.0).abs() < 0.2);
}

#[test]
fn a_queue_that_grows_without_end_has_a_throughput_and_no_length() {
    let overloaded =
        network(json!([{"name": "A", "arrival_rate": 1.2, "service_rate": 1}]), json!({}));
    let options = by_simulation(0.05).measures(["mean_customers", "throughput"]);
    let error = knotq::solve(&overloaded, &options).unwrap_err();
    assert!(error.message().contains("it can pass at most 1"), "{error}");
    assert!((value(error.partial().unwrap(), "throughput") - 1.0).abs() < 0.05);
    let wait = by_simulation(1e-4).measure("A.mean_waiting_time").max_events(2_000_000);
    let error = knotq::solve(&overloaded, &wait).unwrap_err();
    assert_eq!(error.partial().unwrap().warnings(), [""; 0]);
    let search = Search::new().over("A.servers", 1, 3).require("mean_customers<=1e6");
    let found = knotq::optimize(&overloaded, &search, &by_simulation(0.1)).unwrap();
    assert_eq!(found.best().unwrap().parameter("A.servers"), Some(2.0));
}

#[test]
fn an_overload_that_runs_cannot_see_is_told_as_solve_tells_it() {
    // A's load is 0.67, but it is blocked so often that it passes only 2/3.
    let nodes = json!([{"name": "A", "arrival_rate": 0.67, "service_rate": 1},
        {"name": "B", "service_rate": 1, "queue_capacity": 0}]);
    let line = network(nodes, json!({"A": {"B": 1}}));
    let told = knotq::solve(&line, &Options::new()).unwrap_err();
    assert!(
        told.message().contains("0.67 come to it") && told.message().contains("0.666667"),
        "{told}"
    );
    let options = Options::new().horizon(2000.0).replications(8);
    let options = options.measures(["mean_customers", "A.service_level@1", "mean_customers@9"]);
    let runs = knotq::simulate(&line, &options).unwrap();
    assert_eq!(Vec::from_iter(runs.estimates().map(|(name, _)| name)), ["mean_customers@9"]);
    assert!(runs.warnings()[0].contains(told.message()), "{runs}");
    let error = knotq::solve(&line, &options.method(knotq::Method::Simulation)).unwrap_err();
    assert!(error.message().contains(told.message()) && error.help() == told.help(), "{error}");
}

#[test]
fn a_long_run_that_outgrows_its_memory_is_told_of_the_overload() {
    let flooded = network(json!([{"name": "A", "arrival_rate": 9, "service_rate": 1}]), json!({}));
    let error =
        knotq::simulate(&flooded, &Options::new().horizon(1e6).max_memory(1 << 20)).unwrap_err();
    assert!(error.message().contains("A has a load of 9"), "{error}");
}

#[test]
fn runs_judge_a_network_whose_stability_is_not_known() {
    // No fit is near this time, so how much A can pass is open.
    let uneven = json!({"distribution": "empirical", "values": [0.001, 0.001, 0.001, 3.997]});
    let nodes = json!([{"name": "A", "arrival_rate": 0.9, "service_rate": 1},
        {"name": "B", "service_time": uneven, "queue_capacity": 0}]);
    let line = network(nodes, json!({"A": {"B": 1}}));
    let runs = knotq::simulate(&line, &Options::new().horizon(3000.0)).unwrap();
    assert!(runs.estimate("throughput").is_some(), "{runs}");
    assert!(runs.warnings()[0].contains("at A kept growing"), "{runs}");
}

#[test]
fn a_study_passes_on_the_warnings_of_its_runs() {
    let roomy = Model::example("two-node").unwrap().with("*.queue_capacity", 20).unwrap();
    let options = by_simulation(0.1).max_events(1_000_000);
    let search = Search::new().over("A.servers", 1, 2).require("throughput>=1");
    let best = knotq::optimize(&roomy, &search, &options).unwrap();
    let changes = Changes::new().parameter("A.service_rate").percents("0");
    let table = knotq::sensitivity(&roomy, &changes, &options.measure("throughput")).unwrap();
    for warnings in [best.warnings(), table.warnings()] {
        assert!(warnings.concat().contains("until the first deadlock"), "{warnings:?}");
    }
}

#[test]
fn a_rare_trap_of_quick_states_withholds_the_mean_however_it_is_asked() {
    let trap = Model::from_prism(
        "ctmc module m x : [0..3]; [] x=0 -> 1 : (x'=3) + 1e-9 : (x'=1); [] x=1 -> (x'=2);
        [] x=2 -> 1 : (x'=1) + 1e-12 : (x'=3); endmodule",
    )
    .unwrap();
    assert_withheld(&trap, "mean_time_to_absorption", 2_000_000, "rare and slow");
    let asked = trap.with_properties("\"time\": T=? [ F x=3 ]").unwrap();
    assert_withheld(&asked, "time", 2_000_000, "rare and slow");
}

#[test]
fn a_rare_long_gap_between_arrivals_withholds_the_mean() {
    let gaps = json!({"initial": [0.999_999_9, 1e-7], "generator": [[-1, 0], [0, -1e-7]]});
    let node =
        json!({"name": "A", "interarrival_time": gaps, "service_rate": 10, "queue_capacity": 1});
    assert_withheld(&network(json!([node]), json!([[0.1]])), MEAN, 5_000_000, "rare and slow");
}

#[test]
fn runs_that_are_short_beside_a_resolution_give_no_long_run() {
    let changes = [("*.queue_capacity", 14.0), ("resolution_rate", 1e-9)];
    let slow = Model::example("two-node").unwrap().with_all(changes).unwrap();
    assert_withheld(&slow, "throughput", 2_000_000, "short beside");
}

#[test]
fn a_long_line_and_a_batch_that_drains_raise_no_doubt() {
    let mut nodes: Vec<Value> =
        (0..95).map(|node| json!({"name": format!("n{node}"), "service_rate": 2})).collect();
    nodes[0]["arrival_rate"] = 1.into();
    let onward = |node: usize| (format!("n{node}"), json!({format!("n{}", node + 1): 1}));
    let line = network(nodes.into(), Value::Object((0..94).map(onward).collect()));
    let found = knotq::solve(&line, &by_simulation(0.1).measure("throughput")).unwrap();
    assert_eq!(found.warnings().concat(), "");
    let node = |name| json!({"name": name, "service_rate": 1, "queue_capacity": 1, "initial_customers": 2});
    let batch = network(json!([node("A"), node("B")]), json!([[0, 0.7], [0.7, 0]]));
    assert_estimated(&batch, &["mean_time_to_deadlock.A+B"], 0.05);
}

#[test]
fn a_reward_that_no_path_has_earned_has_a_bound() {
    let program = "dtmc module m x : [0..2]; [] x = 0 -> 1e-9 : (x' = 1) + 1 - 1e-9 : (x' = 2); \
        [] x = 1 -> (x' = 2); endmodule rewards \"fine\" x = 1 : 1000; endrewards";
    let model = Model::from_prism(program).unwrap();
    let model = model.with_properties(r#""fine": R=? [ F x=2 ]"#).unwrap();
    for name in ["fine", "reward_to_absorption.fine"] {
        let options = by_simulation(0.05).measure(name).max_events(100_000);
        let solution = knotq::solve(&model, &options).unwrap();
        let [low, high] = solution.simulation().unwrap().estimate(name).unwrap().interval;
        assert!((low..high).contains(&1e-6), "{name}: {low} to {high}");
    }
}

#[test]
fn one_class_of_a_closed_network_is_not_held_to_the_whole_population() {
    let class =
        |name, customers| json!({"name": name, "nodes": {"A": {"initial_customers": customers}}});
    let closed = model(&json!({"model": "network", "nodes": [{"name": "A", "service_rate": 1}],
        "routing": {"A": {"v.A": 1}}, "classes": [class("u", 1), class("v", 3)]}));
    let options = Options::new().measure("u.mean_customers").replications(4).horizon(300.0);
    let runs = knotq::simulate(&closed, &options).unwrap();
    // The one customer of that class changes it at its first service.
    assert_eq!(runs.estimate("u.mean_customers").unwrap().interval[0], 0.0);
}
