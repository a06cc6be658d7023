//! What the rules must not be misled by, and the edges of a verdict.

use knotq::{Comparison, Data, Evidence, Model, Options, Result, Validation};
use rand::seq::SliceRandom;
use serde_json::json;

use crate::support::{model, open_network, random};

/// Columns of knotq's records.
const CUSTOMER: usize = 0;
const ARRIVED: usize = 4;
const LEFT: usize = 10;
const TIMES: [usize; 4] = [ARRIVED, 6, 8, LEFT];

#[derive(Clone)]
struct Records {
    header: String,
    rows: Vec<Vec<String>>,
}

impl Records {
    fn of(model: &Model, seed: u64, horizon: f64) -> Self {
        let options = Options::new().seed(seed).horizon(horizon).measure("throughput");
        let mut csv = Vec::new();
        knotq::write_records(model, &options, &mut csv).unwrap();
        let csv = String::from_utf8(csv).unwrap();
        let (header, rows) = csv.split_once('\n').unwrap();
        let rows = rows.lines().map(|row| row.split(',').map(str::to_owned).collect()).collect();
        Self { header: header.to_owned(), rows }
    }

    fn keeping(mut self, column: usize, keep: impl Fn(f64) -> bool) -> Self {
        self.rows.retain(|row| keep(row[column].parse().unwrap()));
        self
    }

    fn rounded(mut self, decimals: usize) -> Self {
        for row in &mut self.rows {
            for column in TIMES {
                if let Ok(time) = row[column].parse::<f64>() {
                    row[column] = format!("{time:.decimals$}");
                }
            }
        }
        self
    }

    fn shuffled(mut self) -> Self {
        self.rows.shuffle(&mut random(0));
        self
    }

    fn without_rejections(mut self) -> Self {
        self.rows.retain(|row| row.last().unwrap() != "rejection");
        self
    }

    fn without_column(self, name: &str) -> Self {
        Self { header: self.header.replace(name, "other"), ..self }
    }

    fn judged(&self, model: &Model, options: &Options) -> Result<Validation> {
        let rows: Vec<String> = self.rows.iter().map(|row| row.join(",")).collect();
        judged(model, &format!("{}\n{}\n", self.header, rows.join("\n")), options)
    }
}

fn judged(model: &Model, csv: &str, options: &Options) -> Result<Validation> {
    knotq::validate(model, Evidence::records(Data::bytes(csv)), options)
}

fn check<'a>(validation: &'a Validation, name: &str) -> &'a Comparison {
    let found = validation.checks().iter().find(|check| check.measure == name);
    found.unwrap_or_else(|| panic!("no {name} in\n{validation}"))
}

fn queue(places: Option<u32>) -> Model {
    let mut node = json!({"name": "A", "arrival_rate": 1, "service_rate": 2});
    if let Some(places) = places {
        node["queue_capacity"] = places.into();
    }
    model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}))
}

/// The networks route to themselves and each other, block in cascades, and mostly deadlock.
#[test]
fn right_records_break_no_rule_however_they_are_cut_rounded_or_ordered() {
    let (mut verdicts, options) = (0, Options::new().significance(1e-9));
    for seed in 0..60 {
        let changes =
            [("resolution_rate", [0, 1, 1000][seed as usize % 3]), ("A.initial_customers", 1)];
        let network = model(&open_network(seed)).with_all(changes).unwrap();
        let whole = Records::of(&network, seed, 800.0).without_column("queue_size_at_arrival");
        let forms = [
            whole.clone(),
            whole.clone().rounded(4).shuffled(),
            whole.clone().rounded(2),
            whole.clone().keeping(ARRIVED, |time| (100.0..700.0).contains(&time)).rounded(4),
            whole.clone().keeping(LEFT, |time| time > 100.0),
            whole.clone().keeping(CUSTOMER, |number| number > 100.0),
            whole.without_rejections(),
        ];
        for (form, records) in forms.iter().enumerate() {
            match records.judged(&network, &options) {
                Ok(validation) => {
                    assert!(validation.is_consistent(), "{seed}, form {form}: {validation}");
                    verdicts += 1;
                }
                Err(error) => assert!(error.message().contains("at least 500"), "{seed}: {error}"),
            }
        }
    }
    assert!(verdicts > 250, "{verdicts}");
}

#[test]
fn a_few_rows_are_enough_to_break_a_rule_and_the_earliest_is_named() {
    let header = "node,arrival_date,service_start_date,service_end_date,exit_date,destination\n";
    let rows = "A,7,9,10,10,-1\nA,7.5,8,9,9,-1\nA,6,6,8,8,-1\n\
                A,0,0,2,2,-1\nA,1,3,4,4,-1\nA,1.5,2,3,3,-1\n";
    let validation = judged(&queue(None), &format!("{header}{rows}"), &Options::new()).unwrap();
    let order = check(&validation, "A.service_order");
    assert_eq!((order.consistent, order.line), (Some(false), Some(7)));
    assert_eq!(
        order.remark.as_deref().unwrap(),
        "A serves a customer before the one on line 6, who came earlier. \
         First on line 7, at time 2; 2 rows in all."
    );
    let right = judged(&queue(None), &format!("{header}A,0,0,2,2,-1\n"), &Options::new());
    assert!(right.unwrap_err().message().contains("at least 500"));
}

