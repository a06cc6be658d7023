//! Searches with costs and budgets.

use knotq::{Format, Grid, Model, Optimum, Options, Report, Search};
use serde_json::{Value, json};

use crate::support::{assert_close, measure, model, saturated_line};

const PLACES: [&str; 3] = ["B.queue_capacity", "C.queue_capacity", "D.queue_capacity"];

fn line(means: &[f64]) -> Model {
    let times: Vec<Value> = means.iter().map(|&mean| mean.into()).collect();
    model(&saturated_line(&times, &vec![0; means.len()]))
}

fn over_places(most: u32) -> Search {
    PLACES.iter().fold(Search::new(), |search, path| search.over(*path, 0, most))
}

fn found(model: &Model, search: &Search) -> Optimum {
    knotq::optimize(model, search, &Options::new()).unwrap()
}

fn at<const N: usize>(optimum: &Optimum, paths: [&str; N]) -> [f64; N] {
    paths.map(|path| optimum.best().unwrap().parameter(path).unwrap())
}

fn tried(optimum: &Optimum) -> u64 {
    let json: Value = serde_json::from_str(&optimum.render(Format::Json)).unwrap();
    json["points_tried"].as_u64().unwrap()
}

/// Each way to give up to four places to each buffer, with its throughput.
fn every_design(line: &Model) -> Vec<([f64; 3], f64)> {
    let grid = PLACES.iter().fold(Grid::new(), |grid, path| grid.vary(*path, "0:4"));
    let table = knotq::sweep(line, &grid, &Options::new().measure("throughput")).unwrap();
    let design = |row: &knotq::Row| {
        (
            PLACES.map(|path| row.parameter(path).unwrap()),
            row.measure("throughput").unwrap().to_f64(),
        )
    };
    table.rows().iter().map(design).collect()
}

#[test]
fn a_budget_prunes_and_leaves_the_best_of_the_rest() {
    let line = line(&[1.0, 1.3, 1.1, 0.9]);
    let designs = every_design(&line);
    type Rule = fn([f64; 3]) -> bool;
    let budgets: [(&str, Rule); 5] = [
        ("sum(*.queue_capacity) <= 5", |[b, c, d]| b + c + d <= 5.0),
        ("sum(*.queue_capacity) == 5", |[b, c, d]| b + c + d == 5.0),
        (
            "0.7 > 0.1 * (B.queue_capacity + 2 * C.queue_capacity) + D.queue_capacity / 10",
            |[b, c, d]| b + 2.0 * c + d < 7.0,
        ),
        ("B.queue_capacity * C.queue_capacity - -D.queue_capacity<=4", |[b, c, d]| {
            b * c + d <= 4.0
        }),
        ("*.queue_capacity <= 4 - B.queue_capacity", |[b, c, d]| b.max(c).max(d) <= 4.0 - b),
    ];
    for (budget, allows) in budgets {
        let allowed: Vec<_> = designs.iter().filter(|(places, _)| allows(*places)).collect();
        let (places, throughput) = allowed.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let optimum = found(&line, &over_places(4).maximize("throughput").require(budget));
        assert_eq!(
            (at(&optimum, PLACES), tried(&optimum)),
            (*places, allowed.len() as u64),
            "{budget}"
        );
        assert_close!(optimum.objective().unwrap(), *throughput, 1e-12);
        assert!(optimum.is_proven_best());
    }
}

