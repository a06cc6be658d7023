//! Unlimited queues, as each command shows them.

use serde_json::{Value, json};

use crate::support::{Folder, assert_near};

/// Ten calls a minute of three minutes each, and a target of 20 seconds.
const CALLS: f64 = 10.0;
const TALK: f64 = 3.0;
const TARGET: f64 = 1.0 / 3.0;

/// A folder with `q.json`, a network of these nodes in a row.
fn with_nodes(nodes: Value) -> Folder {
    let routing = if nodes[1].is_null() { json!({}) } else { json!({"A": {"B": 1}}) };
    let folder = Folder::new();
    folder.write(
        "q.json",
        json!({"model": "network", "nodes": nodes, "routing": routing}).to_string(),
    );
    folder
}

fn lognormal_queue() -> Folder {
    let time = json!({"distribution": "lognormal", "mean": 1, "cv": 2});
    with_nodes(json!([{"name": "A", "arrival_rate": 0.9, "service_time": time}]))
}

fn call_centre(reneging_rate: f64) -> Folder {
    with_nodes(
        json!([{"name": "A", "arrival_rate": CALLS, "service_time": TALK, "servers": 33, "reneging_rate": reneging_rate}]),
    )
}

fn has_row(text: &str, cells: &str) -> bool {
    text.lines().any(|line| line.split_whitespace().eq(cells.split(' ')))
}

/// The share served in time, from Baccelli and Hebuterne's density of the wait of one who never gives up.
/// With no reneging, that is Erlang's C formula.
fn service_level(agents: u32, reneging_rate: f64) -> f64 {
    // The weights of the states with a free agent, over that of the last of them.
    let free = (1..agents).fold(1.0, |sum, busy| 1.0 + sum * f64::from(busy) / (CALLS * TALK));
    let density = |wait: f64| {
        let patient = if reneging_rate == 0.0 {
            wait
        } else {
            -(-reneging_rate * wait).exp_m1() / reneging_rate
        };
        CALLS * (CALLS * patient - f64::from(agents) / TALK * wait).exp()
    };
    let simpson = |curve: &dyn Fn(f64) -> f64, end: f64| {
        let width = end / 50_000.0;
        let slice = |from: f64| curve(from) + 4.0 * curve(from + width / 2.0) + curve(from + width);
        (0..50_000).map(|step| slice(f64::from(step) * width)).sum::<f64>() * width / 6.0
    };
    let served = simpson(&|wait| density(wait) * (-reneging_rate * wait).exp(), TARGET);
    (free + served) / (free + simpson(&density, 100.0))
}

#[test]
fn a_lone_queue_shows_its_wait_and_no_zeros() {
    let text = lognormal_queue().text("solve q.json");
    // By Pollaczek and Khinchine, the wait is 0.9 / 0.1 × (1 + 4) / 2.
    for row in ["node working idle queue_length throughput", "node customers wait", "A 21.15 22.5"]
    {
        assert!(has_row(&text, row), "{text}");
    }
    assert!(text.contains("service_level@T") && !text.contains("deadlock"), "{text}");
}

#[test]
fn a_service_shows_the_share_served_at_once_by_node_and_by_class() {
    let class = |name: &str, priority: u32, rate: f64| json!({"name": name, "priority": priority, "nodes": {"A": {"arrival_rate": rate}}});
    let model = json!({"model": "network", "nodes": [{"name": "A", "service_time": 1}],
        "classes": [class("first", 0, 0.25), class("second", 1, 0.25)]});
    let text = Folder::new().write("q.json", model.to_string()).text("solve q.json --digits 3");
    // By Cobham, the waits are 0.5 / 0.75 and 0.5 / (0.75 × 0.5).
    for row in [
        "node class customers throughput wait service_level@0",
        "A (all) 1 0.5 1 0.5",
        "A first 0.417 0.25 0.667 0.5",
        "A second 0.583 0.25 1.33 0.5",
    ] {
        assert!(has_row(&text, row), "{text}");
    }
}

#[test]
fn a_formula_keeps_its_digits_beside_a_fit() {
    let run = "solve q.json --set A.service_time.cv=1.23456 --measure A.mean_waiting_time,sojourn_time_p95";
    let text = lognormal_queue().text(run);
    assert!(text.contains(" 11.358622") && text.contains("that of the true times"), "{text}");
}

#[test]
fn json_and_text_name_the_same_cut() {
    let (folder, run) = (call_centre(0.5), "solve q.json --measure throughput,A.mean_customers@1");
    let (cut, text) = (folder.json(run)["cuts"][0]["at"].as_u64().unwrap(), folder.text(run));
    assert_eq!(text.matches("was cut at").count(), 1, "{text}");
    assert!(text.contains(&format!("was cut at {cut} for A")), "{text}");
    assert!(call_centre(0.0).json("solve q.json").get("cuts").is_none());
}