#[test]
fn an_unlimited_queue_rejects_nobody() {
    let records = Records::of(&queue(Some(3)), 0, 2000.0);
    for records in [records.clone(), records.without_column("queue_size_at_arrival")] {
        let validation = records.judged(&queue(None), &Options::new()).unwrap();
        let first = records.rows.iter().position(|row| row.last().unwrap() == "rejection");
        assert_eq!(check(&validation, "A.capacity").line, Some(first.unwrap() as u64 + 2));
    }
}

#[test]
fn what_records_cannot_show_is_listed_with_the_reason() {
    let network = queue(Some(1));
    let records = Records::of(&network, 0, 2000.0).without_rejections();
    let cases = [
        (Options::new(), "A.rejected_only_when_full", "the records have no rejections"),
        (Options::new(), "A.arrival_rate", "the records have no rejections"),
        (Options::new(), "A.service_order", "no two wait at once"),
        (Options::new().max_memory(200_000), "A.servers", "the rows are beyond --max-memory"),
    ];
    for (options, name, reason) in cases {
        let validation = records.judged(&network, &options).unwrap();
        let untested = check(&validation, name);
        assert_eq!((untested.consistent, untested.remark.as_deref()), (None, Some(reason)));
    }
}

#[test]
fn several_runs_are_pooled_if_labelled_and_else_refused() {
    let network = queue(Some(2));
    let mut records = Records::of(&network, 0, 1000.0);
    records.header.insert_str(0, "run,");
    records.rows.clear();
    for run in 0..3 {
        let rows = Records::of(&network, run, 1000.0).rows.into_iter();
        records.rows.extend(rows.map(|row| [vec![format!("r{run}")], row].concat()));
    }
    let validation = records.clone().shuffled().judged(&network, &Options::new()).unwrap();
    assert!(validation.is_consistent() && validation.to_string().contains("in 3 runs"));
    assert_eq!(check(&validation, "A.mean_customers").consistent, Some(true));
    let wrong = records.judged(&queue(Some(1)), &Options::new()).unwrap();
    assert_eq!(check(&wrong, "A.capacity").consistent, Some(false));

    let unlabelled = records.without_column("run");
    for records in [unlabelled.clone().shuffled(), unlabelled.without_column("id_number")] {
        let error = records.judged(&network, &Options::new()).unwrap_err();
        assert!(error.message().contains("several runs"), "{error}");
    }
}

#[test]
fn a_node_that_drains_is_no_deadlock() {
    let draining =
        json!({"name": "B", "service_rate": 1, "queue_capacity": 10, "initial_customers": 10});
    let open = json!({"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 3});
    let closed = json!({"name": "A", "service_rate": 2, "initial_customers": 1});
    let networks = [
        json!({"model": "network", "nodes": [open, draining], "routing": [[0, 0], [0, 0.99]]}),
        json!({"model": "network", "nodes": [closed, draining], "routing": [[1, 0], [0.01, 0.99]]}),
    ];
    for (network, has_measures) in networks.into_iter().zip([true, false]) {
        // A place to spare keeps B from ever blocking itself.
        let network = model(&network).with("B.queue_capacity", 11).unwrap();
        for seed in 0..5 {
            let validation =
                Records::of(&network, seed, 5000.0).judged(&network, &Options::new()).unwrap();
            let text = validation.to_string();
            assert!(validation.is_consistent() && !text.contains("deadlocked"), "{text}");
            assert_eq!(text.contains("A.utilization"), has_measures, "{text}");
        }
    }
}

#[test]
fn a_run_that_misses_a_rare_long_deadlock_is_no_fault() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 5, "queue_capacity": 2});
    let network = model(
        &json!({"model": "network", "nodes": [node], "routing": [[0.01]], "resolution_rate": 0.02}),
    );
    for seed in 0..10 {
        let validation = Records::of(&network, seed, 2000.0).judged(&network, &Options::new());
        let validation = validation.unwrap();
        assert!(validation.is_consistent(), "{validation}");
    }
    let faster = Records::of(&network.with("A.service_rate", 7).unwrap(), 0, 2000.0);
    let validation = faster.judged(&network, &Options::new()).unwrap();
    assert_eq!(check(&validation, "A.mean_sojourn_time").consistent, Some(false));
}

#[test]
fn a_deadlock_that_the_model_would_resolve_fails() {
    let network = Model::example("two-node").unwrap().with("*.queue_capacity", 5).unwrap();
    let resolving = network.with("resolution_rate", 1).unwrap();
    let validation =
        Records::of(&network, 2, 20_000.0).judged(&resolving, &Options::new()).unwrap();
    assert_eq!(check(&validation, "unresolved_deadlock").consistent, Some(false));
}

#[test]
fn a_standard_error_of_0_claims_the_exact_value() {
    let outcome = |places: u32, row: &str| {
        let rows = format!("measure,estimate,standard_error\n{row},0\nthroughput,1,1\n");
        let evidence = Evidence::estimates(Data::bytes(rows));
        knotq::validate(&queue(Some(places)), evidence, &Options::new()).unwrap().checks()[0]
            .consistent
    };
    // With 3 places the utilization is 15/31, and the node is full for 1/31 of the time.
    assert_eq!(outcome(3, "A.utilization,0.99"), Some(false));
    assert_eq!(outcome(3, "A.utilization,0.485"), Some(false));
    assert_eq!(outcome(3, "A.utilization,0.484"), Some(true));
    assert_eq!(outcome(3, "A.full_probability,0"), Some(false));
    assert_eq!(outcome(20, "A.full_probability,0"), None);
}
