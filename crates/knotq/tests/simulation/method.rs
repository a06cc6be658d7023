//! Simulation as a method of `solve` and of the studies.

use knotq::{Changes, Grid, Method, Model, Options, Search};
use serde_json::json;

use crate::support::{assert_estimated, by_simulation, measure, model};

fn fork() -> Model {
    model(&json!({"model": "network", "nodes": [
        {"name": "A", "arrival_rate": 3, "service_rate": 2, "servers": 2, "queue_capacity": 2},
        {"name": "B", "arrival_rate": 1, "service_rate": 3, "queue_capacity": 1},
        {"name": "C", "service_rate": 1.5, "servers": 2, "queue_capacity": 0}],
        "routing": [[0, 0.5, 0.4], [0, 0, 0.8], [0, 0, 0]]}))
}

#[test]
fn measures_at_a_time_and_of_waits_are_estimated() {
    let names = [
        "A.mean_customers@0.7",
        "C.throughput@1",
        "cumulative_reward.throughput@3",
        "A.waiting_time_tail@0.5",
        "loss_probability",
    ];
    assert_estimated(&fork(), &names, 0.04);
    let names = ["time_to_deadlock_p50", "time_to_deadlock_cdf@10", "mean_time_to_deadlock.A+B"];
    assert_estimated(&Model::example("two-node").unwrap(), &names, 0.1);
}

#[test]
fn every_kind_of_model_is_estimated() {
    let example = |name| Model::example(name).unwrap();
    assert_estimated(
        &example("tandem"),
        &["throughput", "idle_probability@0.5", "time_to_deadlock_cdf@500"],
        0.05,
    );
    assert_estimated(
        &example("ring"),
        &["mean_messages@3", "cumulative_reward.throughput@4"],
        0.02,
    );
    let walk = "dtmc module m x : [0..3]; [] x < 3 -> 0.4 : (x' = x + 1) + 0.6 : (x' = max(x - 1, 0)); \
        [] x = 3 -> true; endmodule label \"top\" = x = 3; rewards \"height\" true : x; endrewards";
    let names = ["probability.top@5", "cumulative_reward.height@4", "time_to_absorption_cdf@6"];
    assert_estimated(&Model::from_prism(walk).unwrap(), &names, 0.03);
}

#[test]
fn what_is_never_seen_has_a_bound_and_what_cannot_happen_has_none() {
    let light = fork().with("*.arrival_rate", 0.002).unwrap();
    let names = ["A.full_probability", "C.mean_blocked", "mean_time_to_deadlock"];
    let found =
        knotq::solve(&light, &by_simulation(0.1).measures(names).max_events(1_000_000)).unwrap();
    let [unseen, impossible, never] =
        names.map(|name| found.simulation().unwrap().estimate(name).unwrap());
    assert!(unseen.value == 0.0 && (measure(&light, names[0])..1e-4).contains(&unseen.interval[1]));
    assert_eq!((impossible.interval, never.value), ([0.0; 2], f64::INFINITY));
    assert!(found.warnings()[0].contains("budget") && found.warnings()[0].contains(names[0]));
}

#[test]
fn runs_end_at_the_last_time_asked_about() {
    let rare = Model::example("two-node").unwrap().with("*.queue_capacity", 30).unwrap();
    let options = Options::new().measure("time_to_deadlock_cdf@10").replications(100);
    let runs = knotq::simulate(&rare, &options).unwrap();
    assert!(
        runs.events() < 30_000
            && runs.estimate("time_to_deadlock_cdf@10").unwrap().interval[1] < 0.05
    );
}

#[test]
fn a_sweep_keeps_its_estimates_where_no_chain_fits() {
    let grid = Grid::new().vary("acute.servers", "60,62").simulate(true);
    let options = Options::new().measure("throughput").horizon(30_000.0).replications(8);
    let table = knotq::sweep(&Model::example("hospital").unwrap(), &grid, &options).unwrap();
    for row in table.rows() {
        assert!(row.error().unwrap().help().unwrap().contains("--method simulation"));
        assert!((7.0..8.0).contains(&row.estimate("throughput").unwrap().value));
    }
}

#[test]
fn shared_random_numbers_sharpen_a_slope() {
    let changes = Changes::new().parameter("A.service_rate").percents("0");
    let slope = |options: Options| {
        let table = knotq::sensitivity(&fork(), &changes, &options.measure("throughput")).unwrap();
        table.elasticity("A.service_rate", "throughput").unwrap()
    };
    // Two independent estimates to ±2% could leave it off by 0.2.
    assert!((slope(by_simulation(0.02)) - slope(Options::new())).abs() < 0.03);
}

