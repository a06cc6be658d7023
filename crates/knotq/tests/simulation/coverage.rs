//! How often the 95% intervals of every kind of estimate cover the exact value.
//!
//! Each row is simulated with many seeds. At most one interval in ten may miss. `--nocapture` prints the
//! rows that the manual sums up, and `--include-ignored` adds the rows of split runs.

use knotq::{Changes, Format, Method, Model, Options, Report};
use serde_json::{Value, json};

use crate::support::{cases, measure, model};

const MEAN: &str = "mean_time_to_deadlock";
const SEEDS: u64 = 100;

/// Whether the runs of a row can support an estimate. If so, they may not get by with withholding it.
#[derive(Clone, Copy, PartialEq)]
enum Runs {
    Enough,
    TooFew,
}
use Runs::{Enough, TooFew};

/// Counts the intervals, one or none for each seed, that cover the `exact` value.
#[track_caller]
fn tally(row: &str, runs: Runs, exact: f64, intervals: &[Option<[f64; 2]>]) {
    let given = intervals.iter().flatten().count();
    let covered = intervals.iter().flatten().filter(|[low, high]| (low..=high).contains(&&exact));
    let (covered, all) = (covered.count(), intervals.len());
    let (missed, withheld) = (given - covered, all - given);
    #[expect(clippy::print_stdout)]
    {
        println!("| {row} | {covered} | {missed} | {withheld} |");
    }
    assert!(10 * missed <= all, "{row}: {missed} of {all} miss {exact}");
    assert!(runs == TooFew || 10 * withheld <= all, "{row}: {withheld} of {all} are withheld");
}

/// A row for each of some measures, with its exact value.
#[track_caller]
fn rows_of(what: &str, runs: Runs, model: &Model, options: Options, exact: &[(&str, f64)]) {
    let options = options.measures(exact.iter().map(|&(name, _)| name));
    let simulate = |seed| knotq::simulate(model, &options.clone().seed(seed)).unwrap();
    let simulations: Vec<_> = cases(SEEDS).map(simulate).collect();
    for &(name, exact) in exact {
        let intervals = simulations.iter().map(|runs| Some(runs.estimate(name)?.interval));
        tally(&format!("{what} | `{name}`"), runs, exact, &Vec::from_iter(intervals));
    }
}

/// The same against the exact solver.
#[track_caller]
fn rows(what: &str, runs: Runs, model: &Model, options: Options, names: &[&str]) {
    let exact: Vec<_> = names.iter().map(|&name| (name, measure(model, name))).collect();
    rows_of(what, runs, model, options, &exact);
}

fn runs(count: u64) -> Options {
    Options::new().replications(count)
}

fn long(count: u64, horizon: f64) -> Options {
    runs(count).horizon(horizon)
}

