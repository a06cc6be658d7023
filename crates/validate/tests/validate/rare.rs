//! Verdicts where much hangs on what seldom happens: long blocking, deadlocks and outlying times.

use knotq::{Comparison, Data, Evidence, Model, Options, Validation};
use serde_json::json;

use crate::support::model;

/// A is fast, and on rare occasions is blocked for a hundred of its services by B.
fn seldom_blocked(places: u32) -> Model {
    let nodes = [
        json!({"name": "A", "arrival_rate": 2, "service_rate": 50, "queue_capacity": 8}),
        json!({"name": "B", "service_rate": 0.5, "queue_capacity": places}),
    ];
    model(&json!({"model": "network", "nodes": nodes, "routing": {"A": {"B": 0.1}}}))
}

/// A and B feed each other.
fn pair(servers: u32, resolution_rate: f64) -> Model {
    let node = |name: &str| json!({"name": name, "arrival_rate": 2 * servers, "service_rate": 3, "servers": servers, "queue_capacity": 1});
    model(&json!({
        "model": "network",
        "nodes": [node("A"), node("B")],
        "routing": [[0, 0.5], [0.5, 0]],
        "resolution_rate": resolution_rate,
    }))
}

fn records(model: &Model, seed: u64, horizon: f64) -> Vec<u8> {
    let mut csv = Vec::new();
    knotq::write_records(model, &Options::new().seed(seed).horizon(horizon), &mut csv).unwrap();
    csv
}

fn judged(model: &Model, csv: impl Into<Vec<u8>>) -> Validation {
    knotq::validate(model, Evidence::records(Data::bytes(csv)), &Options::new()).unwrap()
}

fn check<'a>(validation: &'a Validation, name: &str) -> &'a Comparison {
    let found = validation.checks().iter().find(|check| check.measure == name);
    found.unwrap_or_else(|| panic!("no {name} in\n{validation}"))
}

#[test]
fn records_that_miss_rare_blocking_pass() {
    let network = seldom_blocked(4);
    let verdicts: Vec<_> =
        (0..30).map(|seed| judged(&network, records(&network, seed, 2000.0))).collect();
    let never_blocked =
        |verdict: &&Validation| check(verdict, "A.mean_blocked").estimate == Some(0.0);
    assert!(verdicts.iter().filter(never_blocked).count() >= 3);
    // At the stated rate, 3 alarms in 30 have a chance of 0.003.
    assert!(verdicts.iter().filter(|verdict| !verdict.is_consistent()).count() < 3);
}

#[test]
fn simulations_that_miss_rare_blocking_pass() {
    let alarms = (0..30).filter(|&seed| {
        let options = Options::new().seed(seed).horizon(2000.0).replications(32);
        !knotq::validate(&seldom_blocked(8), Evidence::simulator(), &options)
            .unwrap()
            .is_consistent()
    });
    assert!(alarms.count() < 3);
}

#[test]
fn runs_that_still_show_their_start_are_not_called_inconsistent() {
    // Without a warm-up, so many runs see even the slight trace that it leaves in a short queue.
    for (places, horizon, replications) in [(20, 50.0, 100), (2, 25.0, 5000)] {
        let node =
            json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "queue_capacity": places});
        let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
        let options = Options::new().horizon(horizon).warmup(0.0).replications(replications);
        let verdict =
            knotq::validate(&queue, Evidence::simulator(), &options.measure("mean_customers"));
        assert!(verdict.unwrap_err().message().contains("too little to test"));
    }
}

#[test]
fn a_customer_who_is_blocked_for_ever_raises_no_alarm() {
    // The one at A never leaves, so the first whom B sends there holds its server for good.
    for (reneging_rate, share) in [(1.0, 0.5), (0.0, 0.002)] {
        let nodes = json!([{"name": "A", "service_rate": 1, "queue_capacity": 0, "initial_customers": 1},
            {"name": "B", "service_rate": 1, "arrival_rate": 1, "reneging_rate": reneging_rate, "queue_capacity": 2}]);
        let trap = model(&json!({"model": "network", "nodes": nodes, "resolution_rate": 1,
            "routing": {"A": {"A": 1}, "B": {"A": share}}}));
        let csv = records(&trap, 1, 10_000.0);
        assert!(judged(&trap, csv.clone()).is_consistent(), "{}", judged(&trap, csv));
        assert!(!judged(&trap.with("A.service_rate", 1.3).unwrap(), csv).is_consistent());
    }
}