#[test]
fn the_cheapest_design_is_found_without_solving_dearer_ones() {
    let line = line(&[1.0, 1.3, 1.1, 0.9]);
    let cost = |[b, c, d]: [f64; 3]| 11.0 * b + 17.0 * c + 13.0 * d;
    let designs = every_design(&line);
    let least = designs
        .iter()
        .filter(|design| design.1 >= 0.58)
        .map(|design| cost(design.0))
        .fold(f64::INFINITY, f64::min);
    let prices = "11 * B.queue_capacity + 17 * C.queue_capacity + 13 * D.queue_capacity";
    let optimum =
        found(&line, &over_places(1_000_000).minimize(prices).require("throughput>=0.58"));
    assert_eq!((optimum.objective(), optimum.is_proven_best()), (Some(least), true));
    assert!(tried(&optimum) < 100);

    let profit =
        |(places, throughput): &([f64; 3], f64)| 600.0 * throughput - cost(*places) - 1000.0;
    let most = designs.iter().map(profit).fold(f64::NEG_INFINITY, f64::max);
    let optimum =
        found(&line, &over_places(4).maximize(format!("600 * throughput - ({prices}) - 1000")));
    assert_close!(optimum.objective().unwrap(), most, 1e-12);
}

/// The bowl phenomenon: the middle of three machines should get 0.83 of an even share.
#[test]
fn work_under_a_fixed_total_forms_a_bowl() {
    let times = ["A.service_time", "B.service_time", "C.service_time"];
    let search = times
        .iter()
        .fold(Search::new(), |search, path| search.over(*path, 0.1, 2.5))
        .maximize("throughput");
    for total in [
        "sum(*.service_time) == 3",
        "sum(*.service_time) >= 3",
        "1 / A.service_rate + B.service_time + C.service_time == 3",
    ] {
        let optimum = found(&line(&[2.0, 0.3, 1.0]), &search.clone().require(total));
        let [first, middle, last] = at(&optimum, times);
        assert_close!(first + middle + last, 3.0, 1e-6);
        assert_close!(first, last, 1e-4);
        assert!((middle - 0.83).abs() < 0.005, "{optimum}");
        assert!(!optimum.is_proven_best() && optimum.to_string().contains("not proven best"));
    }
}

/// Kleinrock's assignment: spare capacity goes to each queue as the root of its flow over its price.
#[test]
fn a_local_search_follows_a_requirement_on_a_measure() {
    let flows = [1.0f64, 4.0, 9.0, 2.25];
    let node = |(name, flow)| json!({"name": name, "arrival_rate": flow, "service_rate": 15});
    let nodes: Vec<Value> = ["A", "B", "C", "D"].into_iter().zip(flows).map(node).collect();
    let queues = model(&json!({"model": "network", "nodes": nodes, "routing": {}}));
    let search = ["A", "B", "C", "D"]
        .iter()
        .fold(Search::new(), |search, name| search.over(format!("{name}.service_rate"), 0.5, 40));
    let optimum =
        found(&queues, &search.minimize("sum(*.service_rate)").require("mean_customers <= 5"));
    let least =
        flows.iter().sum::<f64>() + flows.iter().map(|flow| flow.sqrt()).sum::<f64>().powi(2) / 5.0;
    assert_close!(optimum.objective().unwrap(), least, 1e-4);
}

#[test]
fn too_many_points_are_searched_locally() {
    let loads = [3.0, 8.0, 1.0, 12.0, 5.0, 2.0, 7.0];
    let node = |(index, load): (usize, &f64)| json!({"name": format!("n{index}"), "arrival_rate": load, "service_rate": 1, "servers": 15});
    let pools = model(
        &json!({"model": "network", "nodes": loads.iter().enumerate().map(node).collect::<Vec<_>>(), "routing": {}}),
    );
    let path = |index: usize| format!("n{index}.servers");
    let search = (0..loads.len())
        .fold(Search::new(), |search, index| search.over(path(index), loads[index] + 1.0, 200));
    let optimum = found(&pools, &search.minimize("mean_customers").require("sum(*.servers) <= 75"));
    assert!(!optimum.is_proven_best() && tried(&optimum) < 2000);

    // Each pool's queue is convex in its servers, so adding them greedily is best.
    let mut servers = loads.map(|load| load + 1.0);
    let customers = |servers: [f64; 7]| {
        measure(
            &pools.with_all((0..7).map(|index| (path(index), servers[index]))).unwrap(),
            "mean_customers",
        )
    };
    while servers.iter().sum::<f64>() < 75.0 {
        let with_one_more =
            |index: usize| std::array::from_fn(|other| servers[other] + f64::from(other == index));
        servers = (0..7)
            .map(with_one_more)
            .min_by(|a, b| customers(*a).total_cmp(&customers(*b)))
            .unwrap();
    }
    assert_close!(optimum.objective().unwrap(), customers(servers), 1e-12);
}

