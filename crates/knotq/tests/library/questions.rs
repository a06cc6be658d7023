//! The questions that any chain takes, against closed forms, and where they have no answer.

use knotq::{ChainOptions, Error, Model, Options, Solution};
use serde_json::json;

use crate::support::{assert_close, measure, model, value};

const RUIN: &str = "from,to,probability\nx1,x0,0.6\nx1,x2,0.4\nx2,x1,0.6\nx2,x3,0.4\n";

fn table(text: &str, options: &ChainOptions) -> Result<Model, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.csv");
    std::fs::write(&path, text).unwrap();
    Model::from_path_with(&path, options, &Options::new())
}

fn column(solution: &Solution, name: &str) -> Vec<f64> {
    let (_, values) = solution.by_state().find(|(other, _)| *other == name).unwrap();
    values.iter().map(|value| value.to_f64()).collect()
}

#[test]
fn a_reward_adds_up_at_any_horizon_and_any_magnitude() {
    // A unit fails at 1e-9 and is repaired at 1e3, and each repair costs 1.
    let unit =
        table("from,to,rate,cost\nup,down,1e-9,0\ndown,up,1e3,1\n", &ChainOptions::new()).unwrap();
    let (failure, repair) = (1e-9, 1e3);
    for time in [1.0, 1e4, 1e15] {
        let repairs = failure * repair / (failure + repair) * (time - 1.0 / (failure + repair));
        assert_close!(measure(&unit, &format!("cumulative_reward.cost@{time:e}")), repairs, 1e-10);
    }
    assert_close!(
        measure(&unit, "cumulative_reward.cost@1e-40"),
        failure * repair * 0.5e-80,
        1e-12
    );
    assert_eq!(measure(&unit, "cumulative_reward.cost@0"), 0.0);
}

#[test]
fn a_discount_needs_no_target() {
    let flip = table("from,to,p,pay\na,b,1,1\nb,a,1,0\n", &ChainOptions::new()).unwrap();
    let options = Options::new().measure("reward_to_absorption.pay").exact(true);
    let solution = knotq::solve(&flip, &options.clone().discount(0.5)).unwrap();
    let worth = solution.measure("reward_to_absorption.pay").unwrap();
    assert_eq!(worth.exact().unwrap().to_string(), "9/5");
    assert!(knotq::solve(&flip, &options).unwrap_err().message().contains("needs a target"));
    assert!(knotq::solve(&flip, &options.clone().discount(-1)).is_err());
    assert!(knotq::simulate(&flip, &Options::new().discount(0.5)).is_err());
}

#[test]
fn a_passage_fails_where_it_meets_a_state_to_avoid() {
    let options = ChainOptions::new().start("x2").target("x3").avoid("x1");
    let ruin = table(RUIN, &options).unwrap();
    assert_close!(measure(&ruin, "absorption_probability.x3"), 0.4, 1e-15);
    assert_close!(measure(&ruin, "time_to_absorption_cdf@50"), 0.4, 1e-14);
    assert_close!(measure(&ruin, "mean_time_to_absorption.x3"), 1.0, 1e-15);
    assert_eq!(measure(&ruin, "mean_time_to_absorption"), f64::INFINITY);
    assert!(
        knotq::validate(&ruin, knotq::Evidence::simulator(), &Options::new())
            .unwrap()
            .is_consistent()
    );
}

#[test]
fn a_start_distribution_is_simulated_as_it_is_solved() {
    let ruin = table(RUIN, &ChainOptions::new().start("x1=0.2, x2=0.5, x3=0.3")).unwrap();
    assert_close!(
        measure(&ruin, "absorption_probability.x3"),
        0.3 + (0.2 * 0.16 + 0.5 * 0.4) / 0.76,
        1e-14
    );
    assert_eq!(measure(&ruin, "time_to_absorption_p25"), 0.0);
    assert!(
        knotq::validate(&ruin, knotq::Evidence::simulator(), &Options::new())
            .unwrap()
            .is_consistent()
    );
    for (start, fault) in
        [("x1=0.5,x2=0.2", "to 0.7"), ("x1=1.5,x2=-0.5", "negative"), ("x1=0.5,y=0.5", "`y`")]
    {
        let error = table(RUIN, &ChainOptions::new().start(start)).unwrap_err();
        assert!(error.message().contains(fault), "{error}");
    }
}

#[test]
fn a_start_keeps_its_chances_on_a_chain_that_is_too_stiff_to_step() {
    let text = "from,to,rate,c\na,b,1e5,1\nb,c,1,1\nc,z,1,1\nc,lost,1e-9,\n";
    let from = |start: &str, name: &str| {
        measure(&table(text, &ChainOptions::new().start(start).target("z")).unwrap(), name)
    };
    let (mixed, reached) = ("a=0.5,z=0.25,lost=0.25", "time_to_absorption_cdf@1.3");
    assert_close!(from(mixed, reached), 0.25 + 0.5 * from("a", reached), 1e-11);
    let earned = "cumulative_reward.c@1.3";
    assert_close!(from(mixed, earned), 0.5 * from("a", earned), 1e-11);
    assert_close!(from(mixed, "time_to_absorption_p50"), from("a", "time_to_absorption_p50"), 1e-9);
}

