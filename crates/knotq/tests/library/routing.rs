//! What a row of the routing leaves.

use knotq::Model;
use serde_json::{Value, json};

use crate::support::{measure, model};

/// Two customers who leave A by this row, and always come back to it.
fn loop_with(row: Value) -> Model {
    let node = |name: &str| json!({"name": name, "service_rate": 1});
    let first = json!({"name": "A", "service_rate": 1, "initial_customers": 2});
    let routing = json!([row, [1, 0, 0], [1, 0, 0]]);
    model(&json!({"model": "network", "nodes": [first, node("B"), node("C")], "routing": routing}))
}

fn keeps_its_customers(network: &Model) -> bool {
    measure(network, "mean_customers") > 1.0
}

#[test]
fn what_a_row_leaves_is_an_exit_however_small() {
    for row in [json!([0, 0.995, 0]), json!([0, 0.5, 0.49]), json!([0, 0.999_999_999_9, 0])] {
        let network = loop_with(row);
        assert!(!keeps_its_customers(&network) && network.warnings().is_empty());
    }
}

#[test]
fn rounded_thirds_and_the_noise_of_doubles_leave_none() {
    let thirds = loop_with(json!([0.33, 0.33, 0.33]));
    assert!(keeps_its_customers(&thirds) && thirds.warnings()[0].contains("1/3, 1/3, 1/3"));
    let noisy = loop_with(json!([0.1, 0.3, 0.599_999_999_999_999_9]));
    assert!(keeps_its_customers(&noisy) && noisy.warnings().is_empty());
}

#[test]
fn a_value_that_is_set_is_exact_and_stays_so_in_the_models_file() {
    let thirds = loop_with(json!([0.33, 0.33, 0.33]));
    let single = loop_with(json!([0, 1, 0]));
    for changed in
        [thirds.with("routing.A.B", "0.33"), single.with("routing.A.B", "0.9999999999999999")]
    {
        let changed = changed.unwrap();
        assert!(!keeps_its_customers(&changed));
        assert!(!keeps_its_customers(&Model::from_json(&changed.to_json().unwrap()).unwrap()));
    }
    let error = thirds.with("routing.A.B", "0.35").unwrap_err();
    assert!(error.message().contains("row of A sums to 1.01"), "{error}");
}