#[test]
fn one_resolved_deadlock_refutes_a_model_that_resolves_none() {
    let header = "node,arrival_date,service_start_date,service_end_date,exit_date,destination\n";
    let model = pair(1, 0.0).with("*.queue_capacity", 0).unwrap();
    // The swap comes after a while, or as soon as the second is blocked.
    for rows in ["A,0,0,1,3,B\nB,0.5,0.5,2,3,A\n", "A,0,0,1,2,B\nB,0.5,0.5,2,2,A\n"] {
        let validation = judged(&model, format!("{header}{rows}"));
        let rule = check(&validation, "resolution_rate");
        assert_eq!((rule.consistent, rule.line), (Some(false), Some(2)), "{validation}");
    }
}

#[test]
fn the_resolution_rate_is_tested_as_an_input() {
    for servers in [1, 2] {
        let csv = records(&pair(servers, 1.0), 1, 3000.0);
        let right = judged(&pair(servers, 1.0), csv.clone());
        let rate = check(&right, "resolution_rate");
        assert!(right.is_consistent() && rate.standard_error.unwrap() < 0.07, "{right}");
        for wrong in [0.0, 0.01, 0.7, 1.4] {
            let validation = judged(&pair(servers, wrong), csv.clone());
            assert_eq!(
                check(&validation, "resolution_rate").consistent,
                Some(false),
                "{validation}"
            );
        }
    }
}

#[test]
fn few_expected_deadlocks_do_not_excuse_any_throughput() {
    let validation = judged(&pair(1, 0.01), records(&pair(1, 1.0), 1, 3000.0));
    assert_eq!(check(&validation, "throughput").consistent, Some(false), "{validation}");
}

/// The p-value of the mean of 100 times, where a second step has this chance and so many took it.
fn p_value_of_steps(chance: f64, second_steps: usize) -> f64 {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    let moves = format!("from,to,p\na,c,{:.3}\na,b,{chance}\nb,c,1\nc,c,1\n", 1.0 - chance);
    std::fs::write(file.path(), moves).unwrap();
    let times = "1\n".repeat(100 - second_steps) + &"2\n".repeat(second_steps);
    let evidence = Evidence::times(Data::bytes(times), None);
    let validation =
        knotq::validate(&Model::from_path(file.path()).unwrap(), evidence, &Options::new());
    validation.unwrap().checks()[0].p_value.unwrap()
}

#[test]
fn the_mean_of_a_skewed_time_gets_its_true_tail_chance() {
    // Twice the binomial tail, to within four standard errors of the sampling.
    let one_or_more = 2.0 * (1.0 - 0.999f64.powi(100));
    assert!((p_value_of_steps(0.001, 1) - one_or_more).abs() < 0.017);
    assert!((p_value_of_steps(0.999, 99) - one_or_more).abs() < 0.017);
    assert!(p_value_of_steps(0.001, 3) < 0.001);
    assert!(p_value_of_steps(0.999, 97) < 0.001);
}

#[test]
fn a_closed_class_out_of_reach_makes_nothing_rare() {
    let options = knotq::ChainOptions::new().time(knotq::markov::Time::Continuous);
    let chain = Model::from_matrix(4, [(0, 1, 2.0), (1, 0, 1.0), (2, 3, 1.0)], &options).unwrap();
    let options = Options::new().measures(["probability.1"]);
    let validation = knotq::validate(&chain, Evidence::simulator(), &options).unwrap();
    assert_eq!(check(&validation, "probability.1").consistent, Some(true), "{validation}");
}