#[test]
fn names_may_hold_spaces_and_signs() {
    let nodes = json!([{"name": "pre - op (a<b)", "arrival_rate": 1, "service_rate": 1, "queue_capacity": 0}]);
    let ward = model(&json!({"model": "network", "nodes": nodes, "routing": {}}));
    let search =
        Search::new().over("pre - op (a<b).servers", 1, 9).minimize("3 * (pre - op (a<b).servers)");
    assert_eq!(
        found(&ward, &search.require("0.1 >= pre - op (a<b).full_probability")).objective(),
        Some(9.0)
    );
}

/// The value of an objective where the path has the value 1.
fn objective_at_one(model: &Model, path: &str, objective: &str) -> f64 {
    found(model, &Search::new().over(path, 1, 1).minimize(objective)).objective().unwrap()
}

#[test]
fn operators_need_no_spaces() {
    // Erlang's loss system with a load of 2 on one server is empty a third of the time.
    let nodes =
        json!([{"name": "x-ray", "arrival_rate": 2, "service_rate": 1, "queue_capacity": 0}]);
    let loss = model(&json!({"model": "network", "nodes": nodes, "routing": {}}));
    for (objective, expected) in [
        ("3*x-ray.servers-x-ray.arrival_rate^3/4", 1.0),
        ("probability.x-ray=0-throughput", -1.0 / 3.0),
        ("probability.x-ray=0 + probability.x-ray=1/2", 2.0 / 3.0),
        ("max(throughput,sum(*.servers)/2)", 2.0 / 3.0),
    ] {
        assert_close!(objective_at_one(&loss, "x-ray.servers", objective), expected, 1e-14);
    }
    let budget = "B.queue_capacity+2*C.queue_capacity+D.queue_capacity<=3";
    let search = over_places(4).maximize("3*C.queue_capacity+B.queue_capacity").require(budget);
    assert_eq!(at(&found(&line(&[1.0; 4]), &search), PLACES), [1.0, 1.0, 0.0]);
}

#[test]
fn a_condition_in_the_name_of_a_measure_ends_where_it_must() {
    let text = "ctmc const double up; const N = 2; module m x : [0..2];
        [] x<2 -> up : (x'=x+1); [] x>0 -> 2 : (x'=x-1); endmodule";
    let queue = Model::from_prism(text).unwrap().with_properties("S=? [ x=0 ]").unwrap();
    // The chances are 4/7, 2/7 and 1/7.
    for (objective, sevenths) in [
        ("probability.x=N - 1", 2.0),
        ("probability.x=0+probability.x>1", 5.0),
        ("up-S=? [ x=0 ]/2", 5.0),
    ] {
        assert_close!(objective_at_one(&queue, "up", objective), sevenths / 7.0, 1e-14);
    }
}

#[test]
fn a_slash_with_spaces_after_a_time_or_a_percentile_divides() {
    let model = Model::example("one-node").unwrap();
    for name in ["time_to_deadlock_p50", "time_to_deadlock_cdf@4"] {
        let quotient = objective_at_one(&model, "A.servers", &format!("{name} / 2"));
        assert_close!(quotient, measure(&model.with("A.servers", 1).unwrap(), name) / 2.0, 1e-12);
    }
}