#[test]
fn check_tells_whether_a_network_keeps_up() {
    // With one place between them, two machines of rate 1 pass 3/4.
    let folder = with_nodes(json!([{"name": "A", "arrival_rate": 0.7, "service_rate": 1},
        {"name": "B", "service_rate": 1, "queue_capacity": 1}]));
    for (rate, stability, answer) in
        [(0.7, "stable", "yes"), (0.8, "unstable", "no"), (0.75, "open", "perhaps")]
    {
        let run = format!("check q.json --set A.arrival_rate={rate}");
        let (json, text) = (folder.json(&run), folder.text(&run));
        assert_eq!(json["stability"], stability);
        assert_eq!(
            json["stability_reason"].as_str().is_some_and(|it| it.contains("0.75")),
            rate > 0.7
        );
        assert!(has_row(&text, &format!("keeps up {answer}")), "{text}");
    }
    assert!(folder.json("check models/two-node.json")["stability"].is_null());
    let jams = folder
        .json("check models/two-node.json --set routing.B.B=0.1 --set A.queue_capacity=unlimited");
    assert_eq!(jams["stability"], "unstable");
}

#[test]
fn a_search_gives_erlangs_staffing() {
    for (reneging_rate, fewest) in [(0.0, 31), (0.5, 1)] {
        let run = "optimize q.json --over A.servers=1:60 --require 'A.service_level@1/3 >= 0.8'";
        let best = call_centre(reneging_rate).json(run);
        let agents =
            (fewest..).find(|&agents| service_level(agents, reneging_rate) >= 0.8).unwrap();
        assert_near(&best["parameters"]["A.servers"], agents.into(), 0.0);
        assert_near(
            &best["measures"]["A.service_level@1/3"],
            service_level(agents, reneging_rate),
            1e-9,
        );
        assert_eq!(best["proven_best"], true);
    }
}

#[test]
fn an_unstable_point_fails_its_row_but_no_search() {
    let folder = call_centre(0.0);
    let sweep =
        folder.exits(2, "sweep q.json --vary A.servers=30,31 --measure A.queue_p95 --format json");
    let rows = &serde_json::from_str::<Value>(&sweep).unwrap()["rows"];
    assert!(rows[0]["error"].as_str().unwrap().contains("grows for ever"));
    assert!(rows[1]["error"].is_null());
    let search =
        folder.run("optimize q.json --over A.servers=1:20 --require 'A.mean_waiting_time <= 1'");
    let text = String::from_utf8(search.stdout).unwrap();
    assert!(
        text.contains("Left out as unstable: 20 points") && text.contains("No point"),
        "{text}"
    );
    let table = folder
        .text("sensitivity q.json --parameter A.arrival_rate --change 20 --measure throughput");
    assert!(has_row(&table, "throughput unstable 1"), "{table}");
}

#[test]
fn a_search_keeps_away_from_the_limit_of_stability() {
    // The cost μ + 1 / (μ − 1) of M/M/1 is least at 2, the first stable value of the scan being 2.5.
    let folder = with_nodes(json!([{"name": "A", "arrival_rate": 1, "service_rate": 3}]));
    let best = folder.json(
        "optimize q.json --over A.service_rate=1:29 --minimize 'A.service_rate + mean_customers'",
    );
    assert_near(&best["parameters"]["A.service_rate"], 2.0, 1e-6);
    assert!(best["points_tried"].as_u64().unwrap() < 50, "{best}");
}

#[test]
fn a_local_search_leaves_an_unstable_start() {
    // Each of four M/M/1 queues in a row costs μ + 1 / (μ − 1), which is least at 2.
    let names = ["A", "B", "C", "D"];
    let mut nodes = names.map(|name| json!({"name": name, "service_rate": 0.2}));
    nodes[0]["arrival_rate"] = 1.into();
    let routing = json!({"A": {"B": 1}, "B": {"C": 1}, "C": {"D": 1}});
    let model = json!({"model": "network", "nodes": nodes, "routing": routing});
    let ranges = names.map(|name| format!("--over {name}.service_rate=0.1:9")).join(" ");
    let run = format!("optimize q.json {ranges} --minimize 'sum(*.service_rate) + mean_customers'");
    assert_near(
        &Folder::new().write("q.json", model.to_string()).json(&run)["objective"],
        12.0,
        1e-9,
    );
}

#[test]
fn a_cut_leaves_an_elasticity_its_places_and_a_count_has_none() {
    // Whoever waits leaves as fast as one who is served, so the number present is Poisson, of mean λ / μ.
    let folder = with_nodes(
        json!([{"name": "A", "arrival_rate": 3, "service_rate": 1, "reneging_rate": 1}]),
    );
    let table = folder.json("sensitivity q.json --parameter A.arrival_rate --change 0 --measure A.empty_probability,A.customers_p95");
    let slopes = &table["elasticities"]["A.arrival_rate"];
    assert_near(&slopes["A.empty_probability"], -3.0, 0.0);
    assert!(slopes["A.customers_p95"].is_null());
}