#[test]
fn a_state_that_has_all_but_emptied_costs_the_others_nothing() {
    let chain = table("from,to,rate\na,b,3\nb,c,0.001\n", &ChainOptions::new()).unwrap();
    for time in (500..1500).step_by(100) {
        let left = 3.0 / 2.999 * (-0.001 * f64::from(time)).exp();
        assert_close!(measure(&chain, &format!("probability.b@{time}")), left, 1e-10);
    }
}

#[test]
fn a_discounted_reward_ends_at_a_state_to_avoid() {
    let text = "from,to,p,c\na,b,0.5,1\na,z,0.5,1\nb,z,1,1\n";
    let chain = table(text, &ChainOptions::new().avoid("b")).unwrap();
    let solution = knotq::solve(&chain, &Options::new().discount(0.1)).unwrap();
    assert_close!(value(&solution, "reward_to_absorption.c"), 1.0, 1e-15);
}

#[test]
fn each_closed_class_has_its_own_long_run_and_return_times() {
    let text = ",t,a1,a2,z\nt,0.5,0.2,0,0.3\na1,0,0.5,0.5,0\na2,0,1,0,0\nz,0,0,0,1\n";
    let chain = table(text, &ChainOptions::new().target("recurrent")).unwrap();
    assert_close!(measure(&chain, "mean_time_to_absorption"), 2.0, 1e-15);
    let solution =
        knotq::solve(&chain, &Options::new().measure("mean_return_time.*").by_state(true)).unwrap();
    assert_close!(value(&solution, "mean_return_time.a2"), 3.0, 1e-15);
    assert_eq!(value(&solution, "mean_return_time.t"), f64::INFINITY);
    assert_close!(
        &column(&solution, "probability_in_class")[..],
        &[0.0, 2.0 / 3.0, 1.0 / 3.0, 1.0][..],
        1e-15
    );
}

#[test]
fn counts_are_divided_by_their_sums_only_when_that_is_asked() {
    let counts = "from,to,count,note\na,a,30,x\na,b,10,y\n";
    let chain = table(counts, &ChainOptions::new().normalize(true)).unwrap();
    assert_close!(measure(&chain, "mean_time_to_absorption"), 4.0, 1e-15);
    assert!(chain.warnings()[0].contains("passing over `note`"));
    assert!(
        table(counts, &ChainOptions::new()).unwrap_err().help().unwrap().contains("--normalize")
    );
    assert!(table("from,to,rate\na,b,3\n", &ChainOptions::new().normalize(true)).is_err());
}

#[test]
fn a_move_that_is_listed_twice_earns_each_reward_as_often_as_it_is_taken() {
    let chain = table("from,to,p,cost\na,b,0.25,8\na,b,0.75,\n", &ChainOptions::new()).unwrap();
    assert_close!(measure(&chain, "reward_to_absorption.cost"), 2.0, 1e-15);
}

#[test]
fn the_queue_and_the_wait_are_those_of_the_formula_for_several_servers() {
    let node = json!({"name": "A", "arrival_rate": 5, "service_rate": 2, "servers": 3, "queue_capacity": 2});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
    let mut weights = vec![1.0];
    (1..=5).for_each(|count: usize| weights.push(weights[count - 1] * 2.5 / count.min(3) as f64));
    let total: f64 = weights.iter().sum();
    let (waiting, entering) =
        ((weights[4] + 2.0 * weights[5]) / total, 5.0 * (1.0 - weights[5] / total));
    assert_close!(measure(&queue, "A.mean_queue_length"), waiting, 1e-14);
    assert_close!(measure(&queue, "A.mean_waiting_time"), waiting / entering, 1e-14);
    assert_close!(measure(&queue, "A.idle_probability"), 1.0 - entering / 6.0, 1e-14);
}

#[test]
fn a_model_with_a_target_does_not_pass_that_time_off_as_one_to_deadlock() {
    let to_full =
        Model::example("two-node").unwrap().with_ends(&ChainOptions::new().target("A=4")).unwrap();
    assert!(knotq::solve(&to_full, &Options::new().measure("mean_time_to_deadlock")).is_err());
    assert!(knotq::simulate(&to_full, &Options::new()).is_err());
    let nowhere = to_full.with_ends(&ChainOptions::new().target("A=40")).unwrap();
    assert!(knotq::solve(&nowhere, &Options::new()).unwrap_err().message().contains("`A=40`"));
}

#[test]
fn only_a_slip_of_the_hand_gets_a_suggestion() {
    let advice = |example: &str, name: &str| {
        let error = knotq::solve(&Model::example(example).unwrap(), &Options::new().measure(name))
            .unwrap_err();
        error.help().unwrap().to_owned()
    };
    assert_eq!(advice("two-node", "B.utilisation"), "did you mean `B.utilization`?");
    assert_eq!(advice("two-node", "mean_time_to_dedlock"), "did you mean `mean_time_to_deadlock`?");
    for (example, name) in [
        ("two-node", "median_time_to_deadlock"),
        ("two-node", "A.mean_service_time"),
        ("two-node", "mean_waiting_time"),
        ("two-node", "A.blocking_probability"),
        ("tandem", "utilization_c"),
        ("ring", "occupancy_3"),
    ] {
        assert!(advice(example, name).starts_with("expected one of"), "{name}");
    }
}