#[test]
fn a_search_settles_a_close_requirement_and_says_how_surely() {
    let exact = measure(&fork().with("C.servers", 3).unwrap(), "throughput");
    for (share, servers) in [(0.996, 3.0), (1.004, 4.0)] {
        let search =
            Search::new().over("C.servers", 1, 5).require(format!("throughput>={}", share * exact));
        let optimum =
            knotq::optimize(&fork(), &search, &Options::new().method(Method::Simulation)).unwrap();
        assert_eq!(optimum.best().unwrap().parameter("C.servers"), Some(servers));
        assert!(
            optimum.confidence().unwrap() > 0.95 && optimum.requirement_confidences()[0].1 > 0.95
        );
        assert!(!optimum.is_proven_best());
    }
}

#[test]
fn a_search_over_a_rate_comes_near_the_exact_best() {
    let search =
        Search::new().over("C.service_rate", 0.5, 5).maximize("throughput - 0.3 * C.service_rate");
    let exact = knotq::optimize(&fork(), &search, &Options::new()).unwrap().objective().unwrap();
    let found = knotq::optimize(&fork(), &search, &by_simulation(0.05)).unwrap();
    let rate = found.best().unwrap().parameter("C.service_rate").unwrap();
    let truth = measure(&fork().with("C.service_rate", rate).unwrap(), "throughput") - 0.3 * rate;
    assert!(truth > 0.995 * exact, "{rate}");
}

#[test]
fn advice_names_only_what_would_work() {
    let help = |name: &str, options: Options| {
        let error = knotq::solve(&Model::example(name).unwrap(), &options).unwrap_err();
        error.help().unwrap().to_owned()
    };
    let discounted =
        |options: Options| options.measure("cumulative_reward.throughput@5").discount(0.1);
    assert!(help("hospital", Options::new()).ends_with("--method simulation"));
    assert!(!help("hospital", discounted(Options::new())).contains("simulation"));
    assert_eq!(help("hospital", discounted(by_simulation(0.1))), "leave out --discount");
    assert!(help("ward", discounted(by_simulation(0.1))).contains("default method"));
    assert!(help("ward", by_simulation(0.0)).contains("±2%"));
}

#[test]
fn a_percentile_of_a_slow_queue_is_not_that_of_short_runs() {
    let node = json!({"name": "A", "arrival_rate": 0.95, "service_rate": 1, "queue_capacity": 200});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": {}}));
    let exact = measure(&queue, "A.waiting_time_p99");
    let options = by_simulation(0.5)
        .measure("A.waiting_time_p99")
        .warmup(25_000.0)
        .horizon(30_000.0)
        .replications(800);
    let found = knotq::simulate(&queue, &options).unwrap().estimate("A.waiting_time_p99").unwrap();
    assert!((found.value - exact).abs() < 4.0 * found.standard_error, "{found:?}, not {exact}");
    assert!(found.standard_error < 0.06 * exact, "{found:?}");
}

#[test]
fn a_long_run_says_what_its_runs_never_met() {
    let solve = |model: Model, name: &str| {
        knotq::solve(&model, &by_simulation(0.1).measure(name).max_events(2_000_000))
    };
    let roomy = Model::example("two-node").unwrap().with("*.queue_capacity", 20).unwrap();
    assert!(solve(roomy, "throughput").unwrap().warnings()[0].contains("until the first deadlock"));
    let parts = "ctmc module m x : [0..1]; y : [0..1]; [] true -> 1 : (x' = 1 - x); \
        [] true -> 1e-7 : (y' = 1 - y); endmodule label \"home\" = x + y = 0;";
    let error = solve(Model::from_prism(parts).unwrap(), "probability.home").unwrap_err();
    assert!(error.message().contains("too seldom"), "{error}");
}

#[test]
fn the_records_of_a_chance_by_a_time_go_up_to_that_time() {
    let model = knotq::Model::example("two-node").unwrap();
    let asked = Options::new().measures(["time_to_deadlock_cdf@20"]);
    for options in [asked.clone().precision(0.1), asked.replications(5)] {
        let mut csv = Vec::new();
        knotq::write_records(&model, &options, &mut csv).unwrap();
        let csv = String::from_utf8(csv).unwrap();
        let left: f64 = csv.lines().last().unwrap().split(',').nth(10).unwrap().parse().unwrap();
        assert!((19.0..=20.0).contains(&left), "{left}");
    }
}

#[test]
fn the_records_of_runs_that_grow_go_up_to_their_horizon() {
    let model = knotq::Model::example("two-node").unwrap().with("resolution_rate", 1).unwrap();
    let options = Options::new().measure("throughput").precision(0.02);
    let heading = knotq::simulate(&model, &options).unwrap().to_string();
    let (_, rest) = heading.split_once("to time ").unwrap();
    let horizon: f64 = rest.split(' ').next().unwrap().parse().unwrap();
    let mut csv = Vec::new();
    knotq::write_records(&model, &options, &mut csv).unwrap();
    let csv = String::from_utf8(csv).unwrap();
    let left: f64 = csv.lines().last().unwrap().split(',').nth(10).unwrap().parse().unwrap();
    assert!((horizon - 2.0..=horizon).contains(&left), "{left} of {horizon}");
}