#[test]
fn a_star_after_a_class_is_no_objective() {
    let node = |name| json!({"name": name, "service_rate": 1, "queue_capacity": 0});
    let class =
        |name| json!({"name": name, "nodes": {"A": {"arrival_rate": 1}, "B": {"arrival_rate": 2}}});
    let classes = [class("urgent"), class("routine")];
    let pair = json!({"model": "network", "nodes": [node("A"), node("B")], "classes": classes, "routing": {}});
    let search = Search::new().over("A.servers", 1, 1).minimize("urgent.*.mean_customers");
    let error = knotq::optimize(&model(&pair), &search, &Options::new()).unwrap_err();
    assert!(error.to_string().contains("sum(urgent.*.mean_customers)"), "{error}");
}

#[test]
fn a_faulty_expression_is_named() {
    let line = line(&[1.0; 4]);
    let deep = format!("{}1{}", "(".repeat(500), ")".repeat(500));
    let faults = [
        ("2*B.queue_capcity+1", "queue_capacity"),
        ("2*throughput@1/2", "`2 * throughput@1 / 2` or as `2 * throughput@1/2`"),
        ("time_to_deadlock_p50/24", "`time_to_deadlock_p50 / 24`"),
        ("-throughput^2", "brackets"),
        ("2 * B.queue_capcity", "queue_capacity"),
        ("2 * througput", "throughput"),
        ("(1 + throughput", "where `)` should be"),
        ("1 + 2 * ()", "expected a name or a number"),
        ("2 * *.utilization", "sum(*.utilization)"),
        ("throughput / A.queue_capacity", "divides by 0"),
        (&deep, "nested"),
    ];
    for (objective, words) in faults {
        let error = knotq::optimize(&line, &over_places(1).maximize(objective), &Options::new())
            .unwrap_err();
        assert!(error.to_string().contains(words), "{objective}: {error}");
    }
    assert!(found(&line, &over_places(1).require("sum(*.queue_capacity) == 2.5")).best().is_none());
}

#[test]
fn a_local_search_slides_along_two_requirements_at_once() {
    let line = line(&[1.0, 1.0, 1.0]);
    let shared = ["A", "B", "C"]
        .iter()
        .fold(Search::new(), |search, node| search.over(format!("{node}.service_time"), 0.5, 1.5));
    let shared = shared.require("A.service_time + B.service_time + C.service_time == 3");

    let priced = shared
        .clone()
        .minimize("B.service_time")
        .require("A.service_time + 2 * B.service_time >= 2.4");
    assert_close!(at(&found(&line, &priced), ["B.service_time"])[0], 0.5, 1e-3);

    let least = 0.97 * measure(&line, "throughput");
    let optimum =
        found(&line, &shared.maximize("B.service_time").require(format!("throughput >= {least}")));
    // A line is as fast backwards, so the best is symmetric.
    let [a, c] = at(&optimum, ["A.service_time", "C.service_time"]);
    assert_close!(a, c, 0.02);
}

#[test]
fn prices_at_the_ends_of_a_doubles_range_hide_no_point() {
    let line = line(&[1.0, 1.0]);
    let search = Search::new().over("B.queue_capacity", 0, 5);
    for price in ["1e308", "5e-324", "1e-400"] {
        let dearest = search.clone().maximize(format!("{price} * B.queue_capacity"));
        assert_eq!(at(&found(&line, &dearest), ["B.queue_capacity"]), [5.0], "{price}");
    }
    let fewest = search.require("1e-400 * B.queue_capacity * 1e300 >= 1.5e-100");
    assert_eq!(at(&found(&line, &fewest), ["B.queue_capacity"]), [2.0]);
}

#[test]
fn a_range_whose_ends_are_one_double_is_refused() {
    let search = Search::new().over("B.service_time", "1e-400", "2e-400").minimize("throughput");
    let error = knotq::optimize(&line(&[1.0, 1.0]), &search, &Options::new()).unwrap_err();
    assert!(error.to_string().contains("too narrow"), "{error}");
}