fn network(nodes: Value, routing: Value) -> Model {
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

/// One node with arrivals at the rate 1, and these keys.
fn queue(mut node: Value) -> Model {
    (node["name"], node["arrival_rate"]) = ("A".into(), 1.into());
    network(json!([node]), json!({}))
}

fn program(text: &str, properties: &str) -> Model {
    Model::from_prism(text).unwrap().with_properties(properties).unwrap()
}

#[test]
fn long_runs_of_a_queue() {
    let busy = queue(json!({"service_rate": 1.25, "queue_capacity": 20}));
    let names = [
        "mean_customers",
        "mean_sojourn_time",
        "loss_probability",
        "A.waiting_time_tail@10",
        "A.waiting_time_p90",
    ];
    rows("a queue at 80% load", Enough, &busy, long(16, 3000.0), &names);
    rows("the same, 3 runs", Enough, &busy, long(3, 10_000.0), &names[..1]);
    let precise = runs(8).precision(0.2);
    rows("the same, to a precision", Enough, &busy, precise, &names[..1]);
    // Just half of the customers do not wait.
    let half = queue(json!({"service_rate": 2}));
    let median = [("A.waiting_time_p50", 0.0)];
    rows_of("a percentile at the end of an atom", Enough, &half, long(16, 500.0), &median);
}

#[test]
fn stays_service_levels_and_counts() {
    let busy = queue(json!({"service_rate": 1.25, "queue_capacity": 20}));
    let names = [
        "A.empty_probability",
        "A.customers_over_10",
        "A.queue_over_15",
        "A.customers_p95",
        "A.queue_p50",
        "A.service_level@0",
        "A.service_level@15",
        "A.sojourn_time_tail@10",
        "sojourn_time_p95",
    ];
    rows("distributions at 80% load", Enough, &busy, long(16, 3000.0), &names);
    rows("the same at a time", Enough, &busy, runs(300), &["A.empty_probability@2"]);
    // Just a quarter of the time has over one customer, and a few spells in all have waits of over 8.
    let exact = [("A.customers_p75", 1.0), ("A.service_level@8", 1.0 - 0.5 * (-8f64).exp())];
    let half = queue(json!({"service_rate": 2}));
    rows_of("a tie of two counts, and a share near 1", Enough, &half, long(16, 1500.0), &exact);
}

#[test]
fn skewed_long_runs() {
    let nodes = json!([{"name": "A", "arrival_rate": 2, "service_rate": 50, "queue_capacity": 8},
        {"name": "B", "service_rate": 0.5, "queue_capacity": 6}]);
    let (seldom, name) = (network(nodes, json!({"A": {"B": 0.1}})), ["A.mean_sojourn_time"]);
    rows("about 2 long spells of blocking in all", Enough, &seldom, long(8, 1000.0), &name);
    let changes = [("*.queue_capacity", 7.0), ("resolution_rate", 0.01)];
    let jams = Model::example("two-node").unwrap().with_all(changes).unwrap();
    let names = ["throughput", "mean_customers"];
    rows("about 1 slow resolution in all", Enough, &jams, long(6, 2000.0), &names);
    // The formula of Pollaczek and Khinchine: the load, times half of 1 + scv, over the spare rate.
    let erratic = queue(json!({"service_time": {"mean": 0.5, "scv": 10}}));
    let wait = [("A.mean_waiting_time", 0.5 * 5.5)];
    rows_of("services with an scv of 10", Enough, &erratic, long(8, 8000.0), &wait);
    let roomy = queue(json!({"service_rate": 2, "queue_capacity": 10}));
    rows("about 4 losses in all", Enough, &roomy, long(16, 1000.0), &["loss_probability"]);
}

#[test]
fn values_at_a_time() {
    let busy = queue(json!({"service_rate": 1.25, "queue_capacity": 20}));
    let names = ["mean_customers@5", "throughput@2", "cumulative_reward.throughput@3"];
    rows("a queue that starts empty", Enough, &busy, runs(300), &names);
    let slow = json!([{"name": "A", "service_rate": 0.01, "initial_customers": 2}]);
    let name = ["A.mean_customers@1"];
    rows("a change that 1 run in 100 sees", Enough, &network(slow, json!({})), runs(300), &name);
}

#[test]
fn times_to_deadlock() {
    let names = [
        MEAN,
        "variance_time_to_deadlock",
        "time_to_deadlock_p90",
        "time_to_deadlock_cdf@5",
        "first_deadlock_probability.B",
    ];
    let example = Model::example("multi-server").unwrap();
    rows("runs to deadlock", Enough, &example, runs(100), &names);
    rows("the same, 8 runs", Enough, &example, runs(8), &names[..1]);
}

/// The tests of splitting have a quick check of this, on fewer seeds.
#[test]
#[ignore = "it takes over a minute"]
fn rare_deadlocks() {
    let node =
        |name| json!({"name": name, "arrival_rate": 2, "service_rate": 10, "queue_capacity": 5});
    let pair = network(json!([node("A"), node("B")]), json!([[0, 0.25], [0.15, 0]]));
    let names = [MEAN, "time_to_deadlock_cdf@2"];
    rows("split runs", Enough, &pair, Options::new().precision(0.4), &names);
}

#[test]
fn tandem_and_ring() {
    let tandem = Model::example("tandem-sensitivity").unwrap();
    let tandem = tandem.with_all([("buffer_a", 2), ("buffer_b", 1)]).unwrap();
    rows("the tandem", Enough, &tandem, long(16, 300.0), &["deadlock_probability", MEAN]);
    let ring = Model::example("ring").unwrap().with("nodes", 4).unwrap();
    let names = ["occupancy_2", "mean_sojourn_time"];
    let exact = knotq::solve(&ring, &Options::new().method(Method::Direct)).unwrap();
    let exact = names.map(|name| (name, exact.measure(name).unwrap().to_f64()));
    rows_of("a ring", Enough, &ring, long(16, 500.0), &exact);
}

#[test]
fn walks_and_properties() {
    let walk = "dtmc module m x : [0..6]; [] x < 6 -> 0.4 : (x' = x + 1) + 0.6 : (x' = max(x - 1, 0));
        [] x = 6 -> (x' = 0); endmodule label \"top\" = x = 6; rewards \"height\" true : x; endrewards";
    let properties = r#""S": S=? [ "top" ]; "P": P=? [ F<=20 "top" ]; "R": R=? [ F "top" ]"#;
    let walk = program(walk, properties);
    rows(
        "a walk on a chain",
        Enough,
        &walk,
        long(30, 1000.0),
        &["reward.height", "probability.top@9"],
    );
    rows("PRISM properties", Enough, &walk, long(30, 1000.0), &["S", "P", "R"]);
    let coins = "dtmc module m t : [0..6]; heads : [0..5];
        [] t < 5 -> 0.5 : (t' = t + 1) + 0.5 : (t' = t + 1) & (heads' = min(heads + 1, 5));
        [] t = 5 & heads = 5 -> (t' = 6); endmodule";
    let names = ["mean_time_to_absorption", "variance_time_to_absorption"];
    rows(
        "a further step in 1 run of 32",
        Enough,
        &Model::from_prism(coins).unwrap(),
        runs(60),
        &names,
    );
}

#[test]
fn elasticities() {
    let (path, name) = ("A.service_rate", "mean_customers");
    let busy = queue(json!({"service_rate": 1.5, "queue_capacity": 5}));
    let changes = Changes::new().parameter(path).percents("0");
    let table = |options: Options| knotq::sensitivity(&busy, &changes, &options.measure(name));
    let exact = table(Options::new()).unwrap().elasticity(path, name).unwrap();
    let mut mean_errors = Vec::new();
    // Student's t, for one degree of freedom less than there are runs.
    for (count, t) in [(4, 3.182), (15, 2.145), (16, 2.131)] {
        let (mut intervals, mut errors) = (Vec::new(), 0.0);
        for seed in cases(SEEDS) {
            let table = table(long(count, 300.0).method(Method::Simulation).seed(seed)).unwrap();
            let json: Value = serde_json::from_str(&table.render(Format::Json)).unwrap();
            let error = json["elasticity_standard_errors"][path][name].as_f64().unwrap();
            let slope = table.elasticity(path, name).unwrap();
            intervals.push(Some([slope - t * error, slope + t * error]));
            errors += error;
        }
        tally(&format!("an elasticity, {count} runs | `{name}`"), Enough, exact, &intervals);
        mean_errors.push(errors * (count as f64).sqrt());
    }
    // An error falls with the root of the runs, however few they are.
    assert!(mean_errors.iter().all(|error| (error / mean_errors[2] - 1.0).abs() < 0.25));
}

#[test]
fn closed_classes() {
    let nodes = json!([{"name": "A", "service_rate": 1, "initial_customers": 1},
        {"name": "B", "service_rate": 1}, {"name": "C", "service_rate": 1}]);
    let fork = network(nodes, json!({"A": {"B": 0.98, "C": 0.02}, "B": {"B": 1}, "C": {"C": 1}}));
    let exact = [("C.mean_customers", 0.02), ("B.throughput", 0.98)];
    rows_of("an ending that 1 run in 50 meets", Enough, &fork, long(32, 200.0), &exact);
    let fork = "ctmc module m x : [0..3]; [] x = 0 -> 0.98 : (x' = 1) + 0.02 : (x' = 3);
        [] x = 1 | x = 2 -> (x' = 3 - x); endmodule label \"one\" = x = 1;";
    let (fork, exact) = (Model::from_prism(fork).unwrap(), [("probability.one", 0.49)]);
    rows_of("the same in a chain", Enough, &fork, long(32, 1000.0), &exact);
}

#[test]
fn unsettled_runs() {
    let name = ["mean_customers"];
    let balanced = queue(json!({"service_rate": 1, "queue_capacity": 5000}));
    rows("5,000 places at 100% load", TooFew, &balanced, long(16, 1000.0), &name);
    rows("the same, 2 runs", TooFew, &balanced, long(2, 1000.0), &name);
    let nearly = queue(json!({"service_rate": 1.05, "queue_capacity": 500}));
    rows("500 places at 95% load", TooFew, &nearly, long(8, 5000.0), &name);
    rows("the same, for 3 times as long", TooFew, &nearly, long(8, 15_000.0), &name);
    let backlog = queue(json!({"service_rate": 2, "initial_customers": 300}));
    rows_of("a backlog", TooFew, &backlog, long(8, 1000.0), &[(name[0], 1.0)]);
    for (what, rate) in [("an unlimited queue at 100% load", 1.0), ("the same at 105%", 0.95)] {
        let (endless, exact) = (queue(json!({"service_rate": rate})), [(name[0], f64::INFINITY)]);
        rows_of(what, TooFew, &endless, long(8, 2000.0), &exact);
    }
    let line = "ctmc module m x : [0..2000]; [] x < 2000 -> (x' = x + 1); [] x > 0 -> (x' = x - 1);
        endmodule label \"low\" = x < 1000;";
    let line = Model::from_prism(line).unwrap();
    rows("a walk on 2,001 states", TooFew, &line, long(8, 1000.0), &["probability.low"]);
}

#[test]
fn runs_that_fall_into_a_lasting_deadlock() {
    let nodes = json!([{"name": "A", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
        {"name": "B", "service_rate": 1}]);
    let cycle = network(nodes, json!([[0.01, 0.99], [1, 0]]));
    rows("a standstill that comes late", TooFew, &cycle, runs(4).warmup(100.0), &["A.throughput"]);
}

#[test]
fn rare_and_slow_activities() {
    let fragile =
        json!({"service_rate": 2, "queue_capacity": 50, "failure_rate": 1e-4, "repair_time": 40});
    rows(
        "about 1 breakdown in all",
        TooFew,
        &queue(fragile),
        long(16, 1500.0),
        &["mean_customers"],
    );
    let fragile =
        json!({"service_rate": 2, "failure_rate": 2e-3, "repair_time": 10, "queue_capacity": 50});
    rows("about 35 in all", Enough, &queue(fragile), long(16, 2500.0), &["mean_customers"]);
    let nodes = json!([{"name": "A", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
        {"name": "B", "service_rate": 1e-4, "queue_capacity": 0}]);
    let detour = network(nodes, json!({"A": {"A": 0.9999, "B": 1e-4}, "B": {"A": 1}}));
    rows("a detour that doubles the mean", TooFew, &detour, runs(200), &[MEAN]);
}

#[test]
fn escapes() {
    let nodes = json!([
        {"name": "A", "arrival_rate": 0.001, "service_rate": 10, "queue_capacity": 4, "initial_customers": 5},
        {"name": "B", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
        {"name": "S", "service_rate": 1000, "initial_customers": 16}]);
    let backlog = network(nodes, json!({"A": {"B": 1}, "B": {"A": 0.5}, "S": {"A": 1}}));
    rows("a start near deadlock", TooFew, &backlog, runs(30).max_events(10_000), &[MEAN]);
    let node = json!({"name": "A", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1});
    let leaky = network(json!([node]), json!([[0.9]]));
    rows_of("a way out before deadlock", TooFew, &leaky, runs(10), &[(MEAN, f64::INFINITY)]);
    let leaky =
        "dtmc module m x : [0..2]; [] x = 0 -> 0.999 : (x' = 1) + 0.001 : (x' = 2); endmodule";
    let (leaky, exact) = (program(leaky, r#""T": T=? [ F x=1 ]"#), [("T", f64::INFINITY)]);
    rows_of("the same in a chain", Enough, &leaky, runs(30), &exact);
}

#[test]
fn second_modes() {
    let wells = "ctmc module m x : [0..40]; [] x < 40 -> (x < 20 ? 1 : 3) : (x' = x + 1);
        [] x > 0 -> (x > 20 ? 1 : 3) : (x' = x - 1); endmodule label \"low\" = x < 20;";
    let wells = Model::from_prism(wells).unwrap();
    rows("a chain with two modes", TooFew, &wells, long(8, 500.0), &["probability.low"]);
}

/// One or more customers who circle between A and B, which have these further keys.
fn cycle(mut a: Value, mut b: Value, back: Value) -> Model {
    for (node, name) in [(&mut a, "A"), (&mut b, "B")] {
        node["name"] = name.into();
        node.as_object_mut().unwrap().entry("service_rate").or_insert(1.into());
    }
    network(json!([a, b]), json!({"A": {"B": 1}, "B": {"A": back}}))
}

#[test]
fn populations_that_can_still_fall() {
    let all = |exact: f64| [("mean_customers", exact)];
    let some = |count: u32| json!({"initial_customers": count});
    let leaky = cycle(some(1), json!({}), json!(0.999_999_999_9));
    rows_of("a rare exit", TooFew, &leaky, long(8, 500.0), &all(0.0));
    let lossy = json!({"service_rate": 10, "queue_capacity": 9, "when_full": "lose"});
    let crowded = cycle(some(12), lossy.clone(), json!(1));
    rows_of("a rare loss", TooFew, &crowded, long(8, 2000.0), &all(10.0));
    let safe = cycle(some(10), lossy, json!(1));
    rows_of("too few customers to lose one", Enough, &safe, long(8, 2000.0), &all(10.0));
    let impatient = |rate: f64| cycle(some(3), json!({"reneging_rate": rate}), json!(1));
    rows_of("rare reneging", TooFew, &impatient(1e-9), long(8, 500.0), &all(1.0));
    rows_of("reneging that ends early", Enough, &impatient(1.0), long(8, 1000.0), &all(1.0));
    let nodes = json!([{"name": "A", "service_rate": 1, "initial_customers": 1},
        {"name": "B", "service_rate": 2, "arrival_rate": 1, "queue_capacity": 0}]);
    let beside = network(nodes, json!({"A": {"A": 0.999_999_999_9}}));
    rows("a rare exit beside an open part", TooFew, &beside, long(8, 500.0), &["mean_customers"]);
}

#[test]
fn moves_that_are_never_undone() {
    let classes = json!([
        {"name": "new", "nodes": {"A": {"initial_customers": 1}}, "routing": {"A": {"A": 0.9999, "old.A": 1e-4}}},
        {"name": "old", "routing": {"A": {"A": 1}}}]);
    let nodes = json!([{"name": "A", "service_rate": 1}]);
    let ageing = model(&json!({"model": "network", "nodes": nodes, "classes": classes}));
    let exact = [("old.A.mean_customers", 1.0)];
    rows_of("a rare change of class", TooFew, &ageing, long(8, 100.0), &exact);
    // B gains one customer in 500, until it holds all that the network admits.
    let nodes = json!([{"name": "A", "service_rate": 2, "arrival_rate": 1}, {"name": "B", "service_rate": 1}]);
    let routing = json!({"A": {"B": 0.002}, "B": {"B": 1}});
    let trap =
        json!({"model": "network", "nodes": nodes, "routing": routing, "system_capacity": 30});
    let exact = [("B.mean_customers", 30.0)];
    rows_of("a closed part that slowly fills", TooFew, &model(&trap), long(8, 500.0), &exact);
    // A deadlock takes three customers, and one of them may give up first.
    let nodes = json!([{"name": "A", "service_rate": 1, "queue_capacity": 0},
        {"name": "B", "service_rate": 1, "queue_capacity": 1},
        {"name": "C", "service_rate": 1, "initial_customers": 3, "reneging_rate": 1e-9}]);
    let thinning = network(nodes, json!({"A": {"B": 1}, "B": {"A": 0.5, "C": 0.5}, "C": {"A": 1}}));
    rows("reneging that may forestall a deadlock", TooFew, &thinning, runs(30), &[MEAN]);
}