/// It ends after 2 steps on average, unless it takes a detour. The chances of that and of its end are open.
const DETOUR: &str = "dtmc const double p; const double q; module m x : [0..2];
    [] x = 0 -> 0.5 : true + (0.5 - p) : (x' = 2) + p : (x' = 1);
    [] x = 1 -> q : (x' = 2) + (1 - q) : true; endmodule label \"end\" = x = 2;
    rewards \"steps\" true : 1; endrewards rewards \"cost\" x = 0 : -1; endrewards";

fn detour(p: f64, q: f64, properties: &str) -> Model {
    let model = Model::from_prism(DETOUR).unwrap().with_properties(properties).unwrap();
    model.with_all([("p", p), ("q", q)]).unwrap()
}

#[test]
fn sums_along_paths_that_miss_a_rare_detour_raise_no_alarm() {
    let properties =
        r#""time": T=? [ F "end" ]; "cost": R{"cost"}=? [ F "end" ]; "soon": P=? [ F<=2 "end" ]"#;
    let names = ["time", "cost", "soon", "reward_to_absorption.steps"];
    for (p, q) in [(1e-4, 1e-3), (1e-6, 1e-7)] {
        let model = detour(p, q, properties);
        let verdict = |seed| {
            let options = Options::new().seed(seed).measures(names);
            knotq::validate(&model, Evidence::simulator(), &options).unwrap()
        };
        assert!((0..20).filter(|&seed| !verdict(seed).is_consistent()).count() < 3);
    }
}

#[test]
fn a_negative_sum_and_a_constant_one_are_tested() {
    let model = detour(0.0, 1.0, r#"R{"cost"}=? [ F "end" ]; R{"steps"}=? [ C<=7 ]"#);
    let verdict = knotq::validate(&model, Evidence::simulator(), &Options::new()).unwrap();
    let passed = verdict.checks().iter().filter(|check| check.consistent == Some(true));
    assert_eq!(passed.count(), 2, "{verdict}");
}

#[test]
fn a_long_run_property_is_tested_only_once_the_runs_have_mixed() {
    let walk = "ctmc const int n; module m x : [0..n]; [] x < n -> 1 : (x' = x + 1); \
        [] x > 0 -> 1 : (x' = x - 1); endmodule";
    let properties = r#""low": S=? [ x < n/2 ]; P=? [ F<=1 x=1 ]"#;
    let walk = Model::from_prism(walk).unwrap().with_properties(properties).unwrap();
    for (length, outcome) in [(5, Some(true)), (3000, None)] {
        let options = Options::new().horizon(2000.0);
        let walk = walk.with("n", length).unwrap();
        let verdict = knotq::validate(&walk, Evidence::simulator(), &options).unwrap();
        assert_eq!(check(&verdict, "low").consistent, outcome, "{verdict}");
    }
}

#[test]
fn a_reward_of_short_stays_is_tested_beside_long_ones() {
    let program = "ctmc module m x : [0..2]; [] x = 0 -> 1e-6 : (x' = 1); \
        [] x = 1 -> 9 : (x' = 0) + 1 : (x' = 2); endmodule rewards x = 1 : 1; endrewards";
    let model = Model::from_prism(program).unwrap().with_properties("R=? [ F x=2 ]").unwrap();
    let verdict = knotq::validate(&model, Evidence::simulator(), &Options::new()).unwrap();
    assert_eq!(verdict.checks()[0].consistent, Some(true), "{verdict}");
}

#[test]
fn runs_that_have_yet_to_lose_their_customers_get_no_verdict() {
    let nodes = json!([{"name": "A", "initial_customers": 1, "service_rate": 1}, {"name": "B", "service_rate": 1}]);
    let routing = json!({"A": {"B": 1}, "B": {"A": 0.999_999_999_9}});
    let leaky = model(&json!({"model": "network", "nodes": nodes, "routing": routing}));
    let options = Options::new().measure("mean_customers").horizon(1000.0);
    let error = knotq::validate(&leaky, Evidence::simulator(), &options).unwrap_err();
    assert!(error.help().unwrap().contains("leaves for good"), "{error}");
}
